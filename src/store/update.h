/* Changing a table store. Nothing here is durable until the store commits. */
#ifndef STORE_UPDATE_H
#define STORE_UPDATE_H

#include "store/table_store.h"

/* As a record's `born`: unknown, but its holder is finding out. */
#define BORN_PENDING 1

/*
 * Stores the record, unless the table store has it or one that wins over it, or it is an
 * event too old to be kept. Sets `stored`, which may be NULL, to say which. One that fails
 * its checksum is refused as STORE_BROKEN.
 */
enum store_status table_store_merge(struct table_store *local, const struct record *record,
                                    bool *stored);

/* The same whatever the quota, for a record that the node cannot do without. */
enum store_status table_store_merge_over_quota(struct table_store *local,
                                               const struct record *record);

/* Changes nothing unless the record's birth is pending. */
void table_store_set_birth(struct table_store *local, const struct record_id *id, uint64_t born);

/* Whether the quota has room for this much more. It forgets tombstones to make some. */
bool table_store_may_fit(struct table_store *local, uint64_t size);

/* Removes that very version, and leaves no tombstone. Returns its size, or 0 if it is not there. */
uint64_t table_store_remove(struct table_store *local, const struct record_id *id,
                            struct version version);

/* Both remove a batch, and leave no tombstones. True if there may be more. */
bool table_store_erase(struct table_store *local, const struct id_range *range);

/* Only the events of these stripes. Takes what it has been through off the range. */
bool table_store_erase_stripes(struct table_store *local, struct id_range *range,
                               stripes_t stripes);

#endif
