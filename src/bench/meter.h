/* What the mesh has spent since some moment, in all and node by node. */
#ifndef BENCH_METER_H
#define BENCH_METER_H

#include "bench/workload.h"

struct usage {
	double seconds;
	double operations; /* that ended */
	struct outcomes outcomes;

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

struct meter {
	struct testbed *bed;
	const struct workload *workload;
	struct usage initial;
	uint64_t (*initial_loads)[CHARGES]; /* of each node */
};

void meter_start(struct meter *meter, struct testbed *bed, const struct workload *workload);
void meter_free(struct meter *meter);

struct usage meter_usage(const struct meter *meter);

/* What one node has sent and received, in the unit of a CHARGE_ constant. */
double meter_load(const struct meter *meter, size_t node, uint64_t charge);
struct balance meter_balance(const struct meter *meter, uint64_t charge);

/* Of bytes. The caller frees them. */
double *meter_loads(const struct meter *meter);

/* Adds `other`, or takes it away if `sign` is -1. */
void usage_add(struct usage *usage, const struct usage *other, int sign);

static inline double usage_hops(const struct usage *usage)
{
	return usage->paper_hops + usage->move_hops + usage->other_hops;
}

static inline double usage_success(const struct usage *usage)
{
	return (double)usage->outcomes.succeeded / usage->operations;
}

#endif
