/* A Bloom filter of the names that a host has records of. It is made anew, never cleared. */
#ifndef OVERFLOW_FILTER_H
#define OVERFLOW_FILTER_H

#include "replica/name_hash.h"
#include "store/table_store.h"

/* A zeroed one has no bits, and matches every name. */
struct filter {
	struct buf bits;
	unsigned probes;
	uint32_t room; /* names that may be added before it is too crowded to be trusted */
};

/* Of the names in the range, tombstones included. With too many, it matches all. */
struct filter filter_of(struct table_store *local, const struct id_range *range);

void filter_add(struct filter *filter, name_hash_t name);
bool filter_matches(const struct filter *filter, name_hash_t name);

void filter_write(struct buf *out, const struct filter *filter);

/* The caller frees `bits`, even if the cursor fails. */
struct filter filter_read(struct cursor *in);

#endif
