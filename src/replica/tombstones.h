/*
 * Which tombstones a holder may forget. A tombstone is there for the nodes that may still have a
 * value that it replaced. Every holder in reach gets a delete, so those are the absentees: nodes
 * that went away with records of the shard. An absentee has only values from before it went. So a
 * tombstone is pinned if its name was born before that, and all that came and went since may go.
 *
 * The list of absentees passes from replica to replica in syncs. It is saved with the records, and
 * so are the partners: one that is not there after a restart is an absentee. Only if no replica has
 * a saved list does nobody know who is missing, and then every name from before the start is
 * pinned.
 */
#ifndef REPLICA_TOMBSTONES_H
#define REPLICA_TOMBSTONES_H

#include "rpc/call.h"
#include "table/catalog.h"

struct partner;
struct replica;

struct absentee {
	struct address address; /* id 0 stands for nodes that nobody can name */
	uint64_t left;          /* a reading of the version clock */
	usec_t until;           /* when it is given up */
};

struct absentees {
	struct absentee *each;
	size_t count;

	/* The last that were struck off, so that a partner's list does not bring them back. */
	struct {
		uint64_t id, left;
	} struck[4];

	/* The list lacks whoever went before `start.left`, unless the shard had no records then. */
	struct absentee start;
	bool began_empty;

	struct buf expected; /* the ids of its partners before a restart */
	bool has_records;
	uint64_t saved; /* a hash of what it last saved */

	struct call call; /* asks one of them whether it still has records */
	size_t turn;
	usec_t ask_at, may_hurry_at, ask_backoff;
};

void absentees_init(struct replica *replica);
void absentees_free(struct replica *replica);

/* The partner may have records, and will hear of no more deletes. */
void absentees_add(struct partner *partner);

/* Saves the list and the partners, if they have changed and it has records. */
void absentees_save(struct replica *replica);

/* It has stored a record; it has erased them all. */
void absentees_note_record(struct replica *replica);
void absentees_erase(struct replica *replica);

/*
 * A part of a sync. An answer leaves out the absentees of `theirs`, the same part of the request.
 * Reading also strikes the partner off, if it has caught up.
 */
void absentees_write(struct buf *out, struct replica *replica, struct bytes theirs);
void absentees_read(struct partner *from, struct cursor *in);

/* Whether an absentee may have a value that the tombstone replaced. If so, they are asked. */
bool tombstone_is_pinned(struct replica *replica, const struct record *tombstone);

/* Whether this holder has had the record, and has forgotten it. */
bool tombstone_was_forgotten(struct replica *replica, const struct record *record);

/* The engine's hook. */
bool tombstone_may_go(struct table *table, const struct record *tombstone);

#endif
