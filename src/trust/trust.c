#include "trust/trust.h"

#include <sodium.h>

#include "base/hash.h"
#include "base/memory.h"
#include "trust/internal.h"

#define VERIFIED_MAX 256

void trust_init(struct core *core, const uint8_t seed[SECRET_SEED_SIZE],
                const struct trust_hooks *hooks)
{
	struct trust *trust = core->trust = core_alloc(core, sizeof(*trust));

	trust->core = core;
	trust->wire = route_wire(core->route);
	trust->hooks = hooks;
	trust->shared = true;
	key_pair_make(&trust->pair, seed);
	timer_init(&trust->purge, core->timers, list_purge, trust);
	keys_init(trust);
	knocks_init(trust);
	exchange_init(trust);
	pending_init(core);
}

static void stop(struct trust *trust)
{
	timer_stop(&trust->turn);
	timer_stop(&trust->wait);
	timer_stop(&trust->knock);
	timer_stop(&trust->step);
	trust->pulling = 0;
	list_clear(trust);
}

void trust_free(struct core *core)
{
	stop(core->trust);
	free(core->trust->verified);
	sodium_memzero(core->trust, sizeof(*core->trust));
}

void trust_configure(struct core *core, const struct public_key *authority, bool shared)
{
	static const struct wire_trust_hooks hooks = { exchange_meet, exchange_input, knock_input,
		                                       knock_note_unopened };
	struct trust *trust = core->trust;

	trust->shared = shared || !authority;
	if (authority ? trust->active && list_follows(trust, authority) : !trust->active) {
		keys_apply(trust);
		if (trust->active && trust->ring_size == 0)
			knocks_restart(trust);
		return;
	}
	stop(trust);
	trust->active = authority != NULL;
	trust->lane_salt = rng_u64(core->rng);
	if (authority)
		list_load(trust, authority);
	wire_set_trust(trust->wire, authority ? &hooks : NULL, trust);
	keys_reset(trust);
	if (authority)
		exchange_announce(trust);
	trust->hooks->role_changed(core);
}

const struct list_entry *trust_entry_at(const struct core *core, size_t index)
{
	return index < core->trust->member_count ? &core->trust->members[index]->entry : NULL;
}

struct trust_status trust_get_status(const struct core *core)
{
	const struct trust *trust = core->trust;
	const struct list_entry *last = trust_entry_at(core, trust->member_count - 1);

	return (struct trust_status){
		.identity = { trust->pair.key, prefix_of_id(store_node_id(core->store)) },
		.authority = trust->active ? &trust->authority : NULL,
		.own = trust->own ? &trust->own->entry : NULL,
		.version = last ? last->version : 0,
		.revoked = trust->active ? trust->revocations : 0,
		.shared = trust->shared,
	};
}

const char *trust_refusal(const struct core *core, enum member_role role)
{
	const struct trust *trust = core->trust;

	if (!trust->own)
		return trust->shared ? NULL
		                     : "this node has not been admitted; see 'dcsctl help admit'";
	if (trust->own->entry.role == ROLE_REVOKED)
		return "this node has been revoked";
	return trust->own->entry.role < role ? "this node is a reader, and may not write" : NULL;
}

bool trust_is_reader(const struct core *core)
{
	return core->trust->own && core->trust->own->entry.role == ROLE_READER;
}

uint64_t trust_sign(const struct core *core, const char *purpose, struct bytes message,
                    uint8_t signature[SIGNATURE_SIZE])
{
	key_sign(&core->trust->pair, purpose, message, signature);
	return key_fingerprint(&core->trust->pair.key);
}

bool trust_verify(struct core *core, const struct list_entry *signer, const char *purpose,
                  struct bytes message, const uint8_t signature[SIGNATURE_SIZE])
{
	struct trust *trust = core->trust;
	struct buf all = { 0 };
	uint64_t hash[2];

	if (!trust->verified)
		trust->verified = mem_alloc(VERIFIED_MAX * sizeof(hash));
	identity_write(&all, &signer->identity);
	buf_put(&all, bytes_of(signature, SIGNATURE_SIZE));
	buf_put_blob(&all, bytes_of_string(purpose));
	buf_put(&all, message);
	hash_wide(buf_bytes(&all), hash);
	buf_free(&all);

	uint64_t *place = trust->verified[hash[0] % VERIFIED_MAX];

	if (memcmp(place, hash, sizeof(hash)) != 0 &&
	    !key_verify(&signer->identity.key, purpose, message, signature))
		return false;
	memcpy(place, hash, sizeof(hash));
	return true;
}

/* Two members with one prefix could write each other's keys. */
static bool takes_another_id(const struct trust *trust, const struct list_entry *entry)
{
	if (entry->role == ROLE_REVOKED || entry->role == ROLE_SUCCESSOR)
		return false;
	for (size_t i = 0; i < trust->member_count; i++) {
		const struct identity *other = &trust->members[i]->entry.identity;

		if (member_is_admitted(trust->members[i]) &&
		    other->id_prefix == entry->identity.id_prefix &&
		    !key_equal(&other->key, &entry->identity.key))
			return true;
	}
	return false;
}

static enum outcome submit_one(struct trust *trust, struct cursor *in, const char **reason)
{
	struct list_entry entry = list_entry_read(in);

	*reason = "that is no entry of a member list";
	if (in->failed)
		return OUTCOME_INVALID;
	*reason = "a member with another key has that node's id; revoke it first";
	if (takes_another_id(trust, &entry))
		return OUTCOME_INVALID;

	enum entry_verdict verdict = list_take(trust, &entry);

	*reason = "the member list is full";
	if (verdict == ENTRY_NO_ROOM)
		return OUTCOME_NO_ROOM;
	*reason = "the signature is not that of this mesh's authority";
	if (verdict == ENTRY_FORGED)
		return OUTCOME_NOT_PERMITTED;
	*reason = "the list has that entry already, or a later one for the key";
	return verdict == ENTRY_KNOWN ? OUTCOME_INVALID : OUTCOME_OK;
}

enum outcome trust_submit(struct core *core, struct bytes entries, const char **reason)
{
	struct cursor in = cursor_of(entries);
	enum outcome outcome = OUTCOME_OK;

	*reason = "this node has no 'authority' in its settings";
	if (!core->trust->active)
		return OUTCOME_INVALID;
	while (outcome == OUTCOME_OK && cursor_more(&in))
		outcome = submit_one(core->trust, &in, reason);
	keys_make(core->trust);
	if (outcome != OUTCOME_OK || store_commit(core->store) == STORE_OK)
		return outcome;
	*reason = "this node has passed the change on, but cannot store it; see 'dcsctl status'";
	return OUTCOME_NO_ROOM;
}
