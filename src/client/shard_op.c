#include "client/shard_op.h"

#include "base/backoff.h"
#include "client/internal.h"
#include "client/targets.h"
#include "replica/reply_head.h"
#include "replica/response.h"
#include "rpc/delay.h"
#include "table/holders.h"
#include "table/request_head.h"

#define OP_OVERHEAD 256 /* bytes, about: heads, seals and the reply */

#define RETRY_PAUSE (20 * MILLISECOND)
#define BACKOFF_MAX (500 * MILLISECOND)

#define MANY_TARGETS 16
#define MOVE_PAUSE   (250 * MILLISECOND)
#define MOVE_TIMEOUT (10 * SECOND)

static void proceed(struct shard_op *op);

static void run_next(struct operation *base)
{
	struct shard_op *op = (struct shard_op *)base;

	op->next(op);
}

void shard_op_schedule(struct shard_op *op, void (*next)(struct shard_op *), usec_t delay)
{
	op->next = next;
	operation_schedule(&op->base, run_next, delay);
}

static bool outdated(struct shard_op *op)
{
	return table_tag(op->base.table, op->shard) != op->tag;
}

/*
 * Records flow from strays to holders. If a stray had already let go when it answered, a holder
 * that answered earlier may not have had them yet.
 */
static void recheck_behind(struct shard_op *op)
{
	struct target *target;

	op->recheck = false;
	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->state == TARGET_ANSWERED && (target->holder || target->host) &&
		    !target->current)
			target->state = TARGET_UNASKED;
	}
}

/*
 * While the primaries take over from many nodes, reads that asked them all could fill the links and
 * starve the very pulls that would end it. So for a while they wait instead.
 */
static bool wait_for_primaries(struct shard_op *op)
{
	usec_t age = core_now(op->base.core) - op->started_at;
	const struct target *target;
	bool behind = false;

	TAILQ_FOREACH (target, &op->targets, entry)
		behind |= target->primary && target->state == TARGET_ANSWERED && !target->current;
	if (!behind || op->overflowed || age >= MOVE_TIMEOUT ||
	    shard_op_count(op, TARGET_UNASKED) < MANY_TARGETS)
		return false;
	shard_op_restart(op, MIN(MAX(age, MOVE_PAUSE), MOVE_TIMEOUT - age));
	return true;
}

/* Returns false if it has chosen to start over later. */
static bool ask_more(struct shard_op *op)
{

	if (op->kind->nearest_first) {
		if (!op->heard_any) {
			targets_ask_nearest(op);
			return true;
		}
		if (targets_ask_primaries(op))
			return true;
		if (wait_for_primaries(op))
			return false;
	}
	targets_ask_all(op);
	return true;
}

static void ask_put_off(struct shard_op *op)
{
	struct target *target;

	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->state == TARGET_PUT_OFF)
			target->state = TARGET_UNASKED;
	}
	proceed(op);
}

/* Another node's routing mostly needs a moment, but while nodes keep dying it may need many
 * seconds. */
static void await_others_routing(struct shard_op *op)
{
	usec_t now = core_now(op->base.core);

	op->put_off_at = MIN(op->put_off_at, now);
	shard_op_schedule(op, ask_put_off,
	                  MIN(MAX((now - op->put_off_at) / 2, LATER_PAUSE), BACKOFF_MAX));
}

static void proceed(struct shard_op *op)
{
	if (outdated(op)) {
		shard_op_restart(op, 0);
		return;
	}
	if (shard_op_count(op, TARGET_PUT_OFF) > 0) {
		await_others_routing(op);
		return;
	}
	if (op->recheck &&
	    shard_op_count(op, TARGET_ASKED) + shard_op_count(op, TARGET_UNASKED) == 0)
		recheck_behind(op);
	if (!ask_more(op) || shard_op_count(op, TARGET_ASKED) > 0)
		return;
	timer_stop(&op->base.timer);
	if (op->doubtful && !op->base.looked_up) {
		op->next = proceed;
		operation_look_up(&op->base, run_next);
	} else {
		op->kind->conclude(op);
	}
}

