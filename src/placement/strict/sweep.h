/*
 * Goes through a shard a page at a time, and gives each holder what has been chosen and it lacks.
 * Under a joint configuration it gives that to the next holders.
 */
#ifndef PLACEMENT_STRICT_SWEEP_H
#define PLACEMENT_STRICT_SWEEP_H

#include "placement/strict/merge.h"

enum sweep_end {
	SWEEP_FAILED,
	SWEEP_MOST, /* a quorum of them has each entry */
	SWEEP_ALL,  /* each of them has every entry */
};

/* A zeroed one is idle. */
struct sweep {
	struct strict_shard *shard;
	void (*done)(void *arg, enum sweep_end end); /* it may end or free the sweep */
	void *arg;
	uint64_t clock; /* no quorum of holders had promised above it, in an earlier epoch */

	uint64_t epoch;
	struct id_range rest;
	struct merge merge;
	struct round round;
	struct timer timer;
	usec_t page_began;
	callees_t silent; /* it does not wait for those again */
	enum sweep_end end;
};

/* It fails if the configuration changes. It must be ended before the shard is freed. */
void sweep_start(struct sweep *sweep, struct strict_shard *shard,
                 void (*done)(void *arg, enum sweep_end end), void *arg);
void sweep_stop(struct sweep *sweep);

#endif
