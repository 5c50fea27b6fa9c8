/*
 * The machine's clock, for programs: the core is told the time and never reads it. It never steps,
 * and it counts time spent suspended.
 */
#ifndef BASE_CLOCK_H
#define BASE_CLOCK_H

#include <sys/time.h>

#include "base/timer.h"

usec_t clock_now(void);

/* Milliseconds since 1970, as the machine believes. It may step. */
int64_t clock_wall(void);

/* The same until the machine restarts. If the kernel will not tell, it is new at every call. */
uint64_t clock_boot_id(void);

static inline struct timeval timeval_of(usec_t span)
{
	return (struct timeval){ (time_t)(span / SECOND), (suseconds_t)(span % SECOND) };
}

#endif
