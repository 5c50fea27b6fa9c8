/* Remembers which of a session's latest counters were seen, so that each frame counts once. */
#ifndef WIRE_REPLAY_H
#define WIRE_REPLAY_H

#include "base/util.h"

#define REPLAY_WINDOW 256

struct replay {
	uint32_t newest;
	uint8_t seen[REPLAY_WINDOW / 8]; /* a ring of bits */
};

/* From now on only counters above `floor` pass. */
void replay_init(struct replay *replay, uint32_t floor);

/* True once for each counter, unless it is too old to tell. Only for frames that opened. */
bool replay_accept(struct replay *replay, uint32_t counter);

#endif
