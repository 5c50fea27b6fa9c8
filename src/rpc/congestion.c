#include "rpc/congestion.h"

void congestion_suspect(struct congestion *congestion, uint32_t call, usec_t ran)
{
	congestion->suspects[call % SUSPECTS_MAX] =
		(struct suspect){ call, (uint32_t)(ran / MILLISECOND) };
}

void congestion_take_late_reply(struct congestion *congestion, uint32_t call, usec_t now)
{
	struct suspect *suspect = &congestion->suspects[call % SUSPECTS_MAX];

	if (suspect->call != call || suspect->milliseconds == 0)
		return;
	lag_sample(&congestion->lag, suspect->milliseconds * MILLISECOND, now);
	suspect->milliseconds = 0;
}
