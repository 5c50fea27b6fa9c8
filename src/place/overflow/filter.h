/* A Bloom filter of the names that a host has records of. It is made anew, never cleared. */
#ifndef PLACE_OVERFLOW_FILTER_H
#define PLACE_OVERFLOW_FILTER_H

#include "store/shelf.h"

/* Stands for a name's value, or for its events. Never ANY_NAME. */
typedef uint64_t name_hash_t;

#define ANY_NAME 0

name_hash_t name_hash_of(const struct record_id *id, bool events);

/* ANY_NAME unless the range is one value, or events of one name. */
name_hash_t name_hash_of_range(const struct id_range *range);

/* A zeroed one has no bits, and matches every name. */
struct filter {
	struct buf bits;
	unsigned probes;
	uint32_t room; /* names that may be added before it is too crowded to be trusted */
};

/* Of the names in the range, tombstones included. With too many, it matches all. */
struct filter filter_of(struct shelf *shelf, const struct id_range *range);

void filter_add(struct filter *filter, name_hash_t name);
bool filter_matches(const struct filter *filter, name_hash_t name);

void filter_write(struct buf *out, const struct filter *filter);

/* The caller frees `bits`, even if the cursor fails. */
struct filter filter_read(struct cursor *in);

#endif
