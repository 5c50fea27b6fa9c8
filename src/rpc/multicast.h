/*
 * The replication tree of STARR-DCS (algorithm 1): a minimum spanning tree over the holders. It is
 * rooted at the client, which saves a detour when the client lies between two of them. Each node
 * works out only its own branches, and tells each child which nodes lie behind it.
 */
#ifndef RPC_MULTICAST_H
#define RPC_MULTICAST_H

#include "core/core.h"
#include "rpc/bitmap.h"

#define TREE_NODES_MAX    64
#define TREE_PATIENCE_MAX (6 * SECOND)

struct tree_plan {
	size_t count;
	struct address nodes[TREE_NODES_MAX];
	seats_t seats[TREE_NODES_MAX]; /* only from tree_plan_seated() */

	/* For each node. This one, if it is among them, is a child with none behind it. */
	size_t branch[TREE_NODES_MAX]; /* the child that it is reached through; a child's is itself
	                                */
	uint32_t edge[TREE_NODES_MAX]; /* the distance from its parent */
	size_t size[TREE_NODES_MAX];   /* itself and those behind it */
};

/* Fills in the rest from `count` and `nodes`. */
void tree_plan(struct place *place, struct tree_plan *tree);

/* The same for the addresses that a parent sent. */
void tree_plan_onward(struct place *place, struct bytes onward, struct tree_plan *tree);

/* The same when `nodes` are all the holders. It keeps those in the `wanted` seats, in order. */
void tree_plan_seated(struct place *place, seats_t wanted, struct tree_plan *tree);

seats_t tree_seats_behind(const struct tree_plan *tree, size_t child);

/* Writes the addresses behind one child as a blob. */
void tree_write_onward(struct buf *out, const struct tree_plan *tree, size_t child);

/* How long to wait for a child that has `behind` nodes to pass `size` bytes on to. */
usec_t tree_patience(struct place *place, struct address child, size_t behind, size_t size);

#endif
