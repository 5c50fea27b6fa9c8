/*
 * A table's data space, and DIM's locality-preserving hash (section 2.1). The space is halved along
 * each dimension in turn, and each halving gives one bit of a row's zone code. The code is the top
 * of the row's slot, so rows with near values mostly have near slots. The last bits of the slot
 * come from the row's hash, so that even equal readings can be shared out.
 */
#ifndef PLACE_RANGE_SPACE_H
#define PLACE_RANGE_SPACE_H

#include "place/range/number.h"
#include "place/range/tuple.h"
#include "store/record.h"

#define DIMENSIONS_MAX 8
#define TIE_BITS       12
#define TIE_MASK       ((UINT64_C(1) << TIE_BITS) - 1)

struct dimension {
	struct bytes name, min_text, max_text;
	struct number min, max;
	uint64_t mask; /* its bits of a slot */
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

/* The dimension's bits of the slot. A value beyond either end is filed with that end. */
uint64_t dimension_code(const struct dimension *dimension, const struct number *value);

/* Where a row with this hash belongs. If it lacks a number for some dimension, says so. */
bool space_locate(const struct space *space, struct bytes tuple, uint64_t hash,
                  struct record_id *id, struct buf *error);

#endif
