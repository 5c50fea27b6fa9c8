#include "row/box.h"

void condition_write(struct buf *out, struct condition condition)
{
	buf_put_blob(out, condition.name);
	buf_put_blob(out, condition.low);
	buf_put_blob(out, condition.high);
}

static struct condition condition_read(struct cursor *in)
{
	struct condition condition;

	condition.name = cursor_blob(in, SIZE_MAX);
	condition.low = cursor_blob(in, SIZE_MAX);
	condition.high = cursor_blob(in, SIZE_MAX);
	return condition;
}

/* Leaves `before` and `after` alone if there is no such separator. */
static bool split_at(struct bytes text, const char *separator, struct bytes *before,
                     struct bytes *after)
{
	size_t length = strlen(separator);

	for (size_t i = 0; i + length <= text.size; i++) {
		if (memcmp(text.data + i, separator, length) == 0) {
			*before = bytes_of(text.data, i);
			*after = bytes_of(text.data + i + length, text.size - i - length);
			return true;
		}
	}
	return false;
}

bool condition_split(struct condition *condition, struct bytes word)
{
	struct bytes ends;

	if (!split_at(word, "=", &condition->name, &ends) || ends.size == 0)
		return false;
	condition->low = condition->high = ends;
	split_at(ends, "..", &condition->low, &condition->high);
	/* 1...5 is either 1. to 5 or 1 to .5, so it is left whole to be refused. */
	if (bytes_start_with(condition->high, bytes_of_string(".")) && condition->low.size > 0)
		condition->low = condition->high = ends;
	return true;
}

static bool beyond(const struct number *value, struct bytes end, int side)
{
	struct number bound;

	return number_parse(&bound, end) && number_compare(value, &bound) == side;
}

bool box_holds(struct bytes box, struct bytes tuple)
{
	for (struct cursor in = cursor_of(box); cursor_more(&in);) {
		struct condition condition = condition_read(&in);
		struct number value;
		struct bytes text;

		if (!tuple_find(tuple, condition.name, &text) || !number_parse(&value, text) ||
		    beyond(&value, condition.low, -1) || beyond(&value, condition.high, 1))
			return false;
	}
	return true;
}

static bool parse_end(struct number *end, struct bytes text, struct bytes name, struct buf *error)
{
	if (text.size == 0 || number_parse(end, text))
		return true;
	return failure(error, "'%.*s' is not a number; a condition is such as %.*s=20..25.5",
	               QUOTED_COLUMN(text), QUOTED_COLUMN(name));
}

static bool narrow(struct region *region, struct condition condition, struct buf *error)
{
	const struct dimension *dimension = space_find(region->space, condition.name);
	struct number low, high;

	if (!dimension) {
		buf_printf(error, "'%.*s' is not a dimension of this table, which has ",
		           QUOTED_COLUMN(condition.name));
		space_describe(region->space, error);
		return false;
	}
	if (!parse_end(&low, condition.low, dimension->name, error) ||
	    !parse_end(&high, condition.high, dimension->name, error))
		return false;
	if (condition.low.size > 0 && beyond(&low, condition.high, 1))
		return failure(error, "the range of '%.*s' runs backwards; put the lower end first",
		               QUOTED_COLUMN(dimension->name));

	size_t index = (size_t)(dimension - region->space->dimensions);
	uint64_t *least = &region->low.along[index], *most = &region->high.along[index];
	uint64_t from = condition.low.size > 0 ? space_fraction(region->space, index, &low) : 0;
	uint64_t to =
		condition.high.size > 0 ? space_fraction(region->space, index, &high) : UINT64_MAX;

	*least = MAX(*least, from);
	*most = MIN(*most, to);
	region->empty |= *least > *most;
	return true;
}

bool region_of_box(struct region *region, const struct space *space, struct bytes box,
                   struct buf *error)
{
	struct cursor in = cursor_of(box);

	*region = (struct region){ .space = space };
	for (size_t i = 0; i < space->count; i++)
		region->high.along[i] = UINT64_MAX;
	for (int count = 0; cursor_more(&in); count++) {
		if (count == CONDITIONS_MAX)
			return failure(error, "a query can have at most %d conditions",
			               CONDITIONS_MAX);
		if (!narrow(region, condition_read(&in), error))
			return false;
	}
	return true;
}

bool region_seek(const struct region *region, struct id_range *range)
{
	uint64_t slot = range->first.slot;

	if (region->empty ||
	    !curve_seek(region->space->count, &region->low, &region->high, &slot) ||
	    slot > range->last.slot)
		return false;
	if (slot != range->first.slot)
		range->first = (struct record_id){ .slot = slot };
	return true;
}
