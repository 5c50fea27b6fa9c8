/* Numbers as they are written in different countries: 1,234.5 and 1.234,5 and 1 234,5. */
#ifndef CTL_CSV_NUMERAL_H
#define CTL_CSV_NUMERAL_H

#include "base/buf.h"

#define NUMERAL_UNIT_MAX 15

/* A set of decimal marks. */
enum marks {
	MARK_NONE = 0,
	MARK_POINT = 1,
	MARK_COMMA = 2,
	MARK_EITHER = MARK_POINT | MARK_COMMA,
};

struct numeral {
	enum marks marks; /* under which it is a number */
	enum marks shown; /* the one that it has before a fraction, if that cannot be doubted */
	bool doubtful;    /* it is another number under each, as 1,234 is */
	bool grouped;     /* in thousands, for certain */
};

struct numeral numeral_examine(struct bytes text);

/*
 * Appends it as a table takes it: with a decimal point, without groups, and otherwise with the same
 * digits. `mark` must be one of its `marks`.
 */
void numeral_rewrite(struct buf *out, struct bytes text, enum marks mark);

/* What follows the number in "7.5 kW" or "61%", with its space. Empty for any other text. */
struct bytes numeral_unit(struct bytes text);

/* Whether a table takes it as it stands. */
bool numeral_is_plain(struct bytes text);

#endif
