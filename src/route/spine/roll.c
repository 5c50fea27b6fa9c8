/*
 * The roll says how many nodes live in each cell, with a digest of who they are. The root publishes
 * it, and it and the chart are handed down the tree. Nodes that have the same roll agree on every
 * owner. A loss is published only after a new term has confirmed it, because the nodes beneath a
 * dead one are seldom dead too, and may not have noticed.
 */
#include <inttypes.h>

#include "base/log.h"
#include "route/spine/spine.h"
#include "route/vicinity.h"

/* The root waits until its echo has been still for a moment, but not for ever. */
#define STILL_FOR (100 * MILLISECOND)
#define WAIT_MAX  (1 * SECOND)

/* And longer, for nodes that are missing or may be counted twice. */
#define LOSS_DOUBT (200 * MILLISECOND)

static unsigned compare_cells(const struct cell_sum *old, const struct cell_sum *now)
{
	if (!old || !now)
		return now ? ROUTE_GAINED : ROUTE_LOST;
	if (cell_sum_equal(old, now))
		return 0;
	if (now->members < old->members)
		return ROUTE_LOST | (now->draining > old->draining ? ROUTE_DRAINED : 0);
	/* Where one fewer drains, it may have restarted, or another may have taken its place. */
	if (now->members == old->members && now->draining > old->draining)
		return ROUTE_DRAINED;
	return ROUTE_GAINED | (now->draining != old->draining ? ROUTE_DRAINED : 0);
}

/* As far as counts can tell. Those who have a cell's roster find out exactly. */
static unsigned compare_rolls(const struct headcount *old, const struct headcount *now)
{
	unsigned changes = 0;

	for (size_t i = 0; i < old->count; i++)
		changes |= compare_cells(&old->cells[i], headcount_find(now, old->cells[i].cell));
	for (size_t i = 0; i < now->count; i++) {
		if (!headcount_find(old, now->cells[i].cell))
			changes |= ROUTE_GAINED;
	}
	return changes | (old->draining != now->draining ? ROUTE_DRAINED : 0);
}

/* Takes the headcount's contents. */
static void adopt(struct spine *spine, struct roll roll)
{
	unsigned changes = compare_rolls(&spine->roll.headcount, &roll.headcount);

	if (roll.chart != spine->roll.chart)
		changes |= ROUTE_GAINED;
	if (roll.headcount.members == 1)
		changes &= ~(unsigned)ROUTE_GAINED;
	if (changes & ROUTE_GAINED)
		memset(spine->gone, 0, sizeof(spine->gone));
	roll.taken_at = spine_now(spine);
	roll.shrank = (changes & (ROUTE_GAINED | ROUTE_LOST)) == ROUTE_LOST;
	headcount_free(&spine->roll.headcount);
	spine->roll = roll;
	rosters_follow_roll(spine);
	spine_report(spine, changes | ROUTE_MOVED);
	spine_stir(spine);
}

static uint32_t new_version(struct spine *spine)
{
	return (uint32_t)rng_u64(spine->host->rng);
}

void roll_init(struct spine *spine)
{
	struct resident self = spine_self(spine);
	struct cell_sum all = cell_sum_of(CELL_ALL, &self, 1);

	spine->chart_version = spine->roll.chart = chart_version(&spine->chart);
	spine->roll.version = new_version(spine);
	headcount_add(&spine->roll.headcount, &all, 1);
	spine->registry.uneven_since = NEVER;
}

void roll_set_chart(struct spine *spine, const struct chart *chart, struct bytes deal)
{
	bool reframed = chart->frame != spine->chart.frame;

	spine->chart = *chart;
	spine->chart_version = chart_version(chart);
	spine->election.charted = true;
	if (reframed && spine->scheme->take_deal)
		spine->scheme->take_deal(spine, deal);
	spine->echoer.complete = false;
	echo_stir(spine);
}

static void publish(struct spine *spine)
{
	const struct echo *echo = &spine->echoer.own;
	struct roll roll = { .version = new_version(spine),
		             .chart = echo->chart,
		             .build = echo->build };

	/* On a routed link, those that were lost may have joined another group. */
	if (echo->headcount.members < spine->roll.headcount.members)
		vicinity_search(spine->vicinity);
	headcount_add(&roll.headcount, echo->headcount.cells, echo->headcount.count);
	log_debug("publishing a roll of %" PRIu32 " nodes in %zu cells", roll.headcount.members,
	          roll.headcount.count);
	adopt(spine, roll);
}

