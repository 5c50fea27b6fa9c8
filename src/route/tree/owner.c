/*
 * Who owns a point. The ring runs through the cells in order, from the one that has the point.
 * Within a cell the nodes either share its interval evenly, in the order of their locators, or are
 * ranked by rendezvous hashing, so that one that joins takes its own share and moves nothing else.
 */
#include "base/hash.h"
#include "base/memory.h"
#include "route/tree/internal.h"

/* The ring from one point. Its last leg is the part of the first cell before the owner. */
struct ring {
	struct tree *tree;
	point_t point;
	size_t first;   /* the index of the first cell, or one past the last */
	uint32_t owner; /* how many in it come before the owner */
	bool exact;     /* no stale member list will do */
};

/* The members of one cell from `from` to before `to`. */
struct leg {
	const struct cell_sum *sum;
	uint32_t from, to;
	bool wrapped;
};

struct turn {
	uint64_t order;
	const struct member *member;
};

enum pick {
	PICK_NONE,
	PICK_MADE,
	PICK_PENDING,
};

static struct ring ring_from(struct tree *tree, point_t point)
{
	const struct cell_counts *cells = &tree->summary.counts;
	struct ring ring = { tree, point, counts_seek(cells, slot_of_point(point)), 0, false };
	const struct cell_sum *home = &cells->cells[ring.first];

	if (tree->scheme->in_order && ring.first < cells->count &&
	    home->cell.first <= slot_of_point(point))
		ring.owner = (uint32_t)((point << home->cell.depth >> 32) * home->members >> 32);
	return ring;
}

/* `number` runs from 0 to the count of cells, both included. */
static struct leg leg_of(const struct ring *ring, size_t number)
{
	const struct cell_counts *cells = &ring->tree->summary.counts;
	size_t index = ring->first + number;
	const struct cell_sum *sum = &cells->cells[index % cells->count];

	return (struct leg){ sum, number == 0 ? ring->owner : 0,
		             number == cells->count ? ring->owner : sum->members,
		             index >= cells->count };
}

static struct turn turn_of(const struct ring *ring, const struct member *members, size_t index)
{
	uint64_t hash = hash_add(ring->point, members[index].address.id);

	return (struct turn){ ring->tree->scheme->in_order ? index : hash, &members[index] };
}

/* Puts the first node of the ring that is not among the `taken` after them. */
static enum pick pick(const struct ring *ring, bool draining, struct address *chosen, size_t taken)
{
	for (size_t number = 0; number <= ring->tree->summary.counts.count; number++) {
		struct leg leg = leg_of(ring, number);
		struct turn best = { 0 };
		size_t count;

		if (leg.from == leg.to || leg.sum->draining == (draining ? 0 : leg.sum->members))
			continue;

		const struct member *members =
			members_get(ring->tree, leg.sum->cell, ring->exact, &count);

		if (!members)
			return PICK_PENDING;
		for (size_t i = leg.from;
		     i < (leg.to == leg.sum->members ? count : MIN(leg.to, count)); i++) {
			struct turn turn = turn_of(ring, members, i);

			if ((!best.member || turn.order < best.order) &&
			    members[i].draining == draining &&
			    !address_among(members[i].address.id, chosen, taken))
				best = turn;
		}
		if (best.member) {
			chosen[taken] = best.member->address;
			return PICK_MADE;
		}
	}
	return PICK_NONE;
}

/* A node that has neighbours is no mesh of one, whatever its summary still says. */
static bool is_joining(struct tree *tree)
{
	struct adjacency *adj;

	if (!tree_is_alone(tree))
		return false;
	ADJACENCY_FOREACH (adj, tree) {
		if (adjacency_is_usable(adj))
			return true;
	}
	return false;
}

size_t tree_holders(void *router, const point_t *points, size_t count, struct address *out)
{
	struct tree *tree = router;
	bool pending = false;
	size_t found = 0;

	if (is_joining(tree))
		return 0;
	/* It goes on past a missing member list, so that all are fetched at once. */
	for (size_t i = 0; i < MIN(count, tree_owner_count(tree)); i++) {
		struct ring ring = ring_from(tree, points[i]);
		enum pick result = pick(&ring, false, out, found);

		/* Stale lists may run out too soon: above all, one from when it was alone. */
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

enum availability tree_availability(void *router, struct address node)
{
	struct tree *tree = router;
	struct cell cell = map_cell_of(&tree->map, tree->scheme->axis, node);
	size_t count;

	if (is_joining(tree))
		return NODE_UNDECIDED;
	if (!counts_find(&tree->summary.counts, cell))
		return NODE_UNAVAILABLE;

	const struct member *members = members_get(tree, cell, false, &count);

	if (!members)
		return NODE_UNDECIDED;
	for (size_t i = 0; i < count; i++) {
		if (members[i].address.id == node.id && !members[i].draining)
			return NODE_AVAILABLE;
	}
	return NODE_UNAVAILABLE;
}

static int compare_turns(const void *a, const void *b)
{
	return COMPARE(((const struct turn *)a)->order, ((const struct turn *)b)->order);
}

static bool find_in_leg(const struct ring *ring, struct leg leg, size_t steps, struct address *out)
{
	size_t count;
	const struct member *members = members_get(ring->tree, leg.sum->cell, true, &count);

	if (!members)
		return false;

	struct turn *turns = mem_resize(NULL, count, sizeof(*turns));

	for (size_t i = 0; i < count; i++)
		turns[i] = turn_of(ring, members, i);
	qsort(turns, count, sizeof(*turns), compare_turns);
	*out = turns[leg.from + steps].member->address;
	free(turns);
	return true;
}

bool tree_walk(void *router, point_t point, size_t steps, struct route_step *out)
{
	struct tree *tree = router;
	struct ring ring = ring_from(tree, point);

	*out = (struct route_step){ .ring = tree_size(tree) };
	if (is_joining(tree))
		return false;
	for (size_t number = 0; number <= tree->summary.counts.count; number++) {
		struct leg leg = leg_of(&ring, number);

		if (steps < leg.to - leg.from) {
			/* Past the last cell, the owner is itself beyond the end. */
			out->wrapped = leg.wrapped && ring.first < tree->summary.counts.count;
			return find_in_leg(&ring, leg, steps, &out->node);
		}
		steps -= leg.to - leg.from;
	}
	return true;
}
