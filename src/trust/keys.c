/*
 * The frame key. It bears the label of the list that it was drawn for, and a node gives or takes it
 * only while its own list has that label. So it never reaches a key that the list revokes, however
 * far behind some member is. Any member may draw one; of two with one label, the lower rank wins.
 *
 * A new key first only opens frames, then seals them too, and at last the old one is dropped. By
 * each step the neighbours have taken the one before, so no frame is lost.
 */
#include <sodium.h>

#include "base/hash.h"
#include "trust/internal.h"

#define SEAL_AFTER (3 * SECOND)
#define DROP_AFTER (5 * SECOND) /* from then */
#define LAGS       4
#define LAG_MAX    (2 * SECOND)

/* For a neighbour to bring the key, before this node draws one. */
#define WAIT_MIN (2 * SECOND)
#define WAIT_MAX (3 * SECOND)

_Static_assert(GRANT_SIZE ==
                       crypto_box_NONCEBYTES + crypto_box_MACBYTES + sizeof(struct labelled_key),
               "a grant is a nonce and a box");

static uint64_t rank_of(const struct labelled_key *key)
{
	uint64_t hash[2];

	hash_wide(bytes_of(key, sizeof(*key)), hash);
	return hash[0] >> 1;
}

uint64_t keys_rank(const struct trust *trust)
{
	bool suits = member_is_admitted(trust->own) &&
	             memcmp(trust->best.label, trust->label, LABEL_SIZE) == 0;

	return suits ? rank_of(&trust->best) : NO_KEY;
}

static usec_t stretch(const struct trust *trust, usec_t wait)
{
	return wait + LAGS * MIN(wire_lag(trust->wire), LAG_MAX);
}

static bool is_revoked(void *arg, uint64_t id)
{
	const struct trust *trust = arg;
	bool revoked = false;

	for (size_t i = 0; i < trust->member_count; i++) {
		const struct list_entry *entry = &trust->members[i]->entry;

		if (entry->identity.id_prefix != prefix_of_id(id))
			continue;
		if (entry->role != ROLE_REVOKED)
			return false;
		revoked = true;
	}
	return revoked;
}

static void drop_oldest(struct trust *trust)
{
	trust->ring_size--;
	memmove(trust->ring, trust->ring + 1, trust->ring_size * sizeof(*trust->ring));
	memmove(trust->seals_from, trust->seals_from + 1, trust->ring_size * sizeof(usec_t));
}

void keys_apply(struct trust *trust)
{
	usec_t now = core_now(trust->core), next = NEVER;
	const uint8_t *keys[WIRE_KEYS_MAX] = { NULL };
	size_t sealing = 0;

	while (trust->ring_size > 1 && now >= trust->seals_from[1] + DROP_AFTER)
		drop_oldest(trust);
	for (size_t i = 0; i < trust->ring_size; i++) {
		usec_t from = trust->seals_from[i];

		keys[i] = trust->ring[i];
		if (i > 0)
			next = MIN(next, from > now ? from : from + DROP_AFTER);
		if (from <= now)
			sealing = i;
	}
	if (trust->ring_size > 0) {
		keys[sealing] = trust->ring[0];
		keys[0] = trust->ring[sealing];
	}
	wire_set_member_keys(trust->wire, keys, trust->ring_size, trust->shared);
	if (next != NEVER)
		timer_start(&trust->turn, next - now);
}

static void turn(void *arg)
{
	struct trust *trust = arg;

	keys_apply(trust);
	if (!trust->shared)
		wire_drop_nodes(trust->wire, is_revoked, trust);
	/* The key may have come from another mesh, which can hear this one only now. */
	wire_announce(trust->wire, 100 * MILLISECOND, false);
	if (trust->has_granter)
		wire_seek(trust->wire, trust->granter_link, trust->granter);
}

