/*
 * What clients have asked of a shard, and from where: STARR-DCS's production and consumption, in
 * bytes. It stays small by keeping a weighted sample of the clients.
 */
#ifndef PLACEMENT_ADAPTIVE_DEMAND_H
#define PLACEMENT_ADAPTIVE_DEMAND_H

#include "base/rng.h"
#include "replica/stats.h"

#define TALLY_CLIENTS_MAX 48

/* Where the readers are decides where holders should be, and each is quickly reckoned with. */
#define TALLY_READERS_MAX (4 * TALLY_CLIENTS_MAX)

struct client_load {
	struct address client;
	uint64_t bytes; /* on each hop, there and back */
};

/* A zeroed one is empty. */
struct tally {
	struct client_load *loads[DEMANDS];
	size_t counts[DEMANDS];
	uint64_t reads, writes;
};

/* Keeps at most `limit` clients for the demand. */
void tally_add(struct tally *tally, enum demand demand, struct client_load load, size_t limit,
               struct rng *rng);

void tally_merge(struct tally *tally, const struct tally *other, struct rng *rng);

/* Leaves it empty. */
void tally_free(struct tally *tally);

static inline uint64_t tally_operations(const struct tally *tally)
{
	return tally->reads + tally->writes;
}

void tally_write(struct buf *out, const struct tally *tally);

/* The caller frees the result, even if the cursor fails. */
struct tally tally_read(struct cursor *in);

#endif
