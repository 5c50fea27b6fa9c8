/*
 * A row, which DIM calls a tuple: for each column its name and its text, as two blobs. It is kept
 * as the value of a record that has no key.
 */
#ifndef ROW_TUPLE_H
#define ROW_TUPLE_H

#include "base/timestamp.h"
#include "store/summary.h"

#define COLUMN_NAME_MAX 64
#define COLUMNS_MAX     256
#define TUPLE_SIZE_MAX  (64 * KIB)

struct column {
	struct bytes name, text;
};

struct column_summary {
	char name[COLUMN_NAME_MAX + 1];
	struct summary summary;
};

void column_write(struct buf *out, struct column column);
struct column column_read(struct cursor *in);

/* Not empty, not too long, and free of '=' and control characters. */
bool column_name_is_valid(struct bytes name);

/* Upper and lower case are the same, in ASCII. */
bool column_names_equal(struct bytes a, struct bytes b);

/* False if it has no such column. */
bool tuple_find(struct bytes tuple, struct bytes name, struct bytes *text);

/* Whether it is within the limits and its names are valid and distinct. If not, says why. */
bool tuple_check(struct bytes tuple, struct buf *error);

/* The same for the same identity and columns, whatever their order and the case of their names. */
uint64_t tuple_hash(struct bytes tuple, struct bytes identity);

/* The arguments of "%.*s" that quote a name or a text in an error. */
#define QUOTED_COLUMN(bytes)                                                                       \
	(int)MIN((bytes).size, COLUMN_NAME_MAX), (bytes).size ? (const char *)(bytes).data : ""

/* Adds one row to a batch. Without an identity it is a new row, whatever the table has; unless it
 * is given the `check` word of its id. */
void batch_put_timed_row(struct buf *batch, struct bytes identity, uint64_t check,
                         struct bytes tuple, struct timestamp time);

/* The row gets the node's time. */
static inline void batch_put_row(struct buf *batch, struct bytes identity, struct bytes tuple)
{
	batch_put_timed_row(batch, identity, 0, tuple, (struct timestamp){ .kind = TIME_NOW });
}

#endif
