/*
 * The names of columns, as different people and programs spell them. A dimension is found in any
 * letter case, with other spacing, or with a unit after it. Letters beyond ASCII have a case
 * only if LC_CTYPE is a UTF-8 locale.
 */
#ifndef CTL_CSV_HEADING_H
#define CTL_CSV_HEADING_H

#include "ctl/csv/date.h"
#include "ctl/csv/numeral.h"
#include "ctl/csv/row.h"
#include "row/tuple.h"

#define NOWHERE SIZE_MAX

#define ASK_FOR_COLUMNS "name the columns with --columns"

/* What is known of a file beforehand. There is at least one dimension; the rest may be zero. */
struct hints {
	const char *const *dimensions;
	size_t dimension_count;
	const char *columns; /* names with commas between; "-" drops a column */
	char separator;
	enum marks decimal;
	const char *time; /* the columns that hold it, with commas between, or "none" */
	const char *zone;
	enum date_orders date_order;
	const char *missing; /* marks with commas between, in place of the usual numbers */
};

struct heading {
	char name[COLUMN_NAME_MAX + 1];    /* empty if the column is dropped */
	char unit[COLUMN_NAME_MAX + 1];    /* what stands under the name */
	char suffix[NUMERAL_UNIT_MAX + 1]; /* the unit that follows each of its numbers */
	uint64_t key;                      /* the hash of the name as the file has it */
	bool dimension;
	bool unnamed;  /* in the file, so it is called by its position */
	bool numbered; /* to tell it from another of its name */
};

/* The cell that names a dimension best, or NOWHERE. */
size_t heading_find(const struct csv_row *header, const char *dimension);

/* How many of the dimensions are named, and the first that is not or else NULL. */
size_t heading_count(const struct csv_row *header, const struct hints *hints);
const char *heading_missing(const struct csv_row *header, const struct hints *hints);

/*
 * Fills `out`, which has room for CELLS_MAX, from a header that misses no dimension, after `shift`
 * unnamed columns. False, with the cause in `error`, if a dimension could be either of two.
 */
bool headings_make(struct heading *out, const struct csv_row *header, size_t shift,
                   const struct hints *hints, struct buf *error);

/* Makes `headings[count]`, of a column that turns up later. */
void headings_append(struct heading *headings, size_t count, struct bytes name);

/* Whether it is one of `words`, which have commas between, perhaps with brackets after it. */
bool heading_is_called(const char *name, const char *words);

/* Whether it is what a spreadsheet's last rows are called, such as "Total". */
bool heading_is_total(struct bytes text);

#endif
