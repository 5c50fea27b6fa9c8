/*
 * Rebalancing (DIM, section 3). A node takes a lock (lock.h), waits until no rows are moving
 * (barrier.c), and counts the rows of each zone. If some node has too many, it gathers a finer
 * histogram, makes a map with one zone for each node (anchors.c, remap.h), publishes it in the
 * table's definition and waits for the rows to move. If it dies on the way, nothing is left half
 * done: either there is a new definition, which the mover follows, or there is not.
 */
#ifndef PLACEMENT_RANGE_REBALANCE_H
#define PLACEMENT_RANGE_REBALANCE_H

#include "core/core.h"
#include "core/outcome.h"
#include "table/report.h"

struct table;

typedef void rebalance_done(void *arg, enum outcome outcome, const char *reason,
                            const struct balance_report *balance);

void rebalance_start(struct core *core, const char *table, rebalance_done *done, void *arg);

/* The same for a node that finds its own load high. The arbiter may turn it down. */
void rebalance_appeal(struct table *table, uint64_t load, rebalance_done *done, void *arg);

#define REASON_STILL_MOVING                                                                        \
	"rows are still moving, or a node has no room for them; see `table show`"

/* `teach` is for a definition that this node has only just published. */
void barrier_start(struct table *table, bool teach, usec_t deadline, outcome_done *done, void *arg);

#endif
