/*
 * What clients have asked of a shard, and from where: STARR-DCS's production and consumption, in
 * bytes. It stays small by keeping a weighted sample of the clients.
 */
#ifndef PLACEMENT_ADAPTIVE_PROFILE_H
#define PLACEMENT_ADAPTIVE_PROFILE_H

#include "base/rng.h"
#include "replica/stats.h"

/* The clients that are kept for each demand: in a report, and in what a planner adds up. */
#define PROFILE_REPORT_MAX 48
#define PROFILE_SAMPLE_MAX 192

static inline bool demand_is_write(enum demand demand)
{
	return demand == DEMAND_PUT || demand == DEMAND_ADD;
}

struct client_load {
	struct address client;
	uint64_t bytes; /* on each hop, there and back */
};

/* A zeroed one is empty. */
struct profile {
	struct client_load *loads[DEMANDS];
	size_t counts[DEMANDS];
	uint64_t reads, writes;
};

/* Keeps at most `limit` clients for the demand. */
void profile_add(struct profile *profile, enum demand demand, struct client_load load, size_t limit,
                 struct rng *rng);

/* Unless it is to be `precise`, it keeps a full sample only of those who get values. */
void profile_merge(struct profile *profile, const struct profile *other, bool precise,
                   struct rng *rng);

/* Leaves it empty. */
void profile_free(struct profile *profile);

static inline uint64_t profile_operations(const struct profile *profile)
{
	return profile->reads + profile->writes;
}

void profile_write(struct buf *out, const struct profile *profile);

/* The caller frees the result, even if the cursor fails. */
struct profile profile_read(struct cursor *in);

#endif
