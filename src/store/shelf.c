#include "store/shelf.h"

#include <assert.h>

#include "base/memory.h"
#include "store/row.h"
#include "store/scan.h"

#define CENSUS_ROWS 20000

static struct shelf *add_shelf(struct store *store, struct bytes name, int64_t number)
{
	struct shelf *shelf = mem_alloc(sizeof(*shelf));

	shelf->store = store;
	shelf->volume = &store->disk;
	shelf->name = mem_copy(name.data, name.size);
	shelf->number = number;
	store->last_shelf = MAX(store->last_shelf, number);
	TAILQ_INSERT_TAIL(&store->shelves, shelf, entry);
	return shelf;
}

static void free_shelf(struct shelf *shelf)
{
	TAILQ_REMOVE(&shelf->store->shelves, shelf, entry);
	buf_free(&shelf->description);
	free(shelf->name);
	free(shelf);
}

struct shelf *shelf_open(struct store *store, const char *name)
{
	struct shelf *shelf;

	TAILQ_FOREACH (shelf, &store->shelves, entry) {
		if (strcmp(shelf->name, name) == 0)
			return shelf;
	}
	return add_shelf(store, bytes_of_string(name), store->last_shelf + 1);
}

static void unlist(struct shelf *shelf)
{
	struct store *store = shelf->store;

	if (shelf->listed) {
		sqlite3_stmt *forget = database_statement(&store->disk.db, SQL_FORGET_TABLE);

		sqlite3_bind_text(forget, 1, shelf->name, -1, SQLITE_STATIC);
		store_change(store, &store->disk, forget);
	}
	shelf->saved = false;
}

void shelf_close(struct shelf *shelf)
{
	assert(shelf_is_empty(shelf));
	unlist(shelf);
	free_shelf(shelf);
}

static struct usage usage_from(struct database *db, sqlite3_stmt *statement)
{
	struct usage usage = { 0 };

	if (database_step(db, statement)) {
		usage.records = (uint64_t)sqlite3_column_int64(statement, 0);
		usage.tombstones = (uint64_t)sqlite3_column_int64(statement, 1);
		usage.bytes = (uint64_t)sqlite3_column_int64(statement, 2);
		usage.events = (uint64_t)sqlite3_column_int64(statement, 3);
		usage.event_bytes = (uint64_t)sqlite3_column_int64(statement, 4);
		sqlite3_reset(statement);
	}
	return usage;
}

static uint64_t charged(const struct shelf *shelf)
{
	return shelf->system ? 0 : shelf->usage.bytes;
}

static void set_usage(struct shelf *shelf, struct usage usage)
{
	shelf->volume->used -= charged(shelf);
	shelf->usage = usage;
	shelf->volume->used += charged(shelf);
}

static void recount(struct shelf *shelf)
{
	struct database *db = &shelf->volume->db;
	sqlite3_stmt *count = database_statement(db, SQL_COUNT_TABLE);

	sqlite3_bind_int64(count, 1, shelf->number);
	shelf->committed = usage_from(db, count);
	set_usage(shelf, shelf->committed);
}

void shelves_settle(struct store *store, const struct volume *volume, bool committed)
{
	struct shelf *shelf;

	TAILQ_FOREACH (shelf, &store->shelves, entry) {
		if (shelf->volume != volume)
			continue;
		if (committed)
			shelf->committed = shelf->usage;
		else
			set_usage(shelf, shelf->committed);
		shelf->saved &= committed;
	}
}

void shelves_load(struct store *store)
{
	sqlite3_stmt *load = database_statement(&store->disk.db, SQL_LOAD_TABLES);

	while (database_step(&store->disk.db, load)) {
		struct shelf *shelf =
			add_shelf(store, column_bytes(load, 1), sqlite3_column_int64(load, 0));

		buf_put(&shelf->description, column_bytes(load, 2));
		shelf->listed = shelf->saved = true;
		recount(shelf);
	}

	int64_t orphan = tidy_orphans(store, &store->disk);

	store->last_shelf = MAX(store->last_shelf, orphan);
	if (orphan != 0)
		store_tidy_soon(store);
}

void shelves_free(struct store *store)
{
	struct shelf *shelf, *next;

	TAILQ_FOREACH_SAFE (shelf, &store->shelves, entry, next)
		free_shelf(shelf);
}

struct shelf *shelf_first(struct store *store)
{
	return TAILQ_FIRST(&store->shelves);
}

struct shelf *shelf_next(struct shelf *shelf)
{
	return TAILQ_NEXT(shelf, entry);
}

struct shelf *shelf_by_number(struct store *store, int64_t number)
{
	struct shelf *shelf = shelf_first(store);

	while (shelf && shelf->number != number)
		shelf = shelf_next(shelf);
	return shelf;
}

const char *shelf_name(const struct shelf *shelf)
{
	return shelf->name;
}

bool shelf_is_empty(const struct shelf *shelf)
{
	return shelf->usage.records == 0 && shelf->usage.tombstones == 0;
}

static void save_description(struct shelf *shelf, int64_t number)
{
	struct store *store = shelf->store;
	sqlite3_stmt *save = database_statement(&store->disk.db, SQL_SAVE_TABLE);

	sqlite3_bind_int64(save, 1, number);
	sqlite3_bind_text(save, 2, shelf->name, -1, SQLITE_STATIC);
	bind_bytes(save, 3, buf_bytes(&shelf->description));
	store_change(store, &store->disk, save);
	shelf->listed = shelf->saved = true;
}

void shelf_save(struct shelf *shelf)
{
	if (!shelf->saved && shelf->volume == &shelf->store->disk)
		save_description(shelf, shelf->number);
}

