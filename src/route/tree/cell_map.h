/*
 * The density map: a k-d tree of medians that cuts the nodes into cells, so that each cell has
 * about its share of them however unevenly they are spread. It tells a node which cell it is in.
 */
#ifndef ROUTE_TREE_CELL_MAP_H
#define ROUTE_TREE_CELL_MAP_H

#include "route/tree/cell.h"

/* Where a node lies along the axis that is cut at this depth. */
typedef uint64_t cell_axis(struct address node, unsigned depth);

/* A zeroed one has a single cell. */
struct cell_map {
	uint64_t generation; /* which system of locators the cuts are in, if there can be several */
	/* By the first slot of a cell's upper half: the lowest value there, or 0 if it is whole. */
	uint64_t cuts[SLOTS];
};

bool map_is_cut(const struct cell_map *map, struct cell cell);
struct cell map_cell_of(const struct cell_map *map, cell_axis *axis, struct address node);

/*
 * Cuts a cell anew, until no part has more than `size` of these members, who are all of the
 * cell's or a sample. It reorders them.
 */
void map_recut(struct cell_map *map, cell_axis *axis, struct cell cell, struct member *members,
               size_t count, size_t size);

/* Never 0. */
uint32_t map_version(const struct cell_map *map);
void map_write(struct buf *out, const struct cell_map *map);
void map_read(struct cursor *in, struct cell_map *out);

#endif
