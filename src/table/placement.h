/*
 * Placement: where do a table's records live? Each is a folder of placement/, and names the engine
 * that serves its tables. For the sharded engine it cuts the slots into shards, each a range, and
 * gives every shard its points, which routing turns into nodes.
 */
#ifndef TABLE_PLACEMENT_H
#define TABLE_PLACEMENT_H

#include "route/address.h"
#include "store/record.h"
#include "table/layout.h"

struct core;
struct definition;
struct replica;
struct service;
struct table;

struct placement {
	const struct engine *engine;

	/* Makes the node's state and registers its handlers. It may be NULL. */
	void (*init)(struct core *core);

	/* Such a table can be made only while every node has this level (route/level.h). */
	unsigned level;

	/*
	 * Completes the definition of a new table, whose `placement_data` it writes to `data`.
	 * False if routing cannot say yet. It may be NULL.
	 */
	bool (*define)(const struct table *table, struct definition *definition, struct buf *data);

	/* No value replaces another, so one that expires needs no tombstone. */
	bool write_once;

	/* The rest is only for a placement that has shards. */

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
	void (*points)(const struct table *table, unsigned shard, uint64_t seed, size_t count,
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

	/* A holder has served a client, or has had no room for a record. */
	void (*served)(struct replica *replica, const struct service *service);
	void (*filled)(struct replica *replica);

	/* The size of a replica's `placement_state`, and what frees all that it points to. */
	size_t replica_size;
	void (*forget_replica)(struct replica *replica);
};

/* By number, as placement/list.h has them. */
extern const struct placement *const placements[];

#endif
