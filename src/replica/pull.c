#include "replica/pull.h"

#include "base/backoff.h"
#include "replica/internal.h"
#include "replica/mover.h"
#include "store/scan.h"
#include "store/update.h"
#include "table/changes.h"
#include "table/guard.h"
#include "table/page.h"
#include "table/watchers.h"

#define PULLS_AT_ONCE  3
#define STRETCH_MAX    2048
#define STRETCH_LIST   64 /* a stretch this short is listed rather than halved */
#define PULL_TIMEOUT   (60 * SECOND)
#define RETRY_DELAY    (2 * SECOND)
#define FULL_DELAY     (30 * SECOND)
#define FULL_DELAY_MAX (6 * HOUR)

/* A batch that takes longer than this has crossed a slow path, which others need more. */
#define SLOW_BATCH (250 * MILLISECOND)
#define SLOW_RESTS 3
#define REST_MAX   (30 * SECOND)

#define STALLED_BATCH (5 * SECOND)

static void give_turns(struct core *core)
{
	struct replica *replica;

	while (core->replicas->pulls_running < (core->replicas->slow ? 1 : PULLS_AT_ONCE) &&
	       (replica = TAILQ_FIRST(&core->replicas->pull_queue))) {
		TAILQ_REMOVE(&core->replicas->pull_queue, replica, pull.entry);
		replica->pull.turn = PULL_RUNNING;
		core->replicas->pulls_running++;
		timer_start(&replica->pull.timer,
		            table_is_meta(replica->table)
		                    ? 0
		                    : core->replicas->rest_until - core_now(core));
	}
}

static void end_turn(struct replica *replica)
{
	struct core *core = replica_core(replica);

	if (replica->pull.turn == PULL_QUEUED)
		TAILQ_REMOVE(&core->replicas->pull_queue, replica, pull.entry);
	core->replicas->pulls_running -= replica->pull.turn == PULL_RUNNING;
	replica->pull.turn = PULL_IDLE;
	give_turns(core);
}

static void queue_for_turn(struct replica *replica)
{
	end_turn(replica);
	replica->pull.turn = PULL_QUEUED;
	if (table_is_meta(replica->table))
		TAILQ_INSERT_HEAD(&replica_core(replica)->replicas->pull_queue, replica,
		                  pull.entry);
	else
		TAILQ_INSERT_TAIL(&replica_core(replica)->replicas->pull_queue, replica,
		                  pull.entry);
	give_turns(replica_core(replica));
}

void pull_stop(struct replica *replica)
{
	if (replica->pull.gained)
		replica_note_gain(replica, replica->pull.source);
	replica->pull.gained = replica->pull.asked_again = false;
	replica->pull.source = NULL;
	call_cancel(&replica->pull.call);
	timer_stop(&replica->pull.timer);
	buf_free(&replica->pull.wanted);
	end_turn(replica);
}

void pull_start_over(struct replica *replica)
{
	struct partner *partner;

	pull_stop(replica);
	replica->absorbed = 0;
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		partner->pulled = 0;
		partner->their_digest = 0;
	}
}

bool pull_must_list(const struct partner *source, const struct id_range *range)
{
	return gaps_are_wanted(source) || births_are_pending(source->replica, range);
}

void pull_postpone(struct replica *replica, usec_t delay)
{
	usec_t now = core_now(replica_core(replica));

	if (replica->pull.not_before <= now)
		replica->pull.not_before = now + delay;
}

static void give_up(struct replica *replica, usec_t delay)
{
	replica->pull.source->sync_now = true;
	pull_stop(replica);
	pull_postpone(replica, delay);
	mover_wake(replica);
}

/* The stretch in hand is done, unless some of it is still to be fetched. */
static void advance(struct replica *replica)
{
	struct pull *pull = &replica->pull;

	if (pull->wanted.size == 0 && !range_pass(&pull->rest, &pull->until, false)) {
		enum store_status status = store_commit(replica_core(replica)->store);

		/* Its records were compared with some that may not have been committed. */
		if (status == STORE_OK) {
			partner_caught_up(pull->source, pull->token);
			replica->absorbed = pull->digest;
			pull->full_until = 0;
		}
		pull_stop(replica);
		mover_wake(replica);
		return;
	}
	queue_for_turn(replica);
}

