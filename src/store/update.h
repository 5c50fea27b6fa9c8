/* Changing a shelf. Nothing here is durable until the store commits. */
#ifndef STORE_UPDATE_H
#define STORE_UPDATE_H

#include "store/shelf.h"

/*
 * Stores the record, unless the shelf has that version of it or a higher one, or it is an event too
 * old to be kept. Sets `stored`, which may be NULL, to say which.
 */
enum store_status shelf_merge(struct shelf *shelf, const struct record *record, bool *stored);

/* False if the quota certainly has no room for this much more. */
bool shelf_may_fit(struct shelf *shelf, uint64_t size);

/* Removes that very version, and leaves no tombstone. Returns its size, or 0 if it is not there. */
uint64_t shelf_remove(struct shelf *shelf, const struct record_id *id, struct version version);

/* Both remove a batch, and leave no tombstones. True if there may be more. */
bool shelf_erase(struct shelf *shelf, const struct id_range *range);

/* Only the events of these homes. Takes what it has been through off the range. */
bool shelf_erase_homes(struct shelf *shelf, struct id_range *range, homes_t homes);

#endif
