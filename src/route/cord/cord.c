/*
 * `cord` routing (VCP, section III). A locator is a position on the cord. Each node is granted a
 * interval of it, sits at the start, and grants the rest on to its children, so the cord runs round
 * the tree as it was then, and a node has a virtual position after each child's interval. One that
 * joins later, with all that is behind it, gets an interval from the room that its parent kept.
 * Positions outlast changes of the tree. Only when room runs out is the whole cord granted again.
 */
#include "base/hash.h"
#include "base/memory.h"
#include "route/tree/tree.h"

#define BLOCKS   256 /* that a node's room is divided into; the first is its own */
#define ROOM_MIN 256

/* A location is an interval: from its locator to before its extent. */
struct cord {
	uint64_t start, block; /* of this node's room, and the size of one block */
};

static bool covers(struct location interval, point_t position)
{
	return position >= interval.locator && position < interval.extent;
}

static uint64_t length_of(struct location interval)
{
	return interval.extent - interval.locator;
}

/* Children keep the order that they had, so that a new cord moves less data. */
static int compare_children(const void *first, const void *second)
{
	const struct adjacency *a = *(struct adjacency *const *)first,
			       *b = *(struct adjacency *const *)second;

	if (a->location.locator != b->location.locator)
		return COMPARE(a->location.locator, b->location.locator);
	return COMPARE(a->id, b->id);
}

static void take_interval(struct tree *tree, struct cord *cord, struct location interval)
{
	struct buf list = { 0 };
	uint64_t members = 1;
	struct adjacency *adj;

	ADJACENCY_FOREACH (adj, tree) {
		if (adjacency_subtree(adj) > 0) {
			buf_put(&list, bytes_of(&adj, sizeof(struct adjacency *)));
			members += adjacency_subtree(adj);
		}
	}

	struct adjacency **children = (struct adjacency **)(void *)list.data;
	size_t count = list.size / sizeof(struct adjacency *);
	uint64_t room = length_of(interval) / members, next = interval.locator + room;

	if (count > 0)
		qsort(children, count, sizeof(struct adjacency *), compare_children);
	for (size_t i = 0; i < count; i++) {
		children[i]->grant_generation = tree_map(tree)->generation;
		children[i]->grant.locator = next;
		next += room * adjacency_subtree(children[i]);
		children[i]->grant.extent = next;
	}
	buf_free(&list);
	*cord = (struct cord){ interval.locator, room / BLOCKS };
	tree_node(tree)->exhausted = room < ROOM_MIN;
	/* Two nodes may be given one block, and must still have a position each. */
	interval.locator += hash_mix(tree_node(tree)->host->id) % MAX(cord->block, 1);
	tree_node(tree)->location = interval;
}

static void cord_take_grant(struct tree *tree, struct bytes grant)
{
	struct cursor in = cursor_of(grant);
	struct location interval = { .locator = cursor_u64(&in) };

	interval.extent = cursor_u64(&in);
	if (in.failed || interval.locator == 0 || interval.extent < interval.locator)
		interval = (struct location){ 1, UINT64_MAX };
	take_interval(tree, tree_node(tree)->own, interval);
}

static bool is_vacant(struct tree *tree, struct location block)
{
	struct adjacency *adj;

	ADJACENCY_FOREACH (adj, tree) {
		if (adj->grant_generation == tree_map(tree)->generation &&
		    adj->grant.locator == block.locator)
			return false;
	}
	return true;
}

/* It starts from the node's id, so that a node that restarts is usually given the same one. */
static struct location find_block(struct tree *tree, uint64_t id)
{
	const struct cord *cord = tree_node(tree)->own;
	struct location block = { 0 };

	for (unsigned i = 0; i < BLOCKS; i++) {
		block.locator = cord->start + (1 + (id % BLOCKS + i) % (BLOCKS - 1)) * cord->block;
		block.extent = block.locator + cord->block;
		if (is_vacant(tree, block))
			break;
	}
	return block;
}