void shelf_describe(struct shelf *shelf, struct bytes description)
{
	if (bytes_equal(description, buf_bytes(&shelf->description)))
		return;
	shelf->description.size = 0;
	buf_put(&shelf->description, description);
	shelf->saved = false;
	if (!shelf_is_empty(shelf))
		shelf_save(shelf);
}

struct bytes shelf_description(const struct shelf *shelf)
{
	return buf_bytes(&shelf->description);
}

void shelf_forget_expired(struct shelf *shelf, bool forget)
{
	shelf->forgets_expired = forget;
}

void shelf_mark_system(struct shelf *shelf)
{
	shelf->volume->used -= charged(shelf);
	shelf->system = true;
}

void shelf_account(struct shelf *shelf, const struct record_id *id, enum record_kind kind,
                   uint64_t size, int sign)
{
	uint64_t *count =
		kind_is_tombstone(kind) ? &shelf->usage.tombstones : &shelf->usage.records;

	shelf->volume->used -= charged(shelf);
	*count += (uint64_t)sign;
	shelf->usage.bytes += (uint64_t)sign * size;
	shelf->volume->used += charged(shelf);
	if (kind == RECORD_EVENT)
		keep_account(shelf, id, sign);
}

/* Its rows are left for tidy.c, and cannot come back whatever fails. */
static void renumber(struct shelf *shelf, struct volume *volume, int64_t number)
{
	if (!shelf_is_empty(shelf))
		store_tidy_soon(shelf->store);
	set_usage(shelf, (struct usage){ 0 });
	shelf->volume = volume;
	shelf->number = number;
	recount(shelf);
}

void shelf_clear(struct shelf *shelf)
{
	unlist(shelf);
	renumber(shelf, shelf->volume, ++shelf->store->last_shelf);
}

static bool open_memory(struct store *store)
{
	struct buf error = { 0 };
	bool open = store->memory.db.sqlite || database_open(&store->memory.db, ":memory:", &error);

	if (!open)
		log_error("%s", (const char *)error.data);
	buf_free(&error);
	return open;
}

static bool copy_to(struct shelf *shelf, struct volume *volume, int64_t number)
{
	struct id_range everything = range_of_slots(0, UINT64_MAX);
	struct record record;
	struct scan scan;

	if (volume == &shelf->store->disk)
		save_description(shelf, number);
	scan_start(&scan, shelf, &everything, false, VALUE_MAX);
	while (scan_next(&scan, &record))
		row_insert(shelf->store, volume, number, &record);
	return scan_end(&scan) && store_commit(shelf->store) == STORE_OK;
}

static bool move_to(struct shelf *shelf, struct volume *volume)
{
	struct store *store = shelf->store;
	uint64_t bytes = shelf->usage.bytes;
	int64_t number = ++store->last_shelf;

	if (!shelf_is_empty(shelf) && ((volume->quota && volume->used + bytes > volume->quota) ||
	                               !copy_to(shelf, volume, number)))
		return false;
	if (volume == &store->memory)
		unlist(shelf);
	shelf->saved = false;
	renumber(shelf, volume, number);
	return true;
}

bool shelf_reach_disk(struct shelf *shelf)
{
	struct volume *disk = &shelf->store->disk;

	return !shelf->belongs_on_disk || shelf->volume == disk || move_to(shelf, disk);
}

void shelf_keep_in(struct shelf *shelf, bool memory)
{
	struct store *store = shelf->store;
	struct volume *volume = memory ? &store->memory : &store->disk;

	shelf->belongs_on_disk = !memory;
	if (shelf->volume != volume && (!memory || open_memory(store)) && !move_to(shelf, volume))
		log_warning("table %s does not fit %s", shelf->name,
		            memory ? "in memory, and stays on disk"
		                   : "on disk, and takes no writes until it does");
}

static sqlite3_stmt *count_range(struct shelf *shelf, enum statement which,
                                 const struct id_range *range)
{
	sqlite3_stmt *count = database_statement(&shelf->volume->db, which);

	bind_range(count, shelf->number, range);
	sqlite3_bind_int64(count, 4, clocks_life(&shelf->store->clocks));
	return count;
}

struct usage shelf_usage(struct shelf *shelf, const struct id_range *range)
{
	return usage_from(&shelf->volume->db, count_range(shelf, SQL_COUNT_RANGE, range));
}

void shelf_census(struct shelf *shelf, const struct id_range *range, struct census *out)
{
	sqlite3_stmt *row = count_range(shelf, SQL_COUNT_HOMES, range);
	uint64_t rows = 0, bytes = 0;

	*out = (struct census){ 0 };
	for (; rows < CENSUS_ROWS && database_step(&shelf->volume->db, row); rows++) {
		bool event = sqlite3_column_int(row, 0) == RECORD_EVENT;
		uint64_t size = (uint64_t)sqlite3_column_int64(row, 2);

		*(event ? &out->events[home_of(column_version(row, 1))] : &out->values) += size;
		bytes += size;
	}
	sqlite3_reset(row);
	if (rows < CENSUS_ROWS)
		return;

	uint64_t scale = shelf->usage.bytes / MAX(bytes, 1) + 1;

	out->values *= scale;
	for (size_t home = 0; home < HOME_COUNT; home++)
		out->events[home] *= scale;
}

uint64_t shelf_spare(const struct shelf *shelf)
{
	return shelf->volume->quota - MIN(shelf->volume->used, shelf->volume->quota);
}

uint64_t shelf_room(const struct shelf *shelf)
{
	const struct volume *volume = shelf->volume;

	if (volume->quota == 0)
		return UINT64_MAX;
	return volume->quota - MIN(volume->used - charged(shelf), volume->quota);
}
