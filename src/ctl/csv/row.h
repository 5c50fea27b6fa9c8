/* Splits one row of a text table into cells: RFC 4180, and what loggers make of it. */
#ifndef CTL_CSV_ROW_H
#define CTL_CSV_ROW_H

#include "base/buf.h"

#define CELLS_MAX 260 /* a row's columns, and some that are dropped */

/* A separator is a character, or one of these. */
#define SEPARATOR_SPACES ' '  /* any run of spaces and tabs */
#define SEPARATOR_GAPS   '\v' /* the same, but a single space is part of its cell */

static inline bool separator_is_space(char separator)
{
	return separator == SEPARATOR_SPACES || separator == SEPARATOR_GAPS;
}

struct csv_cell {
	struct bytes text; /* without its quotes, or the white space outside them */
	bool quoted;
};

/* A zeroed one is ready. */
struct csv_row {
	struct csv_cell each[CELLS_MAX];
	size_t count;
	size_t filled;    /* up to the last that is not empty */
	bool misquoted;   /* then the row is its first line alone, with the quotes left in */
	bool overflowing; /* it has more than CELLS_MAX that are not empty */
	struct buf store;
};

/* Splits the row that starts `text`, and returns its size with its line's end. */
size_t csv_row_split(struct csv_row *cells, struct bytes text, char separator);

void csv_row_free(struct csv_row *cells);

/* Empty beyond the last. Valid until the next split. */
static inline struct bytes csv_row_text(const struct csv_row *cells, size_t index)
{
	return index < cells->count ? cells->each[index].text : NO_BYTES;
}

/* Without white space at its ends, nor the NULs and marks that power cuts and `cat` leave. */
struct bytes cell_trim(struct bytes text);

/* The size of the first line, with its end. */
size_t line_size(struct bytes text);

/* A line without its end, and trimmed. */
struct bytes line_content(struct bytes line);

/* The same for rows that differ only in the case of their letters. */
uint64_t csv_row_hash(const struct csv_row *cells);

/* One cell, without a separator. */
void csv_put(struct buf *out, struct bytes text);

/* Undoes the apostrophe of csv_put(), and leaves any other. */
struct bytes csv_unguard(struct bytes text);

#endif
