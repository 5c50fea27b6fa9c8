#include "ctl/csv/heading.h"

#include <ctype.h>
#include <stdio.h>
#include <wctype.h>

#include "base/cursor.h"
#include "base/escape.h"
#include "base/hash.h"
#include "ctl/csv/missing.h"
#include "ctl/csv/row.h"

enum likeness {
	LIKE_NOT,
	LIKE_BUT_FOR_PARENT,  /* "bme280.temp" or "Ch 1 - Temp", and "temp" */
	LIKE_BUT_FOR_UNIT,    /* "Temp (C)" and "temp" */
	LIKE_BUT_FOR_SPACING, /* "Mote ID" and "mote_id" */
	LIKE_BUT_FOR_CASE,
	LIKE_EXACTLY,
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

/* As in "Temp (C)", "Temp, C", "Temp °C" and "RH %". A separator after it shows a line split
 * wrongly. */
static bool starts_unit(struct bytes heading, size_t at)
{
	static const char *const marks[] = { "(", "[",        ", ",       " / ",
		                             "%", "\xc2\xb0", "\xc2\xb5", "\xe2\x84\x83" };
	struct bytes rest = bytes_of(heading.data + at, heading.size - at);

	for (size_t i = 0; i < COUNT_OF(marks); i++) {
		if (bytes_start_with(rest, bytes_of_string(marks[i])))
			return !memchr(rest.data, ';', rest.size) &&
			       !memchr(rest.data, '\t', rest.size);
	}
	return false;
}

static struct bytes without_parent(struct bytes heading)
{
	size_t at = heading.size;

	while (at > 0 && heading.data[at - 1] != '.' &&
	       (at < 3 || memcmp(heading.data + at - 3, " - ", 3) != 0))
		at--;
	return at > 0 ? bytes_of(heading.data + at, heading.size - at) : NO_BYTES;
}

static struct bytes heading_at(const struct csv_row *header, size_t index)
{
	return cell_trim(csv_unguard(csv_row_text(header, index)));
}

static bool has_unit_after(struct bytes heading, struct bytes name)
{
	for (size_t i = 1; i < heading.size; i++) {
		if (starts_unit(heading, i) &&
		    reads_the_same(bytes_of(heading.data, i), name, true))
			return true;
	}
	return false;
}

static enum likeness compare(struct bytes heading, const char *dimension)
{
	struct bytes name = bytes_of_string(dimension);

	if (bytes_equal(heading, name))
		return LIKE_EXACTLY;
	if (reads_the_same(heading, name, false))
		return LIKE_BUT_FOR_CASE;
	if (reads_the_same(heading, name, true))
		return LIKE_BUT_FOR_SPACING;
	if (has_unit_after(heading, name))
		return LIKE_BUT_FOR_UNIT;
	heading = without_parent(heading);
	return reads_the_same(heading, name, true) || has_unit_after(heading, name)
	               ? LIKE_BUT_FOR_PARENT
	               : LIKE_NOT;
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

/* HOBO loggers put their serial numbers in each name, so no two files would share a column. */
static struct bytes without_serial(struct bytes name)
{
	const uint8_t *serial = name.size ? memmem(name.data, name.size, "(LGR S/N", 8) : NULL;

	return serial ? cell_trim(bytes_of(name.data, (size_t)(serial - name.data))) : name;
}

/* At most `limit` bytes, and no half of a letter. */
static size_t size_within(struct bytes name, size_t limit)
{
	while (limit < name.size && limit > 0 && (name.data[limit] & 0xc0) == 0x80)
		limit--;
	return MIN(name.size, limit);
}

/* A table takes no control characters in a name, and no "=". */
static void take_name(struct heading *out, struct bytes name, size_t position)
{
	*out = (struct heading){ .key = hash_bytes(name) };
	name = without_serial(name);
	out->unnamed = name.size == 0;
	if (out->unnamed)
		snprintf(out->name, sizeof(out->name), "column%zu", position + 1);
	for (size_t i = 0; i < size_within(name, COLUMN_NAME_MAX); i++)
		out->name[i] = (char)(name.data[i] == '='     ? '_'
		                      : iscntrl(name.data[i]) ? ' '
		                                              : name.data[i]);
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

static bool is_taken(const struct heading *headings, size_t count, size_t index)
{
	for (size_t i = 0; i < count; i++) {
		if (i != index && (i < index || headings[i].dimension) &&
		    column_names_equal(bytes_of_string(headings[i].name),
		                       bytes_of_string(headings[index].name)))
			return true;
	}
	return false;
}

/* To a table, names that differ only in case are the same. */
static void make_distinct(struct heading *headings, size_t count, size_t index)
{
	struct heading *heading = &headings[index];
	size_t size = size_within(bytes_of_string(heading->name), COLUMN_NAME_MAX - strlen("_999"));

	for (unsigned number = 2;
	     size > 0 && !heading->dimension && is_taken(headings, count, index); number++) {
		snprintf(heading->name + size, sizeof(heading->name) - size, "_%u", number);
		heading->numbered = true;
	}
}

void headings_append(struct heading *headings, size_t count, struct bytes name)
{
	take_name(&headings[count], name, count);
	make_distinct(headings, count + 1, count);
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
		else
			take_name(&out[i], name, i);
	}
	for (size_t i = 0; i < hints->dimension_count; i++) {
		if (!take_dimension(out + shift, header, hints->dimensions[i], error))
			return false;
	}
	for (size_t i = 0; i < count; i++)
		make_distinct(out, count, i);
	return true;
}

bool heading_is_called(const char *name, const char *words)
{
	return missing_is_listed(words, cell_trim(bytes_of(name, strcspn(name, "(["))));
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
