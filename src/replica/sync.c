/*
 * How two replicas of a shard learn where they stand. A sync and its answer say the same things:
 * the sender's role, its token, the last token it has caught up with, who else may have records,
 * who is watching, and for a small shard a digest, which often makes a pull needless.
 */
#include "replica/internal.h"
#include "replica/mover.h"
#include "replica/reply_head.h"
#include "store/scan.h"
#include "table/watchers.h"

#define DIGEST_RECORDS 512
#define SYNC_TIMEOUT   (10 * SECOND)

enum {
	SYNC_WAIT = 1,      /* it is not ready, and will sync again when it is */
	SYNC_DIGEST = 2,    /* the digest covers all that it has of those stripes */
	SYNC_BYSTANDER = 4, /* it takes the receiver for no holder */
	SYNC_COVERS_VALUES = 8,
	SYNC_COVERS_EVENTS = 16, /* of the stripes that are digested */
};

struct sync_state {
	unsigned flags;
	struct peer_time time;
	uint32_t token; /* 0 from a node that has no replica */
	uint32_t pulled;
	stripes_t stripes; /* none unless it is a holder */
	stripes_t stored_stripes;
	stripes_t digested;
	uint64_t digest;
	struct bytes others;
	struct bytes watchers;
	struct bytes news; /* see hooks.h; the absentees and gaps follow */
};

/* Of committed records only: a partner may erase its own on the strength of it. */
static struct digest durable_digest(struct replica *replica, stripes_t stripes)
{
	store_commit(replica_core(replica)->store);
	return table_store_digest(replica->table->local, &replica->range, stripes, DIGEST_RECORDS);
}

/* A secondary need only meet those that have what the primaries will not give it, or cannot. */
static bool should_meet(const struct partner *partner, const struct partner *other)
{
	if (other == partner || !other->engaged)
		return false;
	if (other->hosting)
		return partner->holder;
	if (partner_is_secondary(partner))
		return other->their_stored & partner_spread_stripes(partner) ||
		       (replica_is_primary(other->replica) &&
		        other->replica->pull.full_backoff > 0 &&
		        (partner_has_news(other) || timer_running(&other->replica->refusal_timer)));
	return !other->holder && partner_in_ask_set(other, ALL_STRIPES);
}

static void write_others(struct buf *out, const struct partner *to)
{
	size_t start = out->size;
	const struct partner *partner;

	TAILQ_FOREACH (partner, &to->replica->partners, entry) {
		if (should_meet(to, partner))
			address_write(out, partner->address);
	}
	buf_wrap_blob(out, start);
}

static void write_fields(struct buf *out, struct core *core, const struct sync_state *state)
{
	buf_put_u8(out, (uint8_t)state->flags);
	store_write_time(core->store, out);
	buf_put_u32(out, state->token);
	buf_put_u32(out, state->pulled);
	buf_put_u64(out, state->digest);
	stripes_write(out, state->stripes);
	stripes_write(out, state->stored_stripes);
	stripes_write(out, state->digested);
}

static void write_position(struct buf *out, struct partner *partner, struct bytes their_absentees)
{
	struct replica *replica = partner->replica;
	struct sync_state state = {
		.token = partner->token,
		.pulled = partner->pulled,
		.stripes = replica->stripes,
		.stored_stripes = replica->stored_stripes,
		.digested = replica->stored_stripes & partner->stripes,
	};
	struct digest digest = durable_digest(replica, state.digested);
	struct coverage coverage = coverage_pass_on(replica);

	state.flags = (digest.complete ? SYNC_DIGEST : 0) | (partner->holder ? 0 : SYNC_BYSTANDER);
	state.flags |= (coverage.values ? SYNC_COVERS_VALUES : 0) |
	               (state.digested & ~coverage.stripes ? 0 : SYNC_COVERS_EVENTS);
	state.digest = digest.hash;
	write_fields(out, replica_core(replica), &state);
	write_others(out, partner);
	watchers_write(out, replica->table);
	hooks_of(replica)->write_news(out, partner);
	absentees_write(out, replica, their_absentees);
	gaps_write(out, replica);
}

/* From a node that has no replica, or is not ready. */
static void write_blank(struct buf *out, struct core *core, unsigned flags)
{
	write_fields(out, core, &(struct sync_state){ .flags = flags });
	buf_put_blob(out, NO_BYTES);
	buf_put_blob(out, NO_BYTES);
}

