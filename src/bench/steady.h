/* One table under one steady workload, on a copy of a mesh: a point of a comparison. */
#ifndef BENCH_STEADY_H
#define BENCH_STEADY_H

#include "bench/inspect.h"
#include "bench/usage.h"

struct trial {
	struct scenario scenario;
	struct ratio ratio;
	bool flipped; /* it is first warmed up at the inverse ratio */
	/* Names the table. Trials with the same one have the same clients, and the same points. */
	uint64_t placement;
};

struct finding {
	struct score set_up;            /* of several trials, the worst */
	struct bill bill;               /* after the warm-up */
	struct balance balance;         /* of the same, as the scenario charges */
	struct arrangement arrangement; /* at the end */
	double epochs;                  /* that began while it ran at its ratio */
	uint64_t lead;                  /* operations at its ratio before those measured */
};

struct finding trial_run(struct rig *rig, const struct trial *trial);

/* The mean over the scenario's `trials`, from this placement on. Bills are summed; the longest lead
 * stands. */
struct finding trial_average(struct rig *rig, struct trial trial);

static inline double finding_bytes(const struct finding *finding)
{
	return finding->bill.bytes / finding->bill.operations;
}

static inline double finding_hops(const struct finding *finding)
{
	return finding->bill.paper_hops / finding->bill.operations;
}

#endif
