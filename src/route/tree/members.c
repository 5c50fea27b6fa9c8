/*
 * A cache of the members of the cells that this node has use for. It asks its parent, which answers
 * from its own cache or asks in turn, until a node has the whole cell beneath it and can collect
 * it. The summary's digest proves a member list, wherever it came from, and shows when it is out of
 * date.
 */
#include "base/backoff.h"
#include "base/memory.h"
#include "route/tree/internal.h"

#define MEMBERS_KEPT 2048 /* beyond those in use at this very moment */
#define IN_USE       (2 * SECOND)
#define KEEP_USED    (24 * HOUR) /* or a client that is seldom busy would fetch them every time */
#define KEEP_RELAYED (20 * SECOND)

#define STALE_USE   (5 * SECOND)
#define BRIDGE_FOR  MINUTE
#define RETRY_FIRST (250 * MILLISECOND)
#define RETRY_LIMIT (2 * SECOND)

struct cell_members {
	TAILQ_ENTRY(cell_members) entry;
	struct tree *tree;
	struct cell_sum sum; /* of the members; with none, only its cell counts */
	struct member *members;
	usec_t stale_since; /* NEVER while it matches the summary */

	usec_t used_at, keep_until;
	bool pinned; /* it was needed at the last change of members, and will be at the next */

	bool bridging; /* it was in use when it went stale, and answers until it is replaced */
	bool fetching, collecting;
	bool wanted; /* by this node, and not only by a child */
	usec_t retry;
	struct timer timer;
};

static struct cell_members *find_list(struct tree *tree, struct cell cell)
{
	struct cell_members *list;

	TAILQ_FOREACH (list, &tree->cache, entry) {
		/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it cannot follow TAILQ_REMOVE */
		if (cell_equal(list->sum.cell, cell))
			break;
	}
	return list;
}

static void remove_list(struct cell_members *list)
{
	TAILQ_REMOVE(&list->tree->cache, list, entry);
	timer_stop(&list->timer);
	free(list->members);
	free(list);
}

static bool is_fresh(const struct cell_members *list)
{
	return list->members && list->stale_since == NEVER;
}

static bool is_recent(const struct cell_members *list)
{
	return list->members &&
	       tree_now(list->tree) - (list->bridging ? BRIDGE_FOR : STALE_USE) < list->stale_since;
}

static void trim(struct tree *tree)
{
	struct cell_members *list, *next;
	size_t kept = 0;

	TAILQ_FOREACH_SAFE (list, &tree->cache, entry, next) {
		kept += list->sum.members;
		if (kept > MEMBERS_KEPT && !list->fetching &&
		    tree_now(tree) - list->used_at > IN_USE)
			remove_list(list);
	}
}

static void send_list(const struct cell_members *list, struct adjacency *to)
{
	struct buf body = { 0 };

	cell_write(&body, list->sum.cell);
	for (size_t i = 0; i < list->sum.members; i++)
		member_write(&body, &list->members[i]);
	adjacency_send(list->tree, to, TREE_MEMBERS, &body);
}

static void pass_on(const struct cell_members *list)
{
	unsigned slot = list->sum.cell.first;
	uint64_t bit = UINT64_C(1) << slot % 64;
	struct adjacency *adj;

	SET_FOREACH (adj, &list->tree->adjacencies) {
		if (adj->asked[slot / 64] & bit)
			send_list(list, adj);
		adj->asked[slot / 64] &= ~bit;
	}
}

static const struct member *find_member(const struct member *members, size_t count, uint64_t id)
{
	for (size_t i = 0; i < count; i++) {
		if (members[i].address.id == id)
			return &members[i];
	}
	return NULL;
}

/* The summary's change was reported while the old list still answered, so this must be too. */
static unsigned compare_with(const struct cell_members *old, const struct member *members,
                             size_t count)
{
	unsigned changes = 0;

	for (size_t i = 0; i < count; i++) {
		const struct member *was =
			find_member(old->members, old->sum.members, members[i].address.id);

		if (!was || was->boot != members[i].boot ||
		    was->address.locator != members[i].address.locator)
			changes |= tree_is_alone(old->tree) ? 0 : ROUTE_GAINED;
		else if (was->draining != members[i].draining)
			changes |= ROUTE_DRAINED;
	}
	for (size_t i = 0; i < old->sum.members; i++) {
		uint64_t id = old->members[i].address.id;

		if (find_member(members, count, id))
			continue;
		changes |= ROUTE_LOST;
		/* Otherwise it may only have moved to another cell. */
		if (old->tree->summary.shrank && old->stale_since == old->tree->summary.taken_at)
			reach_note_gone(old->tree, id);
	}
	/* The lists differ, so one counts a node twice, and that shifts the others' shares. */
	return changes || tree_is_alone(old->tree) ? changes : ROUTE_GAINED;
}

static int compare_members(const void *first, const void *second)
{
	const struct address *a = &((const struct member *)first)->address;
	const struct address *b = &((const struct member *)second)->address;

	return a->locator != b->locator ? COMPARE(a->locator, b->locator) : COMPARE(a->id, b->id);
}

