/*
 * `geo` routing (GHT, sections 4.1 and 4.2). A locator is a position, the chart cuts east from west
 * and north from south in turn, and so a point belongs to a node near the place that its bits name.
 */
#include "base/memory.h"
#include "route/geo/gpsr.h"
#include "route/geo/plane.h"

/* A node has moved when every fix for this long has been this far off. */
#define MOVE_TIME     (30 * SECOND)
#define MOVE_DISTANCE (100 * UNITS_PER_METRE)

#define PERIMETER_BUDGET 8 /* hops, and more in a deep tree */

/* A stance's extent. */
enum {
	BORROWED,
	OWN,
};

struct geo {
	struct timer move;
};

static void settle_at(struct spine *spine, point_t locator, uint64_t extent)
{
	spine->stance = (struct stance){ locator, extent };
	echo_stir(spine);
}

static void take_fix(void *arg)
{
	struct spine *spine = arg;

	settle_at(spine, plane_locator(spine->host->position), OWN);
}

static void *geo_create(struct spine *spine)
{
	struct geo *geo = mem_alloc(sizeof(*geo));

	timer_init(&geo->move, spine->host->timers, take_fix, spine);
	spine->stance = (struct stance){ NOWHERE, BORROWED };
	return geo;
}

static void geo_destroy(void *own)
{
	timer_stop(&((struct geo *)own)->move);
	free(own);
}

static void geo_moved(struct spine *spine)
{
	const struct router_host *host = spine->host;
	struct geo *geo = spine->own;
	bool usable = host->placed && area_contains(&host->area, host->position);

	if (spine->stance.extent == OWN &&
	    !area_contains(&host->area, plane_position(spine->stance.locator)))
		settle_at(spine, NOWHERE, BORROWED);
	if (usable && spine->stance.extent == BORROWED)
		take_fix(spine);
	if (usable &&
	    plane_distance(spine->stance.locator, plane_locator(host->position)) > MOVE_DISTANCE)
		timer_start_within(&geo->move, MOVE_TIME);
	else
		timer_stop(&geo->move);
}

static bool geo_position(const struct tie *tie, struct position *out)
{
	*out = plane_position(tie->stance.locator);
	return tie->stance.extent == OWN;
}

static void borrow(struct spine *spine)
{
	const struct tie *lender = NULL;
	struct tie *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (tie->stance.locator > NOWHERE &&
		    (!lender || tie->stance.extent > lender->stance.extent))
			lender = tie;
	}
	if (lender)
		settle_at(spine, lender->stance.locator, BORROWED);
}

static void geo_review(struct spine *spine)
{
	point_t self, farthest;
	int64_t longest = 0;
	struct tie *tie;

	if (spine->stance.locator == NOWHERE)
		borrow(spine);
	self = farthest = spine->stance.locator;
	RB_FOREACH (tie, tie_tree, &spine->ties) {
		struct vector way = plane_offset(self, tie->stance.locator);

		if (tie->stance.extent == OWN && vector_dot(way, way) > longest) {
			longest = vector_dot(way, way);
			farthest = tie->stance.locator;
		}
	}
	spine->reach = spine->stance.extent == OWN ? plane_distance(self, farthest) : 0;
}

/* Nodes on one roof are told apart by their ids. */
static uint64_t geo_axis(struct address node, unsigned depth)
{
	return (depth % 2 ? node.locator >> 32 : node.locator & UINT32_MAX) << 32 | node.id >> 32;
}

/* Whether range is like a disc: nearly all nodes have positions, and reach about equally far. */
static bool is_regular(const struct spine *spine)
{
	const struct build *build = &spine->roll.build;

	return 10 * (uint64_t)build->placed >= 9 * (uint64_t)spine->roll.headcount.members &&
	       3 * (build->reaches / build->placed) >= 2 * build->longest;
}

static struct tie *geo_steer(struct spine *spine, struct address to, struct trail *trail,
                             const struct tie *came_from)
{
	if (to.locator == NOWHERE || spine->stance.locator == NOWHERE)
		return NULL;
	if (is_regular(spine))
		return gpsr_steer(spine, to.locator, trail, came_from,
		                  PERIMETER_BUDGET + spine->roll.build.height);
	/* The way down the tree is a shortest one, which greedy forwarding here seldom is. */
	if (search_child(spine, to.id, NULL))
		return NULL;
	return gpsr_steer(spine, to.locator, trail, came_from, 0);
}

/* A hop covers most of a node's reach, and the last one is half wasted. */
static uint32_t geo_estimate(const struct spine *spine, struct address a, struct address b)
{
	const struct build *build = &spine->roll.build;
	uint32_t typical = reach_typical(spine);
	uint64_t stride = build->placed ? build->reaches / build->placed * 4 / 5 : 0;

	if (stride == 0 || a.locator == NOWHERE || b.locator == NOWHERE)
		return typical;

	uint64_t flat =
		plane_distance(a.locator, b.locator) * DISTANCE_HOP / stride + DISTANCE_HOP / 2;

	if (is_regular(spine))
		return (uint32_t)MIN(flat, 4 * (uint64_t)typical);
	return typical / 2 + (uint32_t)MIN(flat, typical) * 2 / 3;
}

const struct scheme geo_scheme = {
	.create = geo_create,
	.destroy = geo_destroy,
	.review = geo_review,
	.moved = geo_moved,
	.position = geo_position,
	.axis = geo_axis,
	.steer = geo_steer,
	.estimate = geo_estimate,
};
