/* Clears away, a batch at a time, what has expired, been dropped or been trimmed. */
#include "store/row.h"

bool tidy_expired(struct store *store, struct volume *volume)
{
	if (!volume->db.sqlite)
		return false;

	sqlite3_stmt *find = database_statement(&volume->db, SQL_FIND_EXPIRED);
	struct row row;

	sqlite3_bind_int64(find, 1, clocks_life(&store->clocks));
	for (size_t i = 0; i < BATCH_ROWS; i++) {
		if (!row_take(volume, find, &row))
			return false;

		struct table_store *local = table_store_by_number(store, row.table);

		/* The tombstone keeps an absent replica from bringing back an older value. */
		if (local && row.kind == RECORD_VALUE && !local->forgets_expired && !row.is_void)
			row_empty(store, volume, &row, RECORD_EXPIRED, NEVER);
		else
			row_remove(store, volume, &row);
	}
	store_tidy_soon(store);
	return true;
}

/* The next table store number in the index, or 0. */
static int64_t next_table(struct volume *volume, int64_t after)
{
	sqlite3_stmt *next = database_statement(&volume->db, SQL_NEXT_ID);
	struct id_range all = range_of_slots(0, UINT64_MAX);

	bind_id(next, 1, after, &all.last);
	if (!database_step(&volume->db, next))
		return 0;

	struct cursor id = cursor_of(column_bytes(next, 0));
	int64_t table = (int64_t)cursor_varint(&id);

	sqlite3_reset(next);
	return table == after ? 0 : table; /* only damage gives the same again */
}

int64_t tidy_orphans(struct store *store, struct volume *volume)
{
	int64_t highest = 0;

	for (int64_t table = 0; volume->db.sqlite && (table = next_table(volume, table)) != 0;) {
		if (!table_store_by_number(store, table))
			highest = MAX(highest, table);
	}
	return highest;
}

static bool erase_orphans(struct store *store, struct volume *volume)
{
	struct id_range all = range_of_slots(0, UINT64_MAX);
	int64_t table = tidy_orphans(store, volume);

	if (table != 0)
		erase_range(store, volume, table, &all);
	return table != 0;
}

bool tidy_all(struct store *store)
{
	bool more = erase_orphans(store, &store->disk) || erase_orphans(store, &store->memory);

	for (struct table_store *local = table_store_first(store); local && !more;
	     local = table_store_next(local))
		more = keep_trim(local);
	return more || tidy_expired(store, &store->disk) || tidy_expired(store, &store->memory) ||
	       forget_excess(&store->disk, BATCH_ROWS) || forget_excess(&store->memory, BATCH_ROWS);
}
