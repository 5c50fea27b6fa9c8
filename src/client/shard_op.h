/*
 * The client's side of an operation on one shard: find the table, ask its holders, and ask everyone
 * that they name, until there is nobody left who could have a newer record. It starts over when it
 * learns of a newer epoch or loses a holder. What is asked, and what the answers add up to, is left
 * to read.c, write.c and probe.c, which each embed one of these as their first member.
 */
#ifndef CLIENT_SHARD_OP_H
#define CLIENT_SHARD_OP_H

#include "replica/coverage.h"
#include "rpc/call.h"
#include "rpc/window.h"
#include "table/operation.h"

enum target_state {
	TARGET_UNASKED,
	TARGET_ASKED,
	TARGET_PUT_OFF, /* it is to be asked again in a moment */
	TARGET_ANSWERED,
	TARGET_GONE, /* out of reach, so nothing is owed to it */
	/* These three are in reach, and no help. */
	TARGET_SILENT,
	TARGET_FULL,
	TARGET_BROKEN,
};

struct target {
	TAILQ_ENTRY(target) entry;
	struct shard_op *op;
	struct address address;
	uint32_t distance;
	bool holder;
	bool primary; /* among the first `copies` of them */
	enum target_state state;
	bool current, absent, shed, host; /* as it last answered */
	bool failing;                     /* it has refused, and steps aside */

	/* For the kind's own use. */
	bool noted, full, undamaged, led;
	void *overflow; /* see hooks.h */

	struct call call;
	size_t body_start;
	struct target *via; /* the child that it was asked through */

	bool numbered; /* those behind it go by their place in the view's list */
	bool direct;   /* the tree has failed it once */
	bool needs_full, sent_full;
};

struct shard_op;

struct shard_op_kind {
	enum message_type type;
	bool nearest_first; /* then the primaries, then the rest, as need be */
	bool along_tree;

	/* The bytes that it carries to the holders. If this is NULL, it waits in no window. */
	size_t (*size)(const struct shard_op *op);

	/* For one event: whose keepers to ask. Otherwise NULL, or it returns STRIPE_COUNT. */
	unsigned (*choose_stripe)(struct shard_op *op, const struct address *holders,
	                          const struct layout *layout);
	/* Why the table is not fit for it, or NULL. It may be NULL itself. */
	const char *(*refuse)(struct shard_op *op);
	/* Each time it starts over. The table, the shard and the holders are known. */
	void (*begin)(struct shard_op *op);
	void (*compose)(struct shard_op *op, struct target *target, struct buf *out);
	/* Returns true if there is no need to hear from the rest. A bad answer fails the cursor. */
	bool (*take)(struct shard_op *op, struct target *target, struct cursor *answer);
	/* Nobody is left to ask. It finishes, or calls one of the functions below that go on. */
	void (*conclude)(struct shard_op *op);
	/* It finishes, with this outcome. */
	void (*fail)(struct shard_op *op, enum outcome outcome, const char *reason);
	/* Frees it, after shard_op_end(). */
	void (*destroy)(void *op);
};

struct shard_op {
	struct operation base;
	const struct shard_op_kind *kind;
	uint64_t slot;
	struct window_ticket ticket;
	usec_t timeout;

	unsigned shard;
	uint32_t tag;
	bool spread;
	bool overflowed;
	uint8_t flags;                /* that the kind adds to its requests */
	unsigned stripe;              /* STRIPE_COUNT unless it adds an event */
	TAILQ_HEAD(, target) targets; /* the holders come first, the nearest first */
	size_t target_count, holder_count, primary_count;

	void *overflow; /* see hooks.h */
	void (*next)(struct shard_op *op);
	struct coverage coverage; /* of those that have answered in doubt */
	bool heard_doubt, heard_no_doubt;
	bool heard_any, counted, doubtful, recheck;
	bool heard_old_holder; /* a holder that would know of any hosts */

	bool waited_for_reshard, waited_for_hosts;
	usec_t started_at, attempted_at, settled_at;
	usec_t put_off_at;      /* first, in this attempt; or NEVER */
	usec_t recipient_pause; /* the last, for a holder that is gone */
};

/* `op` is zeroed. Nothing is called back before this returns. */
void shard_op_start(struct shard_op *op, const struct shard_op_kind *kind, struct core *core,
                    const char *table, uint64_t slot, usec_t deadline);

/* Stops it and lets go of everything. The kind's `destroy` calls this. */
void shard_op_end(struct shard_op *op);

size_t shard_op_count(const struct shard_op *op, enum target_state state);

/* If a target that is in reach gave no answer, fails the operation and returns true. */
bool shard_op_fail_if_short(struct shard_op *op);

/* If unknown records may still turn up, arranges to start over when not, and returns true. */
bool shard_op_await_settling(struct shard_op *op);

/* Reads the end of the answer to a read or a probe. */
void shard_op_take_coverage(struct target *target, struct cursor *answer);

/* Whether absent nodes may have values, or events, that none of those that answered has. */
bool shard_op_is_partial(const struct shard_op *op, bool events);

/* If new holders may yet turn out to cover it, arranges to start over, and returns true. */
bool shard_op_await_coverage(struct shard_op *op);

void shard_op_restart(struct shard_op *op, usec_t delay);
void shard_op_ask_again(struct shard_op *op, struct target *target);

/* Has `conclude` called once more, from a timer. */
void shard_op_conclude_again(struct shard_op *op);

#endif
