/* How many rows each node holds under a zone map, copies included. */
#ifndef PLACE_RANGE_LOAD_H
#define PLACE_RANGE_LOAD_H

#include "place/range/remap.h"
#include "place/range/zoning.h"

struct loads {
	uint64_t total, fullest;
};

/* Under the table's present map. False if routing must ask the mesh first. */
bool loads_at_present(struct loads *loads, struct table *table, const struct histogram *histogram);

/* The greatest load under a map in which each seat has another owner. */
uint64_t fullest_under(const struct zone_map *map, const struct histogram *histogram,
                       size_t copies);

#endif
