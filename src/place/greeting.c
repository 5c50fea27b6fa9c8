#include "place/greeting.h"

#include "place/mover.h"
#include "place/standing.h"
#include "place/watchers.h"
#include "store/scan.h"

#define DIGEST_RECORDS 256
#define PATIENCE       (10 * SECOND)

enum {
	GREETING_HOLDER = 1,
	GREETING_UNVERIFIED = 2, /* it will greet when it has checked its epoch */
	GREETING_DIGEST = 4,     /* the digest covers all that it has */
};

struct greeting {
	unsigned flags;
	struct peer_time time;
	uint32_t token; /* 0 from a node that has no replica */
	uint32_t pulled;
	uint64_t digest;
	struct bytes others;
	struct bytes watchers;
};

/* Of committed records only: a peer may erase its own on the strength of it. */
static struct digest durable_digest(struct replica *replica)
{
	store_commit(replica_place(replica)->store);
	return shelf_digest(replica->table->shelf, &replica->range, DIGEST_RECORDS);
}

static void write_others(struct buf *out, const struct peer *to)
{
	size_t start = out->size;
	const struct peer *peer;

	TAILQ_FOREACH (peer, &to->replica->peers, entry) {
		if (peer != to && !peer->holder && peer_in_circle(peer))
			address_write(out, peer->address);
	}
	buf_wrap_blob(out, start);
}

static void write_greeting(struct buf *out, struct peer *peer, const struct digest *digest)
{
	struct replica *replica = peer->replica;

	buf_put_u8(out, (uint8_t)((replica->holder ? GREETING_HOLDER : 0) |
	                          (replica->verified ? 0 : GREETING_UNVERIFIED) |
	                          (digest->complete ? GREETING_DIGEST : 0)));
	store_write_time(replica_place(replica)->store, out);
	buf_put_u32(out, peer->token);
	buf_put_u32(out, peer->pulled);
	buf_put_u64(out, digest->hash);
	write_others(out, peer);
	watchers_write(out, replica->table);
	if (replica->verified)
		peer->greet_now = peer->greet_later = false;
}

static void write_absence(struct buf *out, struct place *place)
{
	buf_put_u8(out, 0);
	store_write_time(place->store, out);
	buf_put_u32(out, 0);
	buf_put_u32(out, 0);
	buf_put_u64(out, 0);
	buf_put_blob(out, NO_BYTES);
	buf_put_blob(out, NO_BYTES);
}

static struct greeting read_greeting(struct cursor *in)
{
	struct greeting greeting = { .flags = cursor_u8(in) };

	greeting.time = store_read_time(in);
	greeting.token = cursor_u32(in);
	greeting.pulled = cursor_u32(in);
	greeting.digest = cursor_u64(in);
	greeting.others = addresses_read(in);
	greeting.watchers = cursor_blob(in, SIZE_MAX);
	return greeting;
}

static bool nothing_to_pull(const struct greeting *greeting, const struct digest *mine)
{
	return greeting->flags & GREETING_DIGEST &&
	       (greeting->digest == 0 || (mine->complete && mine->hash == greeting->digest));
}

static void take_greeting(struct peer *peer, const struct greeting *greeting,
                          const struct digest *mine)
{
	struct replica *replica = peer->replica;

	place_take_time(replica_place(replica), peer->address.id, greeting->time);
	mover_wake(replica);
	if (greeting->flags & GREETING_UNVERIFIED ||
	    greeting->time.version_clock < peer->their_clock)
		return;
	if (!peer->heard || greeting->token != peer->their_token) {
		for (struct cursor in = cursor_of(greeting->others); cursor_more(&in);)
			replica_introduce(replica, address_read(&in));
		watchers_merge(replica->table, greeting->watchers);
	}
	peer->heard = true;
	peer->their_clock = greeting->time.version_clock;
	peer->their_token = greeting->token;
	peer->claims_to_hold = greeting->flags & GREETING_HOLDER;
	peer->confirmed = peer->claims_to_hold && greeting->pulled == peer->token;
	if (greeting->token == 0)
		peer->pulled = 0;
	else if (replica->holder && peer_has_news(peer) && nothing_to_pull(greeting, mine))
		peer_caught_up(peer, greeting->token);
}

static void take_answer(void *arg, enum call_end end, struct cursor *reply)
{
	struct peer *peer = arg;
	struct replica *replica = peer->replica;
	bool owed = peer->greet_later;

	/* An answer that differs may free the peer, so prepare for the worst first. */
	peer->greet_later = true;
	mover_wake(replica);
	if (end != CALL_ANSWERED || answer_read(reply, replica->table, replica->shard) != ANSWER_OK)
		return;

	struct greeting greeting = read_greeting(reply);

	if (reply->failed)
		return;

	struct digest mine = durable_digest(replica);

	peer->greet_later = owed;
	take_greeting(peer, &greeting, &mine);
}

void greeting_send(struct peer *peer)
{
	struct replica *replica = peer->replica;
	struct digest mine = durable_digest(replica);
	struct buf *out = call_begin(&peer->greeting, replica_place(replica), MESSAGE_GREET);

	scope_write(out, replica->table, replica->shard, true);
	write_greeting(out, peer, &mine);
	call_send(&peer->greeting, peer->address, PATIENCE, take_answer, peer);
}

enum answer greeting_serve(struct inquiry *inquiry, struct cursor *in, struct buf *answer)
{
	struct greeting greeting = read_greeting(in);

	if (in->failed)
		return ANSWER_BROKEN;

	struct replica *replica = replica_open(inquiry->table, inquiry->shard, false);

	if (!replica || replica->erasing) {
		write_absence(answer, inquiry->table->place);
		return ANSWER_OK;
	}

	struct peer *peer = replica_meet(replica, inquiry->from);

	if (!peer)
		return ANSWER_FULL;

	struct digest mine = durable_digest(replica);

	take_greeting(peer, &greeting, &mine);
	write_greeting(answer, peer, &mine);
	return ANSWER_OK;
}

enum answer greeting_serve_nudge(struct inquiry *inquiry, struct cursor *in,
                                 __attribute__((unused)) struct buf *answer)
{
	struct address skipped = address_read(in);
	struct replica *replica = table_shard(inquiry->table, inquiry->shard)->replica;
	struct peer *peer = replica && !in->failed ? replica_find(replica, skipped.id) : NULL;

	if (peer)
		peer_renew(peer);
	return ANSWER_OK;
}
