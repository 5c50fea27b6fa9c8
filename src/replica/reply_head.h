/* What a node adds to each answer to a client: how far the answer can be trusted. */
#ifndef REPLICA_REPLY_HEAD_H
#define REPLICA_REPLY_HEAD_H

#include "replica/name_hash.h"
#include "table/catalog.h"
#include "table/next_view.h"

struct reply_head {
	bool current;    /* it has every acknowledged write */
	bool absent;     /* it has no records of the shard, and knows of none */
	bool shed;       /* it has lately let go of some events */
	bool unverified; /* the epoch may be long over, for all it knows */
	bool overflowed; /* some holder is full, so the ask set may stay wide */
	bool host;
	bool is_new;          /* as a holder, so there may be hosts that it has not heard from */
	usec_t settling;      /* as table_shard_settling() */
	struct bytes ask_set; /* addresses to ask as well; empty if the client has them all */
	struct next_view next_view;
};

struct asker {
	uint32_t asked;    /* the ask_set_hash() of the nodes that it knows of */
	stripes_t stripes; /* that the request is about */
	name_hash_t name;  /* likewise, or ANY_NAME */
	bool knows_next_view;
};

/* Returns whether it said that it is current. */
bool reply_head_write(struct buf *out, struct table *table, unsigned shard,
                      const struct asker *asker);
struct reply_head reply_head_read(struct cursor *in);

/* The sum of this over a set of nodes stands for the set. */
uint32_t ask_set_hash(struct address address);

/* A blob of at most ASK_SET_MAX addresses, checked so that address_read() cannot fail on it. */
struct bytes addresses_read(struct cursor *in);

#endif
