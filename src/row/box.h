/*
 * What a query asks for: a box in the data space. It travels as a list of conditions, each a
 * column's name and the texts of its two ends. Both ends are included, and an empty one is open.
 * The column need not be a dimension. Then ends that are not numbers are compared as bytes.
 */
#ifndef ROW_BOX_H
#define ROW_BOX_H

#include "row/space.h"

#define CONDITIONS_MAX (2 * DIMENSIONS_MAX)
#define BOX_SIZE_MAX   (4 * KIB)

struct condition {
	struct bytes name, low, high;
};

void condition_write(struct buf *out, struct condition condition);

/* From COLUMN=LOW..HIGH, with either end left out, or COLUMN=VALUE. False if it has no '='. */
bool condition_split(struct condition *condition, struct bytes word);

/* Whether the row meets every condition. */
bool box_holds(struct bytes box, struct bytes tuple);

/* The slots that the rows of a box can have. */
struct region {
	const struct space *space;
	struct spot low, high; /* two opposite corners */
	bool empty;
	bool has_other_columns; /* some condition is not about a dimension */
};

/* If a condition makes no sense, says so in `error`. */
bool region_of_box(struct region *region, const struct space *space, struct bytes box,
                   struct buf *error);

/* Moves the start of `range` up to the region's next slot. False if the range has none. */
bool region_seek(const struct region *region, struct id_range *range);

#endif
