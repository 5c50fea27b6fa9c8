/* What a small mesh goes through while it is fuzzed. It can be stopped anywhere, and go on. */
#ifndef TESTS_FUZZ_SCENARIO_H
#define TESTS_FUZZ_SCENARIO_H

#include "placement/list.h"
#include "sim/world.h"

/* So many numbers in a row cover each routing, kind of link, placement and size of mesh. */
#define SCENARIO_SETUPS (3 * 2 * PLACEMENT_KINDS * 2)

struct scenario {
	struct world *world; /* NULL once it has ended */
	enum placement_kind placement;
	bool has_authority; /* every other time round the setups */
	size_t step, step_count;
	usec_t step_ends;
	size_t open, failed; /* requests */
};

/* The same number gives the same run. */
void scenario_start(struct scenario *scenario, uint64_t number);

/* Runs until it ends, or until `stop` is true. Where it stops makes no difference to the run. */
void scenario_run(struct scenario *scenario, const bool *stop);

#endif
