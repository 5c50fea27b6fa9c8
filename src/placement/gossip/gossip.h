/*
 * Gossip tables, after SharedState (Gavidia and van Steen): no points, no holders and no routing. A
 * node keeps what it has published and a cache of what others have, and talks to its neighbours
 * only. dcsd-gossip(7) has the protocol.
 *
 * A table that fits its cache is whole: every node keeps all of it in the table store, passes news
 * on at once (sender.c), compares digests ever more rarely (trickle.c) and mends what differs
 * (reconcile.c). A larger one is sampled: the caches move to RAM and trade entries in the paper's
 * rounds (round.c). Deletes reach every table store either way.
 */
#ifndef PLACEMENT_GOSSIP_GOSSIP_H
#define PLACEMENT_GOSSIP_GOSSIP_H

#include "placement/list.h"
#include "table/catalog.h"

/* Of a key and its value together, so that any item fits one frame. */
#define GOSSIP_ITEM_MAX 1024

#define GOSSIP_ROUND SECOND

static inline bool table_is_gossip(const struct table *table)
{
	return table && table->placement == &gossip_placement;
}

struct gossip_status {
	bool sampled;
	uint64_t items, bytes; /* held here, whoever published them */
	/* The rest is of rounds, since the node started. */
	uint64_t rounds, rounds_sent, rounds_heard;
	unsigned skip_percent; /* the chance that the last had of being skipped */
};

/* Zeroed unless it is a gossip table. `table` may be NULL, here and below. */
struct gossip_status gossip_get_status(struct table *table);

/* Visits the keys of what others have published. `visit` must not call back. */
void gossip_each_cached(struct table *table, void (*visit)(void *arg, struct bytes key), void *arg);

#endif
