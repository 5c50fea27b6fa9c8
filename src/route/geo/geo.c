/*
 * `geo` routing (GHT, sections 4.1 and 4.2). A locator is a position, the cell map cuts east from
 * west and north from south in turn, and so a point belongs to a node near the place that its bits
 * name.
 */
#include "base/memory.h"
#include "route/geo/plane.h"
#include "route/tree/tree.h"

/* A node has moved when every fix for this long has been this far off. */
#define MOVE_TIME     (30 * SECOND)
#define MOVE_DISTANCE (100 * UNITS_PER_METRE)

#define PERIMETER_BUDGET 8 /* hops, and more in a deep tree */

/* A location's extent. */
enum {
	BORROWED,
	OWN,
};

static void set_location(struct tree *tree, point_t locator, uint64_t extent)
{
	tree_node(tree)->location = (struct location){ locator, extent };
	report_schedule(tree);
}

static void take_fix(void *arg)
{
	struct tree *tree = arg;

	set_location(tree, plane_locator(tree_node(tree)->host->position), OWN);
}

/* Its only state is the timer that takes a new fix after a move. */
static void *geo_create(struct tree *tree)
{
	struct timer *move = mem_alloc(sizeof(*move));

	timer_init(move, tree_node(tree)->host->timers, take_fix, tree);
	tree_node(tree)->location = (struct location){ NOWHERE, BORROWED };
	return move;
}

static void geo_destroy(void *own)
{
	timer_stop(own);
	free(own);
}

static void geo_moved(struct tree *tree)
{
	const struct router_host *host = tree_node(tree)->host;
	struct timer *move = tree_node(tree)->own;
	bool usable = host->placed && area_contains(&host->area, host->position);

	if (tree_node(tree)->location.extent == OWN &&
	    !area_contains(&host->area, plane_position(tree_node(tree)->location.locator)))
		set_location(tree, NOWHERE, BORROWED);
	if (usable && tree_node(tree)->location.extent == BORROWED)
		take_fix(tree);
	if (usable && plane_distance(tree_node(tree)->location.locator,
	                             plane_locator(host->position)) > MOVE_DISTANCE)
		timer_start_within(move, MOVE_TIME);
	else
		timer_stop(move);
}

static bool geo_position(const struct adjacency *adj, struct position *out)
{
	*out = plane_position(adj->location.locator);
	return adj->location.extent == OWN;
}

static void borrow(struct tree *tree)
{
	const struct adjacency *lender = NULL;
	struct adjacency *adj;

	ADJACENCY_FOREACH (adj, tree) {
		if (adj->location.locator > NOWHERE &&
		    (!lender || adj->location.extent > lender->location.extent))
			lender = adj;
	}
	if (lender)
		set_location(tree, lender->location.locator, BORROWED);
}

static void geo_review(struct tree *tree)
{
	point_t self, farthest;
	int64_t longest = 0;
	struct adjacency *adj;

	if (tree_node(tree)->location.locator == NOWHERE)
		borrow(tree);
	self = farthest = tree_node(tree)->location.locator;
	ADJACENCY_FOREACH (adj, tree) {
		struct vector direction = plane_offset(self, adj->location.locator);

		if (adj->location.extent == OWN && vector_dot(direction, direction) > longest) {
			longest = vector_dot(direction, direction);
			farthest = adj->location.locator;
		}
	}
	tree_node(tree)->range =
		tree_node(tree)->location.extent == OWN ? plane_distance(self, farthest) : 0;
}

/* Nodes on one roof are told apart by their ids. */
static uint64_t geo_axis(struct address node, unsigned depth)
{
	return (depth % 2 ? node.locator >> 32 : node.locator & UINT32_MAX) << 32 | node.id >> 32;
}

/* Whether range is like a disc: nearly all nodes have positions, and reach about equally far. */
static bool is_regular(const struct tree *tree)
{
	const struct shape *shape = tree_shape(tree);

	return 10 * (uint64_t)shape->placed >= 9 * (uint64_t)tree_size(tree) &&
	       3 * (shape->ranges / shape->placed) >= 2 * shape->longest;
}

static struct adjacency *geo_next_hop(struct tree *tree, struct address to, struct trail *trail,
                                      const struct adjacency *came_from)
{
	if (to.locator == NOWHERE || tree_node(tree)->location.locator == NOWHERE)
		return NULL;
	if (is_regular(tree))
		return gpsr_next_hop(tree, to.locator, trail, came_from,
		                     PERIMETER_BUDGET + tree_shape(tree)->height);
	/* The path down the tree is a shortest one, which greedy forwarding here seldom is. */
	if (search_child(tree, to.id, NULL))
		return NULL;
	return gpsr_next_hop(tree, to.locator, trail, came_from, 0);
}

/* A hop covers most of a node's reach, and the last one is half wasted. */
static uint32_t geo_estimate(struct tree *tree, struct address a, struct address b)
{
	const struct shape *shape = tree_shape(tree);
	uint32_t typical = reach_typical(tree);
	uint64_t hop_length = shape->placed ? shape->ranges / shape->placed * 4 / 5 : 0;

	if (hop_length == 0 || a.locator == NOWHERE || b.locator == NOWHERE)
		return typical;

	uint64_t flat = plane_distance(a.locator, b.locator) * DISTANCE_HOP / hop_length;

	if (is_regular(tree))
		return (uint32_t)MIN(flat + DISTANCE_HOP / 2, 4 * (uint64_t)typical);
	/* Close nodes are mostly well linked. For those far apart the map says little. */
	return DISTANCE_HOP + (uint32_t)(typical * flat / (flat + DISTANCE_HOP));
}

const struct scheme geo_scheme = {
	.create = geo_create,
	.destroy = geo_destroy,
	.review = geo_review,
	.moved = geo_moved,
	.position = geo_position,
	.axis = geo_axis,
	.next_hop = geo_next_hop,
	.estimate = geo_estimate,
};
