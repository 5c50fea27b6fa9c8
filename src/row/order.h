/* The order of sorted answers: numbers by value, then times, then texts by their bytes. */
#ifndef ROW_ORDER_H
#define ROW_ORDER_H

#include "row/clauses.h"

/* To sort by a column of this name takes the row's time, if it has no such column. */
#define TIME_COLUMN "time"

/* A text or else a time. With neither it comes last, in both directions. */
struct sort_key {
	struct bytes text;
	struct timestamp time;
	bool descending;
};

int bytes_compare(struct bytes a, struct bytes b);
int sort_key_compare(const struct sort_key *a, const struct sort_key *b);

/* What a sorted answer may take. */
#define SORTED_BYTES_MAX (128 * KIB)

/*
 * Sorts written rows, and keeps at most `limit`, or all if that is 0. If fewer than those fit in
 * SORTED_BYTES_MAX it returns how many do, and otherwise `limit`.
 */
uint32_t rows_sort(struct buf *records, const struct clauses *clauses, uint32_t limit);

#endif
