/*
 * When a row of a file is one that the table has already. A table knows a row by what it holds and
 * by an id, which import makes from the file's source and the number of equal rows before it.
 */
#include <ctype.h>

#include "base/cursor.h"
#include "base/hash.h"
#include "ctl/import/upload.h"

void row_put(struct buf *row, struct bytes name, struct bytes value)
{
	size_t start = row->size;

	buf_put(row, name);
	buf_put_u8(row, '=');
	buf_put(row, value);
	buf_wrap_blob(row, start);
}

uint64_t row_hash(struct bytes row)
{
	uint64_t sum = 0;

	for (struct cursor columns = cursor_of(row); cursor_more(&columns);) {
		struct cursor column = cursor_of(cursor_blob(&columns, SIZE_MAX));
		uint64_t name = 0;

		for (uint8_t byte; cursor_more(&column) && (byte = cursor_u8(&column)) != '=';)
			name = hash_add(name, (uint64_t)tolower(byte));
		if (cursor_more(&column))
			sum += hash_add(name, hash_bytes(column.rest));
	}
	return hash_mix(sum);
}

/* In a shape, 9 stands for a digit and / for any mark between the parts of a date. */
static bool fits(uint8_t byte, char shape)
{
	if (shape == '9')
		return isdigit(byte);
	return shape == '/' ? byte == '-' || byte == '.' || byte == '/' : byte == (uint8_t)shape;
}

static bool starts_like(struct bytes text, const char *shape)
{
	size_t i = 0;

	while (shape[i] && i < text.size && fits(text.data[i], shape[i]))
		i++;
	return !shape[i];
}

static bool contains(struct bytes text, const char *shape)
{
	for (size_t i = 0; i < text.size; i++) {
		if (starts_like(bytes_of(text.data + i, text.size - i), shape))
			return true;
	}
	return false;
}

/* Serial numbers have as many digits, so the name must agree. */
static bool is_unix_time(const struct sheet_cell *cell)
{
	const char *name = cell->heading->name;

	return starts_like(cell->value, "1999999999") &&
	       (strcasestr(name, "time") || strcasestr(name, "date") || strcasestr(name, "epoch"));
}

bool row_has_timestamp(const struct sheet_row *row)
{
	bool date = false, clock = false;

	/* Otherwise as 0.1.0 told, which must go on knowing the rows that it imported. */
	if (row->time.has_clock)
		return true;
	for (const struct sheet_cell *cell = row->cells; cell < row->cells + row->count; cell++) {
		if (is_unix_time(cell))
			return true;
		date |= contains(cell->value, "9999/99/99") || contains(cell->value, "9/99/9999") ||
		        contains(cell->value, "9/9/9999");
		clock |= contains(cell->value, "9:99");
	}
	return date && clock;
}
