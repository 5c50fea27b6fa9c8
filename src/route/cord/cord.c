/*
 * `cord` routing (VCP, section III). A locator is a position on the cord. Each node is dealt a
 * stretch of it, sits at the start, and deals the rest on to its children, so the cord runs round
 * the tree as it was then, and a node has a virtual position after each child's stretch. One that
 * joins later, with all that is behind it, gets a stretch from the room that its parent kept.
 * Positions outlast changes of the tree. Only when room runs out is the whole cord dealt again.
 */
#include "base/hash.h"
#include "base/memory.h"
#include "route/spine/spine.h"

#define PLOTS    256 /* that a node's room is divided into; the first is its own */
#define ROOM_MIN 256

/* A stance is a stretch: from its locator to before its extent. */
struct cord {
	uint64_t start, plot; /* of this node's room, and the size of one plot */
};

static bool covers(struct stance stretch, point_t position)
{
	return position >= stretch.locator && position < stretch.extent;
}

static uint64_t length_of(struct stance stretch)
{
	return stretch.extent - stretch.locator;
}

static bool has_subtree(const struct tie *tie)
{
	return tie->child && tie->echo;
}

/* Children keep the order that they had, so that a new cord moves less data. */
static int compare_children(const void *first, const void *second)
{
	const struct tie *a = *(struct tie *const *)first, *b = *(struct tie *const *)second;

	if (a->stance.locator != b->stance.locator)
		return COMPARE(a->stance.locator, b->stance.locator);
	return COMPARE(a->id, b->id);
}

static void take_stretch(struct spine *spine, struct cord *cord, struct stance stretch)
{
	struct buf list = { 0 };
	uint64_t members = 1;
	struct tie *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (has_subtree(tie)) {
			buf_put(&list, bytes_of(&tie, sizeof(struct tie *)));
			members += tie->echo->headcount.members;
		}
	}

	struct tie **children = (struct tie **)(void *)list.data;
	size_t count = list.size / sizeof(struct tie *);
	uint64_t room = length_of(stretch) / members, next = stretch.locator + room;

	if (count > 0)
		qsort(children, count, sizeof(struct tie *), compare_children);
	for (size_t i = 0; i < count; i++) {
		children[i]->deal_frame = spine->chart.frame;
		children[i]->deal.locator = next;
		next += room * children[i]->echo->headcount.members;
		children[i]->deal.extent = next;
	}
	buf_free(&list);
	*cord = (struct cord){ stretch.locator, room / PLOTS };
	spine->cramped = room < ROOM_MIN;
	/* Two nodes may be given one plot, and must still have a position each. */
	stretch.locator += hash_mix(spine->host->id) % MAX(cord->plot, 1);
	spine->stance = stretch;
}

static void cord_take_deal(struct spine *spine, struct bytes deal)
{
	struct cursor in = cursor_of(deal);
	struct stance stretch = { .locator = cursor_u64(&in) };

	stretch.extent = cursor_u64(&in);
	if (in.failed || stretch.locator == 0 || stretch.extent < stretch.locator)
		stretch = (struct stance){ 1, UINT64_MAX };
	take_stretch(spine, spine->own, stretch);
}

static bool is_vacant(struct spine *spine, struct stance plot)
{
	struct tie *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (tie->deal_frame == spine->chart.frame && tie->deal.locator == plot.locator)
			return false;
	}
	return true;
}

/* It starts from the node's id, so that a node that restarts is usually given the same one. */
static struct stance find_plot(struct spine *spine, uint64_t id)
{
	const struct cord *cord = spine->own;
	struct stance plot = { 0 };

	for (unsigned i = 0; i < PLOTS; i++) {
		plot.locator = cord->start + (1 + (id % PLOTS + i) % (PLOTS - 1)) * cord->plot;
		plot.extent = plot.locator + cord->plot;
		if (is_vacant(spine, plot))
			break;
	}
	return plot;
}

static void cord_write_deal(struct spine *spine, struct tie *child, struct buf *out)
{
	if (child->deal_frame != spine->chart.frame) {
		child->deal = find_plot(spine, child->id);
		child->deal_frame = spine->chart.frame;
	}
	buf_put_u64(out, child->deal.locator);
	buf_put_u64(out, child->deal.extent);
}

/* Every node starts as a cord of its own. */
static void *cord_create(struct spine *spine)
{
	struct cord *cord = mem_alloc(sizeof(*cord));

	spine->chart.frame = rng_u64(spine->host->rng);
	take_stretch(spine, cord, (struct stance){ 1, UINT64_MAX });
	return cord;
}

static uint64_t cord_axis(struct address node, __attribute__((unused)) unsigned depth)
{
	return node.locator;
}

/* The neighbour with the shortest stretch that has the position, if that is below `limit`. */
static struct tie *narrowest(struct spine *spine, point_t position, uint64_t limit)
{
	struct tie *best = NULL, *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (tie_is_good(spine, tie) && covers(tie->stance, position) &&
		    length_of(tie->stance) < limit) {
			limit = length_of(tie->stance);
			best = tie;
		}
	}
	return best;
}

static uint64_t gap_to(struct stance stretch, point_t position)
{
	return position < stretch.locator ? stretch.locator - position
	                                  : position - stretch.extent + 1;
}

/* Of the neighbours' real and virtual positions the nearest, if it beats all so far. */
static struct tie *nearest(struct spine *spine, point_t position, struct trail *trail)
{
	uint64_t least =
		MIN(trail->mark ? trail->mark : UINT64_MAX, gap_to(spine->stance, position));
	struct tie *best = NULL, *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (tie_is_good(spine, tie) && tie->stance.locator != 0 &&
		    gap_to(tie->stance, position) < least) {
			least = gap_to(tie->stance, position);
			best = tie;
		}
	}
	trail->mark = least;
	return best;
}

/* The neighbour whose stretch holds this node's, and reaches farthest. */
static struct tie *widest(struct spine *spine)
{
	uint64_t most = length_of(spine->stance);
	struct tie *best = NULL, *tie;

	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (tie_is_good(spine, tie) && covers(tie->stance, spine->stance.locator) &&
		    length_of(tie->stance) > most) {
			most = length_of(tie->stance);
			best = tie;
		}
	}
	return best;
}

static struct tie *cord_steer(struct spine *spine, struct address to, struct trail *trail,
                              __attribute__((unused)) const struct tie *came_from)
{
	if (covers(spine->stance, to.locator))
		return narrowest(spine, to.locator, length_of(spine->stance));

	struct tie *next = narrowest(spine, to.locator, UINT64_MAX);

	if (!next)
		next = nearest(spine, to.locator, trail);
	return next ? next : widest(spine);
}

/* Nodes that are near on the cord are near in the mesh. */
static uint32_t cord_estimate(const struct spine *spine, struct address a, struct address b)
{
	unsigned first = chart_cell_of(&spine->chart, cord_axis, a).first;
	unsigned second = chart_cell_of(&spine->chart, cord_axis, b).first;
	unsigned apart = MAX(first, second) - MIN(first, second);

	return reach_typical(spine) * (SLOTS / 4 + MIN(apart, SLOTS / 2)) / (SLOTS * 5 / 8);
}

const struct scheme cord_scheme = {
	.create = cord_create,
	.destroy = free,
	.write_deal = cord_write_deal,
	.take_deal = cord_take_deal,
	.axis = cord_axis,
	.in_order = true,
	.steer = cord_steer,
	.estimate = cord_estimate,
};