/* Reads the opening of an answer. If it returns false, the replica may be gone. */
static bool answered(struct replica *replica, enum call_end end, struct cursor *reply)
{
	struct cursor opening = *reply;

	if (end == CALL_ANSWERED && cursor_u8(&opening) == ANSWER_OK && !opening.failed) {
		*reply = opening;
		return true;
	}
	give_up(replica, RETRY_DELAY);
	if (end == CALL_ANSWERED)
		answer_read(reply, replica->table, replica->shard);
	return false;
}

/*
 * To a new holder every record is new. An old one that meets a partner again learns of writes from
 * across a partition, and tells the watchers that were on its own side. A reading may be one
 * that they had long ago, which only their own comparison can tell; release 0.1.0 makes none.
 */
static bool is_news_to_watchers(const struct replica *replica, const struct record *record)
{
	if (record_is_reading(record) && route_level(replica_core(replica)->route) >= LEVEL_0_2)
		return false;
	return replica->established && replica->pull.source->met_at != NEVER &&
	       watchers_any(replica->table);
}

static enum store_status store_record(struct replica *replica, const struct record *record)
{
	struct table *table = replica->table;
	bool news = is_news_to_watchers(replica, record), stored;
	struct record change = *record, old;
	uint8_t key[KEY_MAX];

	births_compare(replica, record);
	if (tombstone_was_forgotten(replica, record) &&
	    !table_store_peek(table->local, &record->id, &old, key))
		return STORE_OK;
	if (news && record->kind == RECORD_DELETED &&
	    table_store_peek(table->local, &record->id, &old, key))
		change.key = old.key;

	enum store_status status = table_store_merge(table->local, record, &stored);

	replica->pull.gained |= stored;
	if (stored)
		absentees_note_record(replica);
	if (stored && table->placement->wrote)
		table->placement->wrote(table);
	if (stored && news)
		watchers_notify(table, &change, replica->pull.source->met_at - SETTLE_TIME);
	else if (stored && replica->established)
		watchers_warn(table); /* the write may have skipped its notifier */
	if (stored && replica->established)
		mover_audit_later(replica);
	return status;
}

void pull_await_room(struct replica *replica)
{
	struct pull *pull = &replica->pull;

	pull->full_backoff = MAX(pull->full_backoff, FULL_DELAY);
	pull->full_until = core_now(replica_core(replica)) + pull->full_backoff;
	pull->spare_then = table_store_spare(replica->table->local);
}

bool pull_has_found_room(const struct replica *replica)
{
	return replica->pull.full_backoff > 0 &&
	       (replica->pull.full_until == 0 ||
	        table_store_spare(replica->table->local) > replica->pull.spare_then);
}

/* It asks again when its quota has more room, and otherwise ever less often. */
static void wait_for_room(struct replica *replica)
{
	bool first = replica->pull.full_backoff == 0;

	replica->pull.full_backoff =
		backoff_next(replica->pull.full_backoff, FULL_DELAY, FULL_DELAY_MAX);
	pull_await_room(replica);
	if (first)
		hooks_of(replica)->repair(replica); /* what it was to take over is a copy short */
	give_up(replica, FULL_DELAY);
}

static void rest_after(struct core *core, usec_t batch)
{
	struct replicas *replicas = core->replicas;

	replicas->slow = batch > SLOW_BATCH;
	replicas->rest_until =
		MAX(replicas->rest_until,
	            core_now(core) + MIN(replicas->slow ? SLOW_RESTS * batch : batch, REST_MAX));
}

static void store_records(struct replica *replica, struct bytes records)
{
	struct core *core = replica_core(replica);
	usec_t elapsed = core_now(core) - replica->pull.asked_at;
	enum store_status status = STORE_OK;
	size_t refused = 0;
	uint64_t needed = 0; /* by the record that it stopped at */

	for (struct cursor in = cursor_of(records); cursor_more(&in) && status == STORE_OK;) {
		refused = in.rest.size;

		struct record record = record_read(&in);
		enum proof_verdict verdict = guard_check(replica->table, &record);

		needed = record_size(&record);
		if (verdict == PROOF_EARLY) {
			give_up(replica, RETRY_DELAY);
			return;
		}
		/* Its life was measured after this node asked, so this can never stretch it. */
		if (verdict == PROOF_GOOD && record_age(&record, elapsed) &&
		    range_has(&replica->range, &record.id))
			status = store_record(replica, &record);
	}
	enum store_status committed = store_commit(core->store);

	if (records.size >= PAGE_BYTES / 2)
		rest_after(core, elapsed);

	if (status == STORE_FULL || committed == STORE_FULL)
		replica_note_full(replica, refused);
	if (status != STORE_OK || committed != STORE_OK)
		wait_for_room(replica);
	else
		advance(replica);
	/* Less room would only bring the same refusal. */
	if (status == STORE_FULL)
		replica->pull.spare_then = MAX(replica->pull.spare_then, needed - 1);
}

