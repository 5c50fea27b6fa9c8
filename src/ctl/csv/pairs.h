/* Files without a header, whose every line names its own columns. */
#ifndef CTL_CSV_PAIRS_H
#define CTL_CSV_PAIRS_H

#include "ctl/csv/dialect.h"

/* From a file's first lines. */
enum format pairs_recognise(struct bytes sample);

/* Like dialect_find(). A dimension that the sample lacks may turn up later, unless it lacks all. */
bool pairs_find_dialect(struct dialect *out, enum format format, struct bytes sample,
                        const struct hints *hints, struct buf *error);

/*
 * Like csv_row_split(): each value goes to the cell of its name, and a new name widens the dialect.
 * A malformed line is `misquoted`.
 */
size_t pairs_split(struct csv_row *row, struct bytes text, struct dialect *dialect);

#endif
