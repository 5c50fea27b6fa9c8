/*
 * What a read or a write asks of overflow/, which keeps records on hosts when holders are full. It
 * keeps its state in the `overflow` of the operation and of each target.
 */
#ifndef CLIENT_HOOKS_H
#define CLIENT_HOOKS_H

#include "core/core.h"
#include "table/page.h"

struct shard_op;
struct target;

struct client_hooks {
	size_t target_size; /* of a target's `overflow` */

	/* The operation starts over, or ends. */
	void (*reset)(struct shard_op *op);

	/* Reads what is left of the answer to a write, which began with these flags. */
	void (*take_written)(struct target *target, unsigned flags, struct cursor *answer);

	/* The holders have answered a write. True if it is now busy offloading copies. */
	bool (*offload_copies)(struct shard_op *op, const struct record *record);

	/* It may narrow what a target is asked. It then takes the page itself, and returns true. */
	void (*narrow)(struct target *target, struct query *query);
	bool (*take_page)(struct target *target, const struct page *page);

	/* As page_merge(). Returns false if it has asked for more pages first. */
	bool (*merge)(struct shard_op *op, struct bytes pages, const struct query *query,
	              struct buf *out, struct page *page);
};

/* The hooks must outlive the node. */
void client_init(struct core *core, const struct client_hooks *hooks);

#endif
