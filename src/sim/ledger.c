#include "sim/ledger.h"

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
	struct traffic sent[TRAFFIC_KINDS];

	world_traffic(ledger->rig->world, sent);

	struct bill bill = {
		.seconds = (double)world_now(ledger->rig->world) / SECOND,
		.score = workload_score(ledger->workload),
		.frames = (double)air.frames_sent,
		.bytes = (double)air.bytes_sent,
		.paper_hops = (double)(sent[TRAFFIC_READ].hops + sent[TRAFFIC_READ_REPLY].hops +
		                       sent[TRAFFIC_WRITE].hops),
		.move_hops = (double)sent[TRAFFIC_MOVE].hops,
		.other_hops = (double)(sent[TRAFFIC_WRITE_REPLY].hops + sent[TRAFFIC_CONTROL].hops),
		.move_bytes = (double)sent[TRAFFIC_MOVE].bytes,
	};

	bill.operations = (double)score_ended(&bill.score);
	bill_add(&bill, &ledger->opening, -1);
	return bill;
}

void ledger_open(struct ledger *ledger, struct rig *rig, const struct workload *workload)
{
	*ledger = (struct ledger){ .rig = rig, .workload = workload };
	ledger->opening = ledger_bill(ledger);
	ledger->openings = mem_resize(NULL, rig->size, sizeof(*ledger->openings));
	for (size_t i = 0; i < rig->size; i++)
		ledger->openings[i] = air_station(rig->air, i)->traffic;
}

void ledger_close(struct ledger *ledger)
{
	free(ledger->openings);
}

static uint64_t charge_for(const struct airtime *airtime, uint64_t charge)
{
	uint64_t frames = airtime->frames_sent + airtime->frames_received;

	if (charge == CHARGE_BYTES)
		return airtime->bytes_sent + airtime->bytes_received;
	return charge == CHARGE_UNICAST ? frames - airtime->broadcasts : frames;
}

double ledger_load(const struct ledger *ledger, size_t node, uint64_t charge)
{
	return (double)(charge_for(&air_station(ledger->rig->air, node)->traffic, charge) -
	                charge_for(&ledger->openings[node], charge));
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
