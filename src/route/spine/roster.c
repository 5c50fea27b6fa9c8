/*
 * A cache of who lives in the cells that this node has use for. It asks its parent, which answers
 * from its own cache or asks in turn, until a node has the whole cell beneath it and can muster it.
 * The roll's digest proves a roster, wherever it came from, and shows when it is out of date.
 */
#include "base/memory.h"
#include "route/spine/spine.h"

#define RESIDENTS_KEPT 2048 /* beyond those in use at this very moment */
#define IN_USE         (2 * SECOND)
#define KEEP_USED      (24 * HOUR) /* or a client that is seldom busy would fetch them every time */
#define KEEP_RELAYED   (20 * SECOND)

#define STALE_USE   (5 * SECOND)
#define BRIDGE_FOR  MINUTE
#define RETRY_FIRST (250 * MILLISECOND)
#define RETRY_LIMIT (2 * SECOND)

struct roster {
	TAILQ_ENTRY(roster) entry;
	struct spine *spine;
	struct cell_sum sum; /* of the residents; with none, only its cell counts */
	struct resident *residents;
	usec_t stale_since; /* NEVER while it matches the roll */

	usec_t used_at, keep_until;
	bool pinned; /* it was needed at the last change of members, and will be at the next */

	bool bridging; /* it was in use when it went stale, and answers until it is replaced */
	bool fetching, mustering;
	bool wanted; /* by this node, and not only by a child */
	usec_t retry;
	struct timer timer;
};

static struct roster *find_roster(struct spine *spine, struct cell cell)
{
	struct roster *roster;

	TAILQ_FOREACH (roster, &spine->rosters, entry) {
		/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it cannot follow TAILQ_REMOVE */
		if (cell_equal(roster->sum.cell, cell))
			break;
	}
	return roster;
}

static void remove_roster(struct roster *roster)
{
	TAILQ_REMOVE(&roster->spine->rosters, roster, entry);
	timer_stop(&roster->timer);
	free(roster->residents);
	free(roster);
}

static bool is_fresh(const struct roster *roster)
{
	return roster->residents && roster->stale_since == NEVER;
}

static bool is_recent(const struct roster *roster)
{
	return roster->residents &&
	       spine_now(roster->spine) - (roster->bridging ? BRIDGE_FOR : STALE_USE) <
	               roster->stale_since;
}

static void trim(struct spine *spine)
{
	struct roster *roster, *next;
	size_t kept = 0;

	TAILQ_FOREACH_SAFE (roster, &spine->rosters, entry, next) {
		kept += roster->sum.members;
		if (kept > RESIDENTS_KEPT && !roster->fetching &&
		    spine_now(spine) - roster->used_at > IN_USE)
			remove_roster(roster);
	}
}

static void send_roster(const struct roster *roster, struct tie *to)
{
	struct buf body = { 0 };

	cell_write(&body, roster->sum.cell);
	for (size_t i = 0; i < roster->sum.members; i++)
		resident_write(&body, &roster->residents[i]);
	tie_send(roster->spine, to, SPINE_ROSTER, &body);
}

static void pass_on(const struct roster *roster)
{
	unsigned slot = roster->sum.cell.first;
	uint64_t bit = UINT64_C(1) << slot % 64;
	struct tie *tie;

	RB_FOREACH (tie, tie_tree, &roster->spine->ties) {
		if (tie->asked[slot / 64] & bit)
			send_roster(roster, tie);
		tie->asked[slot / 64] &= ~bit;
	}
}

static const struct resident *find_resident(const struct resident *residents, size_t count,
                                            uint64_t id)
{
	for (size_t i = 0; i < count; i++) {
		if (residents[i].address.id == id)
			return &residents[i];
	}
	return NULL;
}

/* The roll's change was reported while the old roster still answered, so this one must be too. */
static unsigned compare_with(const struct roster *old, const struct resident *residents,
                             size_t count)
{
	unsigned changes = 0;

	for (size_t i = 0; i < count; i++) {
		const struct resident *was =
			find_resident(old->residents, old->sum.members, residents[i].address.id);

		if (!was || was->life != residents[i].life ||
		    was->address.locator != residents[i].address.locator)
			changes |= old->spine->roll.headcount.members > 1 ? ROUTE_GAINED : 0;
		else if (was->draining != residents[i].draining)
			changes |= ROUTE_DRAINED;
	}
	for (size_t i = 0; i < old->sum.members; i++) {
		uint64_t id = old->residents[i].address.id;

		if (find_resident(residents, count, id))
			continue;
		changes |= ROUTE_LOST;
		/* Otherwise it may only have moved to another cell. */
		if (old->spine->roll.shrank && old->stale_since == old->spine->roll.taken_at)
			reach_note_gone(old->spine, id);
	}
	return changes;
}

static int compare_residents(const void *first, const void *second)
{
	const struct address *a = &((const struct resident *)first)->address;
	const struct address *b = &((const struct resident *)second)->address;

	return a->locator != b->locator ? COMPARE(a->locator, b->locator) : COMPARE(a->id, b->id);
}

static void fill(struct roster *roster, const struct resident *residents, size_t count)
{
	struct spine *spine = roster->spine;
	struct cell_sum sum = cell_sum_of(roster->sum.cell, residents, count);

	if (is_fresh(roster) ||
	    !cell_sum_equal(&sum, headcount_find(&spine->roll.headcount, sum.cell)))
		return;
	if (roster->wanted)
		spine_report(spine, ROUTE_MOVED | (is_recent(roster) || (roster->residents &&
		                                                         roster->pinned)
		                                           ? compare_with(roster, residents, count)
		                                           : 0));
	free(roster->residents);
	roster->residents = mem_copy(residents, count * sizeof(*residents));
	qsort(roster->residents, count, sizeof(*residents), compare_residents);
	roster->sum = sum;
	roster->stale_since = NEVER;
	roster->fetching = roster->wanted = roster->bridging = false;
	timer_start(&roster->timer, KEEP_RELAYED);
	pass_on(roster);
	trim(spine);
}

