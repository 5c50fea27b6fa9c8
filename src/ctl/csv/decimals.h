/* Which decimal mark each column of a file uses. */
#ifndef CTL_CSV_DECIMALS_H
#define CTL_CSV_DECIMALS_H

#include "ctl/csv/heading.h"

/* A zeroed one has seen nothing. */
struct decimals {
	uint64_t cells, numbers;
	enum marks shown;
	bool small, large;   /* whole numbers below 1,000, and above it without groups */
	bool grouped;        /* some have thousands marks before a decimal point */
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
