#include "store/notes.h"

#include "store/internal.h"

static sqlite3_stmt *about_range(struct table_store *local, enum statement which,
                                 const struct id_range *range)
{
	sqlite3_stmt *statement = database_statement(&local->store->disk.db, which);

	bind_range(statement, local->number, range);
	return statement;
}

static sqlite3_stmt *about_overlaps(struct table_store *local, enum statement which,
                                    const struct id_range *range)
{
	sqlite3_stmt *statement = about_range(local, which, range);

	bind_id(statement, 3, local->number, &(struct record_id){ 0 });
	return statement;
}

void notes_remove(struct table_store *local, const struct id_range *range)
{
	struct volume *disk = &local->store->disk;

	if (local->volume == disk && local->listed)
		store_change(local->store, disk, about_overlaps(local, SQL_REMOVE_NOTES, range));
}

bool notes_put(struct table_store *local, const struct id_range *range, struct bytes note)
{
	struct volume *disk = &local->store->disk;

	if (local->volume != disk || !local->listed || store_trouble(local->store) != STORE_OK)
		return false;
	notes_remove(local, range);

	sqlite3_stmt *put = about_range(local, SQL_PUT_NOTE, range);

	bind_bytes(put, 3, note);
	store_change(local->store, disk, put);
	return true;
}

void notes_get(struct table_store *local, const struct id_range *range, struct buf *out)
{
	sqlite3_stmt *get = about_overlaps(local, SQL_GET_NOTES, range);

	while (database_step(&local->store->disk.db, get))
		buf_put_blob(out, column_bytes(get, 0));
	if (volume_status(&local->store->disk) != STORE_OK) {
		out->size = 0;
		timer_start_within(&local->store->commit_timer, 0);
	}
}

uint64_t notes_generation(const struct table_store *local)
{
	return local->store->disk.db.rollbacks + (uint64_t)local->number;
}
