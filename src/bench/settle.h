/* Waiting for a mesh to finish what it was doing, so that a measurement does not pay for it. */
#ifndef BENCH_SETTLE_H
#define BENCH_SETTLE_H

#include "bench/testbed.h"

/* A set of nodes. */
struct group {
	size_t *nodes;
	size_t count;
};

/* The largest set of running nodes on one side that can reach each other. The caller frees it. */
struct group group_largest(struct testbed *bed, unsigned side);

/* Runs until the group's nodes have counted each other and no data moves; false if never. */
bool settle_group(struct testbed *bed, const struct group *group);

/* Runs until no message is on its way and no data moves; false if never. */
bool settle_traffic(struct testbed *bed, const struct scenario *scenario);

/* Runs until no node believes in more members than are `alive`, or for some minutes. */
void settle_deaths(struct testbed *bed, size_t alive);

#endif