static void write_state(struct buf *out, struct partner *partner, struct bytes their_absentees)
{
	struct replica *replica = partner->replica;

	if (!replica->verified) {
		write_blank(out, replica_core(replica), SYNC_WAIT);
		return;
	}
	partner->sync_now = partner->sync_later = false;
	partner->kept_waiting = replica_is_primary(replica) && partner_is_secondary(partner) &&
	                        !replica_is_settled(replica);
	if (partner->kept_waiting)
		write_blank(out, replica_core(replica), SYNC_WAIT);
	else
		write_position(out, partner, their_absentees);
}

static struct sync_state read_state(struct cursor *in)
{
	struct sync_state state = { .flags = cursor_u8(in) };

	state.time = store_read_time(in);
	state.token = cursor_u32(in);
	state.pulled = cursor_u32(in);
	state.digest = cursor_u64(in);
	state.stripes = stripes_read(in);
	state.stored_stripes = stripes_read(in);
	state.digested = stripes_read(in);
	state.others = addresses_read(in);
	state.watchers = cursor_blob(in, SIZE_MAX);
	state.news = in->rest;
	return state;
}

static void compare_digests(struct partner *partner, const struct sync_state *state)
{
	struct replica *replica = partner->replica;
	bool covers = state->flags & SYNC_DIGEST &&
	              !(state->stored_stripes & replica->stripes & ~state->digested);

	partner->their_digest = covers ? state->digest : 0;
	if (!covers || !replica->holder || !partner_has_news(partner))
		return;
	if (gaps_are_wanted(partner) ||
	    (state->digest != 0 && births_are_pending(replica, &replica->range)))
		return;
	if (state->digest != 0) {
		struct digest mine = durable_digest(replica, state->digested);

		if (!mine.complete || mine.hash != state->digest)
			return;
	}
	partner_caught_up(partner, state->token);
}

/* Returns the part that begins with its absentees, if those were taken. */
static struct bytes take_state(struct partner *partner, const struct sync_state *state)
{
	struct replica *replica = partner->replica;

	core_take_time(replica_core(replica), partner->address.id, state->time);
	mover_wake(replica);
	partner->their_tag = table_tag(replica->table, replica->shard);
	if (state->flags & SYNC_WAIT || state->time.version_clock < partner->their_clock)
		return NO_BYTES;
	if (!partner->heard || state->token != partner->their_token ||
	    state->stripes != partner->their_stripes) {
		for (struct cursor in = cursor_of(state->others); cursor_more(&in);)
			replica_introduce(replica, address_read(&in));
		watchers_merge(replica->table, state->watchers);
	}
	partner->heard = true;
	partner->their_clock = state->time.version_clock;
	partner->their_token = state->token;
	partner->their_stripes = state->stripes;
	partner->their_stored = state->stored_stripes;
	partner->confirmed = partner->holder && state->stripes == partner->stripes &&
	                     state->pulled == partner->token;
	if (state->token == 0)
		partner->pulled = 0;

	struct cursor rest = cursor_of(state->news);

	hooks_of(replica)->take_news(partner, &rest, state->time.version_clock);

	struct bytes absentees = rest.rest;

	absentees_read(partner, &rest);
	gaps_read(partner, &rest);
	partner->their_coverage =
		(struct coverage){ state->flags & SYNC_COVERS_VALUES,
		                   state->flags & SYNC_COVERS_EVENTS ? state->digested : 0 };
	compare_digests(partner, state);
	if (!partner_has_news(partner))
		coverage_inherit(replica, partner->their_coverage);
	return absentees;
}

static void take_answer(void *arg, enum call_end end, struct cursor *reply)
{
	struct partner *partner = arg;
	struct replica *replica = partner->replica;
	bool owed = partner->sync_later;

	/* An answer that differs may free the partner, so prepare for the worst first. */
	partner->sync_later = true;
	partner->their_tag = 0;
	if (end != CALL_ANSWERED)
		hooks_of(replica)->news_lost(partner);
	mover_wake(replica);
	if (end != CALL_ANSWERED || answer_read(reply, replica->table, replica->shard) != ANSWER_OK)
		return;

	struct sync_state state = read_state(reply);

	if (reply->failed)
		return;
	partner->sync_later = owed;
	take_state(partner, &state);
}

static const struct partner **free_entry(struct replicas *replicas)
{
	for (size_t i = 0; i < SYNCS_AT_ONCE; i++) {
		if (!replicas->syncing[i] || !call_running(&replicas->syncing[i]->sync_call))
			return &replicas->syncing[i];
	}
	return NULL;
}

