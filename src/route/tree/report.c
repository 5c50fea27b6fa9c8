/*
 * Each node tells its parent what its subtree adds up to: how many are in each cell, and a filter
 * of their ids. It does so only when all its children have, so a term costs one report from each
 * node, and the root knows when it has heard from everyone. After that, only changes are sent.
 */
#include "base/hash.h"
#include "base/memory.h"
#include "route/tree/bloom.h"
#include "route/tree/internal.h"

/* How long a neighbour has to say whether it is a child: at least, at most, and if it was one. */
#define ANSWER_LEAST (4 * TREE_BATCH)
#define ANSWER_TIME  (300 * MILLISECOND)
#define ANSWER_CHILD (700 * MILLISECOND)

#define LEVEL_TIME  (6 * TREE_BATCH) /* and then for its report, for each level beneath */
#define PROBE_AFTER (1500 * MILLISECOND)
#define PROBE_GAP   (4 * SECOND)
#define STUCK_AFTER (15 * SECOND)

/* Time for a few terms, so that every node gets a summary with the mark. */
#define MARKED_FOR (15 * SECOND)

/* So small a subtree lists its nodes, and a collect need not wait for the mesh's poor fringe. */
#define LISTED_MAX 16

enum {
	REPORT_EXHAUSTED = 1,
	REPORT_INEXACT = 2,
};

#define RANGE_MAX (UINT32_C(1) << 30)

void shape_write(struct buf *out, const struct shape *shape)
{
	buf_put_varint(out, shape->height);
	buf_put_varint(out, shape->poor);
	buf_put_varint(out, shape->depths);
	buf_put_varint(out, shape->placed);
	buf_put_varint(out, shape->ranges);
	buf_put_varint(out, shape->longest);
}

struct shape shape_read(struct cursor *in)
{
	struct shape shape = { .height = cursor_bounded(in, HEIGHT_MAX) };

	shape.poor = cursor_bounded(in, HEIGHT_MAX);
	shape.depths = cursor_varint(in);
	shape.placed = cursor_bounded(in, UINT32_MAX);
	shape.ranges = cursor_varint(in);
	shape.longest = cursor_bounded(in, RANGE_MAX);
	return shape;
}

void report_clear(struct report *report)
{
	counts_free(&report->counts);
	buf_free(&report->bloom);
	buf_free(&report->members);
	buf_free(&report->marks);
}

void report_drop(struct adjacency *adj)
{
	if (adj->report)
		report_clear(adj->report);
	free(adj->report);
	adj->report = NULL;
}

void report_schedule(void *router)
{
	struct tree *tree = router;

	tree->reporter.stale = true;
	tree_schedule(tree);
}

/* A node of level 0 would not pass the mark on. */
bool report_mark_newcomer(void *router)
{
	struct tree *tree = router;

	if (tree->summary.level == LEVEL_0_1)
		return false;
	tree->reporter.marked = true;
	tree->reporter.marked_until = tree_now(tree) + MARKED_FOR;
	report_schedule(tree);
	return true;
}

/* Over a poor link, silence does not mean death, so the last report stands until the next. */
bool report_counts(const struct tree *tree, const struct adjacency *adj)
{
	return adj->child && adj->report &&
	       (claim_equal(&adj->report->claim, &tree->election.claim) || adj->late ||
	        !adjacency_is_good(tree, adj)) &&
	       (adj->report->map == tree->map_version || !tree->election.mapped);
}

static bool is_awaited(const struct tree *tree, const struct adjacency *adj)
{
	return adj->child && claim_equal(&adj->claim, &tree->election.claim) &&
	       !report_counts(tree, adj);
}

static bool has_waited(struct tree *tree, usec_t span)
{
	usec_t limit = tree->election.joined_at + span + 2 * wire_lag(tree->host->wire);

	if (tree_now(tree) < limit)
		tree_wake_at(tree, limit);
	return tree_now(tree) >= limit;
}

static bool neighbours_answered(struct tree *tree)
{
	usec_t span = 0;
	struct adjacency *adj;

	ADJACENCY_FOREACH (adj, tree) {
		if (!adjacency_is_good(tree, adj) ||
		    claim_equal(&adj->claim, &tree->election.claim))
			span = MAX(span, ANSWER_LEAST);
		else
			span = MAX(span, adj->child || adj->id == tree->election.former
			                         ? ANSWER_CHILD
			                         : ANSWER_TIME);
	}
	return has_waited(tree, span);
}

