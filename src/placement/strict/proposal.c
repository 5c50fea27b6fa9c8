#include "placement/strict/proposal.h"

#include "base/backoff.h"
#include "rpc/fanout.h"
#include "table/guard.h"

/* After this long with most holders out of reach, operations fail without waiting. */
#define MAJORITY_PATIENCE (5 * SECOND)
#define SEARCH_PAUSE      (250 * MILLISECOND)

/* A read that meets a write looks again, before it gets in its way. */
#define PLAIN_READS 2

/* All in round trips, as the last one took. */
#define BACKOFF_TRIPS 8
#define HOLD_TRIPS    3

#define TRIP_MAX (500 * MILLISECOND)

#define ATTEMPTS_BYTES_MAX MIB

#define REASON_LATE                                                                                \
	"the holders of this strict table did not agree in time, and nothing was changed"

static struct core *core_of(const struct proposal *proposal)
{
	return proposal->table->core;
}

static struct strict_shard *shard_of(const struct proposal *proposal)
{
	return strict_shard(proposal->table, proposal->birth, proposal->shard);
}

static void stop(struct proposal *proposal)
{
	round_end(&proposal->round);
	timer_stop(&proposal->timer);
	timer_stop(&proposal->deadline);
}

void proposal_end(struct proposal *proposal)
{
	if (!proposal->table)
		return;
	stop(proposal);
	buf_free(&proposal->attempts);
	buf_free(&proposal->found);
	buf_free(&proposal->entry);
	*proposal = (struct proposal){ 0 };
}

static void fail(struct proposal *proposal, enum outcome outcome, const char *reason)
{
	stop(proposal);
	if (proposal->attempts.size > 0)
		proposal->done(proposal->arg, OUTCOME_UNAVAILABLE, REASON_UNKNOWN);
	else
		proposal->done(proposal->arg, outcome, reason);
}

static void time_out(void *arg)
{
	struct proposal *proposal = arg;

	fail(proposal, OUTCOME_UNAVAILABLE, proposal->searching ? REASON_NO_MAJORITY : REASON_LATE);
}

void proposal_tell_watchers(const struct proposal *proposal, struct record record, struct bytes key)
{
	struct buf body = { 0 };

	if (proposal->notifier.id == 0 || proposal->id.check < CHECK_NAMES)
		return;
	record.key = key;
	record.ttl = ttl_shrink(record.ttl);
	buf_put_blob(&body, bytes_of_string(proposal->table->name));
	entry_write(&body, &(struct entry){ .record = record });
	call_once(core_of(proposal), proposal->notifier, MESSAGE_CHOSEN, buf_bytes(&body));
	buf_free(&body);
}

static void succeed(struct proposal *proposal)
{
	const struct round *round = &proposal->round;
	struct cursor in = cursor_of(buf_bytes(&proposal->found));
	callees_t watched = round_flagged(round, HOLDER_WATCHED);

	proposal->before = record_read(&in);
	if (watched)
		proposal->notifier = round->callees[__builtin_ctz(watched)].address;
	if (proposal->completes && proposal->written.clock == 0)
		proposal_tell_watchers(proposal, proposal->before, proposal->before.key);
	stop(proposal);
	proposal->done(proposal->arg, OUTCOME_OK, NULL);
}

/* Rivals would go on refusing each other, so each waits a while, and the oldest then goes first. */
static void back_off(struct proposal *proposal)
{
	struct core *core = core_of(proposal);
	const struct round *round = &proposal->round;
	usec_t trip = MIN(core_now(core) - round->began + MILLISECOND, TRIP_MAX);

	for (size_t i = 0; i < round->count; i++) {
		if (round->callees[i].verdict == VERDICT_REFUSED)
			store_show(core->store, (struct version){ round->callees[i].clock, 0 });
	}
	proposal->prepare.hold = HOLD_TRIPS * trip;
	timer_start(&proposal->timer,
	            rng_between(core->rng, 0,
	                        backoff_after(trip, proposal->failures++, BACKOFF_TRIPS * trip)));
}

bool quorum_is_in_sight(struct strict_shard *shard, const struct round *round)
{
	usec_t now = core_now(shard->table->core);
	callees_t late = round_with(round, VERDICT_SILENT) | round_with(round, VERDICT_DIFFERS) |
	                 round_flagged(round, HOLDER_CATCHING_UP);

	if (now - shard->short_at > MAJORITY_PATIENCE)
		shard->short_since = now;
	shard->short_at = now;
	return now - shard->short_since < MAJORITY_PATIENCE ||
	       late & round_among(round, &round->configuration.holders);
}

