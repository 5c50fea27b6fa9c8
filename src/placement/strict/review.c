/*
 * Keeps a shard's holders in line with routing. Any holder may do it, and several at once do no
 * harm. A review surveys the holders and the candidates. If others should hold the shard, it has a
 * joint configuration chosen, sweeps, and has one chosen with the next holders alone. If those fail
 * meanwhile, it has the old holders chosen again.
 *
 * The same three steps, with no new node, make a restored holder count again and let tombstones go.
 * Holders that merely differ get a sweep.
 */
#include <inttypes.h>

#include "base/backoff.h"
#include "base/hash.h"
#include "base/memory.h"
#include "placement/strict/survey.h"
#include "placement/strict/sweep.h"
#include "table/lookup.h"
#include "table/watchers.h"

/* Holders take turns, so that the first has mostly done it all before the second looks. */
#define TURN (500 * MILLISECOND)

#define DEFER_TIME (10 * SECOND)
#define RETRY_MIN  SECOND
#define RETRY_MAX  HOUR

/* With no quorum it waits for routing, which may not notice that a holder's disk works again. */
#define STUCK_RETRY_MAX MINUTE

/* A review that has changed so much leaves the rest to the next. */
#define STEPS_MAX 4

#define TOMBSTONES_MIN 256
#define TOMBSTONE_ROOM 256 /* with less room than this for each, any number is worth a sweep */

struct review {
	struct strict_shard *shard;
	struct address candidates[CANDIDATES_MAX];
	size_t candidate_count;
	struct holders former; /* they must hear that they are no longer needed */

	struct round round;
	struct sweep sweep;
	struct proposal proposal;
	struct buf successor;

	unsigned steps;
	bool imperfect; /* something is left that may be possible later */
	bool again;     /* it was asked for while it ran */
};

static size_t copies_of(const struct strict_shard *shard)
{
	return (size_t)MIN(table_option(shard->table, OPTION_COPIES), STRICT_COPIES_MAX);
}

static void free_review(struct review *review)
{
	round_end(&review->round);
	sweep_stop(&review->sweep);
	proposal_end(&review->proposal);
	buf_free(&review->successor);
	review->shard->review = NULL;
	free(review);
}

static void finish(struct review *review, bool complete)
{
	struct strict_shard *shard = review->shard;
	bool again = review->again;

	complete &= !review->imperfect;
	free_review(review);
	shard->catching_up = false;
	shard->backoff = complete ? 0
	                          : backoff_next(shard->backoff, RETRY_MIN,
	                                         shard->stuck ? STUCK_RETRY_MAX : RETRY_MAX);
	if (!complete)
		review_soon(shard, shard->backoff, true);
	if (again)
		review_soon(shard, RETRY_MIN, false);
}

static void survey(struct review *review);

static bool fill_if_empty(void *arg, const struct record *before, struct record *after,
                          UNUSED struct buf *space)
{
	after->ttl = NEVER;
	after->value = buf_bytes(&((struct review *)arg)->successor);
	return before->kind != RECORD_VALUE;
}

static void take_successor(void *arg, enum outcome outcome, UNUSED const char *reason)
{
	struct review *review = arg;
	const struct proposal *proposal = &review->proposal;
	struct configuration chosen;

	if (outcome != OUTCOME_OK ||
	    !configuration_decode(&chosen, proposal->written.clock > 0
	                                           ? buf_bytes(&review->successor)
	                                           : proposal->before.value)) {
		finish(review, false);
		return;
	}
	log_debug("table %s shard %u: epoch %" PRIu64 ", %zu holders, %zu next, horizon %" PRIu64,
	          review->shard->table->name, review->shard->number, chosen.epoch,
	          chosen.holders.count, chosen.next.count, chosen.horizon);
	review->former = review->round.configuration.holders;
	shard_learn(review->shard, &chosen);
	survey(review);
}

/* `successor` is the surveyed configuration with what is to change. */
static void propose(struct review *review, struct configuration *successor)
{
	struct strict_shard *shard = review->shard;

	if (successor->epoch != shard->known.epoch) {
		finish(review, false);
		return;
	}
	/* Nodes that an operator gave up may have gone on by themselves. */
	if (successor->epoch % FORCED_EPOCH_STEP == 0)
		successor->oldest = successor->epoch;
	successor->epoch++;
	successor->floor = MAX(successor->floor, store_clock(shard->table->core->store));
	review->successor.size = 0;
	configuration_write(&review->successor, successor);
	proposal_end(&review->proposal);
	review->proposal = (struct proposal){ .id = shard_own_id(shard, CHECK_SUCCESSOR),
		                              .change = fill_if_empty,
		                              .done = take_successor,
		                              .arg = review };
	proposal_start(&review->proposal, shard, BACKGROUND_TIMEOUT);
}

