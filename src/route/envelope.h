/*
 * The head of each message between neighbours. An address that is one end of the link is left out,
 * so a message to a neighbour spends one byte on it.
 */
#ifndef ROUTE_ENVELOPE_H
#define ROUTE_ENVELOPE_H

#include "route/address.h"

/* The first byte of a message: below this it starts an envelope, from here on it is a routing's. */
#define MESSAGE_TYPE_ROUTING 0x10

#define HOPS_UNSET UINT32_MAX
#define TRAIL_MAX  32

struct envelope {
	struct address from, to;
	uint32_t hops_left; /* how many more nodes may pass it on */
	struct bytes payload;
	bool detour; /* it must go from neighbour to neighbour */
	uint8_t trail_size;
	uint8_t trail[TRAIL_MAX]; /* the routing's notes on its path so far */
};

/* Writes all but the payload. `sender` and `receiver` are the ids at the ends of the link. */
void envelope_write(struct buf *out, const struct envelope *envelope, uint64_t sender,
                    uint64_t receiver);

/* False if the message is no envelope, or a broken one. */
bool envelope_read(struct envelope *out, struct bytes message, uint64_t sender, uint64_t receiver);

#endif
