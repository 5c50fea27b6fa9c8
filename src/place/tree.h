/*
 * The replication tree of STARR-DCS (algorithm 1): a minimum spanning tree over the holders. It is
 * rooted at the client, which saves a detour when the client lies between two of them. Each node
 * works out only its own branches, and tells each child which nodes lie behind it.
 */
#ifndef PLACE_TREE_H
#define PLACE_TREE_H

#include "place/options.h"
#include "place/place.h"

/*
 * For each of at most REPLICAS_MAX nodes, sets `branch` to the index of the child that it is
 * reached through. A child's is its own. This node, if it is among them, is a child with none.
 */
void tree_plan(struct place *place, const struct address *nodes, size_t count, size_t *branch);

/* Writes the addresses behind one child as a blob. Returns how many. */
size_t tree_write_onward(struct buf *out, const struct address *nodes, size_t count,
                         const size_t *branch, size_t child);

/* How long to wait for a child that has `behind` nodes to pass `size` bytes on to. */
usec_t tree_patience(struct place *place, struct address child, size_t behind, size_t size);

#endif
