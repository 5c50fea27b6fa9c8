/* The lists of every node that has a part of a shard, merged, from the last id to the first. */
#ifndef OVERFLOW_INVENTORY_H
#define OVERFLOW_INVENTORY_H

#include "base/join.h"
#include "replica/replica.h"
#include "table/page.h"

/* One node, as it stood when the muster began. */
struct witness {
	struct muster *muster;
	struct address address;
	uint32_t token;
	homes_t homes; /* none unless it is a holder */
	bool core, full, hosting;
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

struct muster {
	struct replica *replica;
	/* Holders, then strays, then hosts, each by id: every node ranks copies alike. */
	struct witness *witnesses;
	size_t count;
	struct join calls; /* its `done` is the `ready` of muster_init() */
	bool failed;
};

void muster_init(struct muster *muster, struct replica *replica, void (*ready)(void *arg),
                 void *arg);

/* Harmless on a zeroed one, and leaves it so. */
void muster_free(struct muster *muster);

enum muster_turn {
	MUSTER_RECORD, /* the witnesses say who has the next one */
	MUSTER_WAIT,   /* for `ready` */
	MUSTER_END,    /* see `failed` */
};

/* Whenever it has to wait, and before it ends, it sends what has been marked for release. */
enum muster_turn muster_next(struct muster *muster);

/* Asks a witness for the whole record in hand. The answer has a page. */
void muster_fetch(struct witness *witness, call_done *done, void *arg);

#endif
