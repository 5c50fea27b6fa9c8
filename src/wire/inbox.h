/* The receiving half of a channel: drops duplicates, and joins pieces in whatever order. */
#ifndef WIRE_INBOX_H
#define WIRE_INBOX_H

#include "wire/piece.h"

/* For the unfinished messages of all inboxes together. Large ones leave the reserve alone. */
#define INBOX_BUDGET  (2560 * KIB)
#define INBOX_RESERVE (256 * KIB)

typedef void message_handler(void *arg, struct bytes message);

struct inbox {
	struct ack received;
	LIST_HEAD(, partial) partials;
	size_t *used; /* of the budget */
};

void inbox_init(struct inbox *inbox, size_t *used);
void inbox_clear(struct inbox *inbox);

bool inbox_lacks(const struct inbox *inbox, const struct piece *piece);

/*
 * Calls `deliver` if the piece completes a message. False for a duplicate, and for a piece that
 * finds no room: that one stays unacknowledged, so the sender keeps it.
 */
bool inbox_add(struct inbox *inbox, const struct piece *piece, message_handler *deliver, void *arg);

#endif
