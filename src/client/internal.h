/* This folder's part of a node. */
#ifndef CLIENT_INTERNAL_H
#define CLIENT_INTERNAL_H

#include "client/hooks.h"
#include "client/shard_op.h"

struct shard_client {
	const struct client_hooks *hooks;
	TAILQ_HEAD(, write) writes;
};

static inline const struct client_hooks *hooks_of(const struct shard_op *op)
{
	return op->base.core->client->hooks;
}

/* Has the table's watchers told that they may have missed a write to this slot. */
void warning_start(struct table *table, uint64_t slot);

#endif
