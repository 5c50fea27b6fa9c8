/*
 * A shard's first holder adds up the others' reports (reporter.h, history.h) and decides on the
 * next view (plan.h), which it announces to them with a deadline (table/next_view.h). It waits for
 * nobody, so a dead replica cannot stall it; if it dies itself, its successor starts afresh.
 */
#ifndef PLACEMENT_ADAPTIVE_PLANNER_H
#define PLACEMENT_ADAPTIVE_PLANNER_H

#include "table/serve.h"

struct planner;

serve_handler planner_serve_report;

/* Harmless on NULL. */
void planner_free(struct planner *planner);

#endif
