#include "store/row.h"

bool row_take(struct volume *volume, sqlite3_stmt *find, struct row *row)
{
	if (volume_status(volume) != STORE_OK || !database_step(&volume->db, find))
		return false;
	*row = (struct row){
		.number = sqlite3_column_int64(find, ROW_NUMBER),
		.table = sqlite3_column_int64(find, ROW_TABLE),
		.kind = (enum record_kind)sqlite3_column_int(find, ROW_KIND),
		.size = (uint64_t)sqlite3_column_int64(find, ROW_SIZE),
		.version = column_version(find, ROW_VERSION),
		.id = column_id(find, ROW_ID),
	};
	sqlite3_reset(find);
	return true;
}

bool row_first(struct volume *volume, int64_t table, const struct id_range *range, struct row *row)
{
	sqlite3_stmt *find = database_statement(&volume->db, SQL_FIND);

	bind_range(find, table, range);
	return row_take(volume, find, row);
}

void row_insert(struct store *store, struct volume *volume, int64_t table,
                const struct record *record)
{
	sqlite3_stmt *insert = database_statement(&volume->db, SQL_INSERT);

	sqlite3_bind_int64(insert, 1, volume->db.next_row++);
	sqlite3_bind_int64(insert, 2, table);
	bind_id(insert, 3, &record->id);
	bind_version(insert, 4, record->version);
	sqlite3_bind_int(insert, 5, (int)record->kind);
	if (record->ttl == NEVER)
		sqlite3_bind_null(insert, 6);
	else
		sqlite3_bind_int64(insert, 6, clocks_life(&store->clocks) + record->ttl);
	sqlite3_bind_int64(insert, 7, (int64_t)record_size(record));
	bind_bytes(insert, 8, record->key);
	bind_bytes(insert, 9, record->value);
	store_change(store, volume, insert);
}

void row_remove(struct store *store, struct volume *volume, const struct row *row)
{
	sqlite3_stmt *remove = database_statement(&volume->db, SQL_DELETE);
	struct table_store *local = table_store_by_number(store, row->table);

	sqlite3_bind_int64(remove, 1, row->number);
	store_change(store, volume, remove);
	if (local)
		table_store_account(local, &row->id, row->kind, row->size, -1);
}

bool rows_erase(struct store *store, struct volume *volume, int64_t table,
                const struct id_range *range)
{
	uint64_t bytes = 0;
	struct row row;

	for (size_t rows = 0; rows < BATCH_ROWS && bytes < BATCH_BYTES; rows++) {
		if (!row_first(volume, table, range, &row))
			return false;
		row_remove(store, volume, &row);
		store_shrink_soon(store);
		bytes += row.size;
	}
	return true;
}
