#include "place/canvass.h"

#include "base/memory.h"
#include "place/replica.h"
#include "place/response.h"
#include "place/standing.h"
#include "place/tree.h"

/* Longer than routing takes to notice a death, so a silent member is rare. */
#define MEMBER_PATIENCE (12 * SECOND)

#define RETRY_PAUSE (20 * MILLISECOND)

/* A read asks the next replica after this share of a call's timeout. */
#define HEDGE_DIVISOR 4

static void attempt(struct canvass *canvass);
static void proceed(struct canvass *canvass);
static call_done take_reply;

static void schedule(struct canvass *canvass, void (*next)(struct canvass *), usec_t delay)
{
	canvass->next = next;
	timer_start(&canvass->timer, delay);
}

static void run_next(void *arg)
{
	struct canvass *canvass = arg;

	canvass->next(canvass);
}

static void forget_members(struct canvass *canvass)
{
	struct member *member, *next;

	TAILQ_FOREACH_SAFE (member, &canvass->members, entry, next) {
		call_cancel(&member->call);
		free(member);
	}
	TAILQ_INIT(&canvass->members);
	canvass->member_count = 0;
}

static struct member *find_member(struct canvass *canvass, uint64_t id)
{
	struct member *member;

	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->address.id == id)
			break;
	}
	return member;
}

static void add_member(struct canvass *canvass, struct address address, bool holder, bool core)
{
	if (canvass->member_count == CIRCLE_MAX || find_member(canvass, address.id))
		return;

	struct member *member = mem_alloc(sizeof(*member)), *farther;

	member->canvass = canvass;
	member->address = address;
	member->holder = holder;
	member->core = core;
	member->distance = place_distance(canvass->place, address);
	canvass->member_count++;
	TAILQ_FOREACH (farther, &canvass->members, entry) {
		if (holder && farther->distance > member->distance) {
			TAILQ_INSERT_BEFORE(farther, member, entry);
			return;
		}
	}
	TAILQ_INSERT_TAIL(&canvass->members, member, entry);
}

size_t canvass_count(const struct canvass *canvass, enum member_state state)
{
	const struct member *member;
	size_t count = 0;

	TAILQ_FOREACH (member, &canvass->members, entry)
		count += member->state == state;
	return count;
}

static uint8_t request_flags(struct member *member)
{
	struct canvass *canvass = member->canvass;
	bool first = member == TAILQ_FIRST(&canvass->members) && !canvass->tallied;

	return (uint8_t)((member->holder ? REQUEST_AS_HOLDER : 0) | (first ? REQUEST_FIRST : 0) |
	                 (table_shard(canvass->table, canvass->shard)->pending ? REQUEST_FOREWARNED
	                                                                       : 0) |
	                 (canvass->home < HOME_COUNT ? REQUEST_ONE_HOME : 0));
}

/* Up to the list of nodes that the member is to pass the request on to. */
static struct buf *begin_request(struct member *member)
{
	struct canvass *canvass = member->canvass;
	struct buf *out = call_begin(&member->call, canvass->place, canvass->kind->type);
	const struct member *each;
	uint32_t asked = 0;

	TAILQ_FOREACH (each, &canvass->members, entry)
		asked += circle_hash(each->address);
	member->state = MEMBER_ASKED;
	member->sent_full =
		member->needs_full || !table_shard(canvass->table, canvass->shard)->shared;
	scope_write(out, canvass->table, canvass->shard, member->sent_full);
	buf_put_u8(out, request_flags(member));
	if (canvass->home < HOME_COUNT)
		buf_put_varint(out, canvass->home);
	buf_put_u32(out, asked);
	return out;
}

static void send_request(struct member *member, size_t behind)
{
	struct canvass *canvass = member->canvass;
	struct buf *out = &member->call.message;

	canvass->kind->compose(canvass, out);
	call_send(&member->call, member->address,
	          behind ? tree_patience(canvass->place, member->address, behind, out->size)
	                 : MEMBER_PATIENCE,
	          take_reply, member);
}

static void ask(struct member *member)
{
	buf_put_blob(begin_request(member), NO_BYTES);
	send_request(member, 0);
}

