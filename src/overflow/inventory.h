/* The lists of every node that has a part of a shard, merged, from the last id to the first. */
#ifndef OVERFLOW_INVENTORY_H
#define OVERFLOW_INVENTORY_H

#include "base/join.h"
#include "replica/replica.h"
#include "table/page.h"

/* One node, as it stood when the inventory began. */
struct inventory_source {
	struct inventory *inventory;
	struct address address;
	uint32_t token;
	stripes_t stripes; /* none unless it is a holder */
	bool primary, full, hosting;
	uint64_t unwanted;

	bool has; /* a copy of the record in hand, which is then `copy`, without key or value */
	struct record copy;

	struct call call;
	struct id_range rest;
	bool more;
	struct buf listed;
	struct cursor unread;
	struct buf obsolete, surplus; /* what it is to be told to release */
};

struct inventory {
	struct replica *replica;
	/* Holders, then strays, then hosts, each by id: every node ranks copies alike. */
	struct inventory_source *sources;
	size_t count;
	struct join calls; /* its `done` is the `ready` of inventory_init() */
	bool failed;
};

void inventory_init(struct inventory *inventory, struct replica *replica, void (*ready)(void *arg),
                    void *arg);

/* Harmless on a zeroed one, and leaves it so. */
void inventory_free(struct inventory *inventory);

enum inventory_step {
	INVENTORY_RECORD, /* the sources say who has the next one */
	INVENTORY_WAIT,   /* for `ready` */
	INVENTORY_END,    /* see `failed` */
};

/* Whenever it has to wait, and before it ends, it sends what has been marked for release. */
enum inventory_step inventory_next(struct inventory *inventory);

/* Asks a source for the whole record in hand. The answer has a page. */
void inventory_fetch(struct inventory_source *source, call_done *done, void *arg);

#endif
