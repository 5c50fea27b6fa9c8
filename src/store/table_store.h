/* The records that one node holds of one table. */
#ifndef STORE_TABLE_STORE_H
#define STORE_TABLE_STORE_H

#include "store/store.h"

struct table_store;

/* Finds it, or makes an empty one, which costs no write until it takes a record. */
struct table_store *table_store_open(struct store *store, const char *name);

/* Only for an empty one. */
void table_store_close(struct table_store *local);

/* Those that were on disk at the start come first. NULL after the last. */
struct table_store *table_store_first(struct store *store);
struct table_store *table_store_next(struct table_store *local);

const char *table_store_name(const struct table_store *local);
bool table_store_is_empty(const struct table_store *local);

/* What the placement needs to make sense of the records. It is kept for as long as they are. */
void table_store_describe(struct table_store *local, struct bytes description);
struct bytes table_store_description(const struct table_store *local);

/* Its records are the system's own: no quota applies, and store_usage() leaves them out. */
void table_store_mark_system(struct table_store *local);

/* Moves the records. If they do not fit they stay, and in memory the table store takes no more. */
void table_store_keep_in(struct table_store *local, bool memory);

/* Keeps only this many of each name's newest events, or all if it is 0. */
void table_store_keep_events(struct table_store *local, uint64_t keep);

/* With this, a value that expires leaves no tombstone. It is for values that replace no others. */
void table_store_forget_expired(struct table_store *local, bool forget);

/* Gives all its records to another table store, in place of any that this one had. */
void table_store_move(struct table_store *from, struct table_store *to);

/* Removes every record, and leaves no tombstones. */
void table_store_clear(struct table_store *local);

/* What is in the range and has not expired. */
struct usage table_store_usage(struct table_store *local, const struct id_range *range);

/* The same bytes, by whether they are events and of which stripe. */
struct shard_sizes {
	uint64_t values;
	uint64_t events[STRIPE_COUNT];
};

/* A long range is sampled, and taken to be as large as the whole table store. */
void table_store_sizes(struct table_store *local, const struct id_range *range,
                       struct shard_sizes *out);

/* The highest clock of any tombstone that it has forgotten since the start, or 0. */
uint64_t table_store_horizon(const struct table_store *local);

/* What is left of the quota; 0 if there is none. */
uint64_t table_store_spare(const struct table_store *local);

/* How large the table store could grow under the quota, or UINT64_MAX. */
uint64_t table_store_room(const struct table_store *local);

#endif
