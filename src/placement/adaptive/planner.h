/*
 * A shard's first holder adds up the others' readings (meter.h, evidence.h) and decides on the next
 * view (plan.h), which it announces to them with a deadline (epoch.h). It waits for nobody, so a
 * dead replica cannot stall it; if it dies itself, its successor starts afresh.
 */
#ifndef PLACEMENT_ADAPTIVE_PLANNER_H
#define PLACEMENT_ADAPTIVE_PLANNER_H

#include "table/serve.h"

struct steward;

serve_handler steward_serve_reading;

/* Harmless on NULL. */
void steward_free(struct steward *steward);

#endif
