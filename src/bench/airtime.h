/* What the radios have done since some moment: their airtime, and what they lost. */
#ifndef BENCH_AIRTIME_H
#define BENCH_AIRTIME_H

#include "bench/testbed.h"

struct airtime {
	struct air_counters total;
	double seconds;

	/* The share of the time for which a node's channel was busy. NAN unless it is shared. */
	double busiest_share, mean_share;
	size_t busiest;
};

struct airtime_meter {
	struct air *air;
	const struct timers *timers;
	size_t stations;
	usec_t began;
	struct air_counters *initial; /* of each station; or NULL, since time began */
};

void airtime_start(struct airtime_meter *meter, struct testbed *bed);
void airtime_free(struct airtime_meter *meter);

struct airtime airtime_read(const struct airtime_meter *meter);

/* Adds the section "air", if the radios share a medium or retry. */
void airtime_describe(const struct airtime *airtime, const struct testbed *bed,
                      struct report *report);

#endif
