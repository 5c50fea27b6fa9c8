#include "ctl/csv/header.h"

#include <ctype.h>

#include "base/memory.h"
#include "ctl/csv/date.h"
#include "ctl/csv/numeral.h"

struct span {
	size_t start, end;
};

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

/* Where the next word at or after `from` starts and ends. Both are the line's size if it has none.
 */
static struct span next_word(struct bytes line, size_t from)
{
	struct span word = { from, from };

	while (word.start < line.size && isspace(line.data[word.start]))
		word.start++;
	for (word.end = word.start; word.end < line.size && !isspace(line.data[word.end]);)
		word.end++;
	return word;
}

/* Spaces cannot show an empty cell. False unless each word stands above just one of `below`. */
static bool align(struct csv_row *row, struct bytes line, struct bytes below)
{
	struct span word = next_word(line, 0), name = next_word(below, 0);
	struct buf text = { 0 };
	bool fits = true;

	for (; name.start < below.size && fits; name = next_word(below, name.end)) {
		if (word.start < MIN(name.end, line.size)) {
			fits = word.end > name.start &&
			       (word.end <= next_word(below, name.end).start ||
			        next_word(below, name.end).start == below.size);
			csv_put(&text, bytes_of(line.data + word.start, word.end - word.start));
			word = next_word(line, word.end);
		}
		buf_put_u8(&text, next_word(below, name.end).start < below.size ? ',' : '\n');
	}
	csv_row_split(row, buf_bytes(&text), ',');
	buf_free(&text);
	return fits && word.start == line.size;
}

size_t header_split(struct csv_row *out, struct bytes text, char separator, size_t lines)
{
	if (lines == 1)
		return csv_row_split(out, text, separator);

	struct csv_row *rows = mem_alloc(lines * sizeof(*rows));
	struct bytes texts[HEADER_LINES_MAX];
	size_t size = 0, width = 0;
	bool fit = true;

	for (size_t i = 0; i < lines && fit; i++) {
		texts[i] = bytes_of(text.data + size, text.size - size);
		texts[i].size = line_size(texts[i]);
		size += csv_row_split(&rows[i], texts[i], separator);
		width = MAX(width, rows[i].count);
		fit = rows[i].count > 1 && rows[i].filled > 0 && header_has_only_words(&rows[i]);
	}
	for (size_t i = 0; i + 1 < lines && fit && separator_is_space(separator); i++) {
		fit = rows[i].count == rows[lines - 1].count ||
		      (separator == SEPARATOR_SPACES &&
		       align(&rows[i], texts[i], texts[lines - 1]));
	}
	join(out, rows, lines, fit ? width : 0);
	for (size_t i = 0; i < lines; i++)
		csv_row_free(&rows[i]);
	free(rows);
	return size;
}
