/* Loggers put units in lines below the names, or after every number. */
#include <ctype.h>

#include "ctl/csv/header.h"
#include "ctl/csv/missing.h"
#include "ctl/csv/trial.h"

#define UNIT_LINES_MAX  4
#define UNIT_DIGITS_MAX 2

/* In the first row that has readings and a date, or NOWHERE. */
static size_t find_date(struct search *search, const struct trial *trial, size_t at)
{
	const struct csv_row *row = &search->row;
	struct written_date date;

	for (size_t lines = 0; lines <= UNIT_LINES_MAX && trial_next_row(search, trial, &at);
	     lines++) {
		for (size_t i = 0; i < row->filled && trial_has_dimensions(trial, row, 0); i++) {
			if (date_parse(&date, row->each[i].text, NUMBERS_NONE))
				return i;
		}
	}
	return NOWHERE;
}

/* As "UTC" and "20d" are, but no mistyped date. */
static bool is_far_from_date(struct bytes text)
{
	size_t digits = 0;

	for (size_t i = 0; i < text.size; i++)
		digits += isdigit(text.data[i]) != 0;
	return digits <= UNIT_DIGITS_MAX && !missing_is_word(text);
}

/* "1/s" is a unit. "3O" is a mistyped reading, unless its line lacks the date that rows have. */
static bool could_be_units(const struct trial *trial, const struct csv_row *row, size_t date)
{
	bool dateless = date != NOWHERE && is_far_from_date(csv_row_text(row, date));

	for (size_t i = 0; i < row->filled; i++) {
		struct bytes text = cell_trim(row->each[i].text);

		if (!trial->dimension[i] || text.size == 0)
			continue;
		if (dateless ? numeral_examine(text).marks != MARK_NONE
		             : isdigit(text.data[0]) && !memchr(text.data, '/', text.size))
			return false;
	}
	return dateless || header_has_only_words(row);
}

/* The first has the units, and others may say how each column is averaged. */
static void take_lines(struct search *search, const struct trial *trial, struct dialect *out)
{
	size_t at = out->rows_at, date = find_date(search, trial, at);

	for (size_t lines = 0; lines < UNIT_LINES_MAX && trial_next_row(search, trial, &at) &&
	                       could_be_units(trial, &search->row, date);
	     lines++, out->rows_at = at) {
		for (size_t i = 0; lines == 0 && i < search->row.filled; i++) {
			struct bytes unit = search->row.each[i].text;

			memcpy(out->headings[i].unit, unit.data, MIN(unit.size, COLUMN_NAME_MAX));
		}
	}
}

/* False if the column's numbers do not all have this one's, as where "W" gives way to "kW". */
static bool note_suffix(struct heading *heading, struct bytes text)
{
	struct bytes unit = numeral_unit(text);

	if (unit.size == 0)
		return numeral_examine(text).marks == MARK_NONE;
	if (!heading->suffix[0])
		bytes_copy(heading->suffix, unit);
	return bytes_equal(bytes_of_string(heading->suffix), unit);
}

/* Where the dimensions do without units, "50 %" in another column is somebody's text. */
static void take_suffixes(struct search *search, const struct trial *trial, struct dialect *out)
{
	bool mixed[CELLS_MAX] = { false }, wanted = false;
	size_t at = out->rows_at;

	for (size_t rows = 0; rows < ROWS_TRIED && trial_next_row(search, trial, &at); rows++) {
		for (size_t i = 0; i < MIN(search->row.filled, out->width); i++)
			mixed[i] |= !note_suffix(&out->headings[i], search->row.each[i].text);
	}
	for (size_t i = 0; i < out->width; i++)
		wanted |= out->headings[i].dimension && out->headings[i].suffix[0] && !mixed[i];
	for (size_t i = 0; i < out->width; i++) {
		if (!wanted || mixed[i])
			out->headings[i].suffix[0] = '\0';
	}
}

void units_find(struct search *search, const struct trial *trial, struct dialect *out)
{
	take_lines(search, trial, out);
	take_suffixes(search, trial, out);
}