static void ask_along_tree(struct canvass *canvass)
{
	struct member *members[REPLICAS_MAX], *member;
	struct tree_plan tree;

	tree.count = 0;
	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->state == MEMBER_UNASKED && member->holder && !member->direct) {
			members[tree.count] = member;
			tree.nodes[tree.count++] = member->address;
		}
	}
	tree_plan(canvass->place, &tree);
	/* Backwards, so that frames leave before this node, which is first, turns to its disk. */
	for (size_t i = tree.count; i-- > 0;) {
		member = members[i];
		if (tree.branch[i] == i) {
			send_request(member, tree_write_onward(begin_request(member), &tree, i));
		} else {
			member->state = MEMBER_ASKED;
			member->via = members[tree.branch[i]];
		}
	}
}

/* Returns whether any of them has yet to answer. */
static bool ask_core(struct canvass *canvass)
{
	struct member *member;
	bool waiting = false;

	timer_stop(&canvass->timer);
	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->core && member->state == MEMBER_UNASKED)
			ask(member);
		waiting |= member->core && member->state == MEMBER_ASKED;
	}
	return waiting;
}

static void ask_everyone(struct canvass *canvass)
{
	struct member *member;

	timer_stop(&canvass->timer);
	if (canvass->kind->along_tree)
		ask_along_tree(canvass);
	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->state == MEMBER_UNASKED)
			ask(member);
	}
}

static void ask_nearest(struct canvass *canvass)
{
	struct member *member;

	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->state == MEMBER_ASKED && member->call.reply_coming)
			break;
		if (member->state == MEMBER_UNASKED) {
			ask(member);
			break;
		}
	}
	if (member)
		schedule(canvass, ask_nearest,
		         call_timeout(canvass->place, member->address, 0) / HEDGE_DIVISOR);
}

static bool outdated(struct canvass *canvass)
{
	return table_tag(canvass->table, canvass->shard) != canvass->tag;
}

static void take_check(void *arg, enum outcome outcome, const char *reason)
{
	struct canvass *canvass = arg;

	if (outcome != OUTCOME_OK && outcome != OUTCOME_NOT_FOUND) {
		canvass->kind->fail(canvass, outcome, reason);
		return;
	}
	canvass->looked_up = true;
	if (canvass->member_count > 0)
		proceed(canvass);
	else
		attempt(canvass);
}

/*
 * Records flow from strays to holders. If a stray had already let go when it answered, a holder
 * that answered earlier may not have had them yet.
 */
static void recheck_behind(struct canvass *canvass)
{
	struct member *member;

	canvass->recheck = false;
	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->state == MEMBER_ANSWERED && !member->current && !member->absent)
			member->state = MEMBER_UNASKED;
	}
}

static void proceed(struct canvass *canvass)
{
	if (outdated(canvass)) {
		canvass_restart(canvass, 0);
		return;
	}
	if (canvass->recheck &&
	    canvass_count(canvass, MEMBER_ASKED) + canvass_count(canvass, MEMBER_UNASKED) == 0)
		recheck_behind(canvass);
	if (canvass->kind->nearest_first && !canvass->heard_any)
		ask_nearest(canvass);
	else if (!canvass->kind->nearest_first || canvass->doubtful || !ask_core(canvass))
		ask_everyone(canvass);
	if (canvass_count(canvass, MEMBER_ASKED) > 0)
		return;
	timer_stop(&canvass->timer);
	if (canvass->doubtful && !canvass->looked_up)
		meta_lookup(&canvass->lookup, canvass->table, false, take_check, canvass);
	else
		canvass->kind->conclude(canvass);
}

static void take_standing(struct member *member, const struct standing *standing)
{
	struct canvass *canvass = member->canvass;

	canvass->heard_any = true;
	canvass->tallied |= member == TAILQ_FIRST(&canvass->members);
	canvass->recheck |=
		(standing->absent && !member->absent) || (standing->shed && !member->shed);
	canvass->doubtful |= standing->unverified;
	canvass->settled_at =
		MAX(canvass->settled_at, place_now(canvass->place) + standing->settling);
	member->state = MEMBER_ANSWERED;
	member->current = standing->current;
	member->absent = standing->absent;
	member->shed = standing->shed;
	for (struct cursor in = cursor_of(standing->circle); cursor_more(&in);)
		add_member(canvass, address_read(&in), false, false);
	epoch_expect(canvass->table, canvass->shard, &standing->forecast);
}