static void adopt(struct trust *trust, const struct labelled_key *key)
{
	trust->best = *key;
	trust->peer_lacks_key = false;
	list_save_state(trust);
	timer_stop(&trust->wait);
	if (!wire_first(trust->wire))
		trust->ring_size = 0;
	if (trust->ring_size == WIRE_KEYS_MAX)
		drop_oldest(trust);
	memcpy(trust->ring[trust->ring_size], key->key, MESH_KEY_SIZE);
	trust->seals_from[trust->ring_size++] = core_now(trust->core) + stretch(trust, SEAL_AFTER);
	keys_apply(trust);
	if (!wire_first(trust->wire))
		wire_reappear(trust->wire);
	exchange_announce(trust);
	knocks_restart(trust);
}

void keys_make(struct trust *trust)
{
	struct labelled_key key;

	if (!member_is_admitted(trust->own) || keys_rank(trust) != NO_KEY)
		return;
	rng_fill(trust->core->rng, key.key, sizeof(key.key));
	memcpy(key.label, trust->label, LABEL_SIZE);
	adopt(trust, &key);
	sodium_memzero(&key, sizeof(key));
}

/* A node that is alone needs no key, and one of its own might make the whole mesh change. */
static void end_wait(void *arg)
{
	struct trust *trust = arg;

	if (trust->pulling && member_is_admitted(trust->own)) {
		keys_review(trust);
		return;
	}
	if (wire_first(trust->wire) || trust->peer_lacks_key)
		keys_make(trust);
	if (keys_rank(trust) == NO_KEY && !(trust->own && trust->own->stale))
		keys_reset(trust);
	exchange_announce(trust);
}

void keys_review(struct trust *trust)
{
	if (keys_rank(trust) == NO_KEY)
		timer_start(&trust->wait,
		            stretch(trust, rng_between(trust->core->rng, WAIT_MIN, WAIT_MAX)));
}

void keys_reset(struct trust *trust)
{
	timer_stop(&trust->turn);
	timer_stop(&trust->wait);
	sodium_memzero(trust->ring, sizeof(trust->ring));
	memcpy(trust->ring[0], trust->best.key, MESH_KEY_SIZE);
	trust->ring_size = keys_rank(trust) != NO_KEY;
	keys_apply(trust);
	knocks_restart(trust);
}

/* It is kept, so that no stranger can have it worked out again and again. */
static bool agree(const struct trust *trust, struct member *member)
{
	uint8_t theirs[crypto_box_PUBLICKEYBYTES], ours[crypto_box_SECRETKEYBYTES];

	member->has_box_key =
		member->has_box_key ||
		(crypto_sign_ed25519_pk_to_curve25519(theirs, member->entry.identity.key.bytes) ==
	                 0 &&
	         crypto_sign_ed25519_sk_to_curve25519(ours, trust->pair.secret) == 0 &&
	         crypto_box_beforenm(member->box_key, theirs, ours) == 0);
	sodium_memzero(ours, sizeof(ours));
	return member->has_box_key;
}

bool keys_grant(struct trust *trust, struct member *to, struct buf *out)
{
	if (!agree(trust, to))
		return false;

	uint8_t *nonce = buf_extend(out, GRANT_SIZE);

	rng_fill(trust->core->rng, nonce, crypto_box_NONCEBYTES);
	return crypto_box_easy_afternm(nonce + crypto_box_NONCEBYTES, (const uint8_t *)&trust->best,
	                               sizeof(trust->best), nonce, to->box_key) == 0;
}

bool keys_take_grant(struct trust *trust, struct member *from, struct bytes grant)
{
	struct labelled_key key;
	bool better = grant.size == GRANT_SIZE && agree(trust, from) &&
	              crypto_box_open_easy_afternm(
			      (uint8_t *)&key, grant.data + crypto_box_NONCEBYTES,
			      GRANT_SIZE - crypto_box_NONCEBYTES, grant.data, from->box_key) == 0 &&
	              memcmp(key.label, trust->label, LABEL_SIZE) == 0 &&
	              rank_of(&key) < keys_rank(trust);

	if (better)
		adopt(trust, &key);
	sodium_memzero(&key, sizeof(key));
	return better;
}

void keys_init(struct trust *trust)
{
	timer_init(&trust->turn, trust->core->timers, turn, trust);
	timer_init(&trust->wait, trust->core->timers, end_wait, trust);
}