static void cord_write_grant(struct tree *tree, struct adjacency *child, struct buf *out)
{
	if (child->grant_generation != tree_map(tree)->generation) {
		child->grant = find_block(tree, child->id);
		child->grant_generation = tree_map(tree)->generation;
	}
	buf_put_u64(out, child->grant.locator);
	buf_put_u64(out, child->grant.extent);
}

static void *cord_create(struct tree *tree)
{
	struct cord *cord = mem_alloc(sizeof(*cord));

	take_interval(tree, cord, (struct location){ 1, UINT64_MAX });
	return cord;
}

static uint64_t cord_axis(struct address node, UNUSED unsigned depth)
{
	return node.locator;
}

/* The neighbour with the shortest interval that has the position, if that is below `limit`. */
static struct adjacency *narrowest(struct tree *tree, point_t position, uint64_t limit)
{
	struct adjacency *best = NULL, *adj;

	ADJACENCY_FOREACH (adj, tree) {
		if (adjacency_is_good(tree, adj) && covers(adj->location, position) &&
		    length_of(adj->location) < limit) {
			limit = length_of(adj->location);
			best = adj;
		}
	}
	return best;
}

static uint64_t gap_to(struct location interval, point_t position)
{
	return position < interval.locator ? interval.locator - position
	                                   : position - interval.extent + 1;
}

/* Of the neighbours' real and virtual positions the nearest, if it beats all so far. */
static struct adjacency *nearest(struct tree *tree, point_t position, struct trail *trail)
{
	uint64_t least = MIN(trail->mark ? trail->mark : UINT64_MAX,
	                     gap_to(tree_node(tree)->location, position));
	struct adjacency *best = NULL, *adj;

	ADJACENCY_FOREACH (adj, tree) {
		if (adjacency_is_good(tree, adj) && adj->location.locator != 0 &&
		    gap_to(adj->location, position) < least) {
			least = gap_to(adj->location, position);
			best = adj;
		}
	}
	trail->mark = least;
	return best;
}

/* The neighbour whose interval holds this node's, and reaches farthest. */
static struct adjacency *widest(struct tree *tree)
{
	uint64_t most = length_of(tree_node(tree)->location);
	struct adjacency *best = NULL, *adj;

	ADJACENCY_FOREACH (adj, tree) {
		if (adjacency_is_good(tree, adj) &&
		    covers(adj->location, tree_node(tree)->location.locator) &&
		    length_of(adj->location) > most) {
			most = length_of(adj->location);
			best = adj;
		}
	}
	return best;
}

static struct adjacency *cord_next_hop(struct tree *tree, struct address to, struct trail *trail,
                                       UNUSED const struct adjacency *came_from)
{
	if (covers(tree_node(tree)->location, to.locator))
		return narrowest(tree, to.locator, length_of(tree_node(tree)->location));

	struct adjacency *next = narrowest(tree, to.locator, UINT64_MAX);

	if (!next)
		next = nearest(tree, to.locator, trail);
	return next ? next : widest(tree);
}

/* Nodes that are near on the cord are near in the mesh. */
static uint32_t cord_estimate(struct tree *tree, struct address a, struct address b)
{
	unsigned first = map_cell_of(tree_map(tree), cord_axis, a).first;
	unsigned second = map_cell_of(tree_map(tree), cord_axis, b).first;
	unsigned apart = MAX(first, second) - MIN(first, second);

	return reach_typical(tree) * (SLOTS / 4 + MIN(apart, SLOTS / 2)) / (SLOTS * 5 / 8);
}

const struct scheme cord_scheme = {
	.create = cord_create,
	.destroy = free,
	.write_grant = cord_write_grant,
	.take_grant = cord_take_grant,
	.axis = cord_axis,
	.in_order = true,
	.next_hop = cord_next_hop,
	.estimate = cord_estimate,
};
