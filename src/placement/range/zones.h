/*
 * A zone map cuts the slots into ranges, the zones, and gives each an anchor: a point in the mesh.
 * A zone is a shard. Its copies are at its own anchor and at the next zones' anchors, so if every
 * anchor has another owner, each node holds `copies` zones.
 */
#ifndef PLACEMENT_RANGE_ZONES_H
#define PLACEMENT_RANGE_ZONES_H

#include "route/address.h"
#include "store/record.h"

/* Two maps must fit in a definition. */
#define ZONES_MAX         320
#define ZONE_MAP_SIZE_MAX 1650

/* The top bits of a point. */
typedef uint16_t anchor_t;

#define ANCHOR_SHIFT 48

struct zone_map {
	size_t count;
	uint64_t first[ZONES_MAX]; /* each zone's first slot, rising from 0 */
	anchor_t anchors[ZONES_MAX];

	/* What it was made for; both are 0 in a table's first map. */
	uint64_t rows, mesh_size;
};

/* DIM before any rebalancing: the space is halved evenly, and a zone's code is its anchor. */
void zone_map_init(struct zone_map *map, size_t count);

void zone_map_write(struct buf *out, const struct zone_map *map);
void zone_map_read(struct cursor *in, struct zone_map *map);

unsigned zone_of(const struct zone_map *map, uint64_t slot);
struct id_range zone_range(const struct zone_map *map, unsigned zone);

/* The table's hash mirrors the points, so tables differ and near anchors stay near. */
static inline point_t anchor_point(anchor_t anchor, uint64_t table_hash)
{
	return (point_t)anchor << ANCHOR_SHIFT ^ table_hash;
}

void zone_points(const struct zone_map *map, unsigned zone, uint64_t table_hash, size_t count,
                 point_t *out);

#endif
