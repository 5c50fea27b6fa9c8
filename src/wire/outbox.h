/*
 * The sending half of a channel. A piece is lost once a later one has been acknowledged and a
 * little more time has passed, as in RACK (RFC 8985). When nothing at all comes back, only the
 * oldest piece is sent again, and its acknowledgement tells about the rest; on a lossy link, others
 * share its frame.
 *
 * The window follows the queueing delay, as in LEDBAT (RFC 6817). So the queue stays here, where
 * small messages overtake large ones and probes overtake both, and TCP gets its way. A loss shrinks
 * it only beside a queue, because on a radio it seldom means congestion.
 *
 * A routed link is different. Its radios retry, and all its paths may meet in one place, where
 * frames from hidden senders destroy each other. So there each timeout doubles the next.
 */
#ifndef WIRE_OUTBOX_H
#define WIRE_OUTBOX_H

#include "base/lag.h"
#include "base/timer.h"
#include "wire/inbox.h"

/* For the messages of all outboxes together. Large ones leave the reserve alone. */
#define OUTBOX_BUDGET  (5 * MIB)
#define OUTBOX_RESERVE (512 * KIB)

/* The longest that a receiver holds an acknowledgement back. */
#define ACK_DELAY (20 * MILLISECOND)

TAILQ_HEAD(message_queue, message);

struct outbox {
	struct message_queue small, large; /* not yet cut to the end */
	struct message_queue sent;
	TAILQ_HEAD(, flight) flights; /* unacknowledged pieces, by number */
	struct lag *lag;              /* of the link */
	size_t *used;                 /* of the budget */
	size_t piece_size;
	uint16_t next_number;

	size_t window, in_flight; /* bytes */
	usec_t least_rtt, least_rtt_at;
	usec_t queueing;
	usec_t shrunk_at;

	uint64_t transmissions;
	uint64_t latest_acked; /* the last transmission known to have arrived */
	usec_t latest_rtt;     /* and how long that took */
	usec_t rtt, rtt_spread;
	unsigned timeouts;  /* in a row */
	usec_t progress_at; /* when a piece was last acknowledged, or the wait began */
	bool lossy;         /* most round trips fail, so silence is no reason to back off */
	usec_t timeout_at;

	bool routed;
	struct lag path_lag; /* on a routed link, where each path has queues of its own */
	bool was_quick;      /* its last trip met no queue */
	usec_t least_trip;   /* the part of that which is no queue */
};

/* `room` is the size of a frame's body. */
void outbox_init(struct outbox *outbox, size_t room, struct lag *lag, size_t *used);

/* On a routed link: a hello was answered. Until pieces have been timed, that replaces a guess. */
void outbox_take_trip(struct outbox *outbox, usec_t trip, usec_t now);

/*
 * An end that asks, and has acknowledged nothing, may have missed the end of the handshake. Then it
 * has dropped all pieces so far, whatever the lag. True if that brings the timeout forward.
 */
bool outbox_take_question(struct outbox *outbox, usec_t now);

/* `wait`, or as long as the other end's answer may take if that is longer. */
usec_t outbox_stretch(const struct outbox *outbox, usec_t wait, usec_t now);

/* Whether a message that begins with `head` and `start` has yet to be acknowledged. */
bool outbox_holds(const struct outbox *outbox, struct bytes head, struct bytes start);

/* Empties the outbox for good. `take`, unless NULL, gets each message that may not have arrived. */
void outbox_drain(struct outbox *outbox, message_handler *take, void *arg);

/* Queues `head` and `body` as one message. False if there is no room. */
bool outbox_add(struct outbox *outbox, struct bytes head, struct bytes body, usec_t now);

/* How long the first in line has waited, of the messages that one of this size would follow. */
usec_t outbox_backlog(const struct outbox *outbox, size_t size, usec_t now);

/* Appends pieces that are due while `out` stays within `room`. True if any was sent before. */
bool outbox_write(struct outbox *outbox, struct buf *out, size_t room, usec_t now);

void outbox_acknowledge(struct outbox *outbox, struct ack ack, usec_t now);

/* When a piece will next be due again, or NEVER if none is in flight. */
usec_t outbox_deadline(const struct outbox *outbox);

static inline bool outbox_waiting(const struct outbox *outbox)
{
	return !TAILQ_EMPTY(&outbox->flights);
}

#endif
