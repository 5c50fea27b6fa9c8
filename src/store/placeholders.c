#include "store/placeholders.h"

#include "store/row.h"

usec_t placeholders_life(struct table_store *local, const struct id_range *range)
{
	if (local->usage.damaged == 0)
		return 0;

	struct database *db = &local->volume->db;
	sqlite3_stmt *latest = database_statement(db, SQL_LAST_PLACEHOLDER);
	usec_t now = clocks_life(&local->store->clocks);

	bind_range(latest, local->number, range);
	sqlite3_bind_int64(latest, 3, now);
	return MIN(MAX(database_number(db, latest), 0), PLACEHOLDER_LIFE);
}

bool placeholder_add(struct table_store *local, const struct record_id *id, usec_t life)
{
	struct record placeholder = { .id = *id, .kind = RECORD_DAMAGED, .ttl = life };
	struct row row;

	if (row_first(local->volume, local->number, &(struct id_range){ *id, *id }, &row) ||
	    volume_status(local->volume) != STORE_OK)
		return false;
	table_store_save(local);
	row_insert(local->store, local->volume, local->number, &placeholder);
	table_store_account(local, id, RECORD_DAMAGED, RECORD_OVERHEAD, 1);
	return true;
}

void placeholders_remove(struct table_store *local, const struct id_range *range, bool all)
{
	struct row row = { 0 };

	while (local->usage.damaged > 0 &&
	       row_find_kind(local->volume, RECORD_DAMAGED, row.number, &row)) {
		if (row.table == local->number && range_has(range, &row.id) && !row.is_void &&
		    (all || row.version.clock == 0))
			row_remove(local->store, local->volume, &row);
	}
}
