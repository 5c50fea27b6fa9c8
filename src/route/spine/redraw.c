/*
 * The root keeps the chart even. It splits a cell that has grown crowded, and where one has too few
 * nodes for its share of the points, it cuts the smallest even region around it anew. Everything
 * else stays as it is, and so does the data there.
 */
#include "base/memory.h"
#include "route/spine/spine.h"

#define CELL_SIZE  8  /* at most, when it is cut */
#define CELL_CROWD 16 /* more than this and it is split */
#define SAMPLE_MIN 64 /* for a median that is worth having */

#define ROUNDS_MAX 4

/* Nodes that are lost often come back, so the chart does not follow them at once. */
#define PATIENCE (30 * SECOND)

struct verdict {
	const struct chart *chart;
	const struct headcount *headcount;
	struct cell cells[SLOTS]; /* to cut anew */
	size_t count;
	bool crowded;
};

/* What one of the cell's nodes owns, in percent of the mean. */
static uint32_t load_of(const struct verdict *verdict, struct cell cell, uint32_t members)
{
	return members == 0 ? UINT32_MAX
	                    : (100 * verdict->headcount->members >> cell.depth) / members;
}

/* Returns whether the cell can only be put right together with others. */
/* NOLINTNEXTLINE(misc-no-recursion): at most CELL_DEPTH_MAX deep */
static bool examine(struct verdict *verdict, struct cell cell)
{
	uint32_t members = headcount_within(verdict->headcount, cell);
	uint32_t load = load_of(verdict, cell, members);
	size_t before = verdict->count;

	if (chart_is_cut(verdict->chart, cell)) {
		bool lower = examine(verdict, cell_half(cell, false));
		bool upper = examine(verdict, cell_half(cell, true));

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
		verdict->crowded = true;
	}
	verdict->count = before;
	verdict->cells[verdict->count++] = cell;
	return false;
}

static void take_residents(struct spine *spine, struct cell cell, struct resident *residents,
                           size_t count)
{
	struct registry *registry = &spine->registry;

	if (residents)
		chart_recut(registry->draft, spine->scheme->axis, cell, residents, count,
		            count < MUSTER_MAX ? CELL_SIZE : SAMPLE_MIN);
	if (--registry->awaited > 0)
		return;
	roll_set_chart(spine, registry->draft, NO_BYTES);
	redraw_abandon(spine);
}

void redraw_abandon(struct spine *spine)
{
	musters_cancel(spine, take_residents);
	free(spine->registry.draft);
	spine->registry.draft = NULL;
}

static bool may_wait(struct spine *spine, const struct verdict *verdict)
{
	struct registry *registry = &spine->registry;

	if (registry->uneven_since == NEVER) {
		if (verdict->headcount->members > spine->roll.headcount.members)
			return false;
		registry->uneven_since = spine_now(spine);
	}
	if (verdict->crowded || spine_now(spine) >= registry->uneven_since + PATIENCE)
		return false;
	spine_wake_at(spine, registry->uneven_since + PATIENCE);
	return true;
}

bool redraw_begin(struct spine *spine)
{
	struct registry *registry = &spine->registry;
	const struct echo *echo = &spine->echoer.own;
	struct verdict verdict = { .chart = &spine->chart, .headcount = &echo->headcount };

	if (echo->cramped && registry->rounds == 0) {
		registry->rounds++;
		roll_set_chart(spine, &(struct chart){ .frame = rng_u64(spine->host->rng) },
		               NO_BYTES);
		return true;
	}
	examine(&verdict, CELL_ALL);
	if (verdict.count > 0 && registry->rounds == 0 && may_wait(spine, &verdict))
		return false;
	registry->uneven_since = NEVER;
	if (verdict.count == 0 || registry->rounds++ == ROUNDS_MAX)
		return false;
	registry->pending = true;
	registry->draft = mem_copy(&spine->chart, sizeof(spine->chart));
	registry->awaited = (unsigned)verdict.count;
	for (size_t i = 0; i < verdict.count; i++)
		muster_start(spine, verdict.cells[i], take_residents);
	return true;
}