static void leave_joint(void *arg, enum sweep_end end)
{
	struct review *review = arg;
	struct configuration successor = review->round.configuration;

	/* Every holder has every older tombstone, and none accepts anything older still. */
	if (end == SWEEP_ALL && holders_equal(&successor.holders, &successor.next) &&
	    successor.floor > TOMBSTONE_YOUTH) {
		successor.horizon = MAX(successor.horizon, successor.floor - TOMBSTONE_YOUTH);
		successor.oldest = successor.epoch;
	}
	if (end != SWEEP_FAILED) {
		successor.holders = successor.next;
		successor.floor = MAX(successor.floor, review->sweep.clock);
	}
	successor.next.count = 0;
	review->imperfect |= end != SWEEP_ALL;
	review->steps = STEPS_MAX - (end == SWEEP_ALL);
	propose(review, &successor);
}

static void end_repair(void *arg, enum sweep_end end)
{
	finish(arg, end == SWEEP_ALL);
}

/* What the holders that answered have, between them. */
struct findings {
	uint64_t bytes, values, tombstones;
	uint64_t room; /* the least */
	bool differ;
};

static struct findings compare_holders(const struct review *review, callees_t answered)
{
	const struct round *round = &review->round;
	struct findings findings = { .room = UINT64_MAX };
	uint64_t digest = survey_of(&round->callees[__builtin_ctz(answered)]).digest;

	for (size_t i = 0; i < round->count; i++) {
		struct survey survey = survey_of(&round->callees[i]);

		if (!(answered & CALLEE(i)))
			continue;
		findings.bytes = MAX(findings.bytes, survey.bytes);
		findings.values = MAX(findings.values, survey.values);
		findings.tombstones = MAX(findings.tombstones, survey.tombstones);
		findings.room = MIN(findings.room, survey.room);
		findings.differ |= survey.digest != digest;
	}
	return findings;
}

static bool is_worth_forgetting(const struct findings *findings)
{
	return findings->tombstones >= MAX(findings->values / 4, TOMBSTONES_MIN) ||
	       findings->tombstones * TOMBSTONE_ROOM > findings->room;
}

static struct holder holder_of(const struct callee *callee)
{
	return (struct holder){ callee->address, callee->incarnation };
}

/* The first that answer, have room and lack these flags. */
static void add_candidates(struct review *review, struct holders *chosen, uint64_t bytes,
                           unsigned unless)
{
	size_t copies = copies_of(review->shard);

	for (size_t i = 0; i < review->candidate_count && chosen->count < copies; i++) {
		const struct callee *callee =
			round_callee(&review->round, review->candidates[i].id);
		struct survey survey = survey_of(callee);

		if (callee->verdict != VERDICT_OK || survey.bytes + survey.room < bytes)
			review->imperfect = true;
		else if (!(callee->flags & unless))
			holders_add(chosen, holder_of(callee));
	}
}

/*
 * Candidates, and first those that are not reluctant. If they are too few, present holders stay,
 * even those that are out of reach: fewer holders would outlive fewer failures.
 */
static struct holders choose_holders(struct review *review, uint64_t bytes)
{
	const struct round *round = &review->round;
	const struct holders *present = &round->configuration.holders;
	callees_t leaving = round_flagged(round, HOLDER_OBSERVER);
	size_t copies = copies_of(review->shard);
	struct holders chosen = { .count = 0 };

	add_candidates(review, &chosen, bytes, HOLDER_RELUCTANT);
	add_candidates(review, &chosen, bytes, 0);
	for (size_t i = 0; i < present->count && chosen.count < copies; i++) {
		if (round->callees[i].verdict == VERDICT_OK && !(leaving & CALLEE(i)))
			holders_add(&chosen, holder_of(&round->callees[i]));
	}
	for (size_t i = 0; i < present->count && chosen.count < MIN(copies, present->count); i++) {
		if (!(leaving & CALLEE(i)))
			holders_add(&chosen, present->each[i]);
	}
	return chosen.count > 0 ? chosen : *present;
}

static void review_stable(struct review *review, callees_t answered, bool all_answered)
{
	struct configuration successor = review->round.configuration;
	struct findings findings = compare_holders(review, answered);

	successor.next = choose_holders(review, findings.bytes);
	if (!holders_equal(&successor.next, &successor.holders) ||
	    (all_answered && review->steps == 0 && is_worth_forgetting(&findings))) {
		if (review->steps++ < STEPS_MAX)
			propose(review, &successor);
		else
			finish(review, false);
	} else if (findings.differ) {
		sweep_start(&review->sweep, review->shard, end_repair, review);
	} else {
		finish(review, true);
	}
}

