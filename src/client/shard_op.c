#include "client/shard_op.h"

#include "base/backoff.h"
#include "client/internal.h"
#include "client/targets.h"
#include "replica/reply_head.h"
#include "table/request_head.h"

#define RETRY_PAUSE (20 * MILLISECOND)
#define BACKOFF_MAX (500 * MILLISECOND)

#define SWAP_PATIENCE    SETTLE_TIME
#define SWAP_ROUND_TRIPS 32 /* about what a small shard takes to move */

#define CROWD          16
#define CROWD_PAUSE    (250 * MILLISECOND)
#define CROWD_PATIENCE (10 * SECOND)

static void proceed(struct canvass *canvass);

static void run_next(struct operation *base)
{
	struct canvass *canvass = (struct canvass *)base;

	canvass->next(canvass);
}

void canvass_schedule(struct canvass *canvass, void (*next)(struct canvass *), usec_t delay)
{
	canvass->next = next;
	operation_schedule(&canvass->base, run_next, delay);
}

static bool outdated(struct canvass *canvass)
{
	return table_tag(canvass->base.table, canvass->shard) != canvass->tag;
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
		if (member->state == MEMBER_ANSWERED && (member->holder || member->host) &&
		    !member->current)
			member->state = MEMBER_UNASKED;
	}
}

/*
 * While the core takes over from many nodes, reads that asked them all could fill the links and
 * starve the very pulls that would end it. So for a while they wait instead.
 */
static bool wait_for_core(struct canvass *canvass)
{
	usec_t age = place_now(canvass->base.place) - canvass->started_at;
	const struct member *member;
	bool behind = false;

	TAILQ_FOREACH (member, &canvass->members, entry)
		behind |= member->core && member->state == MEMBER_ANSWERED && !member->current;
	if (!behind || canvass->overflowed || age >= CROWD_PATIENCE ||
	    canvass_count(canvass, MEMBER_UNASKED) < CROWD)
		return false;
	canvass_restart(canvass, MIN(MAX(age, CROWD_PAUSE), CROWD_PATIENCE - age));
	return true;
}

/*
 * If every client of a busy shard asked both epochs' holders, that would cost many times what it
 * does to move a few records. Asking the new ones again in a moment costs little.
 */
static bool wait_for_swap(struct canvass *canvass)
{
	const struct shard *shard = table_shard(canvass->base.table, canvass->shard);
	usec_t now = place_now(canvass->base.place), age = now - canvass->started_at;
	usec_t left = MIN(shard->view_taken_at, canvass->started_at) + SWAP_PATIENCE - now;
	usec_t pause = MAX(SWAP_ROUND_TRIPS * (now - canvass->attempted_at), RETRY_PAUSE);

	if (!canvass->patient || !shard->view.light || !canvass->heard_novice || left <= 0 ||
	    canvass_count(canvass, MEMBER_UNASKED) == 0)
		return false;
	/* Every answer to a write counts, for one may show that it came before a rival. */
	if (!canvass->kind->along_tree || canvass_count(canvass, MEMBER_ASKED) == 0)
		canvass_restart(canvass, MIN(MAX(pause, 2 * age), left));
	return true;
}

/* Returns false if it has chosen to start over later. */
static bool ask_more(struct canvass *canvass)
{
	if (wait_for_swap(canvass))
		return false;
	if (canvass->kind->nearest_first) {
		if (!canvass->heard_any) {
			members_ask_nearest(canvass);
			return true;
		}
		if (members_ask_core(canvass))
			return true;
		if (wait_for_core(canvass))
			return false;
	}
	members_ask_all(canvass);
	return true;
}

static void ask_put_off(struct canvass *canvass)
{
	struct member *member;

	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->state == MEMBER_PUT_OFF)
			member->state = MEMBER_UNASKED;
	}
	proceed(canvass);
}

/* Routing mostly needs a moment, but while nodes keep dying it may need many seconds. */
static void await_routing(struct canvass *canvass)
{
	usec_t now = place_now(canvass->base.place);

	canvass->put_off_at = MIN(canvass->put_off_at, now);
	canvass_schedule(canvass, ask_put_off,
	                 MIN(MAX((now - canvass->put_off_at) / 2, ROUTING_PAUSE), BACKOFF_MAX));
}

