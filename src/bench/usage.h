/* What the mesh has spent since some moment, in all and node by node. */
#ifndef BENCH_USAGE_H
#define BENCH_USAGE_H

#include "bench/workload.h"

struct bill {
	double seconds;
	double operations; /* that ended */
	struct score score;

	/* On the air: every hop, acknowledgement, beacon and header. */
	double frames, bytes;

	/*
	 * Messages times the hops that they made, as STARR-DCS counts traffic: reads, their answers
	 * and writes; and apart from those, the messages that moved records.
	 */
	double paper_hops, move_hops;
	double other_hops; /* acknowledging writes, finding tables, and agreeing on views */
	double move_bytes; /* before they were forwarded */
};

/* How evenly the nodes are loaded. */
struct balance {
	size_t busiest;
	double most, mean;
	double fairness; /* Jain's index */
};

struct ledger {
	struct rig *rig;
	const struct workload *workload;
	struct bill opening;
	uint64_t (*openings)[CHARGES]; /* of each node */
};

void ledger_open(struct ledger *ledger, struct rig *rig, const struct workload *workload);
void ledger_close(struct ledger *ledger);

struct bill ledger_bill(const struct ledger *ledger);

/* What one node has sent and received, in the unit of a CHARGE_ constant. */
double ledger_load(const struct ledger *ledger, size_t node, uint64_t charge);
struct balance ledger_balance(const struct ledger *ledger, uint64_t charge);

/* Of bytes. The caller frees them. */
double *ledger_loads(const struct ledger *ledger);

/* Adds `other`, or takes it away if `sign` is -1. */
void bill_add(struct bill *bill, const struct bill *other, int sign);

static inline double bill_hops(const struct bill *bill)
{
	return bill->paper_hops + bill->move_hops + bill->other_hops;
}

static inline double bill_success(const struct bill *bill)
{
	return (double)bill->score.succeeded / bill->operations;
}

#endif
