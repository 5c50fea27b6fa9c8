/* Exponential back-off: a wait that doubles with each failure, up to a limit. */
#ifndef BASE_BACKOFF_H
#define BASE_BACKOFF_H

#include "base/timer.h"

/* The wait after `failures` doublings of `first`. */
usec_t backoff_after(usec_t first, unsigned failures, usec_t limit);

/* The wait that follows `last`, which is 0 before the first failure. */
usec_t backoff_next(usec_t last, usec_t first, usec_t limit);

#endif
