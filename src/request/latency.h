/* How long requests take. A slow one is logged, with the node or link that held it up. */
#ifndef REQUEST_LATENCY_H
#define REQUEST_LATENCY_H

#include "base/log.h"

#define LATENCY_KINDS   10
#define LATENCY_BUCKETS 12 /* the last has no bound */

/* The most that each bucket takes, in milliseconds. */
extern const uint16_t latency_bounds[LATENCY_BUCKETS - 1];

struct latency {
	const char *operation; /* NULL until one has ended */
	uint64_t buckets[LATENCY_BUCKETS];
	uint64_t count;
	usec_t total, longest;
};

/* A zeroed one is ready. */
struct latencies {
	struct latency each[LATENCY_KINDS];
	struct log_limit log;
	uint64_t slow, unlogged;
};

struct job;

/* As the job ends. */
void latencies_add(struct latencies *latencies, const struct job *job);

#endif
