/* Finding, adding and removing single rows, with the counts kept in step. For this folder only. */
#ifndef STORE_ROW_H
#define STORE_ROW_H

#include "store/internal.h"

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
	struct record_id id;
};

/* Runs a statement that yields the columns of enum row_column. */
bool row_take(struct volume *volume, sqlite3_stmt *find, struct row *row);

bool row_first(struct volume *volume, int64_t table, const struct id_range *range, struct row *row);

/* Has no regard to what is there, and counts nothing. Errors show in volume_status(). */
void row_insert(struct store *store, struct volume *volume, int64_t table,
                const struct record *record);

void row_remove(struct store *store, struct volume *volume, const struct row *row);

/* Removes a batch from the start of the range. True if there may be more. */
bool rows_erase(struct store *store, struct volume *volume, int64_t table,
                const struct id_range *range);

#endif
