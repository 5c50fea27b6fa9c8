/*
 * The tables that this node knows of: a cache of the meta-information service, corrected by every
 * message that carries something newer. What it knows of a table that it holds records of is kept
 * on disk beside them, so that the service can be rebuilt from the holders.
 */
#ifndef TABLE_CATALOG_H
#define TABLE_CATALOG_H

#include "core/traces.h"
#include "store/table_store.h"
#include "table/definition.h"
#include "table/layout.h"
#include "table/placement.h"
#include "table/shard.h"

#define TABLES_MAX 1024

struct table {
	struct set_entry entry;
	struct core *core;
	char name[TABLE_NAME_MAX + 1];
	uint64_t hash;
	struct definition definition;      /* unsealed until one is learnt */
	const struct placement *placement; /* NULL unless the table exists and can be used */
	struct shards shards;
	void *placement_state[PLACEMENTS_MAX]; /* each placement has its own */
	struct table_store *local;
	unsigned holds;
	usec_t used_at;

	/* conflict.c */
	usec_t known_since;    /* under this birth */
	size_t agreed_by;      /* the size of the mesh that last had no other definition */
	usec_t conflict_until; /* its last definition was born apart, with other options */

	struct record_id oldest_kept; /* client/series.c: of the series last counted */
	usec_t oldest_kept_until;
	usec_t warned_until; /* client/warning.c */

	struct lookup *lookup; /* lookup.c */
	bool refresh_due;      /* lookup.c: it is to be looked up again */
	usec_t refresh_until;
	enum {
		LOOKUP_NONE,
		LOOKUP_PARTIAL, /* the holders of the meta table were out of reach */
		LOOKUP_COMPLETE,
	} last_lookup;
	LIST_HEAD(, watcher) watchers; /* watchers.c */
	struct traces traces;
};

/* Starts the engines and the placements, and makes the meta table, which is still empty. */
void catalog_init(struct core *core);

/* Restores the meta table, and the tables and replicas that the store has records for. */
void catalog_load(struct core *core);
void catalog_free(struct core *core);

struct table *catalog_find(struct core *core, const char *name);

/*
 * Finds or adds it; NULL if the node has TABLES_MAX in use. Adding may evict a table that has no
 * records, replicas, watchers or holds.
 */
struct table *catalog_open(struct core *core, const char *name);

/* The tables that cannot be evicted, the meta table among them. */
size_t catalog_count_in_use(struct core *core);

/* By name. NULL after the last. */
struct table *catalog_first(struct core *core);
struct table *catalog_next(struct table *table);

static inline struct table *table_hold(struct table *table)
{
	table->holds++;
	return table;
}

static inline void table_release(struct table *table)
{
	table->holds--;
}

/* Each takes what is newer than it has, and rearranges or frees the table's replicas to suit. */
void table_learn(struct table *table, struct bytes encoded);
void table_learn_view(struct table *table, unsigned shard, struct bytes view);

/* The placement that these options ask for; NULL if this release has none such. */
const struct placement *placement_of(const struct table_options *options);

static inline uint64_t table_option(const struct table *table, enum table_option option)
{
	return table->definition.options.value[option];
}

struct table *catalog_meta(const struct core *core);

static inline bool table_is_meta(const struct table *table)
{
	return table == catalog_meta(table->core);
}

/* Defined and not dropped. It may still be too new to use. */
static inline bool table_exists(const struct table *table)
{
	return table->definition.state != TABLE_DROPPED;
}

/* It can be used, and has shards and replicas. */
static inline bool table_is_sharded(const struct table *table)
{
	return table->placement && table->placement->shard_count;
}

/* 0 unless it is sharded. */
unsigned table_shard_count(const struct table *table);

bool table_has_replicas(struct table *table);

/* Two nodes with the same tag have the same definition and the same view of the shard. */
uint32_t table_tag(struct table *table, unsigned shard);

static inline size_t table_replicas(struct table *table, unsigned shard)
{
	return table->placement->replicas(table, shard);
}

/* Both fill `out`, which has room for REPLICAS_MAX, as route_holders() does. */
size_t table_holders_at(struct table *table, unsigned shard, uint64_t seed, size_t count,
                        struct address *out);

/* The present holders. The layout is valid until the view changes. */
struct layout table_layout(struct table *table, unsigned shard, struct address *out);

/* The fewest copies that a record of it may have. The default, unless the table exists. */
size_t table_least_copies(const struct table *table);

/* Whether so many nodes are absent that they may have every copy of a record. */
bool table_in_doubt(const struct table *table);

/* For a definition, if the shards that are asked from now on turn out to lack nothing. */
uint64_t table_complete_at(const struct table *table);

/*
 * How much longer records may turn up that no holder has been told of. A newcomer may bring any,
 * but a drain matters only to the shards whose holders it changes. So a client starts from gains
 * alone, and the nodes that it asks tell it how the shard stands.
 */
usec_t table_settling(const struct table *table);
usec_t table_gain_settling(const struct table *table);

/* The same for a change of the mesh at this time. */
usec_t table_settling_after(const struct table *table, usec_t change);

/* The body of a MESSAGE_DEFINITION, which gives another node the table's definition. */
void table_write_definition(struct buf *out, const struct table *table);

/* For a placement whose slots are hashes: as many equal parts as the table's `shards`. */
unsigned even_shard_count(const struct table *table);
unsigned even_shard_of(const struct table *table, uint64_t slot);
struct id_range even_range(const struct table *table, unsigned shard);

#endif
