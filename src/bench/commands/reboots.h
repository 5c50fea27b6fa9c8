/*
 * One node after another loses power and comes back. A real mesh often falls apart without it, so
 * this also tells which nodes can still get to each other, and to the holders of TABLE_NAME.
 */
#ifndef BENCH_COMMANDS_REBOOTS_H
#define BENCH_COMMANDS_REBOOTS_H

#include "bench/testbed.h"

struct reboots;

/*
 * One for each --churn, which must be longer than the --downtime. `observer` is spared, and tells
 * who holds the table. `went_down` is called as soon as a node has.
 */
struct reboots *reboots_start(struct testbed *bed, const struct scenario *scenario, size_t observer,
                              void (*went_down)(void *arg, size_t node), void *arg);
void reboots_stop(struct reboots *reboots);

size_t reboots_count(const struct reboots *reboots);

bool reboots_connected(const struct reboots *reboots, size_t a, size_t b);

/* Whether a node can get to any of those that held this key when the last node went down. */
bool reboots_in_reach(const struct reboots *reboots, size_t node, size_t key);

#endif
