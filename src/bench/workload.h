/*
 * Clients. Operations start at a steady rate whether or not earlier ones have ended. Reads and
 * writes are interleaved in the exact ratio, and the clients take turns in a shuffled order, so two
 * runs differ by what the mesh did and not by sampling noise.
 */
#ifndef BENCH_WORKLOAD_H
#define BENCH_WORKLOAD_H

#include "bench/testbed.h"

/* How operations ended. One whose own node was down, or went down, is in none of these. */
struct outcomes {
	uint64_t succeeded;
	uint64_t not_found; /* every key has been written, so this is a failure */
	uint64_t unavailable;
	uint64_t no_room;
	uint64_t wrong; /* gets that brought a value which was never put under their key */
};

/* Adds `other`, or takes it away if `sign` is -1. */
void outcomes_add(struct outcomes *sum, const struct outcomes *other, int sign);

static inline uint64_t outcomes_ended(const struct outcomes *outcomes)
{
	return outcomes->succeeded + outcomes->not_found + outcomes->unavailable +
	       outcomes->no_room + outcomes->wrong;
}

static inline uint64_t outcomes_failed(const struct outcomes *outcomes)
{
	return outcomes_ended(outcomes) - outcomes->succeeded;
}

static inline struct outcomes outcomes_worse(struct outcomes a, struct outcomes b)
{
	return outcomes_failed(&a) > outcomes_failed(&b) ? a : b;
}

struct workload;

/* Creates the table, and writes to each key. The scenario and the name must outlive it. */
struct workload *workload_create(struct testbed *bed, const struct scenario *scenario,
                                 const char *table);

/* The same for TABLE_NAME, and then lets the mesh settle and warms up. Notes what went wrong. */
struct workload *workload_prepare(struct testbed *bed, const struct scenario *scenario,
                                  struct report *report);

void workload_destroy(struct workload *workload);

/* Returns when the time for that many operations has passed. */
void workload_run(struct workload *workload, struct ratio ratio, uint64_t operations);

/* Waits for those that are open. */
void workload_finish(struct workload *workload);

/* Goes back to the first client and the first key. */
void workload_rewind(struct workload *workload);

size_t workload_client_count(const struct workload *workload);
bool workload_is_client(const struct workload *workload, size_t node);

/* The node's share of the writes, or else of the reads. */
double workload_share(const struct workload *workload, size_t node, bool writes);

size_t workload_readers_up(const struct workload *workload);
struct outcomes workload_outcomes(const struct workload *workload);

/* How the writes of workload_create() ended, and a note if any failed. */
struct outcomes workload_set_up(const struct workload *workload);
void workload_explain_set_up(struct outcomes set_up, struct report *report);

/* In seconds, to a few percent, of the operations that succeeded. NAN if none did. */
double workload_latency(const struct workload *workload, double quantile);

/* Adds the section "workload". */
void workload_describe(const struct scenario *scenario, struct report *report);

#endif
