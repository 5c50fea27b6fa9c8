#include "bench/usage.h"

#include "base/memory.h"

void bill_add(struct bill *bill, const struct bill *other, int sign)
{
	bill->seconds += sign * other->seconds;
	bill->operations += sign * other->operations;
	bill->score.succeeded += (uint64_t)sign * other->score.succeeded;
	bill->score.not_found += (uint64_t)sign * other->score.not_found;
	bill->score.unavailable += (uint64_t)sign * other->score.unavailable;
	bill->score.no_room += (uint64_t)sign * other->score.no_room;
	bill->frames += sign * other->frames;
	bill->bytes += sign * other->bytes;
	bill->paper_hops += sign * other->paper_hops;
	bill->move_hops += sign * other->move_hops;
	bill->other_hops += sign * other->other_hops;
	bill->move_bytes += sign * other->move_bytes;
}

struct bill ledger_bill(const struct ledger *ledger)
{
	struct airtime air = air_traffic(ledger->rig->air);
	const struct odometer *odometer = world_odometer(ledger->rig->world);
	struct traffic sent[TRAFFIC_KINDS];

	world_traffic(ledger->rig->world, sent);

	struct bill bill = {
		.seconds = (double)world_now(ledger->rig->world) / SECOND,
		.score = workload_score(ledger->workload),
		.frames = (double)air.frames_sent,
		.bytes = (double)air.bytes_sent,
		.paper_hops = (double)(odometer_hops(odometer, TRAFFIC_READ) +
		                       odometer_hops(odometer, TRAFFIC_READ_REPLY) +
		                       odometer_hops(odometer, TRAFFIC_WRITE)),
		.move_hops = (double)odometer_hops(odometer, TRAFFIC_MOVE),
		.other_hops = (double)(odometer_hops(odometer, TRAFFIC_WRITE_REPLY) +
		                       odometer_hops(odometer, TRAFFIC_CONTROL)),
		.move_bytes = (double)sent[TRAFFIC_MOVE].bytes,
	};

	bill.operations = (double)score_ended(&bill.score);
	bill_add(&bill, &ledger->opening, -1);
	return bill;
}

static uint64_t spent_by(const struct rig *rig, size_t node, uint64_t charge)
{
	const struct airtime *airtime = &air_station(rig->air, node)->traffic;
	uint64_t frames = airtime->frames_sent + airtime->frames_received;

	switch (charge) {
	case CHARGE_UNICAST:
		return frames - airtime->broadcasts;
	case CHARGE_BYTES:
		return airtime->bytes_sent + airtime->bytes_received;
	case CHARGE_DATA:
		return odometer_data(world_odometer(rig->world), node);
	default:
		return frames;
	}
}

void ledger_open(struct ledger *ledger, struct rig *rig, const struct workload *workload)
{
	*ledger = (struct ledger){ .rig = rig, .workload = workload };
	ledger->opening = ledger_bill(ledger);
	ledger->openings = mem_resize(NULL, rig->size, sizeof(*ledger->openings));
	for (size_t node = 0; node < rig->size; node++) {
		for (uint64_t charge = 0; charge < CHARGES; charge++)
			ledger->openings[node][charge] = spent_by(rig, node, charge);
	}
}

void ledger_close(struct ledger *ledger)
{
	free(ledger->openings);
}

double ledger_load(const struct ledger *ledger, size_t node, uint64_t charge)
{
	return (double)(spent_by(ledger->rig, node, charge) - ledger->openings[node][charge]);
}

struct balance ledger_balance(const struct ledger *ledger, uint64_t charge)
{
	double count = (double)ledger->rig->size, squares = 0;
	struct balance balance = { 0 };

	for (size_t i = 0; i < ledger->rig->size; i++) {
		double load = ledger_load(ledger, i, charge);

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

double *ledger_loads(const struct ledger *ledger)
{
	double *loads = mem_resize(NULL, ledger->rig->size, sizeof(*loads));

	for (size_t i = 0; i < ledger->rig->size; i++)
		loads[i] = ledger_load(ledger, i, CHARGE_BYTES);
	return loads;
}
