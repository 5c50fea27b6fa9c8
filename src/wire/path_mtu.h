/*
 * Finds the largest frame that a path carries, for a path that drops larger ones in silence, much
 * as in RFC 8899. Frames start at the size of the link. When large ones keep being sent again, a
 * probe of that size goes out with a tiny one behind it; if only the tiny ones are answered, a
 * binary search follows. A channel cannot cut its pieces anew, so a body that is too large for the
 * path is sent in fragments.
 */
#ifndef WIRE_PATH_MTU_H
#define WIRE_PATH_MTU_H

#include "base/timer.h"
#include "wire/field.h"
#include "wire/frame.h"

#define PARTIAL_BODIES 4

/* Sizes are those of the bodies of short frames. */
struct path_mtu {
	void (*transmit)(void *arg, struct bytes body);
	void *arg;
	size_t link, limit; /* what both ends' links carry, and what is sent */

	size_t passes, fails; /* the bounds of a search; `fails` is 0 unless one is on */
	size_t probe;         /* the size in question, or 0 */
	unsigned misses, resends_left;
	unsigned silences;          /* rounds in a row that had no answer */
	uint8_t round, first_round; /* of that size */
	usec_t probed_at, rest;
	usec_t raise_at; /* when the link's size may be tried again */

	uint8_t next_body;
	struct partial_body *partials[PARTIAL_BODIES]; /* by number; mostly NULL */
};

void path_mtu_init(struct path_mtu *path, size_t link, void (*transmit)(void *, struct bytes),
                   void *arg);
void path_mtu_free(struct path_mtu *path);

/* For a neighbour that knows probes and fragments. `patience` is how long an answer may take. */
void path_mtu_send(struct path_mtu *path, struct bytes body, bool resent, usec_t now,
                   usec_t patience);

/* Returns what is for the channel, if anything. That may lie in `space`. */
struct bytes path_mtu_input(struct path_mtu *path, struct bytes body, usec_t now,
                            uint8_t space[FRAME_MAX]);

#endif
