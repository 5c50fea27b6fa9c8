/* Inserting or deleting many rows, a few dozen at a time, each by client/write.h. */
#ifndef PLACEMENT_RANGE_BATCH_H
#define PLACEMENT_RANGE_BATCH_H

#include "core/core.h"
#include "core/outcome.h"

/* `rows` is how many were stored, or deleted, even if it failed. */
typedef void batch_done(void *arg, enum outcome outcome, const char *reason, uint64_t rows);

/* Copies the batch, checks every row, then writes them. A `ttl` of 0 takes the table's, and
 * TIME_NOW stands for `now`. If it `restores`, a row that has been deleted stays so. */
void batch_insert(struct core *core, const char *table, struct bytes batch, usec_t ttl,
                  struct timestamp now, bool restores, batch_done *done, void *arg);

/* Writes rows that have their ids. The records must stay valid until the callback. */
void batch_write(struct core *core, const char *table, struct bytes records, batch_done *done,
                 void *arg);

/* Deletes the rows that have the ids of these records. */
void batch_delete(struct core *core, const char *table, struct bytes records, batch_done *done,
                  void *arg);

#endif
