/*
 * The replication tree of STARR-DCS (algorithm 1): a minimum spanning tree over the holders. It is
 * rooted at the client, which saves a detour when the client lies between two of them. Each node
 * works out only its own branches, and tells each child which nodes lie behind it.
 */
#ifndef RPC_MULTICAST_H
#define RPC_MULTICAST_H

#include "core/core.h"

#define MULTICAST_NODES_MAX   64
#define MULTICAST_TIMEOUT_MAX (6 * SECOND)

struct multicast_tree {
	size_t count;
	struct address nodes[MULTICAST_NODES_MAX];

	/* For each node. This one, if it is among them, is a child with none behind it. */
	size_t branch[MULTICAST_NODES_MAX]; /* the child that leads to it, or that it is */
	uint32_t edge[MULTICAST_NODES_MAX]; /* the distance from its parent */
	size_t size[MULTICAST_NODES_MAX];   /* itself and those behind it */
};

/* Fills in the rest from `count` and `nodes`. */
void multicast_plan(struct core *core, struct multicast_tree *tree);

/* The same for the addresses that a parent sent. */
void multicast_plan_onward(struct core *core, struct bytes onward, struct multicast_tree *tree);

/* For a call's `behind`. */
uint64_t multicast_behind(const struct multicast_tree *tree, size_t child);

/* Writes the addresses behind one child as a blob. */
void multicast_write_onward(struct buf *out, const struct multicast_tree *tree, size_t child);

/* How long to wait for a child that has `behind` nodes to pass `size` bytes on to. */
usec_t multicast_timeout(struct core *core, struct address child, size_t behind, size_t size);

#endif
