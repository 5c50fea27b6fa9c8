/* Finding, adding and removing single rows, with the counts kept in step. For this folder only. */
#ifndef STORE_ROW_H
#define STORE_ROW_H

#include "store/internal.h"
#include "store/scan.h"

/* Work that can be put off is done in batches, so that it never holds up a request for long. */
#define BATCH_ROWS  512
#define BATCH_BYTES (4 * MIB)

/* What is needed to replace or remove a record. */
struct row {
	int64_t number;
	int64_t table;
	enum record_kind kind;
	uint64_t size;
	struct version version;
	uint64_t born;
	struct record_id id;
	bool has_extra;
	bool is_void; /* it has been erased, and waits to be swept */
};

/* Steps a statement that yields enum row_column. False, and reset, at the end and at damage. */
bool row_step(struct volume *volume, sqlite3_stmt *statement, struct row *row);

/* The same for just one row. */
bool row_take(struct volume *volume, sqlite3_stmt *find, struct row *row);

/* The record that the statement is at. Its `ttl` is a reading of the life clock. */
struct record row_record(sqlite3_stmt *statement, const struct row *row);

/* False, with the damage noted, if the value that the statement has fetched fails its checksum. */
bool row_check_value(struct volume *volume, sqlite3_stmt *statement, const struct row *row);

/* Goes through a range by the index. One walk may be open at a time. */
void walk_start(struct walk *walk, struct volume *volume, int64_t table,
                const struct id_range *range, bool reverse, size_t value_limit);
bool walk_next(struct walk *walk, struct row *row);
void walk_end(struct walk *walk);

bool row_first(struct volume *volume, int64_t table, const struct id_range *range, struct row *row);

/* The oldest row of this kind, a tombstone's or a placeholder's, whose number is above `after`. */
bool row_find_kind(struct volume *volume, enum record_kind kind, int64_t after, struct row *row);

/* Has no regard to what is there, and counts nothing. Errors show in volume_status(). */
void row_insert(struct store *store, struct volume *volume, int64_t table,
                const struct record *record);

/* Turns it into a tombstone or a placeholder, where it is. */
void row_empty(struct store *store, struct volume *volume, const struct row *row,
               enum record_kind kind, usec_t ttl);

void row_set_birth(struct store *store, struct volume *volume, const struct row *row,
                   uint64_t born);
void row_remove(struct store *store, struct volume *volume, const struct row *row);

/* Takes it off its table's counts. */
void row_discount(struct store *store, const struct row *row);

#endif