static void review(struct spine *spine)
{
	struct registry *registry = &spine->registry;
	const struct echo *echo = &spine->echoer.own;
	const struct roll *roll = &spine->roll;
	bool same_chart = echo->chart == roll->chart;
	bool lost = same_chart ? compare_rolls(&roll->headcount, &echo->headcount) & ROUTE_LOST
	                       : echo->headcount.members < roll->headcount.members;

	if (lost && !registry->checked) {
		elect_renew(spine, "nodes are missing");
		return;
	}
	if (!echo->doubtful && redraw_begin(spine))
		return;
	registry->pending = registry->checked = false;
	registry->rounds = 0;
	if (!same_chart || echo->build.poor > roll->build.poor ||
	    !headcount_equal(&echo->headcount, &roll->headcount))
		publish(spine);
}

void roll_stir(struct spine *spine)
{
	struct registry *registry = &spine->registry;

	if (!registry->pending)
		registry->first_news = spine_now(spine);
	registry->last_news = spine_now(spine);
	registry->pending = true;
}

bool roll_is_settled(const struct spine *spine)
{
	return spine_is_root(spine) && spine->echoer.complete && !spine->echoer.stale &&
	       !spine->registry.pending;
}

static void keep_registry(struct spine *spine)
{
	const struct registry *registry = &spine->registry;
	bool fewer = spine->echoer.own.headcount.members < spine->roll.headcount.members;
	usec_t doubt = (fewer && registry->checked) || spine->echoer.own.doubtful
	                       ? LOSS_DOUBT + spine_slack(spine)
	                       : 0;
	usec_t due = doubt + MIN(registry->last_news + STILL_FOR, registry->first_news + WAIT_MAX);

	if (!spine->echoer.complete || registry->draft ||
	    (spine->election.renew && !registry->checked))
		return;
	if (registry->pending && spine_now(spine) < due && !RB_EMPTY(&spine->ties))
		spine_wake_at(spine, due);
	else if (registry->pending || registry->uneven_since != NEVER)
		review(spine);
}

static void send_chart(struct spine *spine, struct tie *child)
{
	struct buf body = { 0 };

	chart_write(&body, &spine->chart);

	size_t start = body.size;

	if (spine->scheme->write_deal)
		spine->scheme->write_deal(spine, child, &body);
	buf_wrap_blob(&body, start);
	if (tie_send(spine, child, SPINE_CHART, &body))
		child->chart = spine->chart_version;
}

static void send_roll(struct spine *spine, struct tie *child)
{
	const struct roll *roll = &spine->roll;
	struct buf body = { 0 };

	buf_put_u32(&body, roll->version);
	buf_put_u32(&body, roll->chart);
	headcount_write(&body, &roll->headcount);
	build_write(&body, &roll->build);
	if (tie_send(spine, child, SPINE_ROLL, &body))
		child->roll = roll->version;
}

void roll_step(struct spine *spine)
{
	struct tie *tie;

	if (spine_is_root(spine))
		keep_registry(spine);
	if (!spine->election.charted)
		return;
	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (!tie->child || !tie->echo ||
		    !claim_equal(&tie->echo->claim, &spine->election.claim))
			continue;
		if (tie->chart != spine->chart_version)
			send_chart(spine, tie);
		if (tie->roll != spine->roll.version && spine->roll.chart == spine->chart_version &&
		    spine->roll.headcount.members > 1)
			send_roll(spine, tie);
	}
}

void roll_take_chart(struct spine *spine, struct tie *from, struct cursor *in)
{
	struct chart chart;

	chart_read(in, &chart);

	struct bytes deal = cursor_blob(in, SIZE_MAX);

	if (!in->failed && from == spine->election.parent && !spine_is_root(spine))
		roll_set_chart(spine, &chart, deal);
}

void roll_take(struct spine *spine, struct tie *from, struct cursor *in)
{
	struct roll roll = { .version = cursor_u32(in) };

	roll.chart = cursor_u32(in);
	roll.headcount = headcount_read(in);
	roll.build = build_read(in);
	if (!in->failed && from == spine->election.parent && roll.version != spine->roll.version)
		adopt(spine, roll);
	else
		headcount_free(&roll.headcount);
}
