/*
 * The one mover. An epoch swap, a death, a join and a merge are the same act: the holders of a
 * shard change, so its replicas sync (sync.c), holders pull what they lack (pull.h), and strays
 * erase what the holders have confirmed. This part decides what each replica does next. When all
 * holders are current it does nothing, and sends nothing.
 */
#ifndef REPLICA_MOVER_H
#define REPLICA_MOVER_H

#include "replica/replica.h"

/* For a replica that is being made, or freed. */
void mover_attach(struct replica *replica);
void mover_detach(struct replica *replica);

/* Has it look for work, from a timer. */
void mover_wake(struct replica *replica);

/* A client may die halfway through a write, so holders that take writes compare now and then. */
#define AUDIT_DELAY (10 * MINUTE)
void mover_audit_later(struct replica *replica);

/* It failed to store a write, and is not current until its partners must have it. */
void mover_note_refusal(struct replica *replica);

void mover_route_changed(struct core *core, unsigned changes);
void mover_table_changed(struct table *table);
void mover_view_changed(struct table *table, unsigned shard);

/*
 * Writes may have passed this node by. No replica is current until the mesh has had time to count
 * the node in again, and the replica has then heard from its partners anew.
 */
void mover_catch_up(struct core *core);

void mover_init(struct core *core);
void mover_stop(struct core *core);

/* While it is set, strays keep what they have handed over. */
void mover_set_stopping(struct core *core, bool stopping);

void replicas_free(struct table *table);

struct mover_status {
	size_t held;
	size_t in_doubt; /* held in place of nodes that are all out of reach */
	size_t moving;
	size_t owed; /* shards that it does not hold, and their holders have yet to confirm */
};

struct mover_status mover_get_status(struct core *core);

#endif
