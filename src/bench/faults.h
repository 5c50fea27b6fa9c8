/* What a scenario does to its mesh: power cuts, a partition, and nodes that move. */
#ifndef BENCH_FAULTS_H
#define BENCH_FAULTS_H

#include "bench/testbed.h"

struct faults;

/* A node for which `flat` is true is never started again. All three must outlive the faults. */
struct faults *faults_start(struct testbed *bed, const struct scenario *scenario, const bool *flat);
void faults_stop(struct faults *faults);

/* Notes those that were asked for and have not run their course. */
void faults_explain(const struct faults *faults, struct report *report);

struct mobility;

/* Part of the faults. Quits if the topology has too few positions. */
struct mobility *mobility_start(struct testbed *bed, const struct scenario *scenario);
void mobility_stop(struct mobility *mobility);
bool mobility_changed_links(const struct mobility *mobility);

#endif
