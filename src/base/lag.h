/*
 * How long answers take on a link. Timeouts suit a quiet link, where silence means loss. On one
 * whose queues hold seconds of traffic, asking again only adds to the queue, and neighbours that
 * are given up for dead cause more traffic still. So every wait is stretched to the lag.
 */
#ifndef BASE_LAG_H
#define BASE_LAG_H

#include "base/timer.h"

/* What a byte may take on the slowest path that dcsd is meant for: 200 kbit/s. */
#define SLOW_BYTE_TIME 40

/* A zeroed one is a quiet link. */
struct lag {
	usec_t trip, timed_at;
};

void lag_sample(struct lag *lag, usec_t trip, usec_t now);

/* It fades while nothing is timed. */
usec_t lag_of(const struct lag *lag, usec_t now);

/* `wait`, or as long as an answer may take if that is longer. */
static inline usec_t lag_stretch(const struct lag *lag, usec_t wait, usec_t now)
{
	usec_t answer = 3 * lag_of(lag, now);

	return MAX(wait, answer);
}

#endif