/* Lower nodes give up sooner, so that only the last one before the cause has to. */
static void mark_if_late(struct tree *tree, struct adjacency *child)
{
	usec_t level = LEVEL_TIME + wire_lag(tree->host->wire);

	if (child->report && !child->late &&
	    has_waited(tree, ANSWER_CHILD + (child->report->shape.height + 1) * level))
		child->late = tree->reporter.stale = true;
}

/* A dead child with no report to stand in would keep the whole tree waiting, so it is probed. */
static bool children_answered(struct tree *tree)
{
	struct reporter *reporter = &tree->reporter;
	usec_t now = tree_now(tree);
	bool waiting = false;
	struct adjacency *adj;

	if (reporter->waiting_since == NEVER) {
		reporter->waiting_since = now;
		reporter->probe_at = now + PROBE_AFTER;
	}
	ADJACENCY_FOREACH (adj, tree) {
		if (is_awaited(tree, adj))
			mark_if_late(tree, adj);
		if (!is_awaited(tree, adj))
			continue;
		waiting = true;
		if (now >= reporter->probe_at)
			wire_probe(adj->best);
	}
	if (!waiting) {
		reporter->waiting_since = NEVER;
		return true;
	}
	if (now >= reporter->probe_at)
		reporter->probe_at = now + PROBE_GAP;
	if (now >= reporter->waiting_since + STUCK_AFTER && !tree->election.renew)
		elect_renew(tree, "a child does not answer");
	tree_wake_at(tree, reporter->probe_at);
	return false;
}

static void add_child(struct report *sum, const struct report *child, bool poor)
{
	struct shape *shape = &sum->shape;

	if (sum->map != 0)
		counts_add(&sum->counts, child->counts.cells, child->counts.count);
	else if (child->counts.members > 0)
		counts_add(&sum->counts, &(struct cell_sum){ .members = child->counts.members }, 1);
	sum->observers = MIN(sum->observers + child->observers, MEMBERS_MAX);
	buf_put(&sum->members, buf_bytes(&child->members));
	buf_put(&sum->marks, buf_bytes(&child->marks));
	sum->marks.size = MIN(sum->marks.size, MARKS_SIZE_MAX);
	sum->inexact |= child->inexact || !claim_equal(&child->claim, &sum->claim);
	sum->level = MIN(sum->level, child->level);
	sum->exhausted |= child->exhausted;
	shape->height = MIN(MAX(shape->height, child->shape.height + 1), HEIGHT_MAX);
	shape->poor = MIN(MAX(shape->poor, child->shape.poor + poor), HEIGHT_MAX);
	shape->depths += child->shape.depths + child->counts.members;
	shape->placed += child->shape.placed;
	shape->ranges += child->shape.ranges;
	shape->longest = MAX(shape->longest, child->shape.longest);
}

/* An observer is in no cell, so it shifts no owner. A node of level 0 could not follow that. */
static void add_self(struct tree *tree, struct report *sum)
{
	struct reporter *reporter = &tree->reporter;
	const struct adjacency *parent = tree->election.parent;
	struct member self = tree_self(tree);
	struct cell_sum home =
		cell_sum_of(tree->election.mapped ? tree_cell(tree) : CELL_ALL, &self, 1);

	reporter->uncounted = tree->host->observer && sum->level > LEVEL_0_1 &&
	                      (!parent || parent->best->level > LEVEL_0_1);
	reporter->vacant = reporter->uncounted && tree_is_root(tree) && sum->counts.members == 0;
	sum->observers += reporter->uncounted;
	if (reporter->uncounted && !reporter->vacant)
		return;
	counts_add(&sum->counts, &home, 1);
	member_write(&sum->members, &self);
	sum->exhausted |= tree->node.exhausted;
}

/* A node that has restarted may take a new parent while the last one still has its report. */
static size_t count_listed_twice(const struct report *report)
{
	struct cursor in = cursor_of(buf_bytes(&report->members));
	size_t count, twice = 0;
	struct member *members = members_read(&in, &count);

	for (size_t i = 0; i < count; i++) {
		size_t first = 0;

		while (members[first].address.id != members[i].address.id)
			first++;
		twice += first < i;
	}
	free(members);
	return twice;
}

