/* What loggers write where a sensor gave nothing: words such as NAN, and numbers such as -9999. */
#ifndef CTL_CSV_MISSING_H
#define CTL_CSV_MISSING_H

#include "base/buf.h"

/* What the numbers of a column are like. A zeroed one has seen none. */
struct magnitudes {
	double largest, last; /* of those that are no code */
	bool any, fractions;
	bool irregular; /* some step is neither 0 nor 1, so it is no counter and no id */
};

void magnitudes_note(struct magnitudes *column, struct bytes text);

static inline bool magnitudes_are_readings(const struct magnitudes *column)
{
	return column->fractions || column->irregular;
}

/* Empty, or such a word. */
bool missing_is_word(struct bytes text);

/* A row of nines, or the like, that is far from all the column's other numbers. */
bool missing_is_code(const struct magnitudes *column, struct bytes text);

/* Whether it is one of `marks`, which have commas between them. */
bool missing_is_listed(const char *marks, struct bytes text);

#endif
