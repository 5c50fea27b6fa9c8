/*
 * GPSR (GHT, section 4.1): each hop goes to the neighbour nearest the destination, and round a void
 * by the right-hand rule on the Gabriel graph. That graph is planar only if radio range is a disc,
 * so a walk round a void has a budget, and a message may always be left to the tree instead.
 */
#include "route/geo/plane.h"

/* A trail's `face` is how far from the destination it entered this face: this is all the way. */
#define FACE_START (1 << 14)

/* Everything is measured from the destination. */
struct view {
	struct tree *tree;
	point_t to;
	struct vector self;
};

static struct vector place_of(const struct view *view, const struct adjacency *adj)
{
	return plane_offset(view->to, adj->location.locator);
}

static int64_t squared_length(struct vector place)
{
	return vector_dot(place, place);
}

static bool is_on_map(const struct view *view, const struct adjacency *adj)
{
	return adj->location.locator > NOWHERE && adjacency_is_good(view->tree, adj);
}

/* Any nearer neighbour is progress, so one that drains is spared while there is another. */
static struct adjacency *greedy(const struct view *view)
{
	int64_t here = squared_length(view->self), least = here;
	struct adjacency *best = NULL, *adj;

	ADJACENCY_FOREACH (adj, view->tree) {
		int64_t own = squared_length(place_of(view, adj));
		bool better =
			best && best->draining != adj->draining ? best->draining : own < least;

		if (own < here && better && is_on_map(view, adj)) {
			least = own;
			best = adj;
		}
	}
	return best;
}

/* No other neighbour may lie in the circle that has the link for its diameter. */
static bool is_gabriel(const struct view *view, const struct adjacency *end)
{
	struct vector far = place_of(view, end);
	struct adjacency *adj;

	ADJACENCY_FOREACH (adj, view->tree) {
		if (!is_on_map(view, adj) || adj->location.locator == end->location.locator ||
		    adj->location.locator == tree_node(view->tree)->location.locator)
			continue;

		struct vector witness = place_of(view, adj);

		if (vector_dot(vector_from(witness, view->self), vector_from(witness, far)) <= 0)
			return false;
	}
	return true;
}

/* Whether facing `direction` takes more than half a turn to the left. No turn is a whole one. */
static bool is_far_turn(struct vector from, struct vector direction)
{
	int64_t side = vector_cross(from, direction);

	return side < 0 || (side == 0 && vector_dot(from, direction) > 0);
}

static bool turns_sooner(struct vector from, struct vector a, struct vector b)
{
	if (is_far_turn(from, a) != is_far_turn(from, b))
		return is_far_turn(from, b);
	return vector_cross(a, b) > 0;
}

/* The first link of the Gabriel graph counterclockwise from the direction of `place`. */
static struct adjacency *next_link(const struct view *view, struct vector place)
{
	struct vector from = vector_from(view->self, place), best_direction = { 0 };
	struct adjacency *best = NULL, *adj;

	ADJACENCY_FOREACH (adj, view->tree) {
		if (!is_on_map(view, adj) ||
		    adj->location.locator == tree_node(view->tree)->location.locator)
			continue;

		struct vector direction = vector_from(view->self, place_of(view, adj));

		if ((!best || turns_sooner(from, direction, best_direction)) &&
		    is_gabriel(view, adj)) {
			best = adj;
			best_direction = direction;
		}
	}
	return best;
}

/* Where the link to `far` crosses the line from `start` to the destination; FACE_START if not. */
static uint32_t crossing(struct vector near, struct vector far, struct vector start)
{
	int64_t near_side = vector_cross(start, near), far_side = vector_cross(start, far);
	int64_t part = vector_cross(near, far), whole = far_side - near_side;

	if (near_side == 0 || far_side == 0 || (near_side < 0) == (far_side < 0))
		return FACE_START;
	if (whole < 0) {
		part = -part;
		whole = -whole;
	}
	if (part < 0 || part >= whole)
		return FACE_START;
	for (; whole > INT32_MAX; whole /= 2)
		part /= 2;
	return (uint32_t)(part * FACE_START / whole);
}

static struct adjacency *perimeter(const struct view *view, struct trail *trail,
                                   struct vector behind)
{
	struct vector start = plane_offset(view->to, trail->mark);
	struct adjacency *next = next_link(view, behind);

	while (next) {
		uint32_t face = crossing(view->self, place_of(view, next), start);

		if (face >= MIN(trail->face, FACE_START))
			break;
		trail->face = face;
		next = next_link(view, place_of(view, next));
	}
	trail->perimeter_hops++;
	return next;
}

struct adjacency *gpsr_next_hop(struct tree *tree, point_t to, struct trail *trail,
                                const struct adjacency *came_from, uint32_t budget)
{
	struct view view = { tree, to, plane_offset(to, tree_node(tree)->location.locator) };
	struct vector behind = { 0 };

	if (trail->mode == TRAIL_PERIMETER &&
	    squared_length(view.self) >= squared_length(plane_offset(to, trail->mark))) {
		if (!came_from)
			return NULL;
		behind = place_of(&view, came_from);
	} else {
		struct adjacency *next = greedy(&view);

		if (next) {
			*trail = (struct trail){ .hops = trail->hops,
				                 .perimeter_hops = trail->perimeter_hops };
			return next;
		}
		trail->mode = TRAIL_PERIMETER;
		trail->mark = tree_node(tree)->location.locator;
		trail->face = FACE_START;
	}
	if (trail->perimeter_hops >= budget || squared_length(view.self) == 0)
		return NULL;
	return perimeter(&view, trail, behind);
}
