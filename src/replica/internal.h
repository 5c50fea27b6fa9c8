/* This folder's part of a node. */
#ifndef REPLICA_INTERNAL_H
#define REPLICA_INTERNAL_H

#include "replica/replica.h"
#include "table/serve.h"

/*
 * When many shards move in a large mesh, their syncs could fill the links until routing takes live
 * nodes for dead, which would move more shards.
 */
#define SYNCS_AT_ONCE 16

struct replicas {
	const struct replica_hooks *hooks;
	bool stopping;
	struct timer catch_up_timer; /* no replica is current while it runs */

	const struct partner *syncing[SYNCS_AT_ONCE]; /* an entry is free once its call has ended */
	TAILQ_HEAD(, replica) sync_queue;

	TAILQ_HEAD(, replica) pull_queue;
	size_t pulls_running;
	usec_t rest_until;
	bool slow; /* the last large batch was, so pulls go one at a time */

	TAILQ_HEAD(, replica) empty; /* the least recently used first */
	size_t empty_count;
	struct timer evict_timer;

	/* Hashes of the last versions that were the highest when they came, or removed a value. */
	uint64_t leaders[512];
	unsigned leader_count;
};

static inline const struct replica_hooks *hooks_of(const struct replica *replica)
{
	return replica_core(replica)->replicas->hooks;
}

/* Whether it has any record or placeholder, or cannot tell. */
bool replica_has_rows(const struct replica *replica);

/* If the node has too many under way, the replica is woken when it is its turn. */
void sync_send(struct partner *partner);

/* Wakes the next replica that waits, if a sync has ended. */
void sync_pass_turn(struct core *core);

/* They are about to be freed. */
void sync_forget_partner(struct partner *partner);
void sync_forget_replica(struct replica *replica);

/* Asks a node whether it has a replica of the shard. A blank answer says that it has none. */
void sync_enquire(struct call *call, struct replica *replica, struct address node, call_done *done,
                  void *arg);
bool sync_answer_is_blank(struct cursor *reply);

serve_handler sync_serve;

/* A client reports a holder that a write skipped. */
serve_handler sync_serve_skipped;

#endif
