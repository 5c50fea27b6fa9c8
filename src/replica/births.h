/*
 * When a name was first written, which decides whether its tombstone is pinned (tombstones.h). A
 * holder that has caught up knows that a name is new if it has no record of it. One that has not
 * stores BORN_PENDING, which pins, and works the birth out from what its partners turn out to have.
 */
#ifndef REPLICA_BIRTHS_H
#define REPLICA_BIRTHS_H

#include "store/record.h"

struct replica;

struct births {
	struct pending_birth {
		struct record_id id;
		uint64_t born; /* as far as it has seen yet */
	} * pending;
	size_t count;
};

/* Whether this node has whatever record of the name the shard has. */
bool replica_knows_name(struct replica *replica, const struct record_id *id);

/* What `born` should be in a client's write. `had` says that this node has a record of the name. */
uint64_t births_decide(struct replica *replica, const struct record *record, bool had);

/* Whether a pull must list the range, because digests leave births out. */
bool births_are_pending(const struct replica *replica, const struct id_range *range);

/* Takes a record that a partner has. */
void births_compare(struct replica *replica, const struct record *theirs);

/* Stores the pending ones, once the replica has caught up. */
void births_review(struct replica *replica);

void births_free(struct replica *replica);

#endif
