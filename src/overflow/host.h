/*
 * A replica that keeps guests: records of a shard whose holders have no room for them. It takes
 * them as far as its offer goes, and asks to be rid of them when its own records need the room.
 */
#ifndef OVERFLOW_HOST_H
#define OVERFLOW_HOST_H

#include "overflow/overflow.h"
#include "replica/replica.h"
#include "table/serve.h"

struct host {
	LIST_ENTRY(host) entry;
	struct replica *replica;
	struct timer timer;

	struct usage usage; /* never less than it has */
	usec_t recount_at;
	uint64_t most_records; /* since the holders last got a filter for having fewer */
	bool thinned;          /* guests have been released since then */

	uint64_t unwanted, unwanted_said; /* bytes that should go elsewhere */
	LIST_HEAD(, admission) admissions;
};

/* Makes a stray a host, and back. Both are harmless if it is that already. */
void host_begin(struct replica *replica);
void host_end(struct replica *replica, bool handed_over);

/* Whether this node would take this much more of the table for others. */
bool host_has_room(struct table *table, uint64_t size);

/* Stores a guest, or a later version of one. */
enum store_status host_store(struct replica *replica, const struct record *record);

/* This many bytes of the node's own records of the table have found no room. */
void hosts_make_way(struct table *table, uint64_t bytes);

/* Removes the records that a repair names. */
serve_handler host_serve_release;

/* This folder's part of a node. */
/* A node's part, on disk or in memory. */
struct overflow_volume {
	uint64_t reserved; /* room that guests have left, and that is kept for its own records */
	usec_t reserved_until;
};

struct overflow {
	struct overflow_settings settings;
	struct overflow_volume disk, memory;
	LIST_HEAD(, host) hosts;
	size_t filter_bytes;
};

#endif