static void take_head(struct target *target, const struct reply_head *head)
{
	struct shard_op *op = target->op;

	op->heard_any = true;
	op->heard_old_holder |= target->holder && !head->is_new && !head->absent && !head->host;

	op->counted |= target == TAILQ_FIRST(&op->targets);
	op->recheck |= (head->absent && !target->absent) || (head->shed && !target->shed);
	op->doubtful |= head->unverified;
	op->settled_at = MAX(op->settled_at, core_now(op->base.core) + head->settling);
	target->state = TARGET_ANSWERED;
	target->current = head->current;
	target->absent = head->absent;
	target->shed = head->shed;
	target->host = head->host;
	op->overflowed |= head->overflowed;
	table_shard(op->base.table, op->shard)->overflowed = op->overflowed;
	for (struct cursor in = cursor_of(head->ask_set); cursor_more(&in);)
		targets_add(op, address_read(&in), false, false);
	next_view_expect(op->base.table, op->shard, &head->next_view);
}

/* Returns true if it has heard enough. */
static bool take_answer(struct target *target, struct bytes bytes)
{
	struct shard_op *op = target->op;
	struct cursor in = cursor_of(bytes);
	enum answer answer = answer_read(&in, op->base.table, op->shard);

	target->via = NULL;
	if (answer == ANSWER_DIFFERS && !target->sent_full) {
		target->state = TARGET_UNASKED;
		target->needs_full = target->direct = true;
		return false;
	}
	if (answer == ANSWER_LATER) {
		target->state = TARGET_PUT_OFF;
		return false;
	}
	if (answer != ANSWER_OK) {
		target->state = answer == ANSWER_FULL ? TARGET_FULL : TARGET_BROKEN;
		target->failing = answer != ANSWER_DIFFERS && cursor_u8(&in) == REFUSAL_FAILING;
		return false;
	}
	if (!outdated(op))
		table_shard(op->base.table, op->shard)->shared = true;

	struct reply_head head = reply_head_read(&in);

	take_head(target, &head);

	bool enough = !in.failed && op->kind->take(op, target, &in);

	if (in.failed)
		target->state = TARGET_BROKEN;
	return enough && !in.failed;
}

static bool take_answers(struct target *child, struct cursor *reply)
{
	struct shard_op *op = child->op;
	bool enough = take_answer(child, cursor_blob(reply, SIZE_MAX));

	/* Under another view the numbers mean other nodes, and it will start over anyway. */
	while (!enough && cursor_more(reply) && !(child->numbered && outdated(op))) {
		const struct view *view = &table_shard(op->base.table, op->shard)->view;
		uint64_t who = child->numbered ? view_holder(view, cursor_u8(reply)).id
		                               : cursor_u64(reply);
		struct bytes answer = cursor_blob(reply, SIZE_MAX);
		struct target *target;

		TAILQ_FOREACH (target, &op->targets, entry) {
			if (who == target->address.id && target->via == child && !reply->failed &&
			    !enough)
				enough = take_answer(target, answer);
		}
	}
	return enough;
}

/* Routing may know that a holder is gone well before it can name the next. */
static void await_recipient(struct shard_op *op)
{
	op->recipient_pause = backoff_next(op->recipient_pause, RETRY_PAUSE, BACKOFF_MAX);
	shard_op_restart(op, op->recipient_pause);
}

void shard_op_take_reply(void *arg, enum call_end end, struct cursor *reply)
{
	struct target *target = arg, *other;
	struct shard_op *op = target->op;

	if (end == CALL_UNREACHABLE && target->holder) {
		await_recipient(op);
		return;
	}
	if (end == CALL_ANSWERED && take_answers(target, reply)) {
		TAILQ_FOREACH (other, &op->targets, entry)
			call_cancel(&other->call);
		timer_stop(&op->base.timer);
		op->kind->conclude(op);
		return;
	}

	bool was_relay = targets_release_branch(target);

	target->direct = true;
	if (end == CALL_UNREACHABLE)
		target->state = TARGET_GONE;
	else if (end == CALL_UNANSWERED)
		target->state = was_relay ? TARGET_UNASKED : TARGET_SILENT;
	proceed(op);
}

