#include "placement/strict/round.h"

#include "base/memory.h"
#include "rpc/fanout.h"

#define CALL_TIMEOUT (6 * SECOND)

/* For AWAIT_PROMPT, on top of as long as the quorum took. */
#define GRACE (2 * SECOND)

struct callee *round_callee(const struct round *round, uint64_t id)
{
	for (size_t i = 0; i < round->count; i++) {
		if (round->callees[i].address.id == id)
			return &round->callees[i];
	}
	return NULL;
}

callees_t round_with(const struct round *round, enum verdict verdict)
{
	callees_t found = 0;

	for (size_t i = 0; i < round->count; i++)
		found |= round->callees[i].verdict == verdict ? CALLEE(i) : 0;
	return found;
}

callees_t round_flagged(const struct round *round, unsigned flag)
{
	callees_t found = 0;

	for (size_t i = 0; i < round->count; i++)
		found |= round->callees[i].flags & flag ? CALLEE(i) : 0;
	return found;
}

callees_t round_among(const struct round *round, const struct holders *holders)
{
	callees_t found = 0;

	for (size_t i = 0; i < round->count; i++)
		found |= holders_find(holders, round->callees[i].address.id) ? CALLEE(i) : 0;
	return found;
}

static size_t count_among(const struct round *round, callees_t callees,
                          const struct holders *holders)
{
	return (size_t)__builtin_popcount(callees & round_among(round, holders));
}

static bool is_most_of(const struct round *round, callees_t callees, const struct holders *holders)
{
	return 2 * count_among(round, callees, holders) > holders->count;
}

bool round_covers(const struct round *round, callees_t callees, const struct holders *holders)
{
	callees_t sound = callees & ~round_flagged(round, HOLDER_CATCHING_UP);

	for (size_t i = 0; i < round->count; i++) {
		const struct holder *holder = holders_find(holders, round->callees[i].address.id);

		if (holder && holder->incarnation != round->callees[i].incarnation)
			sound &= ~CALLEE(i);
	}
	return is_most_of(round, sound, holders) ||
	       count_among(round, callees, holders) == holders->count;
}

static bool needs_next(const struct round *round)
{
	return configuration_is_joint(&round->configuration) && !round->holders_only;
}

bool round_is_quorum(const struct round *round, callees_t callees)
{
	return round_covers(round, callees, &round->configuration.holders) &&
	       (!needs_next(round) || round_covers(round, callees, &round->configuration.next));
}

bool round_is_majority(const struct round *round, callees_t callees)
{
	return is_most_of(round, callees, &round->configuration.holders) &&
	       (!needs_next(round) || is_most_of(round, callees, &round->configuration.next));
}

static void conclude(void *arg)
{
	struct round *round = arg;

	timer_stop(&round->timer);
	for (size_t i = 0; i < round->count; i++) {
		call_cancel(&round->callees[i].call);
		if (round->callees[i].verdict == VERDICT_PENDING)
			round->callees[i].verdict = VERDICT_SILENT;
	}
	round->kind->done(round->arg);
}

static void check_progress(struct round *round)
{
	callees_t willing = round_with(round, VERDICT_OK);
	usec_t elapsed = core_now(round->table->core) - round->began;
	enum patience patience = round->kind->patience;

	if (round->outdated || !round_with(round, VERDICT_PENDING) ||
	    (patience == AWAIT_NONE &&
	     round_is_quorum(round, willing & ~round_flagged(round, HOLDER_FULL))))
		conclude(round);
	else if (patience != AWAIT_ALL &&
	         round_is_quorum(round, willing | round_with(round, VERDICT_REFUSED)))
		timer_start_within(&round->timer,
		                   elapsed + (patience == AWAIT_PROMPT ? GRACE : MILLISECOND));
}

static call_done take_answer;

static void call(struct callee *callee)
{
	struct round *round = callee->round;
	const struct table *table = round->table;
	struct buf *out = call_begin(&callee->call, table->core, round->kind->type);

	buf_put_blob(out, bytes_of_string(table->name));
	buf_put_u32(out, (uint32_t)table->definition.version.node);
	buf_put_varint(out, round->shard);
	buf_put_varint(out, round->configuration.epoch);
	buf_put_blob(out, callee->in_full ? buf_bytes(&table->definition.encoded) : NO_BYTES);

	size_t start = out->size;

	if (callee->in_full)
		configuration_write(out, &round->configuration);
	buf_wrap_blob(out, start);
	round->kind->compose(round->arg, (size_t)(callee - round->callees), out);
	callee->verdict = VERDICT_PENDING;
	call_send(&callee->call, callee->address, CALL_TIMEOUT, take_answer, callee);
}

