/* Finds the columns that say when a row was read, and turns their cells into a time. */
#ifndef CTL_CSV_TIMES_H
#define CTL_CSV_TIMES_H

#include "ctl/csv/dialect.h"
#include "ctl/csv/digits.h"
#include "ctl/csv/zone.h"

#define TIME_COLUMNS_MAX 6 /* from the year to the second */

/* What the cells of one column are like. */
struct dates {
	enum date_numbers numbers;
	uint64_t cells, dated, timed,
		clocks;  /* with a date, with a time of day too, with that alone */
	uint64_t unread; /* long enough for a date, and with a digit, but none and no number */
	bool zoned, past_midnight;
	struct digits digits;

	/* Of those whose order is open. */
	enum date_orders excluded;
	struct written_date last;
	uint64_t changes[3];
	struct {
		uint64_t line; /* 0 if there is none */
		char text[32];
	} doubts[ORDER_ANY + 1]; /* for each set of orders, a date that they disagree on */
};

/* Where the last rows were heading, which tells the two halves of a repeated hour apart. */
struct trend {
	int64_t last, step;
};

struct times {
	const struct hints *hints;
	const struct dialect *dialect;
	struct dates dates[CELLS_MAX];

	size_t columns[TIME_COLUMNS_MAX], count; /* none if the rows have no time */
	size_t date_columns; /* of those, 1 or 3; the rest have the time of day */
	size_t zone_column;  /* or NOWHERE */
	enum date_orders order;
	struct zone zone;
	bool zone_is_stated;
	bool rivals;        /* other columns could have served */
	const char *unread; /* a column that looks meant for times, but gave none */
	struct trend trend;
};

/* `title` is what stands above the header. False, with the cause in `error`, for a bad hint. */
bool times_init(struct times *times, const struct dialect *dialect, struct bytes title,
                const struct hints *hints, struct buf *error);

void times_note(struct times *times, const struct csv_row *row, uint64_t line);

/* Chooses from all that was noted. False, with the cause in `error`, if anything is in doubt. */
bool times_resolve(struct times *times, struct buf *error);

bool times_uses(const struct times *times, size_t column);

struct row_time {
	struct timestamp
		at; /* TIME_NOW if the file has no times, TIME_NONE if only this row lacks one */
	bool has_clock; /* it is more than a date */
};

/* For one row after another. False if it is bad, with the rest of a sentence in `problem`. */
bool times_read(struct times *times, const struct csv_row *row, struct row_time *out,
                struct buf *problem);

#endif
