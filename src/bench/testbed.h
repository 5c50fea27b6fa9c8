/* A scenario's mesh, started and settled. Whatever goes wrong here ends the program. */
#ifndef BENCH_TESTBED_H
#define BENCH_TESTBED_H

#include "bench/inspect.h"
#include "bench/report/report.h"
#include "bench/scenario.h"

struct testbed {
	struct topology given;
	struct topology topology; /* its largest connected part, which is all that runs */
	struct world *world;
	struct air *air;
	const char *routing;
	size_t size;
	size_t partial_views; /* nodes that never came to see all the others */
	struct buf outsiders; /* the names of those that saw less than most */
	usec_t formed_in;
	uint64_t formed_bytes;
	size_t open; /* requests of testbed_submit() */
};

/* Of the scenario's own mesh, or of one that it takes over. */
void testbed_open(struct testbed *bed, const struct scenario *scenario);
void testbed_form(struct testbed *bed, const struct scenario *scenario, struct topology topology);
void testbed_free(struct testbed *bed);

/* Gives an air for the testbed's topology the scenario's links and radios. */
void testbed_set_up_air(const struct testbed *bed, const struct scenario *scenario,
                        struct air *air);

void testbed_start(struct testbed *bed, size_t node);

/* The node must stay up until `done` has been called. */
void testbed_submit(struct testbed *bed, size_t node, const struct request *request,
                    node_done *done, void *arg);

/* Runs until at most so many of those requests are open. */
void testbed_await(struct testbed *bed, size_t open);

/* The first returns false, with the cause in `why`, where the second quits. */
bool testbed_try_table(struct testbed *bed, const char *table, const struct table_options *options,
                       struct buf *why);
void testbed_create_table(struct testbed *bed, const char *table,
                          const struct table_options *options);

/* Cuts off the half of the nodes that is nearest to this one, as side 1. */
void testbed_split(struct testbed *bed, size_t node);

/* Whether the others would stay connected without this node, which is up. */
bool testbed_can_lose(struct testbed *bed, size_t node);

/*
 * Calls `run` in a copy of this process, and brings back only `result`. So every run starts from
 * the very same mesh, which is formed once.
 */
void testbed_fork(struct testbed *bed,
                  void (*run)(struct testbed *bed, const void *plan, void *result),
                  const void *plan, void *result, size_t result_size);

/* Adds the section "mesh". */
void testbed_describe(const struct testbed *bed, const struct scenario *scenario,
                      struct report *report);

#endif