static void proceed(struct canvass *canvass)
{
	if (outdated(canvass)) {
		canvass_restart(canvass, 0);
		return;
	}
	if (canvass_count(canvass, MEMBER_PUT_OFF) > 0) {
		await_routing(canvass);
		return;
	}
	if (canvass->recheck &&
	    canvass_count(canvass, MEMBER_ASKED) + canvass_count(canvass, MEMBER_UNASKED) == 0)
		recheck_behind(canvass);
	if (!ask_more(canvass) || canvass_count(canvass, MEMBER_ASKED) > 0)
		return;
	timer_stop(&canvass->base.timer);
	if (canvass->doubtful && !canvass->base.looked_up) {
		canvass->next = proceed;
		operation_look_up(&canvass->base, run_next);
	} else {
		canvass->kind->conclude(canvass);
	}
}

static void take_standing(struct member *member, const struct standing *standing)
{
	struct canvass *canvass = member->canvass;

	canvass->heard_any = true;
	canvass->heard_veteran |=
		member->holder && !standing->is_new && !standing->absent && !standing->host;
	canvass->heard_novice |= member->holder && standing->is_new && !standing->current;
	canvass->tallied |= member == TAILQ_FIRST(&canvass->members);
	canvass->recheck |=
		(standing->absent && !member->absent) || (standing->shed && !member->shed);
	canvass->doubtful |= standing->unverified;
	canvass->settled_at =
		MAX(canvass->settled_at, place_now(canvass->base.place) + standing->settling);
	member->state = MEMBER_ANSWERED;
	member->current = standing->current;
	member->absent = standing->absent;
	member->shed = standing->shed;
	member->host = standing->host;
	canvass->overflowed |= standing->overflowed;
	table_shard(canvass->base.table, canvass->shard)->overflowed = canvass->overflowed;
	for (struct cursor in = cursor_of(standing->circle); cursor_more(&in);)
		members_add(canvass, address_read(&in), false, false);
	epoch_expect(canvass->base.table, canvass->shard, &standing->forecast);
}

/* Returns true if the canvass has heard enough. */
static bool take_answer(struct member *member, struct bytes bytes)
{
	struct canvass *canvass = member->canvass;
	struct cursor in = cursor_of(bytes);
	enum answer answer = answer_read(&in, canvass->base.table, canvass->shard);

	member->via = NULL;
	if (answer == ANSWER_DIFFERS && !member->sent_full) {
		member->state = MEMBER_UNASKED;
		member->needs_full = member->direct = true;
		return false;
	}
	if (answer == ANSWER_LATER) {
		member->state = MEMBER_PUT_OFF;
		return false;
	}
	if (answer != ANSWER_OK) {
		member->state = answer == ANSWER_FULL ? MEMBER_FULL : MEMBER_BROKEN;
		return false;
	}
	if (!outdated(canvass))
		table_shard(canvass->base.table, canvass->shard)->shared = true;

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
		uint64_t who = cursor_u64(reply);
		struct bytes answer = cursor_blob(reply, SIZE_MAX);
		struct member *member;

		TAILQ_FOREACH (member, &child->canvass->members, entry) {
			bool meant = child->behind ? (who & member->seat) != 0
			                           : who == member->address.id;

			if (meant && member->via == child && !reply->failed && !enough)
				enough = take_answer(member, answer);
		}
	}
	return enough;
}

/* Routing may know that a holder is gone well before it can name the heir. */
static void await_heir(struct canvass *canvass)
{
	canvass->heir_pause = backoff_next(canvass->heir_pause, RETRY_PAUSE, BACKOFF_MAX);
	canvass_restart(canvass, canvass->heir_pause);
}

void canvass_take_reply(void *arg, enum call_end end, struct cursor *reply)
{
	struct member *member = arg, *other;
	struct canvass *canvass = member->canvass;

	if (end == CALL_UNREACHABLE && member->holder) {
		await_heir(canvass);
		return;
	}
	if (end == CALL_ANSWERED && take_answers(member, reply)) {
		TAILQ_FOREACH (other, &canvass->members, entry)
			call_cancel(&other->call);
		timer_stop(&canvass->base.timer);
		canvass->kind->conclude(canvass);
		return;
	}

	bool was_relay = members_release_branch(member);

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
	uint64_t resharded = canvass->base.table->definition.resharded;
	uint64_t clock = store_clock(canvass->base.place->store);

	if (resharded == 0 || canvass->waited_for_reshard || canvass->kind->type == MESSAGE_PROBE)
		return 0;
	return SETTLE_TIME - (usec_t)MIN(clock - MIN(clock, resharded), (uint64_t)SETTLE_TIME);
}

