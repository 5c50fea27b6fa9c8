/* What the files of this folder share. */
#ifndef TRUST_INTERNAL_H
#define TRUST_INTERNAL_H

#include "store/table_store.h"
#include "trust/pending.h"
#include "trust/trust.h"
#include "wire/wire.h"

#define LABEL_SIZE     32
#define HANDOVERS_MAX  16
#define GRANT_SIZE     (24 + 16 + MESH_KEY_SIZE + LABEL_SIZE) /* nonce, tag and contents */
#define LANES          8
#define STRANGERS_MAX  32
#define TABLE_TEXT_MAX 65

struct member {
	struct list_entry entry; /* first, so that each converts to the other */
	bool fresh;              /* the neighbours have yet to hear of it */
	bool stale;              /* the authority that signed it has just handed over */
	bool has_box_key;
	uint8_t box_key[32]; /* what this node and that one share */
};

struct handover {
	uint64_t from; /* the fingerprint of the key that signed it */
	struct list_entry entry;
};

struct signed_definition {
	char table[TABLE_TEXT_MAX];
	struct buf encoded;
	bool fresh;
};

/* A key for frames. No key whose revocation its label covers was ever given it. */
struct labelled_key {
	uint8_t key[MESH_KEY_SIZE];
	uint8_t label[LABEL_SIZE];
};

struct stranger {
	struct newcomer newcomer;
	unsigned link;
	struct mac mac;
	usec_t until;
};

struct trust {
	struct core *core;
	struct wire *wire;
	const struct trust_hooks *hooks;
	struct key_pair pair;
	bool active, shared;
	struct public_key authority;
	uint64_t (*verified)[2]; /* hashes of good signatures; NULL until there is one */

	/* list.c */
	struct table_store *local;
	struct member **members; /* by version, then by key */
	size_t member_count;
	struct member *own;
	struct handover *handovers;
	size_t handover_count;
	struct signed_definition *definitions;
	size_t definition_count;
	uint8_t label[LABEL_SIZE]; /* a hash of the authority and of every key ever revoked */
	size_t revocations;        /* how many those are */
	usec_t changed_at;
	struct timer purge;

	/* keys.c */
	struct labelled_key best;
	uint8_t ring[WIRE_KEYS_MAX][MESH_KEY_SIZE]; /* in use, the oldest first */
	usec_t seals_from[WIRE_KEYS_MAX];
	size_t ring_size;
	bool peer_lacks_key;
	bool has_granter; /* the node that last gave this one a key */
	unsigned granter_link;
	struct mac granter;
	struct timer turn, wait;

	/* knock.c */
	struct timer knock;
	unsigned rounds;
	struct mac last_heard[LINKS_MAX]; /* of a node that seems to have a key */
	size_t next_revocation;
	uint64_t lane_salt;
	usec_t checks_from[LANES], knocks_from[LANES], floods_from, replies_from;
	struct stranger strangers[STRANGERS_MAX];

	/* exchange.c */
	struct timer step;
	uint64_t pulling;   /* from this neighbour, or 0 */
	size_t pulled_from; /* the first bucket of the page that is awaited */
	usec_t pull_deadline, ask_from;
};

static inline bool member_is_admitted(const struct member *member)
{
	return member && !member->stale && member->entry.role != ROLE_REVOKED;
}

enum entry_verdict {
	ENTRY_TAKEN,
	ENTRY_KNOWN, /* or outdated */
	ENTRY_FORGED,
	ENTRY_NO_ROOM,
};

/* Reads what the store has, and keeps it if it leads on from this authority. */
void list_load(struct trust *trust, const struct public_key *authority);
void list_clear(struct trust *trust);
void list_purge(void *arg);

/* Whether the authority is this key, or got its place from it. */
bool list_follows(const struct trust *trust, const struct public_key *authority);

struct member *list_find(const struct trust *trust, const struct public_key *key);
const struct list_entry *list_handover_from(const struct trust *trust, uint64_t fingerprint);

/* Counts round and round. NULL if there is none. */
const struct list_entry *list_revocation(const struct trust *trust, size_t index);

/* Whether list_take() would have to check its signature. */
bool list_wants(const struct trust *trust, const struct list_entry *entry);
enum entry_verdict list_take(struct trust *trust, const struct list_entry *entry);

/* Stores the authority, its handovers and the best key. */
void list_save_state(struct trust *trust);

/* Of the key that suits the list, or NO_KEY. Of two such keys the lower is used. */
#define NO_KEY UINT64_MAX
uint64_t keys_rank(const struct trust *trust);

void keys_init(struct trust *trust);

/* Starts over, from the best key if that suits the list. */
void keys_reset(struct trust *trust);

/* Gives the wire the keys that are in use now. */
void keys_apply(struct trust *trust);

/* The label or this node's own entry has changed. */
void keys_review(struct trust *trust);

/* Draws a new key, if this node is a member and lacks one. */
void keys_make(struct trust *trust);

/* Both need an admitted member. The first writes GRANT_SIZE bytes, or fails. */
bool keys_grant(struct trust *trust, struct member *to, struct buf *out);
bool keys_take_grant(struct trust *trust, struct member *from, struct bytes grant);

/* These leave out the digest, which only neighbours are told. */
struct list_state state_of(const struct trust *trust);
void state_write(struct buf *out, const struct list_state *state);
struct list_state state_read(struct cursor *in);

void knocks_init(struct trust *trust);
void knocks_restart(struct trust *trust);
void knock_at(struct trust *trust, unsigned link, struct mac to, const struct member *peer);

/* If that key was heard here as a stranger's, tells it the news. */
void knock_at_newcomer(struct trust *trust, const struct member *member);

void knock_input(void *arg, unsigned link, struct mac from, struct bytes frame);
void knock_note_unopened(void *arg, unsigned link, struct mac from, bool to_all);

void exchange_init(struct trust *trust);

/* The list or the key has changed, so the neighbours are to be told. */
void exchange_announce(struct trust *trust);

void exchange_meet(void *arg, struct neighbour *neighbour);
void exchange_input(void *arg, struct neighbour *from, struct bytes message);

void pending_init(struct core *core);

#endif
