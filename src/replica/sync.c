#include "replica/sync.h"

#include "replica/internal.h"
#include "replica/mover.h"
#include "replica/reply_head.h"
#include "store/scan.h"
#include "table/watchers.h"

#define DIGEST_RECORDS    512
#define GREETING_PATIENCE (10 * SECOND)

enum {
	GREETING_WAIT = 1,      /* it is not ready, and will greet again when it is */
	GREETING_DIGEST = 2,    /* the digest covers all that it has of those homes */
	GREETING_BYSTANDER = 4, /* it takes the receiver for no holder */
};

struct greeting {
	unsigned flags;
	struct peer_time time;
	uint32_t token; /* 0 from a node that has no replica */
	uint32_t pulled;
	homes_t homes; /* none unless it is a holder */
	homes_t stock;
	homes_t digested;
	uint64_t digest;
	struct bytes others;
	struct bytes watchers;
	struct bytes news; /* see hooks.h */
};

/* Of committed records only: a partner may erase its own on the strength of it. */
static struct digest durable_digest(struct replica *replica, homes_t homes)
{
	store_commit(replica_place(replica)->store);
	return shelf_digest(replica->table->shelf, &replica->range, homes, DIGEST_RECORDS);
}

/* An outer holder need only meet those that have what the core will not give it, or cannot. */
static bool should_meet(const struct partner *partner, const struct partner *other)
{
	if (other == partner || !other->engaged)
		return false;
	if (other->hosting)
		return partner->holder;
	if (partner_is_outer(partner))
		return other->their_stock & partner_duty(partner) ||
		       (replica_is_core(other->replica) && other->replica->pull.hunger > 0 &&
		        partner_has_news(other));
	return !other->holder && partner_in_circle(other, ALL_HOMES);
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

static void write_fields(struct buf *out, struct place *place, const struct greeting *greeting)
{
	buf_put_u8(out, (uint8_t)greeting->flags);
	store_write_time(place->store, out);
	buf_put_u32(out, greeting->token);
	buf_put_u32(out, greeting->pulled);
	buf_put_u64(out, greeting->digest);
	homes_write(out, greeting->homes);
	homes_write(out, greeting->stock);
	homes_write(out, greeting->digested);
}

static void write_position(struct buf *out, struct partner *partner)
{
	struct replica *replica = partner->replica;
	struct greeting greeting = {
		.token = partner->token,
		.pulled = partner->pulled,
		.homes = replica->homes,
		.stock = replica->stock,
		.digested = replica->stock & partner->homes,
	};
	struct digest digest = durable_digest(replica, greeting.digested);

	greeting.flags = (digest.complete ? GREETING_DIGEST : 0) |
	                 (partner->holder ? 0 : GREETING_BYSTANDER);
	greeting.digest = digest.hash;
	write_fields(out, replica_place(replica), &greeting);
	write_others(out, partner);
	watchers_write(out, replica->table);
	hooks_of(replica)->write_news(out, partner);
}

/* From a node that has no replica, or is not ready. */
static void write_blank(struct buf *out, struct place *place, unsigned flags)
{
	write_fields(out, place, &(struct greeting){ .flags = flags });
	buf_put_blob(out, NO_BYTES);
	buf_put_blob(out, NO_BYTES);
}

static void write_greeting(struct buf *out, struct partner *partner)
{
	struct replica *replica = partner->replica;

	if (!replica->verified) {
		write_blank(out, replica_place(replica), GREETING_WAIT);
		return;
	}
	partner->greet_now = partner->greet_later = false;
	partner->kept_waiting = replica_is_core(replica) && partner_is_outer(partner) &&
	                        !replica_is_settled(replica);
	if (partner->kept_waiting)
		write_blank(out, replica_place(replica), GREETING_WAIT);
	else
		write_position(out, partner);
}

static struct greeting read_greeting(struct cursor *in)
{
	struct greeting greeting = { .flags = cursor_u8(in) };

	greeting.time = store_read_time(in);
	greeting.token = cursor_u32(in);
	greeting.pulled = cursor_u32(in);
	greeting.digest = cursor_u64(in);
	greeting.homes = homes_read(in);
	greeting.stock = homes_read(in);
	greeting.digested = homes_read(in);
	greeting.others = addresses_read(in);
	greeting.watchers = cursor_blob(in, SIZE_MAX);
	greeting.news = in->rest;
	return greeting;
}

static void compare_digests(struct partner *partner, const struct greeting *greeting)
{
	struct replica *replica = partner->replica;
	bool covers = greeting->flags & GREETING_DIGEST &&
	              !(greeting->stock & replica->homes & ~greeting->digested);

	partner->their_digest = covers ? greeting->digest : 0;
	if (!covers || !replica->holder || !partner_has_news(partner))
		return;
	if (greeting->digest != 0) {
		struct digest mine = durable_digest(replica, greeting->digested);

		if (!mine.complete || mine.hash != greeting->digest)
			return;
	}
	partner_caught_up(partner, greeting->token);
}

static void take_greeting(struct partner *partner, const struct greeting *greeting)
{
	struct replica *replica = partner->replica;

	place_take_time(replica_place(replica), partner->address.id, greeting->time);
	mover_wake(replica);
	if (greeting->flags & GREETING_WAIT || greeting->time.version_clock < partner->their_clock)
		return;
	if (!partner->heard || greeting->token != partner->their_token ||
	    greeting->homes != partner->their_homes) {
		for (struct cursor in = cursor_of(greeting->others); cursor_more(&in);)
			replica_introduce(replica, address_read(&in));
		watchers_merge(replica->table, greeting->watchers);
	}
	partner->heard = true;
	partner->their_clock = greeting->time.version_clock;
	partner->their_token = greeting->token;
	partner->their_homes = greeting->homes;
	partner->their_stock = greeting->stock;
	partner->confirmed = partner->holder && greeting->homes == partner->homes &&
	                     greeting->pulled == partner->token;
	if (greeting->token == 0)
		partner->pulled = 0;
	hooks_of(replica)->take_news(partner, greeting->news, greeting->time.version_clock);
	compare_digests(partner, greeting);
}

static void take_answer(void *arg, enum call_end end, struct cursor *reply)
{
	struct partner *partner = arg;
	struct replica *replica = partner->replica;
	bool owed = partner->greet_later;

	/* An answer that differs may free the partner, so prepare for the worst first. */
	partner->greet_later = true;
	if (end != CALL_ANSWERED)
		hooks_of(replica)->news_lost(partner);
	mover_wake(replica);
	if (end != CALL_ANSWERED || answer_read(reply, replica->table, replica->shard) != ANSWER_OK)
		return;

	struct greeting greeting = read_greeting(reply);

	if (reply->failed)
		return;
	partner->greet_later = owed;
	take_greeting(partner, &greeting);
}

void greeting_send(struct partner *partner)
{
	struct replica *replica = partner->replica;
	struct buf *out = call_begin(&partner->greeting, replica_place(replica), MESSAGE_GREET);

	scope_write(out, replica->table, replica->shard, true);
	write_greeting(out, partner);
	call_send(&partner->greeting, partner->address, GREETING_PATIENCE, take_answer, partner);
}

enum answer greeting_serve(struct inquiry *inquiry, struct cursor *in, struct buf *answer)
{
	struct greeting greeting = read_greeting(in);

	if (in->failed)
		return ANSWER_BROKEN;

	struct replica *replica = replica_open(inquiry->table, inquiry->shard, false);

	/* The sender's clients must ask a bystander too, until it has said that it has nothing. */
	if (!replica && !(greeting.flags & GREETING_BYSTANDER) &&
	    replica_awaits_routing(inquiry->table, inquiry->shard))
		return ANSWER_LATER;
	if (!replica || replica->erasing) {
		write_blank(answer, inquiry->table->place, 0);
		return ANSWER_OK;
	}

	struct partner *partner = replica_meet(replica, inquiry->from);

	if (!partner)
		return ANSWER_FULL;
	/* Only a verified replica greets, and its word will do unless an epoch may turn up. */
	replica->verified |=
		table_settling(inquiry->table) == 0 || inquiry->table->placement->immobile;
	take_greeting(partner, &greeting);
	write_greeting(answer, partner);
	return ANSWER_OK;
}

enum answer greeting_serve_nudge(struct inquiry *inquiry, struct cursor *in,
                                 __attribute__((unused)) struct buf *answer)
{
	struct address skipped = address_read(in);
	struct replica *replica = table_shard(inquiry->table, inquiry->shard)->replica;
	struct partner *partner = replica && !in->failed ? replica_find(replica, skipped.id) : NULL;

	if (partner)
		partner_renew(partner);
	return ANSWER_OK;
}
