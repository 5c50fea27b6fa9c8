#include "row/box.h"

#include "row/order.h"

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

/* A text that is not a number is beyond every number, on both sides. */
static bool beyond(struct bytes text, struct bytes end, int side)
{
	struct number value, bound;

	if (!number_parse(&bound, end))
		return end.size > 0 && bytes_compare(text, end) == side;
	return !number_parse(&value, text) || number_compare(&value, &bound) == side;
}

bool box_holds(struct bytes box, struct bytes tuple)
{
	for (struct cursor in = cursor_of(box); cursor_more(&in);) {
		struct condition condition = condition_read(&in);
		struct bytes text;

		if (!tuple_find(tuple, condition.name, &text) || text.size == 0 ||
		    beyond(text, condition.low, -1) || beyond(text, condition.high, 1))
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
	bool numeric = dimension || number_parse(&low, condition.low) ||
	               number_parse(&high, condition.high);

	if (!column_name_is_valid(condition.name))
		return failure(error, "'%.*s' cannot name a column", QUOTED_COLUMN(condition.name));
	if (numeric && (!parse_end(&low, condition.low, condition.name, error) ||
	                !parse_end(&high, condition.high, condition.name, error)))
		return false;
	if (condition.low.size > 0 && beyond(condition.low, condition.high, 1))
		return failure(error, "the range of '%.*s' runs backwards; put the lower end first",
		               QUOTED_COLUMN(condition.name));
	region->has_other_columns |= !dimension;
	if (!dimension)
		return true;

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
	if (box.size > BOX_SIZE_MAX)
		return failure(error, "the conditions of a query can take %zu KiB",
		               BOX_SIZE_MAX / KIB);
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
