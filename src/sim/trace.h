/*
 * Follows messages between random nodes. Frames are sealed, and a node counts only how many
 * messages it has passed on, so a message's hops are known only if no other travelled at the same
 * time.
 */
#ifndef SIM_TRACE_H
#define SIM_TRACE_H

#include "sim/stock.h"

struct traces {
	double sent;
	double alone, disturbed;                     /* of those that seemed to arrive */
	double hops, stretch, by_perimeter, by_tree; /* sums over those that were alone */
};

/* Sends that many, one at a time. */
struct traces trace_pairs(struct rig *rig, const struct party *party, struct rng *rng,
                          uint64_t pairs);

#endif
