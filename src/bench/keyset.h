/* A table's worth of keys, written and read from many nodes at once, and where they are kept. */
#ifndef BENCH_KEYSET_H
#define BENCH_KEYSET_H

#include "bench/settle.h"

struct keyset {
	struct testbed *bed;
	struct rng *rng;
	bool *expected; /* by key: it was acknowledged, and has had a copy in reach ever since */
	size_t count;
};

void keyset_free(struct keyset *keyset);

/* Puts new keys, each from one of the group. Returns how many were refused. */
size_t keyset_put(struct keyset *keyset, const struct group *group, size_t count);

struct readback {
	size_t tried, right;
};

/* Gets each expected key from one of the group. */
struct readback keyset_read(struct keyset *keyset, const struct group *group);

/* Lists the table on one node. Returns how many of the expected keys that showed. */
size_t keyset_list(struct keyset *keyset, size_t node);

/*
 * Stops expecting the keys that have no holder in the group. Every node must be up. A gossip table
 * has no holders, as any node may have any key, so all of its keys stay expected.
 */
void keyset_forget_lost(struct keyset *keyset, const struct group *group);

#endif
