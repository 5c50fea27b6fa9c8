/*
 * Placement: at which points does a record live? A placement cuts a table's slots into shards,
 * each a range, and gives every shard its points. Routing turns those into nodes, and the rest of
 * this folder moves and serves shards without knowing how they were placed.
 */
#ifndef PLACE_PLACEMENT_H
#define PLACE_PLACEMENT_H

#include "route/address.h"
#include "store/record.h"

struct table;

struct placement {
	unsigned (*shard_count)(const struct table *table);
	unsigned (*shard_of)(const struct table *table, uint64_t slot);
	struct id_range (*range)(const struct table *table, unsigned shard);
	/* How many points the shard has now; at most REPLICAS_MAX. */
	size_t (*replicas)(struct table *table, unsigned shard);
	/* Fewer points must be the first of more. */
	void (*points)(const struct table *table, unsigned shard, uint64_t epoch, size_t count,
	               point_t *out);
};

extern const struct placement adaptive_placement;

#endif