static void leave_queue(struct replica *replica)
{
	if (replica->awaits_sync_turn)
		TAILQ_REMOVE(&replica_core(replica)->replicas->sync_queue, replica, sync_entry);
	replica->awaits_sync_turn = false;
}

void sync_pass_turn(struct core *core)
{
	struct replica *next = TAILQ_FIRST(&core->replicas->sync_queue);

	if (next && free_entry(core->replicas)) {
		leave_queue(next);
		mover_wake(next);
	}
}

static void leave_entry(const struct partner *partner)
{
	struct replicas *replicas = replica_core(partner->replica)->replicas;

	for (size_t i = 0; i < SYNCS_AT_ONCE; i++) {
		if (replicas->syncing[i] == partner)
			replicas->syncing[i] = NULL;
	}
}

void sync_forget_partner(struct partner *partner)
{
	call_cancel(&partner->sync_call);
	leave_entry(partner);
}

void sync_forget_replica(struct replica *replica)
{
	leave_queue(replica);
	sync_pass_turn(replica_core(replica));
}

/* Every other table may be waiting for the meta table, so that needs no turn. */
static bool take_turn(struct partner *partner)
{
	struct replica *replica = partner->replica;
	struct replicas *replicas = replica_core(replica)->replicas;

	if (table_is_meta(replica->table))
		return true;
	leave_entry(partner);

	const struct partner **entry = free_entry(replicas);

	if (entry) {
		*entry = partner;
	} else if (!replica->awaits_sync_turn) {
		TAILQ_INSERT_TAIL(&replicas->sync_queue, replica, sync_entry);
		replica->awaits_sync_turn = true;
	}
	return entry != NULL;
}

void sync_send(struct partner *partner)
{
	if (!take_turn(partner))
		return;

	struct replica *replica = partner->replica;
	struct buf *out = call_begin(&partner->sync_call, replica_core(replica), MESSAGE_SYNC);

	request_head_write(out, replica->table, replica->shard,
	                   partner->their_tag != table_tag(replica->table, replica->shard));
	write_state(out, partner, NO_BYTES);
	call_send(&partner->sync_call, partner->address, SYNC_TIMEOUT, take_answer, partner);
}

void sync_enquire(struct call *call, struct replica *replica, struct address node, call_done *done,
                  void *arg)
{
	struct buf *out = call_begin(call, replica_core(replica), MESSAGE_SYNC);

	request_head_write(out, replica->table, replica->shard, true);
	write_blank(out, replica_core(replica), SYNC_WAIT | SYNC_BYSTANDER);
	call_send(call, node, SYNC_TIMEOUT, done, arg);
}

bool sync_answer_is_blank(struct cursor *reply)
{
	bool served = cursor_u8(reply) == ANSWER_OK;
	struct sync_state state = read_state(reply);

	return served && !reply->failed && !(state.flags & SYNC_WAIT) && state.token == 0;
}

enum answer sync_serve(struct shard_request *request, struct cursor *in, struct buf *answer)
{
	struct sync_state state = read_state(in);

	if (in->failed)
		return ANSWER_BROKEN;

	struct replica *replica = replica_open(request->table, request->shard, false);

	/* It cannot name the holders of a rival view yet. */
	if (table_shard(request->table, request->shard)->rival)
		return ANSWER_LATER;
	/* The sender's clients must ask a bystander too, until it has said that it has nothing. */
	if (!replica && !(state.flags & SYNC_BYSTANDER) &&
	    replica_awaits_routing(request->table, request->shard))
		return ANSWER_LATER;
	if (!replica || replica->erasing) {
		write_blank(answer, request->table->core, 0);
		return ANSWER_OK;
	}

	struct partner *partner = replica_meet(replica, request->from);

	if (!partner)
		return ANSWER_FULL;
	/*
	 * Only a verified replica syncs, and its word will do unless an epoch may turn up, or it
	 * takes a lookup to settle a doubt.
	 */
	replica->verified |=
		(state.flags & SYNC_COVERS_VALUES || !table_in_doubt(request->table)) &&
		(table_settling(request->table) == 0 || request->table->placement->immobile);
	write_state(answer, partner, take_state(partner, &state));
	return ANSWER_OK;
}

enum answer sync_serve_skipped(struct shard_request *request, struct cursor *in,
                               UNUSED struct buf *answer)
{
	struct address skipped = address_read(in);
	struct replica *replica = table_shard(request->table, request->shard)->replica;
	struct partner *partner = replica && !in->failed ? replica_find(replica, skipped.id) : NULL;

	if (partner) {
		partner_renew(partner);
		absentees_add(partner);
	}
	return ANSWER_OK;
}