/* False if the round has no quorum of answers, in which case this has taken the next step. */
static bool has_answers(struct proposal *proposal)
{
	const struct round *round = &proposal->round;
	struct strict_shard *shard = shard_of(proposal);
	callees_t answered = round_with(round, VERDICT_OK) | round_with(round, VERDICT_REFUSED);

	if (!shard || round->outdated) {
		timer_start(&proposal->timer, 0);
	} else if (round_is_quorum(round, answered)) {
		shard->short_since = core_now(core_of(proposal));
		proposal->searching = false;
		return true;
	} else if (round_with(round, VERDICT_FULL) &&
	           round_is_majority(round, answered | round_with(round, VERDICT_FULL))) {
		fail(proposal, OUTCOME_NO_ROOM, REASON_NO_ROOM);
	} else if (!quorum_is_in_sight(shard, round) && proposal->searching) {
		fail(proposal, OUTCOME_UNAVAILABLE, REASON_NO_MAJORITY);
	} else {
		timer_start(&proposal->timer, proposal->searching ? SEARCH_PAUSE : 0);
		proposal->searching = true;
	}
	return false;
}

static void compose_accept(void *arg, UNUSED size_t callee, struct buf *out)
{
	const struct proposal *proposal = arg;

	buf_put(out, buf_bytes(&proposal->entry));
}

static void take_acceptances(void *arg)
{
	struct proposal *proposal = arg;

	if (round_is_quorum(&proposal->round, round_with(&proposal->round, VERDICT_OK)))
		succeed(proposal);
	else if (has_answers(proposal))
		back_off(proposal);
}

/* A life that goes on would grow by each round trip, so holders that have it keep their own. */
static void send_entry(struct proposal *proposal, struct entry entry, bool keeps_ttl)
{
	static const struct round_kind accepting = { MESSAGE_ACCEPT, AWAIT_NONE, compose_accept,
		                                     take_acceptances };

	struct version replaced = entry.ballot;

	entry.ballot = proposal->last_accept = proposal->prepare.ballot;
	proposal->entry.size = 0;
	buf_put_u8(&proposal->entry, proposal->is_new);
	entry_write(&proposal->entry, &entry);
	if (keeps_ttl && entry.record.ttl != NEVER)
		version_write(&proposal->entry, replaced);
	round_begin(&proposal->round, &accepting, shard_of(proposal), proposal);
	round_send(&proposal->round, ALL_CALLEES);
}

/*
 * Sets `found` and `written` from the attempt that the entry descends from, or as if there had been
 * none. False if there is no telling.
 */
static bool find_attempt(struct proposal *proposal, const struct entry *entry)
{
	struct version own = entry_write_by(entry, store_node_id(core_of(proposal)->store));
	struct record before = entry->record;
	uint64_t first = UINT64_MAX;

	proposal->written = (struct version){ 0 };
	for (struct cursor in = cursor_of(buf_bytes(&proposal->attempts)); cursor_more(&in);) {
		struct version attempt = version_read(&in);
		struct record found = record_read(&in);

		first = MIN(first, attempt.clock);
		if (version_compare(attempt, own) == 0) {
			proposal->written = own;
			before = found;
		}
	}
	proposal->found.size = 0;
	record_write(&proposal->found, &before);
	return proposal->written.clock > 0 || (own.clock > 0 ? own.clock : entry->horizon) < first;
}

static void send_change(struct proposal *proposal, struct entry entry, const struct record *after,
                        struct version write)
{
	usec_t ttl = entry.record.ttl;
	struct buf writes = { 0 };

	proposal->written = write;
	version_write(&proposal->attempts, write);
	buf_put(&proposal->attempts, buf_bytes(&proposal->found));
	entry.record = *after;
	entry.record.ttl = after->ttl == TTL_KEPT ? ttl : after->ttl;
	entry_add_write(&entry, write, &writes);
	send_entry(proposal, entry, after->ttl == TTL_KEPT);
	buf_free(&writes);
}

/* `chosen` says that the entry needs no further round to be relied on. */
static void decide(struct proposal *proposal, const struct entry *entry, bool chosen)
{
	const struct round *round = &proposal->round;
	struct version ballot = proposal->prepare.ballot;
	struct version write = { ballot.clock, store_node_id(core_of(proposal)->store) };
	struct record after = { .id = proposal->id, .version = write };
	callees_t promised = round_with(round, VERDICT_OK);
	struct buf space = { 0 };

	proposal->is_new = proposal->written.clock == 0 && proposal->change &&
	                   proposal->change(proposal->arg, &entry->record, &after, &space);
	if (!proposal->is_new && chosen)
		succeed(proposal);
	else if (ballot.clock <= entry->ballot.clock || !round_is_quorum(round, promised) ||
	         shard_of(proposal)->known.epoch != round->configuration.epoch)
		back_off(proposal);
	else if (!proposal->is_new)
		send_entry(proposal, *entry, true);
	else if (proposal->attempts.size > ATTEMPTS_BYTES_MAX ||
	         (after.kind == RECORD_VALUE &&
	          !round_is_majority(round, promised & ~round_flagged(round, HOLDER_FULL))))
		fail(proposal, OUTCOME_NO_ROOM, REASON_NO_ROOM);
	else
		send_change(proposal, *entry, &after, write);
	buf_free(&space);
}

static struct tally tally_answers(struct round *round, const struct record_id *id)
{
	struct tally tally = { 0 };