static void take_mustered(struct spine *spine, struct cell cell, struct resident *residents,
                          size_t count)
{
	struct roster *roster = find_roster(spine, cell);

	if (!roster)
		return;
	roster->mustering = false;
	fill(roster, residents, count);
}

static void ask(struct roster *roster)
{
	struct spine *spine = roster->spine;
	struct cell cell = roster->sum.cell;
	const struct cell_sum *beneath = headcount_find(&spine->echoer.own.headcount, cell);
	struct buf body = { 0 };

	if (beneath && cell_sum_equal(beneath, headcount_find(&spine->roll.headcount, cell))) {
		if (!roster->mustering)
			muster_start(spine, cell, take_mustered);
		roster->mustering = true;
	} else if (spine->election.parent) {
		cell_write(&body, cell);
		tie_send(spine, spine->election.parent, SPINE_ASK, &body);
	}
	timer_start(&roster->timer, roster->retry + spine_round_trip(spine));
}

static void fetch(struct roster *roster)
{
	if (roster->fetching)
		return;
	roster->fetching = true;
	roster->retry = RETRY_FIRST;
	ask(roster);
}

static void attend(void *arg)
{
	struct roster *roster = arg;
	usec_t left = roster->keep_until - spine_now(roster->spine);

	if (roster->fetching && roster->wanted) {
		roster->retry = MIN(roster->retry * 3 / 2, RETRY_LIMIT);
		ask(roster);
		return;
	}
	roster->fetching = false; /* a child asks again for itself */
	if (left > 0)
		timer_start(&roster->timer, left);
	else if (!roster->pinned)
		remove_roster(roster);
}

static struct roster *open_roster(struct spine *spine, struct cell cell, usec_t keep)
{
	struct roster *roster = find_roster(spine, cell);

	if (roster) {
		TAILQ_REMOVE(&spine->rosters, roster, entry);
	} else {
		roster = mem_alloc(sizeof(*roster));
		roster->spine = spine;
		roster->sum.cell = cell;
		timer_init(&roster->timer, spine->host->timers, attend, roster);
	}
	TAILQ_INSERT_HEAD(&spine->rosters, roster, entry);
	roster->keep_until = MAX(roster->keep_until, spine_now(spine) + keep);
	return roster;
}

/* A mesh of one has nobody to ask. */
static void fill_alone(struct roster *roster)
{
	struct resident self = spine_self(roster->spine);

	fill(roster, &self, 1);
}

const struct resident *roster_get(struct spine *spine, struct cell cell, bool exact, size_t *count)
{
	struct roster *roster = open_roster(spine, cell, KEEP_USED);

	roster->used_at = spine_now(spine);
	if (!is_fresh(roster))
		fill_alone(roster);
	roster->pinned |= spine->reporting;
	if (!is_fresh(roster)) {
		roster->bridging = is_recent(roster);
		roster->wanted = true;
		fetch(roster);
	}
	*count = roster->sum.members;
	return (exact ? is_fresh(roster) : is_recent(roster)) ? roster->residents : NULL;
}

void rosters_follow_roll(struct spine *spine)
{
	struct roster *roster, *next;

	TAILQ_FOREACH_SAFE (roster, &spine->rosters, entry, next) {
		const struct cell_sum *sum =
			headcount_find(&spine->roll.headcount, roster->sum.cell);

		/* One that begins to drain must not be told so while it is still chosen. */
		if (!sum || (roster->residents && sum->draining != roster->sum.draining)) {
			remove_roster(roster);
			continue;
		}
		roster->pinned = false;
		if (cell_sum_equal(sum, &roster->sum))
			roster->stale_since = NEVER;
		else
			roster->stale_since = MIN(roster->stale_since, spine_now(spine));
		if (roster->fetching && !is_fresh(roster)) {
			roster->retry = RETRY_FIRST;
			ask(roster);
		} else {
			roster->fetching = roster->wanted = roster->bridging = false;
			timer_start_within(&roster->timer, KEEP_RELAYED);
		}
	}
}

void rosters_free(struct spine *spine)
{
	struct roster *roster, *next;

	TAILQ_FOREACH_SAFE (roster, &spine->rosters, entry, next)
		remove_roster(roster);
}

size_t rosters_size(const struct spine *spine)
{
	const struct roster *roster;
	size_t size = 0;

	TAILQ_FOREACH (roster, &spine->rosters, entry)
		size += sizeof(*roster) + roster->sum.members * sizeof(struct resident);
	return size;
}

void roster_take_ask(struct spine *spine, struct tie *from, struct cursor *in)
{
	struct cell cell = cell_read(in);

	if (in->failed || !headcount_find(&spine->roll.headcount, cell))
		return;

	struct roster *roster = open_roster(spine, cell, KEEP_RELAYED);

	if (is_fresh(roster)) {
		send_roster(roster, from);
	} else {
		from->asked[cell.first / 64] |= UINT64_C(1) << cell.first % 64;
		fetch(roster);
	}
}

void roster_take(struct spine *spine, __attribute__((unused)) struct tie *from, struct cursor *in)
{
	struct roster *roster = find_roster(spine, cell_read(in));
	size_t count;
	struct resident *residents = residents_read(in, &count);

	if (roster && !in->failed)
		fill(roster, residents, count);
	free(residents);
}
