#include "base/lag.h"

#define LAG_MAX   (10 * SECOND)
#define HALF_LIFE (2 * SECOND) /* and four round trips */

usec_t lag_of(const struct lag *lag, usec_t now)
{
	usec_t halvings = (now - lag->timed_at) / (HALF_LIFE + 8 * lag->trip);

	return halvings < 32 ? lag->trip >> halvings : 0;
}

/* It rises faster than it falls, because waiting too little is the dearer mistake. */
void lag_sample(struct lag *lag, usec_t trip, usec_t now)
{
	usec_t before = lag_of(lag, now);

	trip = MIN(trip, LAG_MAX);
	lag->trip = before + (trip - before) / (trip > before ? 2 : 8);
	lag->timed_at = now;
}
