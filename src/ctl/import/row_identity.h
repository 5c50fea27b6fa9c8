/*
 * When a row of a file is one that the table has already. A table knows a row by what it holds and
 * by an id, which import makes from the file's source and the number of equal rows before it.
 *
 * Rows are passed as blobs of the form COLUMN=VALUE.
 */
#ifndef CTL_IMPORT_ROW_IDENTITY_H
#define CTL_IMPORT_ROW_IDENTITY_H

#include "base/buf.h"
#include "ctl/csv/sheet.h"

void row_put(struct buf *row, struct bytes name, struct bytes value);

/* The same whatever the columns' order and the case of their names. Empty ones do not count. */
uint64_t row_hash(struct bytes row);

/* Whether it has a date and a time of day, and so is the same reading in whichever file it is. */
bool row_has_timestamp(const struct sheet_row *row);

#endif
