/* Counts how often nodes give a member up. Every node must stay up, so each time is a mistake. */
#ifndef BENCH_MEMBERSHIP_H
#define BENCH_MEMBERSHIP_H

#include "bench/testbed.h"

struct membership_watch;

/* It looks every few milliseconds, and misses a member that is back by then. */
struct membership_watch *membership_watch(struct testbed *bed);

/* Frees the watch. A member counts once for each node that gave it up, and each time. */
uint64_t membership_losses(struct membership_watch *watch);

#endif
