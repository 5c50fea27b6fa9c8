#include "ctl/csv/pairs.h"

#include <ctype.h>

#include "base/cursor.h"
#include "base/hash.h"
#include "output/json_parse.h"
#include "row/space.h"

#define LINES_TRIED 20

static struct bytes json_text(json_object *value)
{
	if (json_object_is_type(value, json_type_string))
		return bytes_of(json_object_get_string(value),
		                (size_t)json_object_get_string_len(value));
	if (!value)
		return NO_BYTES;
	return bytes_of_string(json_object_to_json_string_ext(
		value, JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE));
}

/* NOLINTNEXTLINE(misc-no-recursion): json-c refuses deep nesting */
static void flatten(json_object *object, struct buf *path, struct buf *out)
{
	size_t parent = path->size;
	json_object_iter member;

	json_object_object_foreachC(object, member)
	{
		path->size = parent;
		buf_printf(path, "%s%s", parent > 0 ? "." : "", member.key);
		if (json_object_is_type(member.val, json_type_object))
			flatten(member.val, path, out);
		else
			column_write(out,
			             (struct column){ buf_bytes(path), json_text(member.val) });
	}
}

static bool split_json(struct bytes line, struct buf *out)
{
	json_object *object = json_parse(line);
	bool good = json_object_is_type(object, json_type_object);
	struct buf path = { 0 };

	if (good)
		flatten(object, &path, out);
	json_object_put(object);
	buf_free(&path);
	return good;
}

static bool take(struct cursor *in, uint8_t byte)
{
	return cursor_more(in) && in->rest.data[0] == byte && cursor_u8(in) == byte;
}

static bool is_one_of(const struct cursor *in, const char *set)
{
	return cursor_more(in) && in->rest.data[0] && strchr(set, in->rest.data[0]);
}

/* Appends a blob of what comes before one of `ends`, and returns its size. */
static size_t copy_until(struct cursor *in, const char *ends, const char *escaped, struct buf *out)
{
	size_t start = out->size;

	while (cursor_more(in) && !is_one_of(in, ends)) {
		uint8_t byte = cursor_u8(in);

		buf_put_u8(out, byte == '\\' && is_one_of(in, escaped) ? cursor_u8(in) : byte);
	}

	size_t size = out->size - start;

	buf_wrap_blob(out, start);
	return size;
}

static bool copy_name(struct cursor *in, struct buf *out)
{
	return copy_until(in, "=, ", "=, ", out) > 0 && take(in, '=');
}

static bool copy_field_value(struct cursor *in, struct buf *out)
{
	if (take(in, '"')) {
		copy_until(in, "\"", "\"\\", out);
		return take(in, '"');
	}

	struct bytes value = bytes_of(in->rest.data, 0);

	for (; cursor_more(in) && !is_one_of(in, ", "); value.size++)
		cursor_u8(in);
	/* Whole numbers end with their type. */
	if (value.size > 1 && isdigit(value.data[value.size - 2]) &&
	    (value.data[value.size - 1] == 'i' || value.data[value.size - 1] == 'u'))
		value.size--;
	buf_put_blob(out, value);
	return value.size > 0;
}

static bool split_influx(struct bytes line, struct buf *out)
{
	struct cursor in = cursor_of(line);

	buf_put_blob(out, bytes_of_string("measurement"));
	copy_until(&in, ", ", ", ", out);
	while (take(&in, ',')) {
		if (!copy_name(&in, out) || copy_until(&in, ", ", "=, ", out) == 0)
			return false;
	}
	if (!take(&in, ' '))
		return false;
	in.rest = cell_trim(in.rest);
	do {
		if (!copy_name(&in, out) || !copy_field_value(&in, out))
			return false;
	} while (take(&in, ','));
	if (!take(&in, ' '))
		return !cursor_more(&in);
	in.rest = cell_trim(in.rest);
	column_write(out, (struct column){ bytes_of_string("time"), in.rest });
	while (is_one_of(&in, "-0123456789"))
		cursor_u8(&in);
	return !cursor_more(&in);
}

/* Into columns, as column_write() puts them. A blank line, a comment or a command has none. */
static bool split_line(enum format format, struct bytes line, struct buf *out)
{
	line = line_content(line);
	out->size = 0;
	if (line.size == 0 || line.data[0] == '#' ||
	    (format == FORMAT_INFLUX &&
	     bytes_start_with(line, bytes_of_string("CREATE DATABASE "))))
		return true;
	return format == FORMAT_JSON ? split_json(line, out) : split_influx(line, out);
}

