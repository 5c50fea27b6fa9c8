/*
 * The root keeps the cell map even. It splits a cell that has grown crowded, and where one has too
 * few nodes for its share of the points, it cuts the smallest even region around it anew.
 * Everything else stays as it is, and so does the data there.
 */
#include "base/memory.h"
#include "route/tree/internal.h"

#define CELL_SIZE  8  /* at most, when it is cut */
#define CELL_CROWD 16 /* more than this and it is split */
#define SAMPLE_MIN 64 /* for a median that is worth having */

#define ROUNDS_MAX 4

/* Nodes that are lost often come back, so the cell map does not follow them at once. */
#define PATIENCE (30 * SECOND)

struct plan {
	const struct cell_map *map;
	const struct cell_counts *counts;
	struct cell cells[SLOTS]; /* to cut anew */
	size_t count;
	bool crowded;
};

/* What one of the cell's nodes owns, in percent of the mean. */
static uint32_t load_of(const struct plan *plan, struct cell cell, uint32_t members)
{
	return members == 0 ? UINT32_MAX : (100 * plan->counts->members >> cell.depth) / members;
}

/* Returns whether the cell can only be put right together with others. */
/* NOLINTNEXTLINE(misc-no-recursion): at most CELL_DEPTH_MAX deep */
static bool examine(struct plan *plan, struct cell cell)
{
	uint32_t members = counts_within(plan->counts, cell);
	uint32_t load = load_of(plan, cell, members);
	size_t before = plan->count;

	if (map_is_cut(plan->map, cell)) {
		bool lower = examine(plan, cell_half(cell, false));
		bool upper = examine(plan, cell_half(cell, true));

		if (!lower && !upper)
			return false;
		if (cell.depth > 0 && (load > 133 || load < 66 || members < CELL_SIZE / 2))
			return true;
	} else if (cell.depth > 0 && (load > 200 || members < 2)) {
		return true;
	} else if (members <= CELL_CROWD) {
		return false;
	} else if (cell.depth == CELL_DEPTH_MAX) {
		return load < 33;
	} else {
		plan->crowded = true;
	}
	plan->count = before;
	plan->cells[plan->count++] = cell;
	return false;
}

static void take_members(struct tree *tree, struct cell cell, struct member *members, size_t count)
{
	struct publisher *publisher = &tree->publisher;

	if (members)
		map_recut(publisher->draft, tree->scheme->axis, cell, members, count,
		          count < COLLECT_MAX ? CELL_SIZE : SAMPLE_MIN);
	if (--publisher->awaited > 0)
		return;
	summary_set_map(tree, publisher->draft, NO_BYTES);
	rebalance_abandon(tree);
}

void rebalance_abandon(struct tree *tree)
{
	collect_cancel(tree, take_members);
	free(tree->publisher.draft);
	tree->publisher.draft = NULL;
}

static bool may_wait(struct tree *tree, const struct plan *plan)
{
	struct publisher *publisher = &tree->publisher;

	if (publisher->uneven_since == NEVER) {
		if (plan->counts->members > tree_size(tree))
			return false;
		publisher->uneven_since = tree_now(tree);
	}
	if (plan->crowded || tree_now(tree) >= publisher->uneven_since + PATIENCE)
		return false;
	tree_wake_at(tree, publisher->uneven_since + PATIENCE);
	return true;
}

bool rebalance_begin(struct tree *tree)
{
	struct publisher *publisher = &tree->publisher;
	const struct report *report = &tree->reporter.own;
	struct plan plan = { .map = &tree->map, .counts = &report->counts };

	if (report->exhausted && publisher->rounds == 0) {
		publisher->rounds++;
		summary_set_map(tree, &(struct cell_map){ .generation = rng_u64(tree->host->rng) },
		                NO_BYTES);
		return true;
	}
	examine(&plan, CELL_ALL);
	if (plan.count > 0 && publisher->rounds == 0 && may_wait(tree, &plan))
		return false;
	publisher->uneven_since = NEVER;
	if (plan.count == 0 || publisher->rounds++ == ROUNDS_MAX)
		return false;
	publisher->pending = true;
	publisher->draft = mem_copy(&tree->map, sizeof(tree->map));
	publisher->awaited = (unsigned)plan.count;
	for (size_t i = 0; i < plan.count; i++)
		collect_start(tree, plan.cells[i], take_members);
	return true;
}
