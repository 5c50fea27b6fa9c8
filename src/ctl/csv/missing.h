/* What loggers write where a sensor gave nothing: words such as NAN, and numbers such as -9999. */
#ifndef CTL_CSV_MISSING_H
#define CTL_CSV_MISSING_H

#include "base/buf.h"

/* What the numbers of a column are like. A zeroed one has seen none. */
struct magnitudes {
	double largest, lowest; /* of those that cannot be a code; the first without its sign */
	bool any, fractions;
	double highest_code;

	uint64_t count;
	double last;
	bool stays, counts, leaps; /* from one to the next: by 0, by 1, by anything else */
};

void magnitudes_note(struct magnitudes *column, struct bytes text);

/* An id or a counter is whole, is in every one of the `rows`, and always stays or always counts. */
bool magnitudes_are_readings(const struct magnitudes *column, uint64_t rows);

/* Whether it has a code such as 999.0. The file's other columns may then have 99.0 or 999. */
bool magnitudes_show_nines(const struct magnitudes *column);

/* Empty, or such a word. */
bool missing_is_word(struct bytes text);

/* A row of nines, or the like, that is far from all the column's other numbers. */
bool missing_is_code(const struct magnitudes *column, struct bytes text, bool nines_shown);

/* Whether it is one of `marks`, which have commas between them. */
bool missing_is_listed(const char *marks, struct bytes text);

#endif
