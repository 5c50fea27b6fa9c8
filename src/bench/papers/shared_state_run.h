/* SharedState's way of measuring: publishers, a warm-up, then test nodes that look every round. */
#ifndef BENCH_PAPERS_SHARED_STATE_RUN_H
#define BENCH_PAPERS_SHARED_STATE_RUN_H

#include "bench/field.h"

#define SHARED_STATE_ROUNDS 200
#define SHARED_STATE_WINDOW 50 /* the first rounds, over which all but discovery is measured */
#define SHARED_STATE_NODES  900
#define COPIES_BINS         41
#define COPIES_STEP         10

struct shared_state_plan {
	struct field *field;
	uint64_t seed;
	size_t items; /* each from a node of its own */
	size_t warm_up;
	bool never_skip; /* without density awareness */
};

struct shared_state_result {
	double discovery[SHARED_STATE_ROUNDS + 1]; /* the share of the items, by round */
	double frames;                   /* gossip broadcasts in the whole mesh, per round */
	double heard;                    /* by one node, per round */
	double skip[SHARED_STATE_NODES]; /* each node's probability */
	double copies, copies_deviation; /* cached, of one item */
	double histogram[COPIES_BINS];   /* shares; the last takes all beyond it */
};

/* Creates the gossip table TABLE_NAME on one node's island, or on every island. */
void shared_state_create_table_at(struct field *field, size_t node, uint64_t cache);
void shared_state_create_table(struct field *field, uint64_t cache);

/* Leaves the field as it was. That has at most SHARED_STATE_NODES. */
struct shared_state_result shared_state_run(const struct shared_state_plan *plan);

#endif