/* A new definition may end whatever began this round, so it comes as any other message does. */
static void learn_definition(const struct table *table, struct bytes definition)
{
	struct buf body = { 0 };

	buf_put_blob(&body, bytes_of_string(table->name));
	buf_put_blob(&body, definition);
	call_once(table->core, route_self(table->core->route), MESSAGE_DEFINITION,
	          buf_bytes(&body));
	buf_free(&body);
}

static void take_difference(struct callee *callee, struct cursor *in)
{
	struct round *round = callee->round;
	struct strict_shard *shard = strict_shard(round->table, round->birth, round->shard);
	struct bytes definition = cursor_blob(in, DEFINITION_SIZE_MAX);
	bool same_table = bytes_equal(definition, buf_bytes(&round->table->definition.encoded));
	struct configuration theirs;

	if (shard && same_table &&
	    configuration_decode(&theirs, cursor_blob(in, CONFIGURATION_SIZE_MAX)))
		shard_learn(shard, &theirs);
	if (!shard || shard->known.epoch != round->configuration.epoch) {
		round->outdated = true;
	} else if (!callee->in_full) {
		callee->in_full = true;
		call(callee);
	} else {
		learn_definition(round->table, definition);
	}
}

static void take_answer(void *arg, enum call_end end, struct cursor *in)
{
	struct callee *callee = arg;

	if (end != CALL_ANSWERED)
		callee->verdict = end == CALL_UNREACHABLE ? VERDICT_UNREACHABLE : VERDICT_SILENT;
	else
		callee->verdict = (enum verdict)cursor_bounded(in, VERDICT_BROKEN);
	if (callee->verdict == VERDICT_DIFFERS) {
		take_difference(callee, in);
	} else if (callee->verdict <= VERDICT_REFUSED) {
		callee->flags = cursor_u8(in);
		callee->incarnation = cursor_varint(in);
		callee->clock = cursor_varint(in);
		buf_put(&callee->answer, in->rest);
		if (in->failed)
			callee->verdict = VERDICT_BROKEN;
	}
	check_progress(callee->round);
}

void round_add(struct round *round, struct address node)
{
	if (round->count < CALLEES_MAX && !round_callee(round, node.id))
		*APPEND(round->callees, round->count) = (struct callee){
			.round = round, .address = node, .verdict = VERDICT_UNASKED
		};
}

void round_add_candidates(struct round *round, const struct strict_shard *shard)
{
	struct address candidates[CANDIDATES_MAX];
	size_t count = shard_candidates(shard, candidates);

	for (size_t i = 0; i < count; i++)
		round_add(round, candidates[i]);
}

void round_end(struct round *round)
{
	if (!round->kind)
		return;
	timer_stop(&round->timer);
	for (size_t i = 0; i < round->count; i++) {
		call_cancel(&round->callees[i].call);
		buf_free(&round->callees[i].answer);
	}
	free(round->callees);
	*round = (struct round){ .holders_only = round->holders_only };
}

void round_begin(struct round *round, const struct round_kind *kind, struct strict_shard *shard,
                 void *arg)
{
	const struct configuration *known = &shard->known;

	round_end(round);
	round->kind = kind;
	round->arg = arg;
	round->table = shard->table;
	round->birth = shard->table->definition.birth;
	round->shard = shard->number;
	round->configuration = *known;
	timer_init(&round->timer, shard->table->core->timers, conclude, round);
	for (size_t i = 0; i < known->holders.count; i++)
		round_add(round, known->holders.each[i].address);
	for (size_t i = 0; i < known->next.count; i++)
		round_add(round, known->next.each[i].address);
}

void round_send(struct round *round, callees_t callees)
{
	round->began = core_now(round->table->core);
	for (size_t i = 0; i < round->count; i++) {
		if (callees & CALLEE(i))
			call(&round->callees[i]);
	}
	if (!round_with(round, VERDICT_PENDING))
		timer_start(&round->timer, 0);
}