/* Returns true if the canvass has heard enough. */
static bool take_answer(struct member *member, struct bytes bytes)
{
	struct canvass *canvass = member->canvass;
	struct cursor in = cursor_of(bytes);
	enum answer answer = answer_read(&in, canvass->table, canvass->shard);

	member->via = NULL;
	if (answer == ANSWER_DIFFERS && !member->sent_full) {
		member->state = MEMBER_UNASKED;
		member->needs_full = member->direct = true;
		return false;
	}
	if (answer != ANSWER_OK) {
		member->state = answer == ANSWER_FULL ? MEMBER_FULL : MEMBER_BROKEN;
		return false;
	}
	if (!outdated(canvass))
		table_shard(canvass->table, canvass->shard)->shared = true;

	struct standing standing = standing_read(&in);

	take_standing(member, &standing);

	bool enough = !in.failed && canvass->kind->take(canvass, member, &in);

	if (in.failed)
		member->state = MEMBER_BROKEN;
	return enough && !in.failed;
}

static bool take_answers(struct member *child, struct cursor *reply)
{
	bool enough = take_answer(child, cursor_blob(reply, SIZE_MAX));

	while (!enough && cursor_more(reply)) {
		struct member *member = find_member(child->canvass, cursor_u64(reply));
		struct bytes answer = cursor_blob(reply, SIZE_MAX);

		if (member && member->via == child && !reply->failed)
			enough = take_answer(member, answer);
	}
	return enough;
}

/* Returns whether any were left behind the child. */
static bool release_branch(struct member *child)
{
	struct member *member;
	bool any = false;

	TAILQ_FOREACH (member, &child->canvass->members, entry) {
		if (member->via == child) {
			member->via = NULL;
			member->state = MEMBER_UNASKED;
			member->direct = any = true;
		}
	}
	return any;
}

static void take_reply(void *arg, enum call_end end, struct cursor *reply)
{
	struct member *member = arg, *other;
	struct canvass *canvass = member->canvass;

	if (end == CALL_UNREACHABLE && member->holder) {
		canvass_restart(canvass, RETRY_PAUSE);
		return;
	}
	if (end == CALL_ANSWERED && take_answers(member, reply)) {
		TAILQ_FOREACH (other, &canvass->members, entry)
			call_cancel(&other->call);
		timer_stop(&canvass->timer);
		canvass->kind->conclude(canvass);
		return;
	}

	bool was_relay = release_branch(member);

	member->direct = true;
	if (end == CALL_UNREACHABLE)
		member->state = MEMBER_GONE;
	else if (end == CALL_UNANSWERED)
		member->state = was_relay ? MEMBER_UNASKED : MEMBER_SILENT;
	proceed(canvass);
}

/* With other shards, nobody knows where the records were: their old holders must speak up. */
static usec_t reshard_wait(const struct canvass *canvass)
{
	uint64_t resharded = canvass->table->definition.resharded;
	uint64_t clock = store_clock(canvass->place->store);

	if (resharded == 0 || canvass->waited_for_reshard)
		return 0;
	return SETTLE_TIME - (usec_t)MIN(clock - MIN(clock, resharded), (uint64_t)SETTLE_TIME);
}

/* If it returns false, the canvass has failed or will try again. */
static bool find_table(struct canvass *canvass)
{
	struct table *table = canvass->table;

	if (!table) {
		canvass->kind->fail(canvass, OUTCOME_NO_ROOM, REASON_TOO_MANY_TABLES);
	} else if (!table_exists(table) && (canvass->creates || !canvass->looked_up)) {
		meta_lookup(&canvass->lookup, table, canvass->creates, take_check, canvass);
	} else if (!table_exists(table)) {
		canvass->kind->fail(canvass, OUTCOME_NOT_FOUND, REASON_NO_TABLE);
	} else if (!table->placement) {
		canvass->kind->fail(canvass, OUTCOME_INVALID, REASON_TOO_NEW);
	} else if (reshard_wait(canvass) > 0) {
		canvass_restart(canvass, reshard_wait(canvass));
		canvass->waited_for_reshard = true;
	} else {
		return true;
	}
	return false;
}

