/* The count of a series, and the least, greatest and sum of those events that are numbers. */
#ifndef STORE_SUMMARY_H
#define STORE_SUMMARY_H

#include "base/buf.h"
#include "base/cursor.h"

/* A longer event is never taken for a number. */
#define NUMBER_TEXT_MAX 64

/* A zeroed one is empty. `min`, `max` and `sum` mean nothing while `numbers` is 0. */
struct summary {
	uint64_t count, numbers;
	double min, max, sum;
};

/* A number is decimal, with an optional sign, exponent and white space around it. */
void summary_add(struct summary *summary, struct bytes event);

void summary_merge(struct summary *summary, const struct summary *other);
void summary_write(struct buf *out, const struct summary *summary);
struct summary summary_read(struct cursor *in);

/* Without what follows from the rest. */
void summary_write_short(struct buf *out, const struct summary *summary);
struct summary summary_read_short(struct cursor *in);

#endif
