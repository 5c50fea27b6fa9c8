#include "bench/meter.h"

#include "base/memory.h"

void usage_add(struct usage *usage, const struct usage *other, int sign)
{
	usage->seconds += sign * other->seconds;
	usage->operations += sign * other->operations;
	outcomes_add(&usage->outcomes, &other->outcomes, sign);
	usage->frames += sign * other->frames;
	usage->bytes += sign * other->bytes;
	usage->paper_hops += sign * other->paper_hops;
	usage->move_hops += sign * other->move_hops;
	usage->other_hops += sign * other->other_hops;
	usage->move_bytes += sign * other->move_bytes;
}

struct usage meter_usage(const struct meter *meter)
{
	struct air_counters air = air_traffic(meter->bed->air);
	const struct hop_counter *hop_counter = world_hop_counter(meter->bed->world);
	struct traffic sent[TRAFFIC_KINDS];

	world_traffic(meter->bed->world, sent);

	struct usage usage = {
		.seconds = (double)world_now(meter->bed->world) / SECOND,
		.outcomes = workload_outcomes(meter->workload),
		.frames = (double)air.frames_sent,
		.bytes = (double)air.bytes_sent,
		.paper_hops = (double)(hop_counter_total(hop_counter, TRAFFIC_READ) +
		                       hop_counter_total(hop_counter, TRAFFIC_READ_REPLY) +
		                       hop_counter_total(hop_counter, TRAFFIC_WRITE)),
		.move_hops = (double)hop_counter_total(hop_counter, TRAFFIC_MOVE),
		.other_hops = (double)(hop_counter_total(hop_counter, TRAFFIC_WRITE_REPLY) +
		                       hop_counter_total(hop_counter, TRAFFIC_CONTROL)),
		.move_bytes = (double)sent[TRAFFIC_MOVE].bytes,
	};

	usage.operations = (double)outcomes_ended(&usage.outcomes);
	usage_add(&usage, &meter->initial, -1);
	return usage;
}

static uint64_t spent_by(const struct testbed *bed, size_t node, uint64_t charge)
{
	const struct air_counters *counters = &air_station(bed->air, node)->traffic;
	uint64_t frames = counters->frames_sent + counters->frames_received;

	switch (charge) {
	case CHARGE_UNICAST:
		return frames - counters->broadcasts;
	case CHARGE_BYTES:
		return counters->bytes_sent + counters->bytes_received;
	case CHARGE_DATA:
		return hop_counter_data(world_hop_counter(bed->world), node);
	default:
		return frames;
	}
}

void meter_start(struct meter *meter, struct testbed *bed, const struct workload *workload)
{
	*meter = (struct meter){ .bed = bed, .workload = workload };
	meter->initial = meter_usage(meter);
	meter->initial_loads = mem_resize(NULL, bed->size, sizeof(*meter->initial_loads));
	for (size_t node = 0; node < bed->size; node++) {
		for (uint64_t charge = 0; charge < CHARGES; charge++)
			meter->initial_loads[node][charge] = spent_by(bed, node, charge);
	}
}

void meter_free(struct meter *meter)
{
	free(meter->initial_loads);
}

double meter_load(const struct meter *meter, size_t node, uint64_t charge)
{
	return (double)(spent_by(meter->bed, node, charge) - meter->initial_loads[node][charge]);
}

struct balance meter_balance(const struct meter *meter, uint64_t charge)
{
	double count = (double)meter->bed->size, squares = 0;
	struct balance balance = { 0 };

	for (size_t i = 0; i < meter->bed->size; i++) {
		double load = meter_load(meter, i, charge);

		if (load > balance.most) {
			balance.most = load;
			balance.busiest = i;
		}
		balance.mean += load / count;
		squares += load * load / count;
	}
	balance.fairness = balance.mean * balance.mean / squares;
	return balance;
}

double *meter_loads(const struct meter *meter)
{
	double *loads = mem_resize(NULL, meter->bed->size, sizeof(*loads));

	for (size_t i = 0; i < meter->bed->size; i++)
		loads[i] = meter_load(meter, i, CHARGE_BYTES);
	return loads;
}
