/*
 * One request to the holders of a shard, under the configuration that this node knows. A holder
 * serves it only if it has the same one; otherwise the node that is behind learns from the other.
 */
#ifndef PLACEMENT_STRICT_ROUND_H
#define PLACEMENT_STRICT_ROUND_H

#include "placement/strict/internal.h"
#include "rpc/call.h"

#define REASON_NO_MAJORITY                                                                         \
	"most of this strict table's holders are out of reach, and nothing was changed; mend the " \
	"mesh, or see 'dcsctl help table recover'"

/* The first byte of an answer, up to VERDICT_BROKEN. */
enum verdict {
	VERDICT_OK,
	VERDICT_REFUSED, /* the ballot is too low */
	VERDICT_DIFFERS, /* followed by the callee's definition and configuration */
	VERDICT_FULL,
	VERDICT_BROKEN,
	VERDICT_UNREACHABLE,
	VERDICT_SILENT,
	VERDICT_PENDING,
	VERDICT_UNASKED,
};

/* Bits of an answer's second byte. */
enum {
	HOLDER_CATCHING_UP = 1,
	HOLDER_WATCHED = 2, /* it has leases of watchers */
	HOLDER_FULL = 4,    /* it has no room for the write that is being prepared */
	HOLDER_OBSERVER = 8,
	HOLDER_RELUCTANT = 16, /* it drains, or a power cut would wipe it */
};

/* A set of a round's callees, by their index. */
typedef uint32_t callees_t;

#define CALLEE(index) ((callees_t)1 << (index))
#define ALL_CALLEES   UINT32_MAX
#define CALLEES_MAX   32

struct callee {
	struct round *round;
	struct address address;
	struct call call;
	bool in_full; /* the definition and the configuration have been sent */

	enum verdict verdict;
	uint8_t flags;
	uint64_t incarnation;
	uint64_t clock; /* a refusal's, to go above; otherwise at least that of every promise */
	struct buf answer;
};

/* What a round waits for, once a quorum has answered. */
enum patience {
	AWAIT_NONE,   /* unless some have refused, when it waits as long again */
	AWAIT_PROMPT, /* those that answer within a few seconds more */
	AWAIT_ALL,    /* until each call has ended, however slow its link */
};

struct round_kind {
	enum message_type type;
	enum patience patience;
	void (*compose)(void *arg, size_t callee, struct buf *out);

	/* It may start the round again, or free it. */
	void (*done)(void *arg);
};

/* A zeroed one is idle. */
struct round {
	const struct round_kind *kind;
	void *arg;
	struct table *table; /* that whoever starts it holds */
	uint64_t birth;
	unsigned shard;
	struct configuration configuration;
	bool holders_only; /* set it before the start: the next holders need give no quorum */

	/* The holders, then the next holders, then any others. */
	struct callee *callees;
	size_t count;
	struct timer timer;
	usec_t began;
	bool outdated; /* a callee knew better, so the round is void and worth repeating */
};

/* Chooses the callees, and frees what an earlier round left. round_send() must follow. */
void round_begin(struct round *round, const struct round_kind *kind, struct strict_shard *shard,
                 void *arg);

/* Adds a node that need be no holder. */
void round_add(struct round *round, struct address node);

/* Adds the shard's candidates, who know its holders if anyone does. */
void round_add_candidates(struct round *round, const struct strict_shard *shard);

/* `done` is called later. */
void round_send(struct round *round, callees_t callees);

void round_end(struct round *round);

/* NULL if the node is not among them. */
struct callee *round_callee(const struct round *round, uint64_t id);

callees_t round_with(const struct round *round, enum verdict verdict);
callees_t round_flagged(const struct round *round, unsigned flag);
callees_t round_among(const struct round *round, const struct holders *holders);

/*
 * Whether these callees have all that a majority of these holders has accepted: they are a
 * majority that has lost nothing, or they are all of them.
 */
bool round_covers(const struct round *round, callees_t callees, const struct holders *holders);

/* The same for the round's holders, and its next holders unless they are left out. */
bool round_is_quorum(const struct round *round, callees_t callees);

/* Whether what these callees have accepted is chosen. */
bool round_is_majority(const struct round *round, callees_t callees);

/* guarding.c: whether a holder takes the entry. After a refusal it may take it soon. */
enum verdict guarding_judge(struct strict_shard *shard, struct entry *entry);

#endif