static void add_up(struct tree *tree)
{
	struct report *sum = &tree->reporter.own;
	bool mapped = tree->election.mapped;
	uint64_t range = MIN(tree->node.range, RANGE_MAX);
	struct bloom bloom = { 0 };
	size_t twice = 0;
	struct adjacency *adj;

	report_clear(sum);
	*sum = (struct report){
		.claim = tree->election.claim,
		.map = mapped ? tree->map_version : 0,
		.level = tree->host->level,
		.shape = { .placed = range > 0, .ranges = range, .longest = range },
	};
	if (tree->reporter.marked)
		buf_put_u32(&sum->marks, tree->boot);
	bloom_add(&bloom, tree->host->id);
	ADJACENCY_FOREACH (adj, tree) {
		if (!report_counts(tree, adj))
			continue;
		add_child(sum, adj->report, !adjacency_is_good(tree, adj));
		twice += adj->report->members.size > 0 ? 0 : adj->report->twice;
		bloom_merge(&bloom, buf_bytes(&adj->report->bloom));
	}
	add_self(tree, sum);
	twice += count_listed_twice(sum);
	sum->twice = (uint8_t)MIN(twice, TWICE_MAX);
	bloom_pack(&bloom, &sum->bloom);
	if (sum->counts.members > LISTED_MAX)
		buf_free(&sum->members);
}

static void send_report(struct tree *tree, struct adjacency *parent)
{
	struct reporter *reporter = &tree->reporter;
	const struct report *report = &reporter->own;
	struct buf body = { 0 };

	claim_write(&body, &report->claim);
	buf_put_u32(&body, report->map);
	buf_put_u8(&body, (uint8_t)((report->exhausted ? REPORT_EXHAUSTED : 0) |
	                            (report->inexact ? REPORT_INEXACT : 0) |
	                            report->twice << TWICE_SHIFT));
	counts_write(&body, &report->counts);
	buf_put_blob(&body, buf_bytes(&report->bloom));
	buf_put_blob(&body, buf_bytes(&report->members));

	uint64_t hash =
		hash_bytes(buf_bytes(&body)) + report->level + ((uint64_t)report->observers << 8);

	if (report->marks.size > 0)
		hash += hash_bytes(buf_bytes(&report->marks));
	shape_write(&body, &report->shape);
	buf_put_u32(&body, tree->summary.version);
	level_write(&body, report->level);
	if (report->level > LEVEL_0_1 && (report->observers > 0 || report->marks.size > 0)) {
		buf_put_varint(&body, report->observers);
		buf_put_blob(&body, buf_bytes(&report->marks));
	}
	if (hash != reporter->told)
		reporter->told = adjacency_send(tree, parent, TREE_REPORT, &body) ? hash : 0;
	tree->election.former = parent->id;
	reporter->sent = true;
	buf_free(&body);
}

void report_step(struct tree *tree)
{
	struct reporter *reporter = &tree->reporter;
	struct adjacency *parent = tree->election.parent;

	if (reporter->marked && tree_now(tree) >= reporter->marked_until) {
		reporter->marked = false;
		reporter->stale = true;
	} else if (reporter->marked) {
		tree_wake_at(tree, reporter->marked_until);
	}
	if (tree->election.claim.root == 0)
		return;
	reporter->answered = reporter->answered || neighbours_answered(tree);
	reporter->complete =
		reporter->answered && !reporter->lost_subtree && children_answered(tree);
	if (!reporter->complete || (!reporter->stale && (!parent || reporter->told != 0)))
		return;
	add_up(tree);
	reporter->stale = false;
	if (tree_is_root(tree))
		summary_schedule(tree);
	else if (parent)
		send_report(tree, parent);
}

void report_take(struct tree *tree, struct adjacency *from, struct cursor *in)
{
	struct report report = { .claim = claim_read(in) };

	report.map = cursor_u32(in);

	uint8_t flags = cursor_u8(in);

	report.exhausted = flags & REPORT_EXHAUSTED;
	report.inexact = flags & REPORT_INEXACT;
	report.twice = flags >> TWICE_SHIFT;
	if (cursor_more(in) && in->rest.data[0] == 0)
		cursor_u8(in); /* a subtree of observers has no cell */
	else
		report.counts = counts_read(in);
	buf_put(&report.bloom, cursor_blob(in, BLOOM_SIZE));
	buf_put(&report.members, cursor_blob(in, LISTED_MAX * MEMBER_SIZE_MAX));
	report.shape = shape_read(in);

	uint32_t summary = cursor_u32(in);

	report.level = level_read(in);
	report.observers = cursor_more(in) ? cursor_bounded(in, MEMBERS_MAX) : 0;
	if (cursor_more(in))
		buf_put(&report.marks, cursor_blob(in, MARKS_SIZE_MAX));
	if (in->failed || report.counts.members + report.observers == 0 ||
	    report.marks.size % MARK_SIZE != 0) {
		report_clear(&report);
		return;
	}
	report_drop(from);
	from->report = mem_copy(&report, sizeof(report));
	from->map = report.map;
	from->summary = summary;
	report_schedule(tree);
}
