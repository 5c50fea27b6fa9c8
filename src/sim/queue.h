/*
 * A radio's transmit queue: first in, first out, and bounded by the airtime that it holds. As in
 * Linux's Wi-Fi stack, CoDel (RFC 8289) drops from its head while frames keep waiting too long.
 */
#ifndef SIM_QUEUE_H
#define SIM_QUEUE_H

#include "base/timer.h"
#include "sim/packet.h"

struct queued {
	STAILQ_ENTRY(queued) entry;
	struct packet *packet;
	size_t to; /* a neighbour, or EVERYONE */
	usec_t since, airtime;
};

/* With a `target` of 0 it drops nothing. */
struct codel {
	usec_t target, interval;
};

struct queue {
	STAILQ_HEAD(, queued) frames;
	usec_t backlog; /* their airtime */

	usec_t late_from; /* when drops may begin if the wait stays long; 0 if it is not */
	usec_t next_drop;
	bool dropping;
	unsigned drops, first_drops;
};

void queue_init(struct queue *queue);
void queue_clear(struct queue *queue);

/* Holds the frame's packet. */
void queue_push(struct queue *queue, struct queued frame);

/* The next frame to send, or NULL. Adds those that it skips to `*dropped`. */
struct queued *queue_pop(struct queue *queue, struct codel codel, usec_t now, uint64_t *dropped);

void queued_free(struct queued *frame);

#endif
