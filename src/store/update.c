#include "store/update.h"

#include "store/internal.h"

/* Work that can be put off is done in batches, so that it never holds up a request for long. */
#define BATCH_ROWS  512
#define BATCH_BYTES (4 * MIB)

#define SWEEP_PAUSE (10 * MILLISECOND)

/* What is needed to replace or remove a record. */
struct row {
	int64_t number;
	int64_t table;
	enum record_kind kind;
	uint64_t size;
	struct version version;
	struct record_id id;
};

static bool take_row(struct volume *volume, sqlite3_stmt *find, struct row *row)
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

static bool find_first(struct shelf *shelf, const struct id_range *range, struct row *row)
{
	sqlite3_stmt *find = database_statement(&shelf->volume->db, SQL_FIND);

	bind_range(find, shelf->number, range);
	return take_row(shelf->volume, find, row);
}

/* `shelf` is NULL only if the file was edited by hand. */
static void remove_row(struct store *store, struct volume *volume, struct shelf *shelf,
                       const struct row *row)
{
	sqlite3_stmt *remove = database_statement(&volume->db, SQL_DELETE);

	sqlite3_bind_int64(remove, 1, row->number);
	store_change(store, volume, remove);
	if (shelf)
		shelf_account(shelf, row->kind, row->size, -1);
}

/* The tombstone keeps an absent replica from bringing back what the value had replaced. */
static void leave_tombstone(struct shelf *shelf, const struct row *row)
{
	sqlite3_stmt *expire = database_statement(&shelf->volume->db, SQL_EXPIRE);
	uint64_t size = record_size(&(struct record){ .kind = RECORD_EXPIRED });

	sqlite3_bind_int64(expire, 1, row->number);
	sqlite3_bind_int64(expire, 2, (int64_t)size);
	store_change(shelf->store, shelf->volume, expire);
	shelf_account(shelf, row->kind, row->size, -1);
	shelf_account(shelf, RECORD_EXPIRED, size, 1);
}

bool volume_sweep(struct store *store, struct volume *volume)
{
	if (!volume->db.sqlite)
		return false;

	sqlite3_stmt *find = database_statement(&volume->db, SQL_FIND_EXPIRED);
	struct row row;

	sqlite3_bind_int64(find, 1, clocks_life(&store->clocks));
	for (size_t i = 0; i < BATCH_ROWS; i++) {
		if (!take_row(volume, find, &row))
			return false;

		struct shelf *shelf = shelf_by_number(store, row.table);

		if (shelf && row.kind == RECORD_VALUE)
			leave_tombstone(shelf, &row);
		else
			remove_row(store, volume, shelf, &row);
	}
	timer_start_within(&store->sweep_timer, SWEEP_PAUSE);
	return true;
}

static bool evict_one(struct store *store, struct volume *volume)
{
	struct row row;

	if (!take_row(volume, database_statement(&volume->db, SQL_FIND_EVICTABLE), &row))
		return false;
	remove_row(store, volume, shelf_by_number(store, row.table), &row);
	return true;
}

/* Deletes may run a little over the quota, so that a full node can still record them. */
static bool fits(const struct shelf *shelf, const struct record *record, uint64_t freed)
{
	const struct volume *volume = shelf->volume;
	uint64_t limit = volume->quota + (record->kind == RECORD_DELETED ? volume->quota / 8 : 0);
	uint64_t size = record_size(record);

	return shelf->system || volume->quota == 0 || size <= freed ||
	       volume->used + size - freed <= limit;
}

void volume_insert(struct shelf *shelf, struct volume *volume, const struct record *record)
{
	sqlite3_stmt *insert = database_statement(&volume->db, SQL_INSERT);

	sqlite3_bind_int64(insert, 1, volume->db.next_row++);
	sqlite3_bind_int64(insert, 2, shelf->number);
	bind_id(insert, 3, &record->id);
	bind_version(insert, 4, record->version);
	sqlite3_bind_int(insert, 5, (int)record->kind);
	if (record->ttl == NEVER)
		sqlite3_bind_null(insert, 6);
	else
		sqlite3_bind_int64(insert, 6, clocks_life(&shelf->store->clocks) + record->ttl);
	sqlite3_bind_int64(insert, 7, (int64_t)record_size(record));
	bind_bytes(insert, 8, record->key);
	bind_bytes(insert, 9, record->value);
	store_change(shelf->store, volume, insert);
}

enum store_status shelf_merge(struct shelf *shelf, const struct record *record)
{
	struct store *store = shelf->store;
	struct volume *volume = shelf->volume;
	struct row old;
	bool replaces, swept = false;

	/* Making room may change the very row that is to be replaced, so look again each time. */
	for (;;) {
		replaces = find_first(shelf, &(struct id_range){ record->id, record->id }, &old);
		if (replaces && version_compare(old.version, record->version) >= 0)
			return volume_status(volume);
		if (fits(shelf, record, replaces ? old.size : 0))
			break;
		if (!swept)
			swept = !volume_sweep(store, volume);
		else if (record->kind == RECORD_EXPIRED)
			return volume_status(volume); /* it would be the next to be evicted */
		else if (!evict_one(store, volume))
			return STORE_FULL;
	}

	bool exempt = shelf->system || record->kind == RECORD_DELETED;
	enum store_status status =
		volume == &store->disk ? space_claim(store, record_size(record), exempt) : STORE_OK;

	if (status != STORE_OK)
		return status;
	shelf_save(shelf);
	if (replaces)
		remove_row(store, volume, shelf, &old);
	volume_insert(shelf, volume, record);
	shelf_account(shelf, record->kind, record_size(record), 1);
	if (!shelf->system)
		clocks_observe(&store->clocks, record->version.clock);
	return volume_status(volume);
}

static bool erase_batch(struct shelf *shelf, const struct id_range *range)
{
	uint64_t bytes = 0;
	struct row row;

	for (size_t rows = 0; rows < BATCH_ROWS && bytes < BATCH_BYTES; rows++) {
		if (!find_first(shelf, range, &row))
			return false;
		remove_row(shelf->store, shelf->volume, shelf, &row);
		bytes += row.size;
	}
	return true;
}

void shelf_trim(struct shelf *shelf, const struct record_id *id, uint64_t keep)
{
	sqlite3_stmt *find = database_statement(&shelf->volume->db, SQL_FIND_NTH_LAST);
	struct id_range surplus = range_of_events(id);
	struct row newest;

	bind_range(find, shelf->number, &surplus);
	sqlite3_bind_int64(find, 4, (int64_t)keep);
	if (!take_row(shelf->volume, find, &newest))
		return;
	surplus.last = newest.id;
	while (erase_batch(shelf, &surplus))
		continue;
}

bool shelf_erase(struct shelf *shelf, const struct id_range *range)
{
	uint64_t before = shelf->usage.bytes;
	bool more = erase_batch(shelf, range);

	if (shelf->usage.bytes != before)
		store_shrink_soon(shelf->store);
	return more;
}

bool shelf_erase_homes(struct shelf *shelf, struct id_range *range, homes_t homes)
{
	struct row row;

	for (size_t rows = 0; rows < BATCH_ROWS; rows++) {
		if (!find_first(shelf, range, &row))
			return false;
		if (row.kind == RECORD_EVENT && homes & home_bit(home_of(row.version))) {
			remove_row(shelf->store, shelf->volume, shelf, &row);
			store_shrink_soon(shelf->store);
		}
		if (!range_pass(range, &row.id, false))
			return false;
	}
	return true;
}
