/* The records that one node holds of one table. */
#ifndef STORE_SHELF_H
#define STORE_SHELF_H

#include "store/store.h"

struct shelf;

/* Finds it, or makes an empty one, which costs no write until it takes a record. */
struct shelf *shelf_open(struct store *store, const char *name);

/* Only for an empty one. */
void shelf_close(struct shelf *shelf);

/* Those that were on disk at the start come first. NULL after the last. */
struct shelf *shelf_first(struct store *store);
struct shelf *shelf_next(struct shelf *shelf);

const char *shelf_name(const struct shelf *shelf);
bool shelf_is_empty(const struct shelf *shelf);

/* What the placement needs to make sense of the records. It is kept for as long as they are. */
void shelf_describe(struct shelf *shelf, struct bytes description);
struct bytes shelf_description(const struct shelf *shelf);

/* Its records are the system's own: no quota applies, and store_usage() leaves them out. */
void shelf_mark_system(struct shelf *shelf);

/* Moves the records. If they do not fit they stay, and in memory the shelf takes no more. */
void shelf_keep_in(struct shelf *shelf, bool memory);

/* Keeps only this many of each name's newest events, or all if it is 0. */
void shelf_keep_events(struct shelf *shelf, uint64_t keep);

/* With this, a value that expires leaves no tombstone. It is for values that replace no others. */
void shelf_forget_expired(struct shelf *shelf, bool forget);

/* Removes every record, and leaves no tombstones. */
void shelf_clear(struct shelf *shelf);

/* What is in the range and has not expired. */
struct usage shelf_usage(struct shelf *shelf, const struct id_range *range);

/* The same bytes, by whether they are events and of which home. */
struct census {
	uint64_t values;
	uint64_t events[HOME_COUNT];
};

/* A long range is sampled, and taken to be as large as the whole shelf. */
void shelf_census(struct shelf *shelf, const struct id_range *range, struct census *out);

/* What is left of the quota; 0 if there is none. */
uint64_t shelf_spare(const struct shelf *shelf);

/* How large the shelf could grow under the quota, or UINT64_MAX. */
uint64_t shelf_room(const struct shelf *shelf);

#endif