static bool is_mostly(enum format format, struct bytes sample)
{
	struct buf columns = { 0 };
	size_t good = 0, bad = 0;

	for (struct cursor in = cursor_of(sample); cursor_more(&in) && good + bad < LINES_TRIED;) {
		if (!split_line(format, cursor_take(&in, line_size(in.rest)), &columns))
			bad++;
		else
			good += columns.size > 0;
	}
	buf_free(&columns);
	return good > 0 && good >= bad;
}

enum format pairs_recognise(struct bytes sample)
{
	if (is_mostly(FORMAT_JSON, sample))
		return FORMAT_JSON;
	return is_mostly(FORMAT_INFLUX, sample) ? FORMAT_INFLUX : FORMAT_TABLE;
}

static void add_name(struct buf *names, size_t *count, struct bytes name)
{
	for (struct cursor in = cursor_of(buf_bytes(names)); cursor_more(&in);) {
		if (bytes_equal(cursor_blob(&in, SIZE_MAX), name))
			return;
	}
	if (*count < COLUMNS_MAX - DIMENSIONS_MAX) {
		buf_put_blob(names, name);
		++*count;
	}
}

static void collect_names(enum format format, struct bytes sample, struct buf *names)
{
	struct buf columns = { 0 };
	size_t count = 0;

	for (struct cursor lines = cursor_of(sample); cursor_more(&lines);) {
		if (!split_line(format, cursor_take(&lines, line_size(lines.rest)), &columns))
			continue;
		for (struct cursor in = cursor_of(buf_bytes(&columns)); cursor_more(&in);) {
			add_name(names, &count, cursor_blob(&in, SIZE_MAX));
			cursor_blob(&in, SIZE_MAX);
		}
	}
	buf_free(&columns);
}

bool pairs_find_dialect(struct dialect *out, enum format format, struct bytes sample,
                        const struct hints *hints, struct buf *error)
{
	struct csv_row header = { 0 };
	struct buf *names = &header.store;

	collect_names(format, sample, names);
	for (struct cursor in = cursor_of(buf_bytes(names)); cursor_more(&in);)
		header.each[header.filled++].text = cursor_blob(&in, SIZE_MAX);
	header.count = header.filled;

	bool good = heading_count(&header, hints) > 0 ||
	            failure(error, "its first lines name no dimension of the table, such as '%s'",
	                    hints->dimensions[0]);

	for (const char *absent; (absent = heading_missing(&header, hints));
	     header.count = header.filled)
		header.each[header.filled++].text = bytes_of_string(absent);
	*out = (struct dialect){ .format = format,
		                 .separator = ',',
		                 .has_rows = true,
		                 .named = header.count,
		                 .width = header.count };
	good = good && headings_make(out->headings, &header, 0, hints, error);
	csv_row_free(&header);
	return good;
}

/* CELLS_MAX if there is no room for another. */
static size_t find_column(struct dialect *dialect, struct bytes name)
{
	uint64_t key = hash_bytes(cell_trim(csv_unguard(name)));
	size_t i = 0;

	while (i < dialect->width && dialect->headings[i].key != key)
		i++;
	if (i == dialect->width && i < CELLS_MAX) {
		headings_append(dialect->headings, i, cell_trim(csv_unguard(name)));
		dialect->named = ++dialect->width;
	}
	return i;
}

size_t pairs_split(struct csv_row *row, struct bytes text, struct dialect *dialect)
{
	size_t size = line_size(text);

	row->misquoted = !split_line(dialect->format, bytes_of(text.data, size), &row->store);
	row->overflowing = false;
	row->filled = 0;
	/* Quoted, so that none is taken for a comment or a total. */
	for (size_t i = 0; i < CELLS_MAX; i++)
		row->each[i] = (struct csv_cell){ bytes_of_string(""), true };
	for (struct cursor in = cursor_of(buf_bytes(&row->store));
	     !row->misquoted && cursor_more(&in);) {
		size_t column = find_column(dialect, cursor_blob(&in, SIZE_MAX));
		struct bytes value = cursor_blob(&in, SIZE_MAX);

		row->overflowing |= column == CELLS_MAX;
		if (column == CELLS_MAX)
			continue;
		row->each[column].text = value;
		row->filled = MAX(row->filled, column + 1);
	}
	row->count = dialect->width;
	return size;
}
