/*
 * Finds damage, and confines it. Whatever comes upon some fails, and so does all else until the
 * next timer. By then a damaged record has given way to a placeholder, which keeps its name from
 * being taken for absent until a good copy comes, and a damaged index has been built again.
 */
#include "store/placeholders.h"
#include "store/row.h"

#define SCRUB_FIRST    (10 * SECOND)
#define SCRUB_INTERVAL DAY
#define SCRUB_PAUSE    SECOND
#define SCRUB_RETRY    (10 * MINUTE) /* a rebuild that finds no room is costly to repeat */
#define SCRUB_ROWS     256
#define SCRUB_BYTES    (256 * KIB)

void damage_note_index(struct volume *volume)
{
	volume->db.bad_index = true;
	timer_start_within(&volume->store->commit_timer, 0);
}

void damage_note_value(struct volume *volume, const struct row *row)
{
	volume->bad_row = row->number;
	timer_start_within(&volume->store->commit_timer, 0);
}

static bool passes(struct volume *volume, enum statement check)
{
	struct database *db = &volume->db;

	/* A check that could not be run has found nothing. */
	return database_number(db, database_statement(db, check)) || db->failure != SQLITE_OK;
}

static void report(struct store *store, struct table_store *local, const struct id_range *range)
{
	if (local && store->hooks)
		store->hooks->damaged(store->hooks_arg, local, range);
}

static sqlite3_stmt *read_from(struct volume *volume, int64_t number)
{
	sqlite3_stmt *rows = database_statement(&volume->db, SQL_SCRUB);

	sqlite3_bind_int64(rows, 1, number);
	return rows;
}

static void confine_value(struct store *store, struct volume *volume)
{
	int64_t number = volume->bad_row;
	sqlite3_stmt *rows = read_from(volume, number);
	struct row row;

	volume->bad_row = 0;
	if (!row_step(volume, rows, &row))
		return;

	struct table_store *local = table_store_by_number(store, row.table);
	struct record record = row_record(rows, &row);
	bool damaged = row.number == number && !record_is_intact(&record);
	usec_t left = record.ttl == NEVER ? NEVER : record.ttl - clocks_life(&store->clocks);

	if (damaged && local && log_allowed(&store->complaint, store->timers->now))
		log_error("a record of table %s is damaged; it is fetched again if there is a copy",
		          local->name);
	sqlite3_reset(rows);
	if (!damaged)
		return;
	row_empty(store, volume, &row, RECORD_DAMAGED, MIN(left, PLACEHOLDER_LIFE));
	store->damage_found += store_commit(store) == STORE_OK;
	report(store, local, &(struct id_range){ row.id, row.id });
}

/* Those that schema_rebuild_index has made have no end yet. */
static void limit_placeholders(struct store *store, struct volume *volume)
{
	struct row row = { 0 };

	while (row_find_kind(volume, RECORD_DAMAGED, row.number, &row)) {
		if (row.version.clock == 0)
			row_empty(store, volume, &row, RECORD_DAMAGED, PLACEHOLDER_LIFE);
	}
}

/* Returns SQLite's code. */
static int rebuild_index(struct store *store, struct volume *volume)
{
	struct database *db = &volume->db;

	db->bad_index = false;
	if (!passes(volume, SQL_CHECK_SMALL_TABLES))
		database_spoil(db, SQLITE_CORRUPT);
	database_run(db, schema_rebuild_index);
	limit_placeholders(store, volume);
	if (!passes(volume, SQL_CHECK_INDEX_ENTRIES) || db->bad_index)
		database_spoil(db, SQLITE_CORRUPT);

	int code = database_commit(db);

	if (code == SQLITE_OK) {
		log_error("the database was damaged, and its index has been built again");
		store->damage_found++;
		database_find_last_row(db);
	}
	return code;
}

void damage_confine(struct store *store, struct volume *volume)
{
	struct id_range all = range_of_slots(0, UINT64_MAX);

	if (volume->bad_row != 0 && !volume->db.bad_index)
		confine_value(store, volume);
	if (!volume->db.bad_index)
		return;
	volume->bad_row = 0;
	rebuild_index(store, volume);
	keep_forget(store);
	table_stores_recount(store, volume);
	erase_count_garbage(store, volume);
	for (struct table_store *local = table_store_first(store); local;
	     local = table_store_next(local)) {
		if (local->volume == volume)
			report(store, local, &all);
	}
}

static void scrub(void *arg)
{
	struct store *store = arg;
	struct volume *volume = &store->disk;
	uint64_t bytes = 0;
	size_t count = 0;
	struct row row;

	/* Or a small database would never be read from the flash again. */
	if (store->scrub_from == 0)
		store_drop_cache(store);

	sqlite3_stmt *rows = read_from(volume, store->scrub_from);

	for (; count < SCRUB_ROWS && bytes < SCRUB_BYTES; count++) {
		if (!row_step(volume, rows, &row) ||
		    (!row.is_void && !row_check_value(volume, rows, &row)))
			break;
		bytes += row.size;
		store->scrub_from = row.number + 1;
	}
	sqlite3_reset(rows);

	bool failed = volume_status(volume) != STORE_OK;
	bool done = !failed && count < SCRUB_ROWS && bytes < SCRUB_BYTES;

	if (failed)
		timer_start_within(&store->commit_timer, 0);
	if (done)
		store->scrub_from = 0;
	if (failed && volume->bad_row == 0)
		timer_start(&store->scrub_timer, SCRUB_RETRY);
	else
		timer_start(&store->scrub_timer, done ? SCRUB_INTERVAL : SCRUB_PAUSE);
}

void damage_init(struct store *store)
{
	timer_init(&store->scrub_timer, store->timers, scrub, store);
	timer_start(&store->scrub_timer, SCRUB_FIRST);
}

bool damage_check_small_tables(struct store *store)
{
	if (!passes(&store->disk, SQL_CHECK_SMALL_TABLES))
		database_spoil(&store->disk.db, SQLITE_CORRUPT);
	return store->disk.db.failure == SQLITE_OK;
}

int damage_check_index(struct store *store)
{
	struct volume *volume = &store->disk;

	return passes(volume, SQL_CHECK_INDEX_SUM) ? database_commit(&volume->db)
	                                           : rebuild_index(store, volume);
}
