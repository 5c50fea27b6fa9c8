/*
 * DIM's REMAP (section 3.2): new boundaries from a histogram. The paper moves each halving to the
 * median of its dimension, which gives rows other codes. Here the codes stay, and the boundaries
 * between zones move along them, to the quantiles.
 */
#ifndef PLACEMENT_RANGE_REMAP_H
#define PLACEMENT_RANGE_REMAP_H

#include "placement/range/aggregate.h"
#include "placement/range/range.h"
#include "placement/range/zones.h"

/* A zone's share of the rows is this many buckets, for remap() to choose among. */
#define BUCKETS_PER_ZONE 32

/* Each bucket's `rows` also counts all the buckets before it. */
struct histogram {
	const struct bucket *buckets;
	size_t count;
	uint64_t rows;
};

/* Sorts the aggregate's buckets and sums them up, in place. */
struct histogram histogram_of(struct aggregate *aggregate);

/* Exact for the map that the histogram was gathered under, and otherwise within a bucket. */
uint64_t histogram_zone_rows(const struct histogram *histogram, const struct zone_map *map,
                             unsigned zone);

/*
 * Sets the boundaries of `map`, whose count and anchors are given. A boundary of `old` that is
 * close to a quantile stays. If the map would be too large to publish, it gets fewer zones.
 */
void remap(struct zone_map *map, const struct zone_map *old, const struct histogram *histogram);

struct anchor {
	anchor_t anchor;
	struct address owner;
	int64_t rank; /* while they are being arranged */
};

/* A zeroed one is ready for a search. */
struct anchor_set {
	struct anchor anchors[ZONES_MAX]; /* each with another owner */
	size_t count;
	size_t kept; /* the first ones, which the present map has, in its order */
	size_t mesh_size;
	bool awaits_routing;
	size_t checked, tried; /* of the present map's anchors, and of the others */
};

/* Goes on for a bounded while, or until routing must ask the mesh. True when it is finished. */
bool anchor_set_search(struct anchor_set *anchors, const struct range_table *state);

/* Orders the anchors so that neighbouring zones go to near nodes, or so that few zones move. */
void anchor_set_arrange(struct anchor_set *anchors, const struct range_table *state);

#endif
