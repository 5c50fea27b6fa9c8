/*
 * Calls to several nodes at once, and the wait for all their replies. The nodes are named one by
 * one, or are the children in a multicast tree, which pass the request on in the same way. Whoever
 * uses it embeds a fan-out, and a branch for each call, as first members of its own structs.
 */
#ifndef RPC_FANOUT_H
#define RPC_FANOUT_H

#include "base/join.h"
#include "rpc/call.h"
#include "rpc/multicast.h"

struct branch {
	SLIST_ENTRY(branch) entry;
	struct fanout *fanout;
	struct call call;
};

struct fanout_kind {
	size_t branch_size; /* 0 if a bare branch will do */

	/* Writes the request for a child of a tree. Returns the bytes to allow time for. */
	size_t (*compose)(struct branch *branch, const struct multicast_tree *tree, size_t child,
	                  struct buf *out);

	/* A call has ended. Returns false if the rest no longer matter. It may be NULL. */
	bool (*take)(struct branch *branch, enum call_end end, struct cursor *reply);

	void (*finish)(struct fanout *fanout); /* it may be NULL */

	/* Frees what embeds it: after `finish`, or in its place if it is cancelled. */
	void (*destroy)(void *fanout);
};

struct fanout {
	struct set_entry entry;
	const struct fanout_kind *kind;
	struct core *core;
	enum message_type type;
	struct task task;
	const struct caller *caller; /* see fanout_serve() */
	struct join join; /* whoever starts it leaves this, and may add other things to wait for */
	SLIST_HEAD(, branch) branches;
};

/* While this holds, a request that would need one is ignored, and its caller sends it again. */
bool fanouts_exhausted(const struct core *core);

void fanout_start(struct fanout *fanout, const struct fanout_kind *kind, struct core *core,
                  enum message_type type);

/*
 * Notes that it passes on this caller's request, until it ends. A repeat that comes meanwhile is
 * ignored, or the copies would multiply at each level of a tree. `caller` must last as long.
 */
void fanout_serve(struct fanout *fanout, const struct caller *caller);
bool fanouts_serve(struct core *core, const struct caller *caller);

/* Begins a call. Its request goes in `call.message`, and branch_send() must follow. */
struct branch *fanout_branch(struct fanout *fanout);
void branch_send(struct branch *branch, struct address to, usec_t timeout);

/* Calls each child of the tree. */
void fanout_along(struct fanout *fanout, const struct multicast_tree *tree);

void fanout_cancel(struct fanout *fanout);

/* A call whose reply nobody needs. */
void call_once(struct core *core, struct address to, enum message_type type, struct bytes body);

#endif
