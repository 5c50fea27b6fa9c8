#include "ctl/csv/heading.h"

#include <ctype.h>
#include <stdio.h>
#include <wctype.h>

#include "base/cursor.h"
#include "base/escape.h"
#include "ctl/csv/row.h"

enum likeness {
	LIKE_NOT,
	LIKE_BUT_FOR_UNIT,    /* "Temp (C)" and "temp" */
	LIKE_BUT_FOR_SPACING, /* "Mote ID" and "mote_id" */
	LIKE_BUT_FOR_CASE,
};

static uint32_t take_letter(struct cursor *in)
{
	size_t length = utf8_length(in->rest);
	uint32_t code = cursor_u8(in);

	if (length > 1)
		code &= 0x7fU >> length;
	for (; length > 1; length--)
		code = code << 6 | (cursor_u8(in) & 0x3fU);
	return (uint32_t)towlower((wint_t)code);
}

/* 0 at the end. */
static uint32_t next_letter(struct cursor *in, bool loosely)
{
	while (cursor_more(in)) {
		uint32_t code = take_letter(in);

		if (code != 0 && !(loosely && code < 0x80 && strchr(" _-.#()[]", (int)code)))
			return code;
	}
	return 0;
}

static bool reads_the_same(struct bytes a, struct bytes b, bool loosely)
{
	struct cursor left = cursor_of(a), right = cursor_of(b);

	for (bool any = false;; any = true) {
		uint32_t code = next_letter(&left, loosely);

		if (code != next_letter(&right, loosely))
			return false;
		if (code == 0)
			return any;
	}
}

static struct bytes without_unit(struct bytes heading)
{
	for (size_t i = 0; i < heading.size; i++) {
		if (heading.data[i] != '(' && heading.data[i] != '[')
			continue;

		int closer = heading.data[i] == '(' ? ')' : ']';
		const uint8_t *end = memchr(heading.data + i, closer, heading.size - i);

		return end == heading.data + heading.size - 1 ? bytes_of(heading.data, i) : heading;
	}
	return heading;
}

static struct bytes heading_at(const struct csv_row *header, size_t index)
{
	return cell_trim(csv_unguard(csv_row_text(header, index)));
}

static enum likeness compare(struct bytes heading, const char *dimension)
{
	struct bytes name = bytes_of_string(dimension);

	if (reads_the_same(heading, name, false))
		return LIKE_BUT_FOR_CASE;
	if (reads_the_same(heading, name, true))
		return LIKE_BUT_FOR_SPACING;
	return reads_the_same(without_unit(heading), name, true) ? LIKE_BUT_FOR_UNIT : LIKE_NOT;
}

size_t heading_find(const struct csv_row *header, const char *dimension)
{
	enum likeness best = LIKE_NOT;
	size_t found = NOWHERE;

	for (size_t i = 0; i < header->filled; i++) {
		enum likeness likeness = compare(heading_at(header, i), dimension);

		if (likeness > best) {
			best = likeness;
			found = i;
		}
	}
	return found;
}

size_t heading_count(const struct csv_row *header, const struct hints *hints)
{
	size_t count = 0;

	for (size_t i = 0; i < hints->dimension_count; i++)
		count += heading_find(header, hints->dimensions[i]) != NOWHERE;
	return count;
}

const char *heading_missing(const struct csv_row *header, const struct hints *hints)
{
	for (size_t i = 0; i < hints->dimension_count; i++) {
		if (heading_find(header, hints->dimensions[i]) == NOWHERE)
			return hints->dimensions[i];
	}
	return NULL;
}

/* A table takes no control characters in a name, and no "=". */
static bool take_name(struct heading *out, struct bytes name, size_t position, struct buf *error)
{
	*out = (struct heading){ .unnamed = name.size == 0 };
	if (name.size > COLUMN_NAME_MAX)
		return failure(error, "the name of column %zu has over %d bytes; " ASK_FOR_COLUMNS,
		               position + 1, COLUMN_NAME_MAX);
	if (out->unnamed)
		snprintf(out->name, sizeof(out->name), "column%zu", position + 1);
	for (size_t i = 0; i < name.size; i++)
		out->name[i] = (char)(name.data[i] == '='     ? '_'
		                      : iscntrl(name.data[i]) ? ' '
		                                              : name.data[i]);
	return true;
}

static bool take_dimension(struct heading *out, const struct csv_row *header, const char *dimension,
                           struct buf *error)
{
	size_t found = heading_find(header, dimension);
	enum likeness likeness = compare(heading_at(header, found), dimension);

	for (size_t i = found + 1; i < header->filled; i++) {
		if (compare(heading_at(header, i), dimension) == likeness)
			return failure(
				error,
				"both '%s' and '%s' could be the dimension '%s'; " ASK_FOR_COLUMNS,
				out[found].name, out[i].name, dimension);
	}
	if (out[found].dimension)
		return failure(error, "one column could be either '%s' or '%s'; " ASK_FOR_COLUMNS,
		               out[found].name, dimension);
	snprintf(out[found].name, sizeof(out->name), "%s", dimension);
	out[found].dimension = true;
	return true;
}

static bool check_distinct(const struct heading *headings, size_t count, struct buf *error)
{
	for (size_t i = 0; i < count; i++) {
		for (size_t j = 0; j < i && headings[i].name[0]; j++) {
			if (!column_names_equal(bytes_of_string(headings[i].name),
			                        bytes_of_string(headings[j].name)))
				continue;
			return failure(error,
			               "columns %zu and %zu are both called '%s'; " ASK_FOR_COLUMNS,
			               j + 1, i + 1, headings[i].name);
		}
	}
	return true;
}

bool headings_make(struct heading *out, const struct csv_row *header, size_t shift,
                   const struct hints *hints, struct buf *error)
{
	size_t count = MIN(header->count + shift, CELLS_MAX);

	if (header->overflowing || header->filled > COLUMNS_MAX)
		return failure(error, "it has more than %d columns", COLUMNS_MAX);
	for (size_t i = 0; i < count; i++) {
		struct bytes name = i < shift ? NO_BYTES : heading_at(header, i - shift);

		if (hints->columns && (name.size == 0 || bytes_equal(name, bytes_of_string("-"))))
			out[i] = (struct heading){ 0 };
		else if (!take_name(&out[i], name, i, error))
			return false;
	}
	for (size_t i = 0; i < hints->dimension_count; i++) {
		if (!take_dimension(out + shift, header, hints->dimensions[i], error))
			return false;
	}
	return check_distinct(out, count, error);
}

bool heading_is_total(struct bytes text)
{
	static const char *const words[] = { "total", "totals", "grand total", "subtotal", "sum",
		                             "mean",  "avg",    "average",     "min",      "max",
		                             "summe", "gesamt", "totale",      "totaal" };

	if (text.size > 0 && text.data[text.size - 1] == ':')
		text.size--;
	for (size_t i = 0; i < COUNT_OF(words); i++) {
		if (column_names_equal(text, bytes_of_string(words[i])))
			return true;
	}
	return false;
}
