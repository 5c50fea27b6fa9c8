/*
 * alfred's frames for the town's job, as its protocol has them, on the same links and radios. This
 * is a model, and its cheapest set-up: the node that lists is the only primary, so lists are free.
 * Every ten seconds each other node pushes its record there, and the primary floods an
 * announcement.
 */
#ifndef BENCH_COMMANDS_ALFRED_H
#define BENCH_COMMANDS_ALFRED_H

#include "bench/airtime.h"

/* Of one minute in which no node reboots. The kernel always forwards. */
struct airtime alfred_minute(const struct testbed *bed, const struct scenario *scenario,
                             size_t primary);

#endif
