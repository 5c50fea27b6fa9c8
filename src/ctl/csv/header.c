#include "ctl/csv/header.h"

#include "base/memory.h"
#include "ctl/csv/date.h"
#include "ctl/csv/numeral.h"

bool header_has_only_words(const struct csv_row *row)
{
	struct written_date date;

	for (size_t i = 0; i < row->filled; i++) {
		struct bytes text = cell_trim(row->each[i].text);

		if (numeral_examine(text).marks != MARK_NONE ||
		    date_parse(&date, text, NUMBERS_NONE))
			return false;
	}
	return !row->misquoted;
}

static bool is_repeated(const struct csv_row *row, size_t index)
{
	struct bytes name = csv_row_text(row, index);

	for (size_t i = 0; i < row->filled && name.size > 0; i++) {
		if (i != index && bytes_equal(row->each[i].text, name))
			return true;
	}
	return false;
}

bool header_repeats_name(const struct csv_row *header)
{
	for (size_t i = 0; i < header->filled; i++) {
		if (is_repeated(header, i))
			return true;
	}
	return false;
}

/* A spreadsheet saves a cell that spans columns in the first, above names that need it. */
static struct bytes part_of(const struct csv_row *row, const struct csv_row *last, size_t index)
{
	bool spanned = row != last && is_repeated(last, index);

	while (spanned && index > 0 && csv_row_text(row, index).size == 0)
		index--;
	return csv_row_text(row, index);
}

static void join(struct csv_row *out, const struct csv_row *rows, size_t lines, size_t width)
{
	struct buf text = { 0 }, name = { 0 };

	for (size_t i = 0; i < width; i++, name.size = 0) {
		for (size_t line = 0; line < lines; line++) {
			struct bytes part = part_of(&rows[line], &rows[lines - 1], i);

			if (part.size > 0 && name.size > 0)
				buf_put_u8(&name, ' ');
			buf_put(&name, part);
		}
		if (i > 0)
			buf_put_u8(&text, ',');
		csv_put(&text, buf_bytes(&name));
	}
	csv_row_split(out, buf_bytes(&text), ',');
	buf_free(&text);
	buf_free(&name);
}

size_t header_split(struct csv_row *out, struct bytes text, char separator, size_t lines)
{
	if (lines == 1)
		return csv_row_split(out, text, separator);

	struct csv_row *rows = mem_alloc(lines * sizeof(*rows));
	size_t size = 0, width = 0;
	bool fit = true;

	for (size_t i = 0; i < lines && fit; i++) {
		struct bytes rest = bytes_of(text.data + size, text.size - size);

		size += csv_row_split(&rows[i], bytes_of(rest.data, line_size(rest)), separator);
		width = MAX(width, rows[i].count);
		/* Spaces cannot show an empty cell, so the columns would not line up. */
		fit = rows[i].count > 1 && rows[i].filled > 0 && header_has_only_words(&rows[i]) &&
		      (rows[i].count == rows[0].count ||
		       (separator != SEPARATOR_SPACES && separator != SEPARATOR_GAPS));
	}
	join(out, rows, lines, fit ? width : 0);
	for (size_t i = 0; i < lines; i++)
		csv_row_free(&rows[i]);
	free(rows);
	return size;
}
