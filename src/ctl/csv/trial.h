/* What the parts of dialect_find() share. */
#ifndef CTL_CSV_TRIAL_H
#define CTL_CSV_TRIAL_H

#include "ctl/csv/dialect.h"

#define ROWS_TRIED     200
#define SEPARATORS_MAX 7 /* with the NUL that ends them */

/* One way to read the file, and how well it works. */
struct trial {
	char header_separator, separator;
	size_t header_at, rows_at;
	size_t names, width; /* of the header, without and with empty cells at its end */
	bool dimension[CELLS_MAX];

	size_t rows, numbers;
	size_t good, first_good_at;         /* rows that fit, and have numbers for the dimensions */
	size_t longer;                      /* rows with one cell more than there are names */
	size_t good_if_left, good_if_right; /* of those, if that cell is the last or the first */
};

struct search {
	struct bytes sample;
	const struct hints *hints;
	char separators[SEPARATORS_MAX];
	size_t header_lines; /* that each name is spread over */
	struct csv_row header, row;
	struct buf *error;
};

size_t row_count_numbers(const struct csv_row *row);
struct bytes search_from(const struct search *search, size_t at);

/* Into the search's `header`. Returns where the next line starts. */
size_t search_split_header(struct search *search, size_t at, char separator);

/* The first takes a line for the header, and the second reads the rows below it. */
struct trial trial_begin(struct search *search, size_t at, char separator);
struct trial trial_run(struct search *search, struct trial trial, char separator);

bool trial_works(const struct trial *trial);

/* Above 0 if the first works better. */
int trial_compare(const struct trial *a, const struct trial *b);

/* Where spaces part the cells or the names, one that is missing may be any of them. */
bool trial_is_exact(const struct trial *trial);

/* Splits the next row that is no filler into the search's `row`. False after the last. */
bool trial_next_row(struct search *search, const struct trial *trial, size_t *at);

/* Whether some dimension has a number, `shift` cells further on, and the others are missing. */
bool trial_has_dimensions(const struct trial *trial, const struct csv_row *row, size_t shift);

/* row_names.c: for rows with a cell more than there are names. False if that is in doubt. */
bool row_names_resolve(struct search *search, const struct trial *trial, bool *row_names);

/* units.c: moves `rows_at` past the lines of units, and gives the headings theirs. */
void units_find(struct search *search, const struct trial *trial, struct dialect *out);

#endif
