/* What a node adds to each answer to a client: how far the answer can be trusted. */
#ifndef PLACE_STANDING_H
#define PLACE_STANDING_H

#include "place/catalog.h"

struct standing {
	bool current;        /* it has every acknowledged write */
	bool absent;         /* it has no records of the shard, and knows of none */
	bool unverified;     /* the epoch may be long over, for all it knows */
	usec_t settling;     /* as table_settling() */
	struct bytes circle; /* addresses to ask as well; empty if the client has them all */
};

/* `asked` is the circle_hash() of the nodes that the client knows of. */
void standing_write(struct buf *out, struct table *table, unsigned shard, uint32_t asked);
struct standing standing_read(struct cursor *in);

/* The sum of this over a set of nodes stands for the set. */
uint32_t circle_hash(struct address address);

/* A blob of at most CIRCLE_MAX addresses, checked so that address_read() cannot fail on it. */
struct bytes addresses_read(struct cursor *in);

#endif
