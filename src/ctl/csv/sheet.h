/*
 * Reads the rows of a range table from a file as loggers and spreadsheets write it. It needs no
 * daemon, prints nothing, and takes the same memory whatever the size of the file.
 */
#ifndef CTL_CSV_SHEET_H
#define CTL_CSV_SHEET_H

#include "ctl/csv/input.h"
#include "ctl/csv/times.h"

struct sheet_cell {
	const struct heading *heading;
	struct bytes value; /* never empty; in a dimension, a plain number */
};

/* Valid until the next row is read. */
struct sheet_row {
	uint64_t line;
	const char *problem; /* why it cannot be stored, or NULL */
	bool gap;            /* it has no reading at all */
	struct row_time time;
	const struct sheet_cell *cells;
	size_t count;
};

/* What was made of the file that its owner might not expect. */
struct sheet_facts {
	uint64_t title_lines, unit_lines;
	bool row_numbers;     /* were dropped */
	const char *doubtful; /* a column whose decimal mark is not known, or NULL */
	const char *numbered; /* one that was given a number, as another has its name, or NULL */
	const char *coded;    /* one in which a number was taken for "missing", or NULL */
	const char *time;     /* the one that times come from, if others could have served */
	const char *unread;   /* one that looks meant for times, but gave none, or NULL */
	bool dated;           /* though another gave the day */
};

struct sheet;

/* Whether the input has got as far as a row, after its title and its header. */
bool sheet_has_begun(struct input *input, const struct hints *hints);

/*
 * Reads the whole input once, so that whatever is in doubt is found before a row is written. Then
 * it returns NULL, with the cause in `error`. The input and the hints must outlive the sheet.
 */
struct sheet *sheet_open(struct input *input, const struct hints *hints, struct buf *error);
void sheet_close(struct sheet *sheet);

/* After input_continue(). False, with the cause in `error`, if the new rows raise a doubt. */
bool sheet_continue(struct sheet *sheet, struct buf *error);

/* Of the rows that have been read. */
struct sheet_facts sheet_facts(const struct sheet *sheet);

/* False after the last. */
bool sheet_next(struct sheet *sheet, struct sheet_row *out);

void sheet_rewind(struct sheet *sheet);

#endif
