/*
 * The best holders for a workload, found offline from the true topology and every client. It shares
 * no code with the planner. The cost is in hops an operation: to the nearest holder, and for a
 * write along the tree that joins them all.
 */
#ifndef BENCH_OPTIMUM_H
#define BENCH_OPTIMUM_H

#include "bench/workload.h"

struct model;

/* For the workload's present clients. */
struct model *model_create(const struct testbed *bed, const struct workload *workload,
                           const struct scenario *scenario);
void model_destroy(struct model *model);

double model_cost(const struct model *model, const struct holders *holders);

/* Whether one link or router can cut all of them off from the larger part of the mesh. */
bool model_is_exposed(const struct model *model, const struct holders *holders);

/*
 * The least cost that simulated annealing finds, under the planner's constraints: enough copies,
 * not exposed, and one in each side with a quarter of the reads or of the writes.
 */
double model_optimum(const struct model *model, struct holders start);

#endif
