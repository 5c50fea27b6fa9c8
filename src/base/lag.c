#include "base/lag.h"

#define LAG_MAX (10 * SECOND)

/* In an overloaded mesh hardly anything is answered, so a long lag must outlast the silence. */
#define HALF_LIFE_MIN   (2 * SECOND)
#define HALF_LIFE_MAX   MINUTE
#define HALF_LIFE_TRIPS 100

usec_t lag_of(const struct lag *lag, usec_t now)
{
	usec_t half_life = MIN(HALF_LIFE_MIN + HALF_LIFE_TRIPS * lag->trip, HALF_LIFE_MAX);
	usec_t halvings = (now - lag->timed_at) / half_life;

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