static void take_surveys(void *arg)
{
	struct review *review = arg;
	struct strict_shard *shard = review->shard;
	const struct round *round = &review->round;
	const struct configuration *configuration = &round->configuration;
	callees_t answered = round_with(round, VERDICT_OK);
	callees_t holders = round_among(round, &configuration->holders);

	if (round->outdated) {
		survey(review);
		return;
	}
	for (size_t i = 0; i < round->count && shard_is_held(shard); i++)
		watchers_merge(shard->table, survey_of(&round->callees[i]).leases);
	shard->stuck = !round_is_quorum(round, answered) &&
	               !(holders & round_flagged(round, HOLDER_CATCHING_UP));
	/* Without the others there is nothing to compare with, and its disk must be believed. */
	if (holders & ~answered)
		shard->catching_up = false;
	if (!round_is_quorum(round, answered))
		finish(review, false);
	else if (!shard_is_held(shard))
		finish(review, true);
	else if (!configuration_is_joint(configuration))
		review_stable(review, answered & holders, !(holders & ~answered));
	else if (round_covers(round, answered, &configuration->next))
		sweep_start(&review->sweep, shard, leave_joint, review);
	else
		leave_joint(review, SWEEP_FAILED);
}

static void compose_survey(void *arg, size_t callee, struct buf *out)
{
	struct review *review = arg;
	const struct round *round = &review->round;

	buf_put_u8(out, SURVEY_COUNT | SURVEY_LEASES);
	if (configuration_has(&round->configuration, round->callees[callee].address.id))
		watchers_write(out, round->table);
}

static void survey(struct review *review)
{
	static const struct round_kind surveying = { MESSAGE_SURVEY, AWAIT_PROMPT, compose_survey,
		                                     take_surveys };
	struct round *round = &review->round;

	round->holders_only = true;
	round_begin(round, &surveying, review->shard, review);
	for (size_t i = 0; i < review->candidate_count; i++)
		round_add(round, review->candidates[i]);
	for (size_t i = 0; i < review->former.count; i++)
		round_add(round, review->former.each[i].address);
	round_send(round, ALL_CALLEES);
}

static uint64_t hash_surroundings(const struct strict_shard *shard,
                                  const struct address *candidates, size_t count)
{
	const struct holders *holders = &shard->known.holders;
	uint64_t hash = 0;

	for (size_t i = 0; i < count; i++)
		hash = hash_add(hash, candidates[i].id);
	for (size_t i = 0; i < holders->count; i++) {
		if (!route_reachable(shard->table->core->route, holders->each[i].address))
			hash += holders->each[i].address.id;
	}
	return hash | 1;
}

static void start(void *arg)
{
	struct strict_shard *shard = arg;
	struct address candidates[CANDIDATES_MAX];

	if (shard->review) {
		shard->review->again = true;
		return;
	}
	if (!shard_is_held(shard))
		return;

	size_t count = shard_candidates(shard, candidates);
	uint64_t surroundings = hash_surroundings(shard, candidates, count);

	if (count == 0) {
		timer_await(&shard->timer, &shard->table->core->routing, SETTLE_TIME);
	} else if (surroundings != shard->reviewed_for) {
		shard->reviewed_for = surroundings;
		shard->review = mem_alloc(sizeof(*shard->review));
		shard->review->shard = shard;
		shard->review->candidate_count = count;
		memcpy(shard->review->candidates, candidates, count * sizeof(*candidates));
		survey(shard->review);
	}
}

void review_soon(struct strict_shard *shard, usec_t delay, bool due)
{
	const struct holders *holders = &shard->known.holders;
	const struct holder *self = holders_find(holders, store_node_id(shard->table->core->store));
	usec_t turn = self ? self - holders->each : (usec_t)holders->count;

	if (due)
		shard->reviewed_for = 0;
	if (shard_is_held(shard))
		timer_start_within(&shard->timer, delay + turn * TURN);
}

void review_defer(struct strict_shard *shard)
{
	usec_t now = core_now(shard->table->core);

	if (!shard->review && !shard->catching_up && shard->timer.due < now + DEFER_TIME) {
		timer_stop(&shard->timer);
		review_soon(shard, DEFER_TIME, false);
	}
}

void review_init(struct strict_shard *shard)
{
	timer_init(&shard->timer, shard->table->core->timers, start, shard);
}

void review_stop(struct strict_shard *shard)
{
	timer_stop(&shard->timer);
	if (shard->review)
		free_review(shard->review);
}
