/*
 * Carries messages to one neighbour, each once, in any order. It joins an inbox and an outbox and
 * decides when a frame leaves: pieces wait for the end of the turn, so that they can share a frame,
 * and an acknowledgement waits a little for a piece to ride with.
 */
#ifndef WIRE_CHANNEL_H
#define WIRE_CHANNEL_H

#include "wire/outbox.h"

enum channel_health {
	CHANNEL_ANSWERED, /* an acknowledgement came */
	CHANNEL_SILENT,   /* none has come for a while */
	CHANNEL_STUCK,    /* no piece has got through for so long that none will */
};

/* None of these may close the channel. */
struct channel_hooks {
	void (*transmit)(void *arg, struct bytes body, bool resent);
	message_handler *deliver;
	void (*report)(void *arg, enum channel_health health);
	/* The oldest piece has had to go again, or an acknowledgement has brought news. */
	void (*sample)(void *arg, bool lost);
};

/* Bytes held by all the channels of a node. */
struct channel_usage {
	size_t inboxes, outboxes;
};

struct channel {
	const struct channel_hooks *hooks;
	void *arg;
	size_t room;
	struct inbox inbox;
	struct outbox outbox;
	struct timer timer;
	unsigned unacked;     /* pieces that came since the last acknowledgement left */
	unsigned ack_repeats; /* on a lossy link: the frames that are yet to carry it */
	usec_t ack_at;
	usec_t news_at; /* when the last piece came that was no duplicate */
	usec_t answered_at;
};

/* `room` is the size of a frame's body. */
void channel_open(struct channel *channel, size_t room, struct timers *timers, struct lag *lag,
                  struct channel_usage *usage, const struct channel_hooks *hooks, void *arg);

/* `take`, unless NULL, gets each message that may not have arrived. */
void channel_close(struct channel *channel, message_handler *take);

/* Queues `head` and `body` as one message. False if there is no room. */
bool channel_send(struct channel *channel, struct bytes head, struct bytes body);

/* Transmits what would otherwise wait for the end of the turn. */
void channel_flush(struct channel *channel);

/* See outbox_take_trip(). */
void channel_take_trip(struct channel *channel, usec_t trip);

/* The other end has asked for a hello. */
void channel_take_question(struct channel *channel);

void channel_input(struct channel *channel, struct bytes body);

#endif
