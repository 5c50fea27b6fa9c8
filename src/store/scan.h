/*
 * Reading a table store. Expiry is applied as records are read, so nothing depends on when they are
 * removed: an expired event is skipped, and an expired value shows as its tombstone.
 */
#ifndef STORE_SCAN_H
#define STORE_SCAN_H

#include "store/table_store.h"

/* A list of gaps that has reached this size may lack some. */
#define GAPS_BYTES_MAX KIB

/* A seek in the database costs about as much as stepping over this many records. */
#define MISSES_BEFORE_SEEK 16

/* See row.h. */
struct walk {
	struct volume *volume;
	struct sqlite3_stmt *statement; /* NULL after the last row */
	int64_t table;
	struct id_range range;
	bool reverse, begun, at_end;
};

struct scan {
	struct table_store *local;
	struct walk walk;
	bool gap; /* it has passed over a damaged record, of which no good copy has come yet */
	struct buf *gaps; /* if the caller sets it, their ids are added there */
};

/*
 * Values larger than `value_limit` come back empty, and are not fetched from the disk. Only one
 * scan may be open, and its table store must not change meanwhile.
 */
void scan_start(struct scan *scan, struct table_store *local, const struct id_range *range,
                bool reverse, size_t value_limit);

/* The record is valid until the next call. */
bool scan_next(struct scan *scan, struct record *record);

/* False if an error, or damage that it has just found, may have cut it short. */
bool scan_end(struct scan *scan);

/*
 * Takes records that the index shows to be outside the span off the start of the range, or off its
 * end, up to a bounded number. Those with no time stay. Adds to `effort` as many records as could
 * have been read meanwhile. False if nothing is left. No scan may be open.
 */
bool table_store_seek_time(struct table_store *local, struct id_range *range, bool reverse,
                           const struct time_span *span, size_t *effort);

/* Sums up ids and versions. Expiry does not change a value's, so replicas agree on it. */
struct digest {
	uint64_t hash;
	uint32_t count;
	bool failed;
	bool complete;         /* it covers the whole range */
	struct record_id last; /* the end of what it covers */
};

/* Of the first `limit` records in the range and the stripes, or fewer if it has to look too far. */
struct digest table_store_digest(struct table_store *local, const struct id_range *range,
                                 stripes_t stripes, uint32_t limit);

/*
 * A digest also covers which records have a time, so that a copy that lost its own on a node of
 * release 0.1.0 is mended. While such a node is there it must not, or they would never agree.
 */
void store_omit_times_from_digests(struct store *store, bool omit);

/* Whether it has this very record, but without its time. */
bool table_store_lacks_time_of(struct table_store *local, const struct record *record);

/* Whether there is any record in the range, or it cannot tell. */
bool table_store_has(struct table_store *local, const struct id_range *range);

/* The id of the first record or placeholder in the range. False if there is none. */
bool table_store_first_id(struct table_store *local, const struct id_range *range,
                          struct record_id *id);

/* The version up to which the series of this id has been deleted, or zero. */
struct version table_store_series_end(struct table_store *local, const struct record_id *id);

/* One record, if it is there. The key is copied to `key`; the value and extra are left out. */
bool table_store_peek(struct table_store *local, const struct record_id *id, struct record *record,
                      uint8_t key[KEY_MAX]);

#endif
