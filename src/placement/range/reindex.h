/*
 * Two tables of one name may be made apart, with other dimensions. When their meshes meet, one
 * definition wins, and the other's rows have slots that queries would not look at. So each node
 * that held some goes through the slots that it held, and writes such rows again where they belong.
 * A row that lacks one of the new dimensions stays where it is.
 */
#ifndef PLACEMENT_RANGE_REINDEX_H
#define PLACEMENT_RANGE_REINDEX_H

#include "placement/range/range.h"

/* `held` is the map of the definition that lost. */
void reindex_start(struct table *table, const struct zone_map *held);

#endif
