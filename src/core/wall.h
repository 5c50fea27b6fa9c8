/*
 * The time that a node gives to readings. It is the machine's wall clock, unless a neighbour knows
 * better: then the node borrows that one's time, and lends it on. Nothing else depends on it.
 */
#ifndef CORE_WALL_H
#define CORE_WALL_H

#include "base/buf.h"
#include "base/cursor.h"
#include "base/timestamp.h"

/* The numbers are on the wire. */
enum wall_quality {
	WALL_UNSET,
	WALL_SET,
	WALL_SYNCHRONISED,
};

struct wall_reading {
	msec_t ms;
	enum wall_quality quality;
};

/* A zeroed one gives no time. */
struct wall {
	struct wall_reading (*read)(void *arg); /* the machine's clock */
	void *arg;

	struct wall_reading loan; /* as it was at `borrowed_at` */
	usec_t borrowed_at;
	usec_t read_at; /* when the first lender read it from its own clock */

	usec_t telling_from, telling_until; /* when its notices have the time */
	enum wall_quality told;
};

struct timestamp wall_time(const struct wall *wall, usec_t now);

/* For a notice. Mostly it adds nothing. */
void wall_write(struct wall *wall, struct buf *out, usec_t now);

/* Takes what a neighbour wrote. True if this node's notice should go out early. */
bool wall_read(struct wall *wall, struct cursor *in, usec_t now);

#endif
