/* How many rows each node holds under a zone map, copies included. */
#ifndef PLACEMENT_RANGE_LOAD_H
#define PLACEMENT_RANGE_LOAD_H

#include "placement/range/range.h"
#include "placement/range/remap.h"

struct loads {
	uint64_t total, fullest;
};

/* Under the table's present map. False if routing must ask the mesh first. */
bool loads_at_present(struct loads *loads, struct table *table, const struct histogram *histogram);

/* The greatest load under a map in which each anchor has another owner. */
uint64_t fullest_under(const struct zone_map *map, const struct histogram *histogram,
                       size_t copies);

#endif
