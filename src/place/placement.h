/*
 * Placement: at which points does a record live? A placement cuts a table's slots into shards,
 * each a range, and gives every shard its points. Routing turns those into nodes, and the rest of
 * this folder moves and serves shards without knowing how they were placed.
 */
#ifndef PLACE_PLACEMENT_H
#define PLACE_PLACEMENT_H

#include "place/layout.h"
#include "route/address.h"
#include "store/record.h"

/* Only a fixed table can have more than SHARDS_MAX. */
#define FIXED_SHARDS_MAX 16384

struct table;

struct placement {
	/* Its shards have epochs, and follow the traffic. There are at most SHARDS_MAX of those. */
	bool has_views;
	/* Its points change only when an operator changes the table. */
	bool immobile;

	unsigned (*shard_count)(const struct table *table);
	unsigned (*shard_of)(const struct table *table, uint64_t slot);
	struct id_range (*range)(const struct table *table, unsigned shard);
	/* How many points the shard has now; at most REPLICAS_MAX. */
	size_t (*replicas)(struct table *table, unsigned shard);
	/* Fewer points must be the first of more. */
	void (*points)(const struct table *table, unsigned shard, uint64_t draw, size_t count,
	               point_t *out);

	/* These may be NULL. */

	/* Which of `count` holders keep what, where no view says so. */
	struct layout (*layout)(const struct table *table, size_t count);
	/* How many shards a table gets on a mesh of this size, unless its maker says. */
	uint64_t (*shards_for)(const struct table_options *options, size_t nodes);

	/*
	 * The table has a new definition. Returns whether its shards' ranges or points have
	 * changed. If it cannot use the definition, it clears the table's `placement`.
	 */
	bool (*adopt)(struct table *table);
	/* Frees what `adopt` made. */
	void (*forget)(struct table *table);
	/* Visits the former holders of the shard's slots. False if routing cannot say yet. */
	bool (*each_former)(struct table *table, unsigned shard,
	                    void (*visit)(void *arg, struct address holder), void *arg);
	/* Why the table cannot take the record, or NULL. Without this it takes all but rows. */
	const char *(*refuse)(const struct table *table, const struct record *record);
	/* This node has stored a record, from a client or a pull. */
	void (*wrote)(struct table *table);
	/* Nodes have come or gone. */
	void (*mesh_changed)(struct table *table);
};

/* For a placement that cuts the slots into as many equal parts as the table's `shards`. */
unsigned even_shard_count(const struct table *table);
unsigned even_shard_of(const struct table *table, uint64_t slot);
struct id_range even_range(const struct table *table, unsigned shard);

extern const struct placement adaptive_placement, fixed_placement, range_placement;

#endif
