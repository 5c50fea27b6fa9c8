/* The lines of a header, which may be several. */
#ifndef CTL_CSV_HEADER_H
#define CTL_CSV_HEADER_H

#include "ctl/csv/row.h"

#define HEADER_LINES_MAX 3

/*
 * Splits the lines that start `text`, joins each column's cells with spaces, and returns the size
 * of those lines. `out` has no cells if they could not be one header.
 */
size_t header_split(struct csv_row *out, struct bytes text, char separator, size_t lines);

bool header_repeats_name(const struct csv_row *header);

/* No number and no date, as in a line of names or of units. */
bool header_has_only_words(const struct csv_row *row);

#endif