	for (size_t i = 0; i < round->count; i++) {
		struct callee *callee = &round->callees[i];
		struct cursor in = cursor_of(buf_bytes(&callee->answer));

		if (callee->verdict > VERDICT_REFUSED)
			continue;

		struct entry entry = cursor_more(&in)
		                             ? entry_read(&in)
		                             : entry_none(id, round->configuration.horizon);

		if (in.failed || id_compare(&entry.record.id, id) != 0 ||
		    !guarding_is_sound(round->table, &entry, true))
			callee->verdict = VERDICT_BROKEN;
		else
			tally_add(&tally, &entry, i);
	}
	return tally;
}

/* In a guarded table a failure may mean that the holders refuse what one of them has made up. */
static bool is_wary(const struct proposal *proposal)
{
	return (proposal->failures > 0 || proposal->searching) && table_is_guarded(proposal->table);
}

/* Any quorum will do, so one that leaves out the only holder of the latest entry will too. */
static struct tally tally_warily(struct round *round, const struct record_id *id)
{
	struct tally tally = tally_answers(round, id);

	if (__builtin_popcount(tally.having) != 1 ||
	    !round_is_quorum(round, round_with(round, VERDICT_OK) & ~tally.having))
		return tally;
	round->callees[__builtin_ctz(tally.having)].verdict = VERDICT_BROKEN;
	return tally_answers(round, id);
}

static void take_promises(void *arg)
{
	struct proposal *proposal = arg;
	struct tally tally =
		(is_wary(proposal) ? tally_warily : tally_answers)(&proposal->round, &proposal->id);

	if (!has_answers(proposal))
		return;

	bool chosen = round_is_majority(&proposal->round, tally.having) && !proposal->rewrites &&
	              version_compare(tally.entry.ballot, proposal->last_accept) >= 0;

	proposal->completes = !chosen && record_has_writer(&tally.entry.record);
	/* Holders count down each by itself, so the end of a life must be agreed as a delete is. */
	if (tally.entry.record.kind == RECORD_EXPIRED) {
		tally.entry.record.kind = RECORD_DELETED;
		chosen = false;
	}
	if (find_attempt(proposal, &tally.entry))
		decide(proposal, &tally.entry, chosen);
	else
		fail(proposal, OUTCOME_UNAVAILABLE, REASON_UNKNOWN);
}

static void compose_prepare(void *arg, UNUSED size_t callee, struct buf *out)
{
	const struct proposal *proposal = arg;
	const struct prepare *prepare = &proposal->prepare;

	buf_put_u64(out, proposal->id.slot);
	buf_put_u64(out, proposal->id.check);
	if (prepare->ballot.clock == 0)
		return;
	version_write(out, prepare->ballot);
	buf_put_varint(out, prepare->ballot.clock - prepare->since);
	buf_put_varint(out, (uint64_t)(prepare->hold / MILLISECOND));
	buf_put_varint(out, proposal->size);
}

/* It leads the clock by a round trip, or a node beside the holders would always outbid it. */
static struct version next_ballot(const struct proposal *proposal)
{
	struct core *core = core_of(proposal);
	uint64_t lead = (uint64_t)proposal->prepare.hold / HOLD_TRIPS;
	uint64_t least = MAX(store_clock(core->store) + lead, shard_of(proposal)->known.floor);

	store_show(core->store, (struct version){ least, 0 });
	return (struct version){ store_stamp(core->store).clock, strict_node_of(core)->proposer };
}

static void attempt(void *arg)
{
	static const struct round_kind preparing = { MESSAGE_PREPARE, AWAIT_NONE, compose_prepare,
		                                     take_promises };
	static const struct round_kind preparing_warily = { MESSAGE_PREPARE, AWAIT_PROMPT,
		                                            compose_prepare, take_promises };
	struct proposal *proposal = arg;
	struct strict_shard *shard = shard_of(proposal);

	if (!shard || (proposal->round.holders_only && shard->known.epoch != proposal->epoch)) {
		fail(proposal, OUTCOME_UNAVAILABLE, REASON_CHANGED);
		return;
	}
	if (proposal->change || proposal->rewrites || proposal->failures >= PLAIN_READS)
		proposal->prepare.ballot = next_ballot(proposal);
	round_begin(&proposal->round, is_wary(proposal) ? &preparing_warily : &preparing, shard,
	            proposal);
	if (proposal->searching)
		round_add_candidates(&proposal->round, shard);
	round_send(&proposal->round, ALL_CALLEES);
}

void proposal_start(struct proposal *proposal, struct strict_shard *shard, usec_t timeout)
{
	struct core *core = shard->table->core;

	proposal->table = shard->table;
	proposal->birth = shard->table->definition.birth;
	proposal->shard = shard->number;
	proposal->epoch = shard->known.epoch;
	proposal->round.holders_only = proposal->id.check == CHECK_SUCCESSOR;
	proposal->prepare.since = store_clock(core->store);
	timer_init(&proposal->timer, core->timers, attempt, proposal);
	timer_init(&proposal->deadline, core->timers, time_out, proposal);
	timer_start(&proposal->timer, 0);
	timer_start(&proposal->deadline, timeout);
}
