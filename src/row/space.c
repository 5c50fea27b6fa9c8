#include "row/space.h"

/* Takes the last colon, and what follows it, off `line`. A name may have colons of its own. */
static struct bytes take_last_field(struct bytes *line)
{
	size_t start = line->size;

	while (start > 0 && line->data[start - 1] != ':')
		start--;

	struct bytes field = bytes_of(line->data + start, line->size - start);

	line->size = start > 0 ? start - 1 : 0;
	return field;
}

/* The least power of ten that is above both ends. */
static int scale_of(const struct dimension *dimension)
{
	if (dimension->min.sign == 0)
		return dimension->max.exponent;
	if (dimension->max.sign == 0)
		return dimension->min.exponent;
	return MAX(dimension->min.exponent, dimension->max.exponent);
}

static int64_t above_min(const struct dimension *dimension, const struct number *value)
{
	int scale = scale_of(dimension);

	return number_fixed(value, scale) - number_fixed(&dimension->min, scale);
}

static bool add_dimension(struct space *space, struct bytes line, struct buf *error)
{
	struct dimension dimension = { .name = line };

	dimension.max_text = take_last_field(&dimension.name);
	dimension.min_text = take_last_field(&dimension.name);
	if (!column_name_is_valid(dimension.name) ||
	    !number_parse(&dimension.min, dimension.min_text) ||
	    !number_parse(&dimension.max, dimension.max_text))
		return failure(error,
		               "a dimension is COLUMN:MIN:MAX, such as temp:-10:50, not '%.*s'",
		               QUOTED_COLUMN(line));
	if (above_min(&dimension, &dimension.max) <= 0)
		return failure(error, "the MIN of dimension '%.*s' must be below its MAX",
		               QUOTED_COLUMN(dimension.name));
	if (space_find(space, dimension.name))
		return failure(error, "dimension '%.*s' is given twice",
		               QUOTED_COLUMN(dimension.name));
	if (space->count == DIMENSIONS_MAX)
		return failure(error, "a table can have at most %d dimensions", DIMENSIONS_MAX);
	space->dimensions[space->count++] = dimension;
	return true;
}

bool space_parse(struct space *space, const char *text, struct buf *error)
{
	space->count = 0;
	while (*text) {
		size_t length = strcspn(text, "\n");

		if (!add_dimension(space, bytes_of(text, length), error))
			return false;
		text += length + (text[length] == '\n');
	}
	return space->count > 0 ||
	       failure(error, "a range table needs a dimension, such as --dim temp:-10:50");
}

const struct dimension *space_find(const struct space *space, struct bytes name)
{
	for (size_t i = 0; i < space->count; i++) {
		if (column_names_equal(space->dimensions[i].name, name))
			return &space->dimensions[i];
	}
	return NULL;
}

void space_describe(const struct space *space, struct buf *out)
{
	for (size_t i = 0; i < space->count; i++)
		buf_printf(out, "%s%.*s", i > 0 ? ", " : "",
		           QUOTED_COLUMN(space->dimensions[i].name));
}

uint64_t space_fraction(const struct space *space, size_t index, const struct number *value)
{
	const struct dimension *dimension = &space->dimensions[index];

	if (number_compare(value, &dimension->min) <= 0)
		return 0;
	if (number_compare(value, &dimension->max) >= 0)
		return UINT64_MAX;

	int64_t span = above_min(dimension, &dimension->max), rest = above_min(dimension, value);
	uint64_t fraction = 0, bit = UINT64_C(1) << 63;

	/* Long division, one halving of the span at a time. */
	for (unsigned rounds = curve_rounds(space->count); rounds > 0; rounds--, bit >>= 1) {
		rest *= 2;
		if (rest >= span) {
			rest -= span;
			fraction |= bit;
		}
	}
	return fraction;
}

bool space_locate(const struct space *space, struct bytes tuple, uint64_t hash,
                  struct record_id *id, struct buf *error)
{
	struct spot spot = { 0 };

	for (size_t i = 0; i < space->count; i++) {
		const struct dimension *dimension = &space->dimensions[i];
		struct number value;
		struct bytes text;

		if (!tuple_find(tuple, dimension->name, &text) || text.size == 0)
			continue;
		if (!number_parse(&value, text))
			return failure(error,
			               "column '%.*s' must be a number such as 21.5, not '%.*s'",
			               QUOTED_COLUMN(dimension->name), QUOTED_COLUMN(text));
		spot.along[i] = space_fraction(space, i, &value);
	}
	*id = (struct record_id){ .slot = curve_code(space->count, &spot) | (hash & TIE_MASK),
		                  .check = hash };
	return true;
}
