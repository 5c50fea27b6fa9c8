/*
 * A mesh under an authority: the member list, and the frame key that only members get. Without an
 * authority all this is idle, and everything is permitted. dcsd-trust(7) has the protocol.
 */
#ifndef TRUST_TRUST_H
#define TRUST_TRUST_H

#include "core/core.h"
#include "core/outcome.h"
#include "trust/entry.h"

#define SIGNED_DEFINITIONS_MAX 256

struct trust_hooks {
	/* This node's own role is another. It may only set timers. */
	void (*role_changed)(struct core *core);

	/* Some key has lost a role. It may only set timers. */
	void (*role_lost)(struct core *core);

	/* A neighbour has this definition. If it is good, trust_keep_definition() follows. */
	void (*offer_definition)(struct core *core, const char *table, struct bytes encoded);
};

/* The node's key pair comes from `seed`. The hooks must outlive it. */
void trust_init(struct core *core, const uint8_t seed[SECRET_SEED_SIZE],
                const struct trust_hooks *hooks);
void trust_free(struct core *core);

/*
 * `authority` is NULL for none. With `shared`, nodes that have the shared key take part too. What
 * is known of another authority's members is forgotten, unless the one handed over to the other.
 */
void trust_configure(struct core *core, const struct public_key *authority, bool shared);

struct trust_status {
	struct identity identity;
	const struct public_key *authority; /* the last that was handed over to; NULL for none */
	const struct list_entry *own;       /* NULL unless this node is in the list */
	uint32_t version;
	size_t revoked;
	bool shared; /* the shared key still lets nodes in */
};

struct trust_status trust_get_status(const struct core *core);

/* Why this node may not do what takes that role, or NULL. Guarded tables ask for more. */
const char *trust_refusal(const struct core *core, enum member_role role);

bool trust_is_reader(const struct core *core);

/* The list, oldest change first. NULL after the last. Valid until the node next runs. */
const struct list_entry *trust_entry_at(const struct core *core, size_t index);

/* NULL unless a key with this fingerprint is in the list. */
const struct list_entry *trust_find(const struct core *core, uint64_t fingerprint);

/* Whether the list may lack something that a neighbour has, or is about to get. */
bool trust_may_lag(const struct core *core);

/*
 * Takes entries from an operator, one after another, stores them and spreads them. It stops at the
 * first that it cannot take, and says why in `reason`.
 */
enum outcome trust_submit(struct core *core, struct bytes entries, const char **reason);

/* Signs with this node's key, and returns its fingerprint. */
uint64_t trust_sign(const struct core *core, const char *purpose, struct bytes message,
                    uint8_t signature[SIGNATURE_SIZE]);

/* As key_verify(). It remembers the latest good ones, for each holder brings the same. */
bool trust_verify(struct core *core, const struct list_entry *signer, const char *purpose,
                  struct bytes message, const uint8_t signature[SIGNATURE_SIZE]);

/*
 * The definitions that admins have signed spread with the list, so that every node knows which
 * tables are guarded. This is the latest of a table, or no bytes.
 */
struct bytes trust_definition(const struct core *core, const char *table);

bool trust_has_room_for(const struct core *core, const char *table);

/* Replaces it, if there is room. The caller has checked it. */
void trust_keep_definition(struct core *core, const char *table, struct bytes encoded);

#endif
