/*
 * Requests and replies between nodes. A request is sent again until it is answered, so every
 * handler must be safe to repeat. A node calls itself the same way, without the network.
 */
#ifndef PLACE_CALL_H
#define PLACE_CALL_H

#include "place/place.h"

/* The first byte of every message. dcsd-store(7) has the rest. */
enum message_type {
	MESSAGE_REPLY,
	MESSAGE_UNKNOWN, /* the reply to a type that the callee does not know */
	MESSAGE_COMING,  /* overtakes a large reply, so that it is not asked for again */
	MESSAGE_READ,
	MESSAGE_WRITE,
	MESSAGE_PROBE,
	MESSAGE_GREET,
	MESSAGE_DIGEST,
	MESSAGE_SCAN,
	MESSAGE_FETCH,
	MESSAGE_NUDGE,
	MESSAGE_TELL,
	MESSAGE_NOTIFY,
	MESSAGE_GATHER,
	MESSAGE_READING,
	MESSAGE_SPLIT,
	MESSAGE_TURN,
	MESSAGE_DESCRIBE,
	MESSAGE_FOUND,
	MESSAGE_LODGE,
	MESSAGE_ANNOUNCE,
	MESSAGE_RELEASE,
	MESSAGE_WEAR,
	MESSAGE_TYPES,
};

enum call_end {
	CALL_ANSWERED,
	CALL_UNREACHABLE, /* routing has lost the node */
	CALL_UNANSWERED,
};

/* The call is idle again, and may be reused or freed. `reply` is empty unless it was answered. */
typedef void call_done(void *arg, enum call_end end, struct cursor *reply);

/* A zeroed one is idle. */
struct call {
	RB_ENTRY(call) entry;
	struct place *place; /* NULL while idle */
	uint32_t id;
	struct address to;
	struct buf message;
	struct timer timer;
	bool reply_coming, repeated;
	size_t cost;
	usec_t began, interval, deadline;
	call_done *done;
	void (*freshen)(void *arg); /* if set, it may rewrite the request before it is sent again */
	void *arg;
};

/* Returns the buffer for the request's body. call_send() must follow. */
struct buf *call_begin(struct call *call, struct place *place, enum message_type type);

/* `done` is called once, later, and within `patience`. */
void call_send(struct call *call, struct address to, usec_t patience, call_done *done, void *arg);

/* A call whose reply nobody needs. */
void call_once(struct place *place, struct address to, enum message_type type, struct bytes body);

/* Harmless if it is idle. */
void call_cancel(struct call *call);

static inline bool call_running(const struct call *call)
{
	return call->place != NULL;
}

/* After this long, a request of `size` bytes or its reply has probably been lost. */
usec_t call_timeout(struct place *place, struct address to, size_t size);

/* What a request of this type, or the reply to one, is counted as. */
enum traffic_kind call_traffic_kind(uint8_t type, bool reply);

/* Who asked, and under which number. */
struct caller {
	struct address address;
	uint32_t id;
	uint8_t type;
};

/* Starts a reply in an empty buffer, for the handler to add to. */
void reply_begin(struct buf *reply, const struct caller *caller);

/* Takes the buffer's contents. */
void reply_send(struct place *place, const struct caller *caller, struct buf *reply);

/* The routing's `deliver` hook. */
void calls_deliver(struct place *place, struct address from, struct bytes message);

void calls_init(struct place *place);
void calls_free(struct place *place);

/* Ends the calls to nodes that routing has lost. */
void calls_check_reach(struct place *place);

#endif