/* With other shards, nobody knows where the records were: their old holders must speak up. */
static usec_t reshard_wait(const struct shard_op *op)
{
	uint64_t resharded = op->base.table->definition.resharded;
	uint64_t clock = store_clock(op->base.core->store);

	if (resharded == 0 || op->waited_for_reshard || op->kind->type == MESSAGE_PROBE)
		return 0;
	return SETTLE_TIME - (usec_t)MIN(clock - MIN(clock, resharded), (uint64_t)SETTLE_TIME);
}

/* After a pause or a restart a node may seem to be alone for a moment, and the only holder. */
static usec_t solitude_wait(const struct shard_op *op)
{
	const struct core *core = op->base.core;

	if (op->kind->type != MESSAGE_WRITE || core->members > 1)
		return 0;
	return core->loss_settles_at - core_now(core);
}

static void attempt(struct operation *base)
{
	struct shard_op *op = (struct shard_op *)base;
	struct address holders[REPLICAS_MAX];
	struct table *table = base->table;

	if (!table_is_sharded(table)) {
		op->kind->fail(op, OUTCOME_UNAVAILABLE, REASON_CHANGED);
		return;
	}
	if (reshard_wait(op) > 0) {
		shard_op_restart(op, reshard_wait(op));
		op->waited_for_reshard = true;
		return;
	}
	op->shard = table->placement->shard_of(table, op->slot);
	op->tag = table_tag(table, op->shard);

	struct layout layout = table_layout(table, op->shard, holders);

	if (layout.count == 0) {
		operation_await_routing(base, operation_begin, BACKGROUND_TIMEOUT);
		return;
	}
	if (solitude_wait(op) > 0) {
		operation_await_routing(base, operation_begin, solitude_wait(op));
		return;
	}
	op->heard_any = op->heard_old_holder = false;
	op->heard_doubt = op->heard_no_doubt = false;
	op->coverage = (struct coverage){ 0 };
	op->doubtful = op->recheck = op->overflowed = false;
	op->attempted_at = core_now(op->base.core);
	op->put_off_at = NEVER;
	op->settled_at = core_now(op->base.core) + table_gain_settling(table);
	targets_init(op, holders, &layout);
	op->kind->begin(op);
	proceed(op);
}

void shard_op_restart(struct shard_op *op, usec_t delay)
{
	if (delay > 0)
		window_leave(&op->ticket);
	targets_forget(op);
	operation_schedule(&op->base, operation_begin, delay);
}

void shard_op_ask_again(struct shard_op *op, struct target *target)
{
	target->state = TARGET_UNASKED;
	shard_op_schedule(op, proceed, 0);
}

void shard_op_conclude_again(struct shard_op *op)
{
	shard_op_schedule(op, op->kind->conclude, 0);
}

/* After a holder is lost, its hosts need a moment to report to the next. */
static bool await_hosts(struct shard_op *op)
{
	usec_t now = core_now(op->base.core), until = op->base.core->loss_settles_at;

	if (op->heard_old_holder || table_is_meta(op->base.table) || op->attempted_at >= until ||
	    op->waited_for_hosts)
		return false;
	op->waited_for_hosts = true;
	shard_op_restart(op, MAX(until - now, 0));
	return true;
}

bool shard_op_await_settling(struct shard_op *op)
{
	usec_t now = core_now(op->base.core);
	usec_t settle_by = op->started_at + 2 * SETTLE_TIME;

	if (await_hosts(op))
		return true;
	/* In a mesh that is never still, only arrivals from before the request matter. */
	if (op->settled_at <= now || now >= settle_by)
		return false;
	shard_op_restart(op, MIN(op->settled_at, settle_by) - now);
	return true;
}