static void enlist(struct canvass *canvass, const struct address *holders,
                   const struct layout *layout)
{
	const struct canvass_kind *kind = canvass->kind;
	unsigned home =
		kind->choose_home ? kind->choose_home(canvass, holders, layout) : HOME_COUNT;
	holders_t chosen = first_holders(layout->count), core = first_holders(layout->copies);

	canvass->spread = layout->spread;
	canvass->home = layout->spread ? home : HOME_COUNT;
	if (canvass->home < HOME_COUNT)
		chosen = core = layout_keepers(layout, home);
	while (chosen) {
		unsigned number = take_lowest(&chosen);

		add_member(canvass, holders[number], true, core >> number & 1);
	}
	canvass->holder_count = canvass->member_count;
	canvass->core_count = layout->copies;
}

static void attempt(struct canvass *canvass)
{
	struct address holders[REPLICAS_MAX];
	struct table *table = canvass->table;

	if (!find_table(canvass))
		return;
	canvass->shard = table->placement->shard_of(table, canvass->slot);
	canvass->tag = table_tag(table, canvass->shard);

	struct layout layout = table_layout(table, canvass->shard, holders);

	if (layout.count == 0) {
		canvass_restart(canvass, RETRY_PAUSE);
		return;
	}
	canvass->heard_any = canvass->doubtful = canvass->recheck = false;
	canvass->settled_at = place_now(canvass->place) + table_settling(table);
	enlist(canvass, holders, &layout);
	canvass->kind->begin(canvass);
	proceed(canvass);
}

void canvass_restart(struct canvass *canvass, usec_t delay)
{
	forget_members(canvass);
	schedule(canvass, attempt, delay);
}

void canvass_ask_again(struct canvass *canvass, struct member *member)
{
	member->state = MEMBER_UNASKED;
	schedule(canvass, proceed, 0);
}

void canvass_conclude_again(struct canvass *canvass)
{
	schedule(canvass, canvass->kind->conclude, 0);
}

bool canvass_await_settling(struct canvass *canvass)
{
	usec_t now = place_now(canvass->place);

	/* In a mesh that is never still, only arrivals from before the request matter. */
	if (canvass->settled_at <= now || now >= canvass->settle_by)
		return false;
	canvass_restart(canvass, MIN(canvass->settled_at, canvass->settle_by) - now);
	return true;
}

bool canvass_fail_if_short(struct canvass *canvass)
{
	if (canvass_count(canvass, MEMBER_FULL) > 0)
		canvass->kind->fail(
			canvass, OUTCOME_NO_ROOM,
			"a node that holds this table is full; delete records, or raise "
			"its quota or free its disk");
	else if (canvass_count(canvass, MEMBER_BROKEN) > 0)
		canvass->kind->fail(
			canvass, OUTCOME_UNAVAILABLE,
			"a node that holds this table cannot use its storage; see its log");
	else if (canvass_count(canvass, MEMBER_SILENT) > 0)
		canvass->kind->fail(canvass, OUTCOME_UNAVAILABLE, REASON_TIMEOUT);
	else
		return false;
	return true;
}

static void run_out(void *arg)
{
	struct canvass *canvass = arg;

	canvass->kind->fail(canvass, OUTCOME_UNAVAILABLE, REASON_TIMEOUT);
}

void canvass_start(struct canvass *canvass, const struct canvass_kind *kind, struct place *place,
                   const char *table, uint64_t slot, usec_t deadline)
{
	canvass->kind = kind;
	canvass->place = place;
	canvass->table = catalog_open(place, table);
	canvass->slot = slot;
	canvass->settle_by = place_now(place) + 2 * SETTLE_TIME;
	if (canvass->table)
		table_hold(canvass->table);
	TAILQ_INIT(&canvass->members);
	task_begin(place, &canvass->task, kind->destroy, canvass);
	timer_init(&canvass->timer, place->timers, run_next, canvass);
	timer_init(&canvass->deadline, place->timers, run_out, canvass);
	schedule(canvass, attempt, 0);
	timer_start(&canvass->deadline, deadline - place_now(place));
}

void canvass_end(struct canvass *canvass)
{
	forget_members(canvass);
	meta_cancel(&canvass->lookup);
	timer_stop(&canvass->timer);
	timer_stop(&canvass->deadline);
	task_end(canvass->place, &canvass->task);
	if (canvass->table)
		table_release(canvass->table);
}