static void fill(struct cell_members *list, const struct member *members, size_t count)
{
	struct tree *tree = list->tree;
	struct cell_sum sum = cell_sum_of(list->sum.cell, members, count);

	if (is_fresh(list) || !cell_sum_equal(&sum, counts_find(&tree->summary.counts, sum.cell)))
		return;

	bool relied_on = list->members && (is_recent(list) || list->bridging || list->pinned);

	if (list->wanted)
		tree_notify(tree,
		            ROUTE_MOVED | (relied_on ? compare_with(list, members, count) : 0));
	free(list->members);
	list->members = mem_copy(members, count * sizeof(*members));
	qsort(list->members, count, sizeof(*members), compare_members);
	list->sum = sum;
	list->stale_since = NEVER;
	list->fetching = list->wanted = list->bridging = false;
	timer_start(&list->timer, KEEP_RELAYED);
	pass_on(list);
	trim(tree);
}

static void take_collected(struct tree *tree, struct cell cell, struct member *members,
                           size_t count)
{
	struct cell_members *list = find_list(tree, cell);

	if (!list)
		return;
	list->collecting = false;
	fill(list, members, count);
}

static void ask(struct cell_members *list)
{
	struct tree *tree = list->tree;
	struct cell cell = list->sum.cell;
	const struct cell_sum *beneath = counts_find(&tree->reporter.own.counts, cell);
	struct buf body = { 0 };

	if (beneath && cell_sum_equal(beneath, counts_find(&tree->summary.counts, cell))) {
		if (!list->collecting)
			collect_start(tree, cell, take_collected);
		list->collecting = true;
	} else if (tree->election.parent) {
		cell_write(&body, cell);
		adjacency_send(tree, tree->election.parent, TREE_ASK, &body);
	}
	timer_start(&list->timer, list->retry + tree_round_trip(tree));
}

static void fetch(struct cell_members *list)
{
	if (list->fetching)
		return;
	list->fetching = true;
	list->retry = RETRY_FIRST;
	ask(list);
}

static void attend(void *arg)
{
	struct cell_members *list = arg;
	usec_t left = list->keep_until - tree_now(list->tree);

	if (list->fetching && list->wanted) {
		list->retry = backoff_next(list->retry, RETRY_FIRST, RETRY_LIMIT);
		ask(list);
		return;
	}
	list->fetching = false; /* a child asks again for itself */
	if (left > 0)
		timer_start(&list->timer, left);
	else if (!list->pinned)
		remove_list(list);
}

static struct cell_members *open_list(struct tree *tree, struct cell cell, usec_t keep)
{
	struct cell_members *list = find_list(tree, cell);

	if (list) {
		TAILQ_REMOVE(&tree->cache, list, entry);
	} else {
		list = mem_alloc(sizeof(*list));
		list->tree = tree;
		list->sum.cell = cell;
		timer_init(&list->timer, tree->host->timers, attend, list);
	}
	TAILQ_INSERT_HEAD(&tree->cache, list, entry);
	list->keep_until = MAX(list->keep_until, tree_now(tree) + keep);
	return list;
}

const struct member *members_get(struct tree *tree, struct cell cell, bool exact, size_t *count)
{
	struct cell_members *list = open_list(tree, cell, KEEP_USED);
	struct member self = tree_self(tree);

	list->used_at = tree_now(tree);
	if (!is_fresh(list))
		fill(list, &self, 1); /* a mesh of one has nobody to ask */
	list->pinned |= tree->notifying;
	if (!is_fresh(list)) {
		list->bridging |= is_recent(list);
		list->wanted = true;
		fetch(list);
	}
	*count = list->sum.members;
	return (exact ? is_fresh(list) : is_recent(list)) ? list->members : NULL;
}

void members_follow_summary(struct tree *tree)
{
	struct cell_members *list, *next;

	TAILQ_FOREACH_SAFE (list, &tree->cache, entry, next) {
		const struct cell_sum *sum = counts_find(&tree->summary.counts, list->sum.cell);

		/* One that begins to drain must not be told so while it is still chosen. */
		if (!sum || (list->members && sum->draining != list->sum.draining)) {
			remove_list(list);
			continue;
		}
		list->pinned = false;
		if (cell_sum_equal(sum, &list->sum))
			list->stale_since = NEVER;
		else
			list->stale_since = MIN(list->stale_since, tree_now(tree));
		if (list->fetching && !is_fresh(list)) {
			list->retry = RETRY_FIRST;
			ask(list);
		} else {
			list->fetching = list->wanted = list->bridging = false;
			timer_start_within(&list->timer, KEEP_RELAYED);
		}
	}
}

void members_free(struct tree *tree)
{
	struct cell_members *list, *next;

	TAILQ_FOREACH_SAFE (list, &tree->cache, entry, next)
		remove_list(list);
}

size_t members_size(const struct tree *tree)
{
	const struct cell_members *list;
	size_t size = 0;

	TAILQ_FOREACH (list, &tree->cache, entry)
		size += sizeof(*list) + list->sum.members * sizeof(struct member);
	return size;
}

void members_take_ask(struct tree *tree, struct adjacency *from, struct cursor *in)
{
	struct cell cell = cell_read(in);

	if (in->failed || !counts_find(&tree->summary.counts, cell))
		return;

	struct cell_members *list = open_list(tree, cell, KEEP_RELAYED);

	if (is_fresh(list)) {
		send_list(list, from);
	} else {
		from->asked[cell.first / 64] |= UINT64_C(1) << cell.first % 64;
		fetch(list);
	}
}

void members_take(struct tree *tree, UNUSED struct adjacency *from, struct cursor *in)
{
	struct cell_members *list = find_list(tree, cell_read(in));
	size_t count;
	struct member *members = members_read(in, &count);

	if (list && !in->failed)
		fill(list, members, count);
	free(members);
}
