/* A placeholder stands for a damaged record, so that its name is not taken for absent. */
#ifndef STORE_PLACEHOLDERS_H
#define STORE_PLACEHOLDERS_H

#include "store/table_store.h"

/* If no copy turns up for this long, the record is given up. */
#define PLACEHOLDER_LIFE (7 * DAY)

/* The longest life that one in the range has left, or 0 if there is none. */
usec_t placeholders_life(struct table_store *local, const struct id_range *range);

/* For a record that another node has lost. Any version replaces it. False if the id is in use. */
bool placeholder_add(struct table_store *local, const struct record_id *id, usec_t life);

/* Removes those in the range: all, or only those that stand for no particular version. */
void placeholders_remove(struct table_store *local, const struct id_range *range, bool all);

#endif
