/*
 * The client's side of an operation on one shard: find the table, ask its holders, and ask everyone
 * that they name, until there is nobody left who could have a newer record. It starts over when it
 * learns of a newer epoch or loses a holder. What is asked, and what the answers add up to, is left
 * to read.c, write.c and probe.c, which each embed one of these as their first member.
 */
#ifndef CLIENT_SHARD_OP_H
#define CLIENT_SHARD_OP_H

#include "rpc/bitmap.h"
#include "rpc/call.h"
#include "table/operation.h"

enum member_state {
	MEMBER_UNASKED,
	MEMBER_ASKED,
	MEMBER_PUT_OFF, /* it is to be asked again in a moment */
	MEMBER_ANSWERED,
	MEMBER_GONE, /* out of reach, so nothing is owed to it */
	/* These three are in reach, and no help. */
	MEMBER_SILENT,
	MEMBER_FULL,
	MEMBER_BROKEN,
};

struct member {
	TAILQ_ENTRY(member) entry;
	struct canvass *canvass;
	struct address address;
	uint32_t distance;
	bool holder;
	bool core; /* among the first `copies` of them */
	enum member_state state;
	bool current, absent, shed, host; /* as it last answered */

	/* For the kind's own use. */
	bool noted, full;
	void *overflow; /* see hooks.h */

	struct call call;
	size_t body_start;
	struct member *via; /* the child that it was asked through */
	seats_t seat;
	seats_t behind; /* those that it is to pass the request on to, if they are named by seat */
	bool direct;    /* the tree has failed it once */
	bool needs_full, sent_full;
};

struct canvass;

struct canvass_kind {
	enum message_type type;
	bool nearest_first; /* then the core, then the rest, as far as the answers fall short */
	bool along_tree;

	/* If it is about one event: which home's keepers to ask. Otherwise NULL, or HOME_COUNT. */
	unsigned (*choose_home)(struct canvass *canvass, const struct address *holders,
	                        const struct layout *layout);
	/* Why the table is not fit for it, or NULL. It may be NULL itself. */
	const char *(*refuse)(struct canvass *canvass);
	/* Each time it starts over. The table, the shard and the holders are known. */
	void (*begin)(struct canvass *canvass);
	void (*compose)(struct canvass *canvass, struct member *member, struct buf *out);
	/* Returns true if there is no need to hear from the rest. A bad answer fails the cursor. */
	bool (*take)(struct canvass *canvass, struct member *member, struct cursor *answer);
	/* Nobody is left to ask. It finishes, or calls one of the last four functions below. */
	void (*conclude)(struct canvass *canvass);
	/* It finishes, with this outcome. */
	void (*fail)(struct canvass *canvass, enum outcome outcome, const char *reason);
	/* Frees it, after canvass_end(). */
	void (*destroy)(void *canvass);
};

struct canvass {
	struct operation base;
	const struct canvass_kind *kind;
	uint64_t slot;

	/* Set it after canvass_start(). */
	bool patient; /* it may sit out a short swap, for starting over changes no answer */

	unsigned shard;
	uint32_t tag;
	bool spread;
	bool overflowed;
	uint8_t flags;                /* that the kind adds to its requests */
	unsigned home;                /* HOME_COUNT unless it adds an event */
	TAILQ_HEAD(, member) members; /* the holders come first, the nearest first */
	size_t member_count, holder_count, core_count;

	void *overflow; /* see hooks.h */
	void (*next)(struct canvass *canvass);
	bool heard_any, tallied, doubtful, recheck;
	bool heard_veteran; /* a holder that would know of any hosts */
	bool heard_novice;  /* a holder that is new, and still lacks records */
	bool waited_for_reshard, waited_for_orphans;
	usec_t started_at, attempted_at, settled_at;
	usec_t put_off_at; /* first, in this attempt; or NEVER */
	usec_t heir_pause; /* the last, for a holder that is gone */
};

/* `canvass` is zeroed. Nothing is called back before this returns. */
void canvass_start(struct canvass *canvass, const struct canvass_kind *kind, struct place *place,
                   const char *table, uint64_t slot, usec_t deadline);

/* Stops it and lets go of everything. The kind's `destroy` calls this. */
void canvass_end(struct canvass *canvass);

size_t canvass_count(const struct canvass *canvass, enum member_state state);

/* If a member that is in reach gave no answer, fails the canvass and returns true. */
bool canvass_fail_if_short(struct canvass *canvass);

/* If unknown records may still turn up, arranges to start over when not, and returns true. */
bool canvass_await_settling(struct canvass *canvass);

void canvass_restart(struct canvass *canvass, usec_t delay);
void canvass_ask_again(struct canvass *canvass, struct member *member);

/* Has `conclude` called once more, from a timer. */
void canvass_conclude_again(struct canvass *canvass);

#endif