static void note_wanted(struct replica *replica, const struct page *listing)
{
	struct pull *pull = &replica->pull;
	size_t wanted = 0;

	for (struct cursor in = cursor_of(listing->records); cursor_more(&in);) {
		struct record theirs = record_read(&in), mine;
		uint8_t key[KEY_MAX];

		births_compare(replica, &theirs);
		if (table_store_peek(replica->table->local, &theirs.id, &mine, key)
		            ? version_compare(mine.version, theirs.version) < 0 ||
		                      table_store_lacks_time_of(replica->table->local, &theirs)
		            : !tombstone_was_forgotten(replica, &theirs)) {
			id_write(&pull->wanted, &theirs.id);
			wanted++;
		}
	}
	/* Where it lacked most, a digest of the next stretch would differ too. */
	pull->list_next = 2 * wanted > listing->count;
}

/* The round trip comes off each record's life. One so long is more likely a stall than the rule. */
static bool asks_again(struct replica *replica, struct bytes records)
{
	struct pull *pull = &replica->pull;
	bool expires = false;

	if (pull->asked_again || core_now(replica_core(replica)) - pull->asked_at < STALLED_BATCH)
		return false;
	for (struct cursor in = cursor_of(records); cursor_more(&in);)
		expires |= record_read(&in).ttl != NEVER;
	if (!expires)
		return false;
	pull->asked_again = true;
	queue_for_turn(replica);
	return true;
}

static void take_page(void *arg, enum call_end end, struct cursor *reply)
{
	struct replica *replica = arg;
	struct pull *pull = &replica->pull;

	if (!answered(replica, end, reply))
		return;

	struct page page = page_read(reply);

	if (reply->failed || (page.more && !range_has(&pull->rest, &page.until))) {
		give_up(replica, RETRY_DELAY);
		return;
	}
	if (pull->with_values && asks_again(replica, page.records))
		return;
	if (page.more)
		pull->until = page.until;
	pull->gained |= gaps_take(pull->source, &page);
	if (pull->with_values) {
		store_records(replica, page.records);
	} else {
		note_wanted(replica, &page);
		advance(replica);
	}
}

static void take_fetched(void *arg, enum call_end end, struct cursor *reply)
{
	struct replica *replica = arg;
	struct buf *wanted = &replica->pull.wanted;

	if (!answered(replica, end, reply))
		return;

	struct bytes records = records_read(reply, NULL);
	uint64_t served = cursor_varint(reply);
	struct cursor ids = cursor_of(buf_bytes(wanted));

	if (reply->failed || served == 0) {
		give_up(replica, RETRY_DELAY);
		return;
	}
	if (asks_again(replica, records))
		return;
	for (; served > 0 && cursor_more(&ids); served--)
		id_read(&ids);
	memmove(wanted->data, wanted->data + wanted->size - ids.rest.size, ids.rest.size);
	wanted->size = ids.rest.size;
	store_records(replica, records);
}

static void take_digest(void *arg, enum call_end end, struct cursor *reply)
{
	struct replica *replica = arg;
	struct pull *pull = &replica->pull;

	if (!answered(replica, end, reply))
		return;
	if (cursor_u8(reply)) {
		pull->stretch = MIN(2 * pull->stretch, STRETCH_MAX);
		advance(replica);
		return;
	}
	pull->list_next = pull->stretch <= STRETCH_LIST;
	pull->stretch = MAX(pull->stretch / 4, STRETCH_LIST);
	queue_for_turn(replica);
}

static struct buf *begin_request(struct replica *replica, enum message_type type)
{
	struct buf *out = call_begin(&replica->pull.call, replica_core(replica), type);

	request_head_write(out, replica->table, replica->shard, false);
	buf_put_u32(out, replica->pull.token);
	return out;
}

