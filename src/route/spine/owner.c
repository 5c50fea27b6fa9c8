/*
 * Who owns a point. The ring runs through the cells in order, from the one that has the point.
 * Within a cell the nodes either share its interval evenly, in the order of their locators, or are
 * ranked by rendezvous hashing, so that one that joins takes its own share and moves nothing else.
 */
#include "base/hash.h"
#include "base/memory.h"
#include "route/spine/spine.h"

/* The ring from one point. Its last leg is the part of the first cell before the owner. */
struct ring {
	struct spine *spine;
	point_t point;
	size_t first;   /* the index of the first cell, or one past the last */
	uint32_t owner; /* how many in it come before the owner */
	bool exact;     /* no stale roster will do */
};

/* The residents of one cell from `from` to before `to`. */
struct leg {
	const struct cell_sum *sum;
	uint32_t from, to;
	bool wrapped;
};

struct turn {
	uint64_t order;
	const struct resident *resident;
};

enum pick {
	PICK_NONE,
	PICK_MADE,
	PICK_PENDING,
};

static struct ring ring_from(struct spine *spine, point_t point)
{
	const struct headcount *cells = &spine->roll.headcount;
	struct ring ring = { spine, point, headcount_seek(cells, slot_of_point(point)), 0, false };
	const struct cell_sum *home = &cells->cells[ring.first];

	if (spine->scheme->in_order && ring.first < cells->count &&
	    home->cell.first <= slot_of_point(point))
		ring.owner = (uint32_t)((point << home->cell.depth >> 32) * home->members >> 32);
	return ring;
}

/* `number` runs from 0 to the count of cells, both included. */
static struct leg leg_of(const struct ring *ring, size_t number)
{
	const struct headcount *cells = &ring->spine->roll.headcount;
	size_t index = ring->first + number;
	const struct cell_sum *sum = &cells->cells[index % cells->count];

	return (struct leg){ sum, number == 0 ? ring->owner : 0,
		             number == cells->count ? ring->owner : sum->members,
		             index >= cells->count };
}

static struct turn turn_of(const struct ring *ring, const struct resident *residents, size_t index)
{
	uint64_t lot = hash_add(ring->point, residents[index].address.id);

	return (struct turn){ ring->spine->scheme->in_order ? index : lot, &residents[index] };
}

static bool is_taken(uint64_t id, const struct address *taken, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (taken[i].id == id)
			return true;
	}
	return false;
}

/* Puts the first node of the ring that is not among the `taken` after them. */
static enum pick pick(const struct ring *ring, bool draining, struct address *chosen, size_t taken)
{
	for (size_t number = 0; number <= ring->spine->roll.headcount.count; number++) {
		struct leg leg = leg_of(ring, number);
		struct turn best = { 0 };
		size_t count;

		if (leg.from == leg.to || leg.sum->draining == (draining ? 0 : leg.sum->members))
			continue;

		const struct resident *residents =
			roster_get(ring->spine, leg.sum->cell, ring->exact, &count);

		if (!residents)
			return PICK_PENDING;
		for (size_t i = leg.from;
		     i < (leg.to == leg.sum->members ? count : MIN(leg.to, count)); i++) {
			struct turn turn = turn_of(ring, residents, i);

			if ((!best.resident || turn.order < best.order) &&
			    residents[i].draining == draining &&
			    !is_taken(residents[i].address.id, chosen, taken))
				best = turn;
		}
		if (best.resident) {
			chosen[taken] = best.resident->address;
			return PICK_MADE;
		}
	}
	return PICK_NONE;
}

/* A node that has neighbours is no mesh of one, whatever its roll still says. */
static bool is_joining(struct spine *spine)
{
	struct tie *tie;

	if (spine->roll.headcount.members > 1)
		return false;
	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (tie_is_usable(tie))
			return true;
	}
	return false;
}

size_t owner_holders(void *router, const point_t *points, size_t count, struct address *out)
{
	struct spine *spine = router;
	bool pending = false;
	size_t found = 0;

	if (is_joining(spine))
		return 0;
	/* It goes on past a missing roster, so that all are fetched at once. */
	for (size_t i = 0; i < MIN(count, spine->roll.headcount.members); i++) {
		struct ring ring = ring_from(spine, points[i]);
		enum pick result = pick(&ring, false, out, found);

		/* Stale rosters may run out too soon: above all, one from when it was alone. */
		ring.exact = true;
		if (result == PICK_NONE)
			result = pick(&ring, false, out, found);
		if (result == PICK_NONE)
			result = pick(&ring, true, out, found);
		found += result == PICK_MADE;
		pending |= result == PICK_PENDING;
	}
	return pending ? 0 : found;
}

static int compare_turns(const void *a, const void *b)
{
	return COMPARE(((const struct turn *)a)->order, ((const struct turn *)b)->order);
}

static bool find_in_leg(const struct ring *ring, struct leg leg, size_t steps, struct address *out)
{
	size_t count;
	const struct resident *residents = roster_get(ring->spine, leg.sum->cell, true, &count);

	if (!residents)
		return false;

	struct turn *turns = mem_resize(NULL, count, sizeof(*turns));

	for (size_t i = 0; i < count; i++)
		turns[i] = turn_of(ring, residents, i);
	qsort(turns, count, sizeof(*turns), compare_turns);
	*out = turns[leg.from + steps].resident->address;
	free(turns);
	return true;
}

bool owner_walk(void *router, point_t point, size_t steps, struct route_step *out)
{
	struct spine *spine = router;
	struct ring ring = ring_from(spine, point);

	*out = (struct route_step){ .ring = spine->roll.headcount.members };
	if (is_joining(spine))
		return false;
	for (size_t number = 0; number <= spine->roll.headcount.count; number++) {
		struct leg leg = leg_of(&ring, number);

		if (steps < leg.to - leg.from) {
			/* Past the last cell, the owner is itself beyond the end. */
			out->wrapped = leg.wrapped && ring.first < spine->roll.headcount.count;
			return find_in_leg(&ring, leg, steps, &out->node);
		}
		steps -= leg.to - leg.from;
	}
	return true;
}
