/*
 * Reads the rows of a range table from a file as loggers and spreadsheets write it. It needs no
 * daemon, prints nothing, and takes the same memory whatever the size of the file.
 */
#ifndef CTL_CSV_SHEET_H
#define CTL_CSV_SHEET_H

#include "ctl/csv/heading.h"
#include "ctl/csv/input.h"

struct sheet_cell {
	const struct heading *heading;
	struct bytes value; /* never empty; in a dimension, a plain number */
};

/* Valid until the next row is read. */
struct sheet_row {
	uint64_t line;
	const char *problem; /* why it cannot be stored, or NULL */
	const struct sheet_cell *cells;
	size_t count;
};

/* What was made of the file that its owner might not expect. */
struct sheet_facts {
	uint64_t title_lines;
	bool row_numbers;     /* were dropped */
	const char *doubtful; /* a column whose decimal mark is not known, or NULL */
};

struct sheet;

/*
 * Reads the whole input once, so that whatever is in doubt is found before a row is written. Then
 * it returns NULL, with the cause in `error`. The input and the hints must outlive the sheet.
 */
struct sheet *sheet_open(struct input *input, const struct hints *hints, struct buf *error);
void sheet_close(struct sheet *sheet);

struct sheet_facts sheet_facts(const struct sheet *sheet);

/* False after the last. */
bool sheet_next(struct sheet *sheet, struct sheet_row *out);

void sheet_rewind(struct sheet *sheet);

#endif
