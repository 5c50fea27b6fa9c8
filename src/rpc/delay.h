/*
 * How long calls wait in queues on their way. A call's queueing delay is its round trip, less the
 * least that such a call has taken and the time that its own bytes may need.
 *
 * An overdue reply may be lost, or only queued, and repeats would keep a queue full for good. So a
 * call that was repeated counts towards the lag only if a second reply shows that nothing was lost.
 */
#ifndef RPC_DELAY_H
#define RPC_DELAY_H

#include "base/lag.h"

#define FLOWS_MAX    128
#define SUSPECTS_MAX 64

/* Calls of one type that reach the same nodes. */
struct flow {
	uint32_t key;
	uint32_t least;    /* microseconds */
	uint32_t timed_at; /* seconds */
};

/* A call that was repeated, and has ended. */
struct suspect {
	uint32_t call;
	uint32_t milliseconds; /* that it ran; 0 for no call */
};

/* A zeroed one knows of none. */
struct delays {
	struct lag lag; /* of the queueing delay */
	struct flow flows[FLOWS_MAX];
	struct suspect suspects[SUSPECTS_MAX];
};

/* Takes the round trip of a call that moved `bytes`, and returns its queueing delay. */
usec_t delays_measure(struct delays *delays, uint64_t flow, usec_t trip, size_t bytes, usec_t now);

void delays_suspect(struct delays *delays, uint32_t call, usec_t ran);
void delays_take_late_reply(struct delays *delays, uint32_t call, usec_t now);

/* A death also makes replies late, and is no reason to be slow after the next one. */
void delays_forget(struct delays *delays);

#endif
