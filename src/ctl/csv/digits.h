/*
 * Dates and times of day as bare digits, whose meaning only the whole column tells: 5 may be 05:00
 * or 00:05, and 1950010100 an hour of 1950 or a Unix time.
 */
#ifndef CTL_CSV_DIGITS_H
#define CTL_CSV_DIGITS_H

#include "base/buf.h"

/* Of the cells that are nothing but digits. A zeroed one has seen none. */
struct digits {
	uint64_t cells, largest;
	uint64_t dated_hours; /* that could be YYYYMMDDHH */
	size_t longest;
	bool decimal; /* some minute or second would be 60 or more */
};

void digits_note(struct digits *column, struct bytes text);

/* HHMM or HHMMSS, perhaps without leading zeros. With `hours`, also HH. */
bool digits_are_clocks(const struct digits *column, bool hours);

/* Each appends a cell as date_parse() reads it. Any other text than digits stays as it is. */
void digits_spell_clock(const struct digits *column, struct bytes text, struct buf *out);
void digits_spell_date(const struct digits *column, struct bytes text, struct buf *out);

#endif
