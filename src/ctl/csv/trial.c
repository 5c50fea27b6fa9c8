#include "ctl/csv/trial.h"

#include <ctype.h>

#include "ctl/csv/header.h"
#include "ctl/csv/missing.h"

struct bytes search_from(const struct search *search, size_t at)
{
	return bytes_of(search->sample.data + at, search->sample.size - at);
}

static bool is_number(struct bytes text)
{
	return numeral_examine(cell_trim(text)).marks != MARK_NONE;
}

/* InfluxDB has them above each of its tables. */
static bool is_annotation(struct bytes first)
{
	return missing_is_listed("#group,#datatype,#default", first);
}

bool row_is_filler(const struct csv_row *row, size_t width)
{
	struct bytes first = csv_row_text(row, 0);

	if (first.size == 0 || first.data[0] != '#' || row->each[0].quoted)
		return row->filled == 0 || (row->filled == 1 && cell_trim(first).size == 0);
	return first.size == 1 || first.data[1] == ' ' || first.data[1] == '#' ||
	       row->count < width || is_annotation(first);
}

/* Some programs write the header as a comment. */
size_t search_split_header(struct search *search, size_t at, char separator)
{
	struct bytes rest = search_from(search, at);

	if (search->hints->columns) {
		csv_row_split(&search->header, bytes_of_string(search->hints->columns), ',');
		return 0;
	}
	if (rest.size > 1 && rest.data[0] == '#' && (rest.data[1] == ' ' || isalpha(rest.data[1])))
		at++;
	return at + header_split(&search->header, search_from(search, at), separator,
	                         search->header_lines);
}

struct trial trial_begin(struct search *search, size_t at, char separator)
{
	struct trial trial = { .header_separator = separator, .header_at = at };

	trial.separator = separator;
	trial.first_good_at = NOWHERE;
	trial.rows_at = search_split_header(search, at, separator);
	trial.names = search->header.filled;
	trial.width = search->header.count;
	for (size_t i = 0; i < search->hints->dimension_count; i++) {
		size_t column = heading_find(&search->header, search->hints->dimensions[i]);

		if (column != NOWHERE)
			trial.dimension[column] = true;
	}
	return trial;
}

bool trial_has_dimensions(const struct trial *trial, const struct csv_row *row, size_t shift)
{
	bool any = false;

	for (size_t i = 0; i < trial->names; i++) {
		struct bytes text = csv_row_text(row, i + shift);

		if (trial->dimension[i] &&
		    (is_number(line_content(text)) || numeral_unit(text).size > 0))
			any = true;
		else if (trial->dimension[i] &&
		         (i + shift >= row->count || !missing_is_word(cell_trim(text))))
			return false;
	}
	return any;
}

bool trial_is_exact(const struct trial *trial)
{
	return separator_is_space(trial->separator) || trial->separator != trial->header_separator;
}

bool trial_next_row(struct search *search, const struct trial *trial, size_t *at)
{
	while (*at < search->sample.size) {
		*at += csv_row_split(&search->row, search_from(search, *at), trial->separator);
		if (!row_is_filler(&search->row, trial->names))
			return true;
	}
	return false;
}

bool trial_works(const struct trial *trial)
{
	return trial->good + trial->good_if_left + trial->good_if_right > 0;
}

size_t row_count_numbers(const struct csv_row *row)
{
	size_t count = 0;

	for (size_t i = 0; i < row->filled; i++)
		count += is_number(csv_row_text(row, i));
	return count;
}

struct trial trial_run(struct search *search, struct trial trial, char separator)
{
	const struct csv_row *row = &search->row;

	trial.separator = separator;
	for (size_t at = trial.rows_at;
	     trial.rows < ROWS_TRIED && trial_next_row(search, &trial, &at);) {
		bool fits = row->filled <= trial.width &&
		            (row->count >= trial.names || !trial_is_exact(&trial));

		trial.rows++;
		if (row->filled == trial.names + 1) {
			trial.longer++;
			trial.good_if_left += trial_has_dimensions(&trial, row, 0);
			trial.good_if_right += trial_has_dimensions(&trial, row, 1);
		}
		if (fits && trial_has_dimensions(&trial, row, 0)) {
			trial.good++;
			trial.numbers += row_count_numbers(row);
		}
		if (trial_works(&trial))
			trial.first_good_at = MIN(trial.first_good_at, at - 1);
	}
	return trial;
}

int trial_compare(const struct trial *a, const struct trial *b)
{
	if (a->good != b->good)
		return COMPARE(a->good, b->good);
	if (a->numbers != b->numbers)
		return COMPARE(a->numbers, b->numbers);
	return COMPARE(a->good_if_right + a->good_if_left, b->good_if_right + b->good_if_left);
}
