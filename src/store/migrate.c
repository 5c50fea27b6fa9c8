/*
 * Brings the records of a database of version 1 over, once database.c has set them aside. Each
 * batch is a commit, so this needs little room, and goes on at the next start if it is cut short.
 */
#include "store/row.h"

#define OLD_TABLE ROW_IS_SOUND /* the column that has the table's number */

/* Returns its size, or 0 if there are no more. */
static uint64_t move_one(struct store *store, struct database *db)
{
	sqlite3_stmt *old = database_statement(db, SQL_FIND_OLD);
	sqlite3_stmt *remove = database_statement(db, SQL_DELETE_OLD);

	if (db->failure != SQLITE_OK || !database_step(db, old))
		return 0;

	struct record_id version = id_of_blob(column_bytes(old, ROW_VERSION)); /* two words */
	struct row row = { .id = id_of_blob(column_bytes(old, ROW_ID)),
		           .version = { version.slot, version.check },
		           .kind = (enum record_kind)sqlite3_column_int(old, ROW_KIND) };
	struct record record = row_record(old, &row);

	if (record.ttl != NEVER)
		record.ttl -= clocks_life(&store->clocks);
	record.key.size = MIN(record.key.size, KEY_MAX);
	row_insert(store, &store->disk, sqlite3_column_int64(old, OLD_TABLE), &record);
	sqlite3_bind_int64(remove, 1, sqlite3_column_int64(old, ROW_NUMBER));
	sqlite3_reset(old);
	store_change(store, &store->disk, remove);
	return record_size(&record);
}

static void note_former_peers(struct store *store)
{
	store->knows_former_peers = store->clocks.peer_count < PEERS_MAX;
	for (size_t i = 0; i < store->clocks.peer_count; i++)
		buf_put_u64(&store->former_peers, store->clocks.peers[i].id);
}

bool store_former_peers(const struct store *store, struct buf *out)
{
	if (store->knows_former_peers)
		buf_put(out, buf_bytes(&store->former_peers));
	return store->knows_former_peers;
}

int migrate_records(struct store *store)
{
	struct database *db = &store->disk.db;
	uint64_t size = (uint64_t)database_number(db, database_statement(db, SQL_HAS_OLD));
	int code = SQLITE_OK;

	if (size > 0) {
		log_info("converting the database to version %d", SCHEMA_VERSION);
		note_former_peers(store);
	}
	while (size > 0 && code == SQLITE_OK) {
		/* Each row may dirty a page of the index, and the disk may be nearly full. */
		uint64_t budget = MIN(space_free(store) / 8, BATCH_BYTES), spent = 0;

		do {
			size = move_one(store, db);
			spent += size + KIB;
		} while (size > 0 && spent < budget);
		if (size == 0)
			database_run(db, schema_end_migration);
		code = database_commit(db);
		database_checkpoint(db);
	}
	return code;
}
