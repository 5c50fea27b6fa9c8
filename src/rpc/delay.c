#include "rpc/delay.h"

#include <string.h>

#include "base/hash.h"

/* A flow that is first timed behind a queue must still be seen to be in one. */
#define LEAST_MAX (500 * MILLISECOND)

/* Paths change. */
#define LEAST_LIFE (5 * MINUTE)

usec_t delays_measure(struct delays *delays, uint64_t flow, usec_t trip, size_t bytes, usec_t now)
{
	usec_t net = MAX(trip - (usec_t)bytes * SLOW_BYTE_TIME, 0);
	uint64_t hash = hash_mix(flow);
	struct flow *known = &delays->flows[hash % FLOWS_MAX];
	struct flow fresh = { (uint32_t)(hash >> 32), (uint32_t)MIN(net, LEAST_MAX),
		              (uint32_t)(now / SECOND) };

	if (known->key != fresh.key || fresh.least <= known->least ||
	    fresh.timed_at - known->timed_at > LEAST_LIFE / SECOND)
		*known = fresh;

	/* A write that just misses a commit waits for two, and that is no queue. */
	return MAX(net - 2 * (usec_t)known->least, 0);
}

void delays_suspect(struct delays *delays, uint32_t call, usec_t ran)
{
	delays->suspects[call % SUSPECTS_MAX] =
		(struct suspect){ call, (uint32_t)(ran / MILLISECOND) };
}

void delays_take_late_reply(struct delays *delays, uint32_t call, usec_t now)
{
	struct suspect *suspect = &delays->suspects[call % SUSPECTS_MAX];

	if (suspect->call != call || suspect->milliseconds == 0)
		return;
	lag_sample(&delays->lag, suspect->milliseconds * MILLISECOND, now);
	suspect->milliseconds = 0;
}

void delays_forget(struct delays *delays)
{
	delays->lag = (struct lag){ 0 };
	memset(delays->suspects, 0, sizeof(delays->suspects));
}
