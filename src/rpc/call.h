/*
 * Requests and replies between nodes. A request is sent again until it is answered, so every
 * handler must be safe to repeat. A node calls itself the same way, without the network.
 */
#ifndef RPC_CALL_H
#define RPC_CALL_H

#include "core/core.h"
#include "rpc/message.h"

enum call_end {
	CALL_ANSWERED,
	CALL_UNREACHABLE, /* routing has lost the node */
	CALL_UNANSWERED,
};

/* The call is idle again, and may be reused or freed. `reply` is empty unless it was answered. */
typedef void call_done(void *arg, enum call_end end, struct cursor *reply);

/* A zeroed one is idle. */
struct call {
	struct set_entry entry;
	struct core *core; /* NULL while idle */
	uint32_t id;
	struct address to;
	uint64_t behind; /* the sum of the ids that the callee passes it on to; set it before
	                    sending */
	struct buf message;
	struct timer timer;
	bool reply_coming, repeated, extended;
	size_t cost;
	usec_t began, interval;
	usec_t repeat_at, deadline; /* queues put both off */
	call_done *done;
	void (*freshen)(void *arg); /* if set, it may rewrite the request before it is sent again */
	void *arg;
};

/* Returns the buffer for the request's body. call_send() must follow. */
struct buf *call_begin(struct call *call, struct core *core, enum message_type type);

/* `done` is called once, later, and within `timeout` beyond what queues and its size may take. */
void call_send(struct call *call, struct address to, usec_t timeout, call_done *done, void *arg);

/* Harmless if it is idle. */
void call_cancel(struct call *call);

static inline bool call_running(const struct call *call)
{
	return call->core != NULL;
}

/* After this long, a request of `size` bytes or its reply has probably been lost. */
usec_t call_rto(struct core *core, struct address to, size_t size);

/* How much longer than that a reply may take, going by the queues that calls have lately met. */
usec_t calls_queueing(const struct core *core);

/* Who asked, and under which number. */
struct caller {
	struct address address;
	uint32_t id;
	uint8_t type;
};

/* Starts a reply in an empty buffer, for the handler to add to. */
void reply_begin(struct buf *reply, const struct caller *caller);

/* Takes the buffer's contents. */
void reply_send(struct core *core, const struct caller *caller, struct buf *reply);

/* It replies by itself, now or later, or not at all. */
typedef void call_handler(struct core *core, const struct caller *caller, struct cursor *in);

/* What it adds to `reply` is sent when it returns. */
typedef void plain_handler(struct core *core, struct cursor *in, struct buf *reply);

/* A request of a type that has no handler gets MESSAGE_UNKNOWN. */
void calls_register(struct core *core, enum message_type type, call_handler *handler);
void calls_register_plain(struct core *core, enum message_type type, plain_handler *handler);

/* The routing's `deliver` hook. */
void calls_deliver(struct core *core, struct address from, struct bytes message);

void calls_init(struct core *core);
void calls_free(struct core *core);

/* Ends the calls to nodes that routing has lost. */
void calls_check_reach(struct core *core);

/* The node that a read or write has waited for longest since then, if that was long; or 0. */
uint64_t calls_slowest(struct core *core, usec_t since);

/* The bytes that open calls keep for sending again. */
size_t calls_backlog(const struct core *core);

/* The node's counters, by enum traffic_kind. */
struct traffic *calls_traffic(const struct core *core);

#endif
