/*
 * A table's data space, and DIM's locality-preserving hash. A row's slot is its zone code
 * (curve.h), so rows with near values mostly have near slots. The last bits come from the row's
 * hash, so that even equal readings can be shared out.
 */
#ifndef ROW_SPACE_H
#define ROW_SPACE_H

#include "row/curve.h"
#include "row/number.h"
#include "row/tuple.h"
#include "store/record.h"

struct dimension {
	struct bytes name, min_text, max_text;
	struct number min, max;
};

struct space {
	size_t count;
	struct dimension dimensions[DIMENSIONS_MAX];
};

/*
 * From one COLUMN:MIN:MAX for each dimension, each followed by a newline. The space points into
 * `text`. If that is bad, says why in `error`.
 */
bool space_parse(struct space *space, const char *text, struct buf *error);

/* NULL if there is none of that name. */
const struct dimension *space_find(const struct space *space, struct bytes name);

/* Appends the names of the dimensions, for an error. */
void space_describe(const struct space *space, struct buf *out);

/* How far along the dimension, as in a spot. A value beyond either end is filed with that end. */
uint64_t space_fraction(const struct space *space, size_t index, const struct number *value);

/*
 * Where a row with this hash belongs. One that lacks a dimension, or has it empty, is filed with
 * its lower end. If a dimension has some other text that is not a number, says so.
 */
bool space_locate(const struct space *space, struct bytes tuple, uint64_t hash,
                  struct record_id *id, struct buf *error);

#endif
