/*
 * Range tables: DIM (Li, Govindan, Hong and Bian, "Rebalancing Distributed Data Storage in Sensor
 * Networks"). A row's slot follows from its values (row/space.h) and never changes. The table's
 * definition carries a zone map (zones.h), so the definition's version is the paper's version tag,
 * and the mover does the migration. It also carries the map before, from which a zone's new holders
 * know whom to pull from and whom to name to clients meanwhile. That is the paper's PULL rule.
 */
#ifndef PLACEMENT_RANGE_RANGE_H
#define PLACEMENT_RANGE_RANGE_H

#include "placement/list.h"
#include "placement/range/zones.h"
#include "row/space.h"
#include "table/operation.h"

/* What a node keeps for a range table. */
struct range_table {
	struct table *table;
	uint64_t birth, space_hash;
	struct space space;
	struct zone_map map;
	struct zone_map former; /* with no zones until the first rebalance */
	uint64_t rows;          /* in the whole table, when this node last heard of a count */

	/* overload.c */
	struct timer check_timer;
	uint64_t load,
		writes; /* this node's rows at the last count, and how many it has stored since */
	bool appealing;
	usec_t retry_delay;

	/* lock.c, on the arbiter */
	uint64_t ticket;
	usec_t taken_until, ended_at;
};

/* The table's next definition, with this map. The caller frees its `encoded`. */
struct definition range_table_revise(const struct range_table *state, const struct zone_map *map,
                                     uint64_t complete_at);

/* NULL unless it is a range table that can be used. */
static inline struct range_table *range_table_of(const struct table *table)
{
	return table->placement_state[PLACEMENT_RANGE];
}

/* The `refuse` of every operation on rows. */
const char *range_table_refuse(struct operation *operation);

void range_requests_init(struct core *core);

/* `held` is the map of the definition that lost. */
void reindex_start(struct table *table, const struct zone_map *held);

void overload_init(struct range_table *state);

/* A node with more rows than this has twice its share, as far as this node knows. */
uint64_t overload_limit(const struct range_table *state);

/* Each arranges a count: if the load may be over the limit, or in the last case anyway. */
void overload_note_write(struct table *table);
void overload_review(struct table *table);
void overload_check_later(struct range_table *state);

#endif
