/*
 * Follows messages between random nodes. It reads the nodes' counters of what was passed on,
 * arrived and went by the tree, so a message's way is known only if no other travelled at the same
 * time.
 */
#ifndef BENCH_TRACE_H
#define BENCH_TRACE_H

#include "bench/keyset.h"

struct traces {
	double sent;
	double alone, disturbed;                     /* of those that seemed to arrive */
	double hops, stretch, by_perimeter, by_tree; /* sums over those that were alone */
};

/* Sends that many, one at a time. */
struct traces trace_pairs(struct testbed *bed, const struct group *group, struct rng *rng,
                          uint64_t pairs);

#endif