void shard_op_take_coverage(struct target *target, struct cursor *answer)
{
	struct shard_op *op = target->op;

	if (!cursor_more(answer)) {
		op->heard_no_doubt |= target->current;
		return;
	}

	struct coverage coverage = coverage_read(answer);

	op->heard_doubt = true;
	op->coverage.values |= coverage.values;
	op->coverage.stripes |= coverage.stripes;
}

bool shard_op_is_partial(const struct shard_op *op, bool events)
{
	if (!op->heard_doubt)
		return !op->heard_no_doubt && table_in_doubt(op->base.table);
	return events ? op->coverage.stripes != ALL_STRIPES : !op->coverage.values;
}

bool shard_op_await_coverage(struct shard_op *op)
{
	usec_t age = core_now(op->base.core) - op->started_at;
	const struct target *target;

	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->holder && target->state == TARGET_ANSWERED && !target->current &&
		    !op->overflowed && age < SETTLE_TIME) {
			shard_op_restart(op, MAX(age, RETRY_PAUSE));
			return true;
		}
	}
	return false;
}

bool shard_op_fail_if_short(struct shard_op *op)
{
	if (shard_op_count(op, TARGET_FULL) > 0)
		op->kind->fail(op, OUTCOME_NO_ROOM,
		               "a node that holds this table is full; delete records, or raise "
		               "its quota or free its disk");
	else if (shard_op_count(op, TARGET_BROKEN) > 0)
		op->kind->fail(op, OUTCOME_UNAVAILABLE,
		               "a node that holds this table cannot use its storage; see its log");
	else if (shard_op_count(op, TARGET_SILENT) > 0)
		op->kind->fail(op, OUTCOME_UNAVAILABLE, REASON_TIMEOUT);
	else
		return false;
	return true;
}

static const char *refuse(struct operation *base)
{
	struct shard_op *op = (struct shard_op *)base;

	return op->kind->refuse && table_is_sharded(base->table) ? op->kind->refuse(op) : NULL;
}

static void fail(struct operation *base, enum outcome outcome, const char *reason)
{
	struct shard_op *op = (struct shard_op *)base;

	op->kind->fail(op, outcome, reason);
}

static void destroy(void *op)
{
	((struct shard_op *)op)->kind->destroy(op);
}

static void admit(void *arg)
{
	struct shard_op *op = arg;
	struct core *core = op->base.core;

	op->started_at = core_now(core);
	operation_schedule(&op->base, operation_begin, 0);
	operation_limit(&op->base,
	                op->started_at + op->timeout + (usec_t)op->ticket.cost * SLOW_BYTE_TIME);
}

static uint64_t path_of(void *arg)
{
	const struct shard_op *op = arg;
	const struct table *table = op->base.table;

	return table->hash +
	       (table_is_sharded(table) ? table->placement->shard_of(table, op->slot) : 0);
}

void shard_op_start(struct shard_op *op, const struct shard_op_kind *kind, struct core *core,
                    const char *table, uint64_t slot, usec_t deadline)
{
	static const struct operation_kind on_shard = { refuse, attempt, fail, destroy, false };
	static const struct window_user user = { admit, path_of };

	op->kind = kind;
	op->slot = slot;
	op->timeout = deadline - core_now(core);
	TAILQ_INIT(&op->targets);
	operation_start(&op->base, &on_shard, core, table, NEVER);
	timer_stop(&op->base.timer);
	/* Those that have been admitted may be waiting for a lookup. */
	if (kind->size && op->base.table && !table_is_meta(op->base.table))
		window_enter(&op->ticket, core,
		             kind->type == MESSAGE_READ ? CLASS_READ : CLASS_WRITE,
		             OP_OVERHEAD + kind->size(op), &user, op);
	else
		admit(op);
}

void shard_op_end(struct shard_op *op)
{
	window_leave(&op->ticket);
	targets_forget(op);
	operation_end(&op->base);
}

void client_init(struct core *core, const struct client_hooks *hooks)
{
	core->client = core_alloc(core, sizeof(*core->client));
	core->client->hooks = hooks;
	TAILQ_INIT(&core->client->writes);
}
