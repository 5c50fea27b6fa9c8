/* A table's worth of keys, written and read from many nodes at once, and where they are kept. */
#ifndef BENCH_KEYSET_H
#define BENCH_KEYSET_H

#include "bench/testbed.h"

/* A set of nodes. */
struct party {
	size_t *nodes;
	size_t count;
};

struct stock {
	struct rig *rig;
	struct rng *rng;
	bool *expected; /* by key: it was acknowledged, and has had a copy in reach ever since */
	size_t count;
};

void stock_free(struct stock *stock);

/* Puts new keys, each from one of the party. Returns how many were refused. */
size_t stock_put(struct stock *stock, const struct party *party, size_t count);

struct readback {
	size_t tried, right;
};

/* Gets each expected key from one of the party. */
struct readback stock_read(struct stock *stock, const struct party *party);

/*
 * Stops expecting the keys that have no holder in the party. Every node must be up. A gossip table
 * has no holders, as any node may have any key, so all of its keys stay expected.
 */
void stock_write_off(struct stock *stock, const struct party *party);

/* Waits until the party's nodes have counted each other and no data moves. False if never. */
bool party_settle(struct rig *rig, const struct party *party);

/* The largest set of running nodes on one side that can reach each other. The caller frees it. */
struct party party_largest(struct rig *rig, unsigned side);

#endif
