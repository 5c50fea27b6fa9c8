/*
 * The summary says how many nodes are in each cell, with a digest of who they are. The root
 * publishes it, and it and the cell map are handed down the tree. Nodes that have the same summary
 * agree on every owner. A loss is published only after a new term has confirmed it, because the
 * nodes beneath a dead one are seldom dead too, and may not have noticed.
 */
#include <inttypes.h>

#include "base/log.h"
#include "route/tree/internal.h"
#include "route/tree/peering.h"

#define SUMMARY_INEXACT 1
#define SUMMARY_VACANT  2

/* The root waits until its report has been still for a moment, but not for ever. */
#define STILL_FOR (100 * MILLISECOND)
#define WAIT_MAX  (1 * SECOND)

/* And longer, for nodes that are missing or may be counted twice. */
#define LOSS_DOUBT (200 * MILLISECOND)

void summary_clear(struct summary *summary)
{
	counts_free(&summary->counts);
	buf_free(&summary->marks);
}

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

/* As far as counts can tell. Those who have a cell's member list find out exactly. */
static unsigned compare_summaries(const struct cell_counts *old, const struct cell_counts *now)
{
	unsigned changes = 0;

	for (size_t i = 0; i < old->count; i++)
		changes |= compare_cells(&old->cells[i], counts_find(now, old->cells[i].cell));
	for (size_t i = 0; i < now->count; i++) {
		if (!counts_find(old, now->cells[i].cell))
			changes |= ROUTE_GAINED;
	}
	return changes | (old->draining != now->draining ? ROUTE_DRAINED : 0);
}

static bool has_mark(const struct buf *marks, uint32_t mark)
{
	for (struct cursor in = cursor_of(buf_bytes(marks)); cursor_more(&in);) {
		if (cursor_u32(&in) == mark)
			return true;
	}
	return false;
}

/* Those that are not in the present summary, other than that of the node with this boot. */
static size_t count_new_marks(const struct tree *tree, const struct buf *marks, uint32_t boot)
{
	struct cursor in = cursor_of(buf_bytes(marks));
	size_t count = 0;

	while (in.rest.size >= MARK_SIZE) {
		uint32_t mark = cursor_u32(&in);

		count += mark != boot && !has_mark(&tree->summary.marks, mark);
	}
	return count;
}

/* Takes the contents of the counts and the marks. */
static void adopt(struct tree *tree, struct summary summary)
{
	unsigned changes = compare_summaries(&tree->summary.counts, &summary.counts);

	if (summary.map != tree->summary.map)
		changes |= ROUTE_GAINED;
	if (summary.observers != tree->summary.observers)
		changes |= ROUTE_OBSERVERS;
	if (summary_nodes(&summary) == 1)
		changes &= ~(unsigned)ROUTE_GAINED;
	if (changes & ROUTE_GAINED)
		memset(tree->gone, 0, sizeof(tree->gone));
	summary.taken_at = tree_now(tree);
	summary.shrank = (changes & (ROUTE_GAINED | ROUTE_LOST)) == ROUTE_LOST;
	/* To a node that has just started, those that came before it are no news. */
	if (!tree_is_alone(tree))
		tree->newcomers += count_new_marks(tree, &summary.marks, tree->boot);
	summary_clear(&tree->summary);
	tree->summary = summary;
	members_follow_summary(tree);
	tree_notify(tree, changes | ROUTE_MOVED);
	tree_schedule(tree);
}

static uint32_t new_version(struct tree *tree)
{
	return (uint32_t)rng_u64(tree->host->rng);
}

void summary_init(struct tree *tree)
{
	struct member self = tree_self(tree);
	struct cell_sum all = cell_sum_of(CELL_ALL, &self, 1);

	tree->map_version = tree->summary.map = map_version(&tree->map);
	tree->summary.version = new_version(tree);
	tree->summary.level = tree->host->level;
	counts_add(&tree->summary.counts, &all, 1);
	tree->publisher.uneven_since = NEVER;
}

void summary_set_map(struct tree *tree, const struct cell_map *map, struct bytes grant)
{
	bool regenerated = map->generation != tree->map.generation;

	tree->map = *map;
	tree->map_version = map_version(map);
	tree->election.mapped = true;
	if (regenerated && tree->scheme->take_grant)
		tree->scheme->take_grant(tree, grant);
	tree->reporter.complete = false;
	report_schedule(tree);
}

static void publish(struct tree *tree)
{
	const struct report *report = &tree->reporter.own;
	struct summary summary = { .version = new_version(tree),
		                   .map = report->map,
		                   .level = report->level,
		                   .inexact = report->inexact,
		                   .twice = report->twice,
		                   .vacant = tree->reporter.vacant,
		                   .observers = report->observers,
		                   .shape = report->shape };

	/* On a routed link, those that were lost may have joined another group. */
	if (report->counts.members < tree_size(tree))
		peering_search(tree->peering);
	counts_add(&summary.counts, report->counts.cells, report->counts.count);
	buf_put(&summary.marks, buf_bytes(&report->marks));
	log_debug("publishing a summary of %" PRIu32 " nodes in %zu cells", summary.counts.members,
	          summary.counts.count);
	adopt(tree, summary);
}

