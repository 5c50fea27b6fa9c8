/*
 * The density map: a k-d tree of medians that cuts the nodes into cells, so that each cell has
 * about its share of them however unevenly they are spread. It tells a node which cell it lives in.
 */
#ifndef ROUTE_SPINE_CHART_H
#define ROUTE_SPINE_CHART_H

#include "route/spine/cell.h"

/* Where a node lies along the axis that is cut at this depth. */
typedef uint64_t chart_axis(struct address node, unsigned depth);

/* A zeroed one has a single cell. */
struct chart {
	uint64_t frame; /* which system of locators the cuts are in, if there can be several */
	/* By the first slot of a cell's upper half: the lowest value there, or 0 if it is whole. */
	uint64_t cuts[SLOTS];
};

bool chart_is_cut(const struct chart *chart, struct cell cell);
struct cell chart_cell_of(const struct chart *chart, chart_axis *axis, struct address node);

/*
 * Cuts a cell anew, until no part has more than `size` of these residents, who are all of the
 * cell's or a sample. It reorders them.
 */
void chart_recut(struct chart *chart, chart_axis *axis, struct cell cell,
                 struct resident *residents, size_t count, size_t size);

/* Never 0. */
uint32_t chart_version(const struct chart *chart);
void chart_write(struct buf *out, const struct chart *chart);
void chart_read(struct cursor *in, struct chart *out);

#endif
