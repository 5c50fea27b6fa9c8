#include "route/geo/gpsr.h"

#include "route/geo/plane.h"

/* A trail's `face` is how far from the destination it entered this face: this is all the way. */
#define FACE_START (1 << 14)

/* Everything is measured from the destination. */
struct view {
	struct spine *spine;
	point_t to;
	struct vector self;
};

static struct vector place_of(const struct view *view, const struct tie *tie)
{
	return plane_offset(view->to, tie->stance.locator);
}

static int64_t remoteness(struct vector place)
{
	return vector_dot(place, place);
}

static bool is_on_map(const struct view *view, const struct tie *tie)
{
	return tie->stance.locator > NOWHERE && tie_is_good(view->spine, tie);
}

/* Any nearer neighbour is progress, so one that drains is spared while there is another. */
static struct tie *greedy(const struct view *view)
{
	int64_t here = remoteness(view->self), least = here;
	struct tie *best = NULL, *tie;

	RB_FOREACH (tie, tie_tree, &view->spine->ties) {
		int64_t own = remoteness(place_of(view, tie));
		bool better =
			best && best->draining != tie->draining ? best->draining : own < least;

		if (own < here && better && is_on_map(view, tie)) {
			least = own;
			best = tie;
		}
	}
	return best;
}

/* No other neighbour may lie in the circle that has the link for its diameter. */
static bool is_gabriel(const struct view *view, const struct tie *end)
{
	struct vector far = place_of(view, end);
	struct tie *tie;

	RB_FOREACH (tie, tie_tree, &view->spine->ties) {
		if (!is_on_map(view, tie) || tie->stance.locator == end->stance.locator ||
		    tie->stance.locator == view->spine->stance.locator)
			continue;

		struct vector witness = place_of(view, tie);

		if (vector_dot(vector_from(witness, view->self), vector_from(witness, far)) <= 0)
			return false;
	}
	return true;
}

/* Whether it takes more than half a turn to the left to face `way`. No turn is a whole one. */
static bool is_far_turn(struct vector from, struct vector way)
{
	int64_t side = vector_cross(from, way);

	return side < 0 || (side == 0 && vector_dot(from, way) > 0);
}

static bool turns_sooner(struct vector from, struct vector a, struct vector b)
{
	if (is_far_turn(from, a) != is_far_turn(from, b))
		return is_far_turn(from, b);
	return vector_cross(a, b) > 0;
}

/* The first link of the Gabriel graph counterclockwise from the way to `place`. */
static struct tie *next_link(const struct view *view, struct vector place)
{
	struct vector from = vector_from(view->self, place), best_way = { 0 };
	struct tie *best = NULL, *tie;

	RB_FOREACH (tie, tie_tree, &view->spine->ties) {
		if (!is_on_map(view, tie) || tie->stance.locator == view->spine->stance.locator)
			continue;

		struct vector way = vector_from(view->self, place_of(view, tie));

		if ((!best || turns_sooner(from, way, best_way)) && is_gabriel(view, tie)) {
			best = tie;
			best_way = way;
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

static struct tie *perimeter(const struct view *view, struct trail *trail, struct vector behind)
{
	struct vector start = plane_offset(view->to, trail->mark);
	struct tie *next = next_link(view, behind);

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

struct tie *gpsr_steer(struct spine *spine, point_t to, struct trail *trail,
                       const struct tie *came_from, uint32_t budget)
{
	struct view view = { spine, to, plane_offset(to, spine->stance.locator) };
	struct vector behind = { 0 };

	if (trail->mode == TRAIL_PERIMETER &&
	    remoteness(view.self) >= remoteness(plane_offset(to, trail->mark))) {
		if (!came_from)
			return NULL;
		behind = place_of(&view, came_from);
	} else {
		struct tie *next = greedy(&view);

		if (next) {
			*trail = (struct trail){ .hops = trail->hops,
				                 .perimeter_hops = trail->perimeter_hops };
			return next;
		}
		trail->mode = TRAIL_PERIMETER;
		trail->mark = spine->stance.locator;
		trail->face = FACE_START;
	}
	if (trail->perimeter_hops >= budget || remoteness(view.self) == 0)
		return NULL;
	return perimeter(&view, trail, behind);
}