static void review(struct tree *tree)
{
	struct publisher *publisher = &tree->publisher;
	const struct report *report = &tree->reporter.own;
	const struct summary *summary = &tree->summary;
	bool same_map = report->map == summary->map;
	bool lost = same_map ? compare_summaries(&summary->counts, &report->counts) & ROUTE_LOST
	                     : report->counts.members < summary->counts.members;

	if (lost && !publisher->checked) {
		elect_renew(tree, "nodes are missing");
		return;
	}
	if (!report->inexact && rebalance_begin(tree))
		return;
	publisher->pending = publisher->checked = false;
	publisher->rounds = 0;
	if (!same_map || report->level != summary->level ||
	    report->observers != summary->observers || (summary->inexact && !report->inexact) ||
	    report->shape.poor > summary->shape.poor ||
	    count_new_marks(tree, &report->marks, 0) > 0 ||
	    !counts_equal(&report->counts, &summary->counts))
		publish(tree);
}

void summary_schedule(struct tree *tree)
{
	struct publisher *publisher = &tree->publisher;

	if (!publisher->pending)
		publisher->first_news = tree_now(tree);
	publisher->last_news = tree_now(tree);
	publisher->pending = true;
}

bool summary_is_settled(const struct tree *tree)
{
	return tree_is_root(tree) && tree->reporter.complete && !tree->reporter.stale &&
	       !tree->publisher.pending;
}

static void keep_publisher(struct tree *tree)
{
	const struct publisher *publisher = &tree->publisher;
	bool fewer = tree->reporter.own.counts.members < tree_size(tree);
	usec_t doubt = (fewer && publisher->checked) || tree->reporter.own.inexact
	                       ? LOSS_DOUBT + tree_slack(tree)
	                       : 0;
	usec_t due =
		doubt + MIN(publisher->last_news + STILL_FOR, publisher->first_news + WAIT_MAX);

	if (!tree->reporter.complete || publisher->draft ||
	    (tree->election.renew && !publisher->checked))
		return;
	if (publisher->pending && tree_now(tree) < due && !set_is_empty(&tree->adjacencies))
		tree_wake_at(tree, due);
	else if (publisher->pending || publisher->uneven_since != NEVER)
		review(tree);
}

static void send_map(struct tree *tree, struct adjacency *child)
{
	struct buf body = { 0 };

	map_write(&body, &tree->map);

	size_t start = body.size;

	if (tree->scheme->write_grant)
		tree->scheme->write_grant(tree, child, &body);
	buf_wrap_blob(&body, start);
	if (adjacency_send(tree, child, TREE_MAP, &body))
		child->map = tree->map_version;
}

static void send_summary(struct tree *tree, struct adjacency *child)
{
	const struct summary *summary = &tree->summary;
	struct buf body = { 0 };

	buf_put_u32(&body, summary->version);
	buf_put_u32(&body, summary->map);
	counts_write(&body, &summary->counts);
	shape_write(&body, &summary->shape);
	level_write(&body, summary->level);

	bool more = summary->observers > 0 || summary->marks.size > 0;

	if ((summary->inexact || summary->twice > 0 || more) && summary->level > LEVEL_0_1) {
		buf_put_u8(&body, (uint8_t)((summary->inexact ? SUMMARY_INEXACT : 0) |
		                            (summary->vacant ? SUMMARY_VACANT : 0) |
		                            summary->twice << TWICE_SHIFT));
		if (more) {
			buf_put_varint(&body, summary->observers);
			buf_put_blob(&body, buf_bytes(&summary->marks));
		}
	}
	if (adjacency_send(tree, child, TREE_SUMMARY, &body))
		child->summary = summary->version;
}

void summary_step(struct tree *tree)
{
	struct adjacency *adj;

	if (tree_is_root(tree))
		keep_publisher(tree);
	if (!tree->election.mapped)
		return;
	ADJACENCY_FOREACH (adj, tree) {
		if (!adj->child || !adj->report ||
		    !claim_equal(&adj->report->claim, &tree->election.claim))
			continue;
		if (adj->map != tree->map_version)
			send_map(tree, adj);
		if (adj->summary != tree->summary.version &&
		    tree->summary.map == tree->map_version && !tree_is_alone(tree))
			send_summary(tree, adj);
	}
}

void summary_take_map(struct tree *tree, struct adjacency *from, struct cursor *in)
{
	struct cell_map map;

	map_read(in, &map);

	struct bytes grant = cursor_blob(in, SIZE_MAX);

	if (!in->failed && from == tree->election.parent && !tree_is_root(tree))
		summary_set_map(tree, &map, grant);
}

void summary_take(struct tree *tree, struct adjacency *from, struct cursor *in)
{
	struct summary summary = { .version = cursor_u32(in) };

	summary.map = cursor_u32(in);
	summary.counts = counts_read(in);
	summary.shape = shape_read(in);
	summary.level = level_read(in);
	summary.level = MIN(summary.level, tree->host->level);

	uint8_t flags = cursor_more(in) ? cursor_u8(in) : 0;

	summary.observers = cursor_more(in) ? cursor_bounded(in, MEMBERS_MAX) : 0;
	if (cursor_more(in))
		buf_put(&summary.marks, cursor_blob(in, MARKS_SIZE_MAX));
	summary.inexact = flags & SUMMARY_INEXACT;
	summary.twice = flags >> TWICE_SHIFT;
	summary.vacant = flags & SUMMARY_VACANT && summary.observers > 0;
	if (!in->failed && from == tree->election.parent &&
	    summary.version != tree->summary.version)
		adopt(tree, summary);
	else
		summary_clear(&summary);
}
