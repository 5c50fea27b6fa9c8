/*
 * The names of columns, as different people and programs spell them. A dimension is found in any
 * letter case, with other spacing, or with a unit in brackets. Letters beyond ASCII have a case
 * only if LC_CTYPE is a UTF-8 locale.
 */
#ifndef CTL_CSV_HEADING_H
#define CTL_CSV_HEADING_H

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
};

struct heading {
	char name[COLUMN_NAME_MAX + 1]; /* empty if the column is dropped */
	bool dimension;
	bool unnamed; /* in the file, so it is called by its position */
};

/* The cell that names a dimension best, or NOWHERE. */
size_t heading_find(const struct csv_row *header, const char *dimension);

/* How many of the dimensions are named, and the first that is not or else NULL. */
size_t heading_count(const struct csv_row *header, const struct hints *hints);
const char *heading_missing(const struct csv_row *header, const struct hints *hints);

/*
 * Fills `out`, which has room for CELLS_MAX, from a header that misses no dimension, after `shift`
 * unnamed columns. False, with the cause in `error`, if names clash or do not suit a table.
 */
bool headings_make(struct heading *out, const struct csv_row *header, size_t shift,
                   const struct hints *hints, struct buf *error);

/* Whether it is what a spreadsheet's last rows are called, such as "Total". */
bool heading_is_total(struct bytes text);

struct dialect {
	char separator;
	size_t header_at; /* all before it is a title */
	size_t rows_at;
	size_t named;   /* cells in a row, up to the last that has a name */
	size_t width;   /* and with those that the header leaves empty after it */
	bool exact;     /* no row may leave out its last cells */
	bool row_names; /* the first cell of each row is one, and the header has none for it */
	struct heading headings[CELLS_MAX];
};

/* `sample` ends with a whole line. False, with the cause in `error`, if anything is in doubt. */
bool dialect_find(struct dialect *out, struct bytes sample, const struct hints *hints,
                  struct buf *error);

/* Whether a row is blank, or a comment in a table of this width. */
bool row_is_filler(const struct csv_row *row, size_t width);

/* A zeroed one has seen nothing. */
struct decimals {
	uint64_t cells, numbers;
	enum marks shown;
	bool small, large;   /* whole numbers below 1,000, and above it without groups */
	bool typeset;        /* some are grouped by marks that telephone numbers do not have */
	enum marks doubts;   /* that stand in numbers such as 1,234 */
	uint64_t doubt_line; /* of the first of those, or 0 */
	char doubt[16];      /* and that number */

	/* From decimals_resolve(). */
	bool rewritten, left_in_doubt;
	enum marks mark; /* for doubtful numbers; MARK_NONE leaves them as they are */
};

void decimals_note(struct decimals *column, struct bytes text, uint64_t line);

/* False, with the cause in `error`, if a dimension has a number that could mean two things. */
bool decimals_resolve(struct decimals *columns, const struct heading *headings, size_t count,
                      char separator, enum marks given, struct buf *error);

/* Appends the cell as a plain number. False, with nothing appended, if it is to stay as it is. */
bool decimals_rewrite(const struct decimals *column, const struct heading *heading,
                      struct bytes text, struct buf *out);

#endif
