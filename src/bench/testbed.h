/* A scenario's mesh, started and at rest. Whatever goes wrong here ends the program. */
#ifndef BENCH_TESTBED_H
#define BENCH_TESTBED_H

#include "bench/report/report.h"
#include "bench/scenario.h"
#include "sim/world.h"

struct rig {
	struct topology given;
	struct topology topology; /* its largest connected part, which is all that runs */
	struct world *world;
	struct air *air;
	const char *routing;
	size_t size;
	size_t short_sight;   /* nodes that never came to see all the others */
	struct buf outsiders; /* the names of those that saw less than most */
	usec_t formed_in;
	uint64_t formed_bytes;
};

/* Of the scenario's own mesh, or of one that it takes over. */
void rig_open(struct rig *rig, const struct scenario *scenario);
void rig_form(struct rig *rig, const struct scenario *scenario, struct topology topology);
void rig_free(struct rig *rig);

void rig_start(struct rig *rig, size_t node);

void rig_create_table(struct rig *rig, const char *table, const struct table_options *options);

/*
 * Runs `trial` on a copy of this process, and brings back only `result`. So every trial starts from
 * the very same mesh, which is formed once.
 */
void rig_try(struct rig *rig, void (*trial)(struct rig *rig, const void *plan, void *result),
             const void *plan, void *result, size_t result_size);

/* Adds the section "mesh". */
void rig_describe(const struct rig *rig, const struct scenario *scenario, struct report *report);

#endif