static void attempt(struct operation *base)
{
	struct canvass *canvass = (struct canvass *)base;
	struct address holders[REPLICAS_MAX];
	struct table *table = base->table;

	if (!table_is_sharded(table)) {
		canvass->kind->fail(canvass, OUTCOME_UNAVAILABLE, REASON_CHANGED);
		return;
	}
	if (reshard_wait(canvass) > 0) {
		canvass_restart(canvass, reshard_wait(canvass));
		canvass->waited_for_reshard = true;
		return;
	}
	canvass->shard = table->placement->shard_of(table, canvass->slot);
	canvass->tag = table_tag(table, canvass->shard);

	struct layout layout = table_layout(table, canvass->shard, holders);

	if (layout.count == 0) {
		canvass_restart(canvass, RETRY_PAUSE);
		return;
	}
	canvass->heard_any = canvass->heard_veteran = canvass->heard_novice = false;
	canvass->doubtful = canvass->recheck = canvass->overflowed = false;
	canvass->attempted_at = place_now(canvass->base.place);
	canvass->put_off_at = NEVER;
	canvass->settled_at = place_now(canvass->base.place) + table_gain_settling(table);
	members_enlist(canvass, holders, &layout);
	canvass->kind->begin(canvass);
	proceed(canvass);
}

void canvass_restart(struct canvass *canvass, usec_t delay)
{
	members_forget(canvass);
	operation_schedule(&canvass->base, operation_begin, delay);
}

void canvass_ask_again(struct canvass *canvass, struct member *member)
{
	member->state = MEMBER_UNASKED;
	canvass_schedule(canvass, proceed, 0);
}

void canvass_conclude_again(struct canvass *canvass)
{
	canvass_schedule(canvass, canvass->kind->conclude, 0);
}

/* After a holder is lost, its hosts need a moment to report to its heir. */
static bool await_orphans(struct canvass *canvass)
{
	usec_t now = place_now(canvass->base.place), until = canvass->base.place->orphans_until;

	if (canvass->heard_veteran || table_is_meta(canvass->base.table) ||
	    canvass->attempted_at >= until || canvass->waited_for_orphans)
		return false;
	canvass->waited_for_orphans = true;
	canvass_restart(canvass, MAX(until - now, 0));
	return true;
}

bool canvass_await_settling(struct canvass *canvass)
{
	usec_t now = place_now(canvass->base.place);
	usec_t settle_by = canvass->started_at + 2 * SETTLE_TIME;

	if (await_orphans(canvass))
		return true;
	/* In a mesh that is never still, only arrivals from before the request matter. */
	if (canvass->settled_at <= now || now >= settle_by)
		return false;
	canvass_restart(canvass, MIN(canvass->settled_at, settle_by) - now);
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

static const char *refuse(struct operation *base)
{
	struct canvass *canvass = (struct canvass *)base;

	return canvass->kind->refuse && table_is_sharded(base->table)
	               ? canvass->kind->refuse(canvass)
	               : NULL;
}

static void fail(struct operation *base, enum outcome outcome, const char *reason)
{
	struct canvass *canvass = (struct canvass *)base;

	canvass->kind->fail(canvass, outcome, reason);
}

static void destroy(void *canvass)
{
	((struct canvass *)canvass)->kind->destroy(canvass);
}

void canvass_start(struct canvass *canvass, const struct canvass_kind *kind, struct place *place,
                   const char *table, uint64_t slot, usec_t deadline)
{
	static const struct operation_kind on_shard = { refuse, attempt, fail, destroy, false };

	canvass->kind = kind;
	canvass->slot = slot;
	canvass->started_at = place_now(place);
	TAILQ_INIT(&canvass->members);
	operation_start(&canvass->base, &on_shard, place, table, deadline);
}

void canvass_end(struct canvass *canvass)
{
	members_forget(canvass);
	operation_end(&canvass->base);
}

void client_init(struct place *place, const struct client_hooks *hooks)
{
	place->client = place_alloc(place, sizeof(*place->client));
	place->client->hooks = hooks;
	TAILQ_INIT(&place->client->writes);
}
