/*
 * Gossip tables, after SharedState (Gavidia and van Steen): no points, no holders and no routing.
 * A node keeps what it has published and a cache of what others have, and talks to its neighbours
 * only. dcsd-gossip(7) has the protocol.
 *
 * A table that fits its cache is whole: every node keeps all of it on the shelf, passes news on at
 * once (voice.c), compares digests ever more rarely (trickle.c) and mends what differs (repair.c).
 * A larger one is sampled: the caches move to RAM and trade entries in the paper's rounds
 * (round.c). Deletes reach every shelf either way.
 */
#ifndef PLACE_GOSSIP_GOSSIP_H
#define PLACE_GOSSIP_GOSSIP_H

#include "place/catalog.h"
#include "place/read.h"

/* Of a key and its value together, so that any item fits one frame. */
#define GOSSIP_ITEM_MAX 1024

#define GOSSIP_HOPS_MAX 8
#define GOSSIP_ROUND    SECOND

/* A `told_at` from before any watch began. */
#define NEVER_TOLD INT64_MIN

/* The first comes before the catalog is loaded, the second after the place's tasks have ended. */
void gossip_init(struct place *place);
void gossip_free(struct place *place);

/* The table, of any placement, has a new definition. */
void gossip_table_changed(struct table *table, bool was_routed);

/* The routing's hooks. */
void gossip_overhear(struct place *place, uint64_t from, struct bytes message);
void gossip_meet(struct place *place);

/* Serves MESSAGE_FOUND: a neighbour's answer to a read with hops. */
void gossip_serve_found(struct place *place, struct cursor *in, struct buf *reply);

/*
 * From here on the table must be a gossip table. This stamps the record and publishes it, and calls
 * back once it is stored here. A `ttl` of 0 takes the table's. A delete ends in NOT_FOUND if it is
 * certain that there was no value, and is recorded all the same.
 */
void gossip_write(struct table *table, const struct record *record, outcome_done *done, void *arg);

/*
 * Copies the query, and calls back later with a page of what this node and those within `hops`
 * have. If that is only a sample, the last page of a list is UNAVAILABLE, with its records, and so
 * is a lookup that finds nothing.
 */
void gossip_read(struct table *table, const struct query *query, unsigned hops, read_done *done,
                 void *arg);

/* A watch has begun, which a sampled table's rounds must hurry for; or the last one has ended. */
void gossip_watched(struct table *table);
void gossip_unwatched(struct place *place);

struct gossip_status {
	bool sampled;
	uint64_t items, bytes; /* held here, whoever published them */
	/* The rest is of rounds, since the node started. */
	uint64_t rounds, rounds_sent, rounds_heard;
	unsigned skip_percent; /* the chance that the last had of being skipped */
};

struct gossip_status gossip_get_status(struct table *table);

/* Visits the keys of what others have published. `visit` must not call back. */
void gossip_each_cached(struct table *table, void (*visit)(void *arg, struct bytes key), void *arg);

/* Turns density awareness off, so that what it saves can be measured. */
void gossip_never_skip(struct place *place);

#endif
