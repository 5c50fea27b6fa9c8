/*
 * A few bytes that are saved beside a range of a table store's records, for what a replica must not
 * forget in a restart. A table store in memory has none. They count against no quota.
 */
#ifndef STORE_NOTES_H
#define STORE_NOTES_H

#include "store/table_store.h"

/* Replaces all notes whose ranges overlap this one. False if it cannot be saved now. */
bool notes_put(struct table_store *local, const struct id_range *range, struct bytes note);

void notes_remove(struct table_store *local, const struct id_range *range);

/* Writes a blob for each sound note whose range overlaps this one, into an empty buffer. */
void notes_get(struct table_store *local, const struct id_range *range, struct buf *out);

/* It changes whenever notes that were put may have been lost. */
uint64_t notes_generation(const struct table_store *local);

#endif