static void send_request(struct replica *replica, call_done *done)
{
	struct pull *pull = &replica->pull;

	pull->asked_at = core_now(replica_core(replica));
	call_send(&pull->call, pull->source->address, PULL_TIMEOUT, done, replica);
}

static void take_turn(struct replica *replica)
{
	struct pull *pull = &replica->pull;

	if (pull->wanted.size > 0) {
		buf_put_blob(begin_request(replica, MESSAGE_FETCH), buf_bytes(&pull->wanted));
		send_request(replica, take_fetched);
		return;
	}

	struct digest mine = table_store_digest(replica->table->local, &pull->rest, pull->stripes,
	                                        pull->stretch);

	if (mine.failed) {
		wait_for_room(replica);
		return;
	}

	struct query query = { .range = { pull->rest.first, mine.last },
		               .without = ~pull->stripes };

	pull->until = mine.last;
	pull->with_values = mine.count == 0;
	if (pull->list_next || mine.count <= STRETCH_LIST / 4 ||
	    pull_must_list(pull->source, &query.range)) {
		query.with_keys = query.with_values = pull->with_values;
		query_write(begin_request(replica, MESSAGE_SCAN), &query);
		send_request(replica, take_page);
		return;
	}

	struct buf *out = begin_request(replica, MESSAGE_DIGEST);

	range_write(out, &query.range);
	stripes_write(out, pull->stripes);
	buf_put_varint(out, mine.count);
	buf_put_u64(out, mine.hash);
	pull->stretch = mine.count;
	send_request(replica, take_digest);
}

static void resume(void *arg)
{
	struct replica *replica = arg;

	if (!replica->pull.source)
		pull_next(replica);
	else
		take_turn(replica);
}

void pull_init(struct replica *replica)
{
	timer_init(&replica->pull.timer, replica_core(replica)->timers, resume, replica);
}

/* Its tokens and digests vouch for records that it turns out not to have. */
void pull_after_damage(struct table *table, const struct id_range *range)
{
	const struct shard *shard;
	struct partner *partner;

	SHARD_FOREACH (shard, table) {
		struct replica *replica = shard->replica;
		struct id_range common = *range;

		if (!replica || !range_clip(&common, &replica->range))
			continue;
		replica_void_tokens(replica);
		TAILQ_FOREACH (partner, &replica->partners, entry) {
			if (partner->engaged)
				partner_renew(partner);
		}
		if (replica->holder)
			replica_fall_behind(replica, STORE_OK, 0);
		hooks_of(replica)->repair(replica);
	}
}

/* Strays first: they have the most, and are waiting to be rid of it. */
static uint64_t source_rank(struct core *core, const struct partner *partner)
{
	return (uint64_t)(partner->their_stripes != 0) << 32 |
	       core_distance(core, partner->address);
}

void pull_next(struct replica *replica)
{
	struct core *core = replica_core(replica);
	struct pull *pull = &replica->pull;
	struct partner *partner, *best = NULL;

	if (pull->source)
		return;
	/* A repair may have thinned the last source between its digest and the pull. It may have
	 * lied. */
	if (hooks_of(replica)->is_overflowed(replica) || table_is_guarded(replica->table))
		replica->absorbed = 0;
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		/* The last epoch's holders mostly have the very same records. */
		if (partner_has_news(partner) && replica->absorbed != 0 &&
		    partner->their_digest == replica->absorbed &&
		    !pull_must_list(partner, &replica->range))
			partner_caught_up(partner, partner->their_token);
		if (partner_has_news(partner) &&
		    (!best || source_rank(core, partner) < source_rank(core, best)))
			best = partner;
	}
	if (!best && pull->full_backoff == 0)
		return;
	if (pull->full_until > core_now(core) && !pull_has_found_room(replica))
		pull_postpone(replica, FULL_DELAY);
	if (pull->not_before > core_now(core)) {
		timer_start(&pull->timer, pull->not_before - core_now(core));
		return;
	}
	if (!best) {
		pull->full_backoff = pull->full_until = 0;
		replica_sync_all(replica);
		return;
	}
	pull->source = best;
	pull->token = best->their_token;
	pull->stripes = replica->stripes & best->their_stored;
	pull->digest = best->their_digest;
	pull->rest = replica->range;
	pull->stretch = STRETCH_MAX;
	pull->list_next = false;
	timer_stop(&pull->timer);
	queue_for_turn(replica);
}
