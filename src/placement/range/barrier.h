/*
 * Waiting until every holder of every zone has its rows, and no others. Asking them is also what
 * spreads a new zone map down the tree (DIM, section 3.1), and so sets the mover going.
 */
#ifndef PLACEMENT_RANGE_BARRIER_H
#define PLACEMENT_RANGE_BARRIER_H

#include "core/outcome.h"
#include "placement/range/range.h"

#define REASON_STILL_MOVING                                                                        \
	"rows are still moving, or a node has no room for them; see `table show`"

/* `teach` is for a definition that this node has only just published. */
void barrier_start(struct table *table, bool teach, usec_t deadline, outcome_done *done, void *arg);

#endif
