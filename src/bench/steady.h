/* One table under one steady workload, on a copy of a mesh: a point of a comparison. */
#ifndef BENCH_STEADY_H
#define BENCH_STEADY_H

#include "bench/inspect.h"
#include "bench/meter.h"

struct steady_plan {
	struct scenario scenario;
	struct ratio ratio;
	bool flipped; /* it is first warmed up at the inverse ratio */
	/* Names the table. Runs with the same one have the same clients, and the same points. */
	uint64_t placement;
};

struct steady_result {
	struct outcomes set_up;     /* of several trials, the worst */
	struct usage usage;         /* after the warm-up */
	struct balance balance;     /* of the same, as the scenario charges */
	struct table_summary table; /* at the end */
	double epochs;              /* that began while it ran at its ratio */
	uint64_t lead;              /* operations at its ratio before those measured */
};

/* The mean over the scenario's `trials`, from this placement on. Usage is summed; the longest lead
 * stands. */
struct steady_result steady_average(struct testbed *bed, struct steady_plan plan);

static inline double steady_bytes(const struct steady_result *result)
{
	return result->usage.bytes / result->usage.operations;
}

static inline double steady_hops(const struct steady_result *result)
{
	return result->usage.paper_hops / result->usage.operations;
}

#endif
