/*
 * Writes CSV that a spreadsheet can open safely and that imports as the same rows. Text that could
 * be taken for a formula gets an apostrophe in front, which import takes off again.
 */
#ifndef CTL_CSV_QUOTE_H
#define CTL_CSV_QUOTE_H

#include "base/buf.h"

/* One cell, without a separator. */
void csv_put(struct buf *out, struct bytes text);

/* Undoes the apostrophe of csv_put(), and leaves any other. */
struct bytes csv_unguard(struct bytes text);

#endif
