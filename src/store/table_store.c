#include "store/table_store.h"

#include <assert.h>

#include "base/memory.h"
#include "store/notes.h"
#include "store/row.h"
#include "store/scan.h"

#define SIZES_ROWS 20000

static struct table_store *add_table_store(struct store *store, struct bytes name, int64_t number)
{
	struct table_store *local = mem_alloc(sizeof(*local));

	local->store = store;
	local->volume = &store->disk;
	local->name = mem_copy(name.data, name.size);
	local->number = number;
	store->last_table_store = MAX(store->last_table_store, number);
	TAILQ_INSERT_TAIL(&store->table_stores, local, entry);
	return local;
}

static void free_table_store(struct table_store *local)
{
	TAILQ_REMOVE(&local->store->table_stores, local, entry);
	buf_free(&local->description);
	free(local->name);
	free(local);
}

struct table_store *table_store_open(struct store *store, const char *name)
{
	struct table_store *local;

	TAILQ_FOREACH (local, &store->table_stores, entry) {
		if (strcmp(local->name, name) == 0)
			return local;
	}
	return add_table_store(store, bytes_of_string(name), store->last_table_store + 1);
}

static void unlist(struct table_store *local)
{
	struct store *store = local->store;
	struct id_range all = range_of_slots(0, UINT64_MAX);

	notes_remove(local, &all);
	if (local->listed) {
		sqlite3_stmt *forget = database_statement(&store->disk.db, SQL_FORGET_TABLE);

		sqlite3_bind_text(forget, 1, local->name, -1, SQLITE_STATIC);
		store_change(store, &store->disk, forget);
	}
	local->saved = false;
}

void table_store_close(struct table_store *local)
{
	assert(table_store_is_empty(local));
	unlist(local);
	free_table_store(local);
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
		usage.damaged = (uint64_t)sqlite3_column_int64(statement, 5);
		sqlite3_reset(statement);
	}
	return usage;
}

static uint64_t charged(const struct table_store *local)
{
	return local->system ? 0 : local->usage.bytes;
}

static void set_usage(struct table_store *local, struct usage usage)
{
	if (!local->system) {
		local->volume->used += usage.bytes - local->usage.bytes;
		local->volume->tombstones += usage.tombstones - local->usage.tombstones;
	}
	local->usage = usage;
}

static void recount(struct table_store *local)
{
	struct database *db = &local->volume->db;
	sqlite3_stmt *count = database_statement(db, SQL_COUNT_TABLE);
	struct id_range all = range_of_slots(0, UINT64_MAX);

	bind_range(count, local->number, &all);
	local->committed = usage_from(db, count);
	set_usage(local, local->committed);
}

void table_stores_recount(struct store *store, const struct volume *volume)
{
	struct table_store *local;

	TAILQ_FOREACH (local, &store->table_stores, entry) {
		if (local->volume == volume)
			recount(local);
	}
}

void table_stores_settle(struct store *store, const struct volume *volume, bool committed)
{
	struct table_store *local;

	TAILQ_FOREACH (local, &store->table_stores, entry) {
		if (local->volume != volume)
			continue;
		if (committed)
			local->committed = local->usage;
		else
			set_usage(local, local->committed);
		local->saved &= committed;
	}
}

void table_stores_load(struct store *store)
{
	sqlite3_stmt *load = database_statement(&store->disk.db, SQL_LOAD_TABLES);

	while (database_step(&store->disk.db, load)) {
		struct table_store *local = add_table_store(store, column_bytes(load, 1),
		                                            sqlite3_column_int64(load, 0));

		buf_put(&local->description, column_bytes(load, 2));
		local->listed = local->saved = true;
		recount(local);
	}

	int64_t orphan = tidy_orphans(store, &store->disk);

	store->last_table_store = MAX(store->last_table_store, orphan);
	if (orphan != 0)
		store_tidy_soon(store);
}

void table_stores_free(struct store *store)
{
	struct table_store *local, *next;

	TAILQ_FOREACH_SAFE (local, &store->table_stores, entry, next)
		free_table_store(local);
}

struct table_store *table_store_first(struct store *store)
{
	return TAILQ_FIRST(&store->table_stores);
}

struct table_store *table_store_next(struct table_store *local)
{
	return TAILQ_NEXT(local, entry);
}

struct table_store *table_store_by_number(struct store *store, int64_t number)
{
	struct table_store *local = table_store_first(store);

	while (local && local->number != number)
		local = table_store_next(local);
	return local;
}

const char *table_store_name(const struct table_store *local)
{
	return local->name;
}

bool table_store_is_empty(const struct table_store *local)
{
	return local->usage.records == 0 && local->usage.tombstones == 0 &&
	       local->usage.damaged == 0;
}

static void save_description(struct table_store *local, int64_t number)
{
	struct store *store = local->store;
	sqlite3_stmt *save = database_statement(&store->disk.db, SQL_SAVE_TABLE);

	sqlite3_bind_int64(save, 1, number);
	sqlite3_bind_text(save, 2, local->name, -1, SQLITE_STATIC);
	bind_bytes(save, 3, buf_bytes(&local->description));
	store_change(store, &store->disk, save);
	local->listed = local->saved = true;
}

void table_store_save(struct table_store *local)
{
	if (!local->saved && local->volume == &local->store->disk)
		save_description(local, local->number);
}

void table_store_describe(struct table_store *local, struct bytes description)
{
	if (bytes_equal(description, buf_bytes(&local->description)))
		return;
	local->description.size = 0;
	buf_put(&local->description, description);
	local->saved = false;
	if (!table_store_is_empty(local))
		table_store_save(local);
}

struct bytes table_store_description(const struct table_store *local)
{
	return buf_bytes(&local->description);
}

void table_store_forget_expired(struct table_store *local, bool forget)
{
	local->forgets_expired = forget;
}

void table_store_mark_system(struct table_store *local)
{
	struct usage usage = local->usage;

	set_usage(local, (struct usage){ 0 });
	local->system = true;
	set_usage(local, usage);
}

void table_store_account(struct table_store *local, const struct record_id *id,
                         enum record_kind kind, uint64_t size, int sign)
{
	struct usage usage = local->usage;
	uint64_t *count = kind == RECORD_DAMAGED    ? &usage.damaged
	                  : kind_is_tombstone(kind) ? &usage.tombstones
	                                            : &usage.records;

	*count += (uint64_t)sign;
	usage.bytes += (uint64_t)sign * size;
	set_usage(local, usage);
	if (id->event.clock != 0)
		keep_account(local, id, sign);
}

/* Its rows are left for tidy.c, and cannot come back whatever fails. */
static void renumber(struct table_store *local, struct volume *volume, int64_t number)
{
	if (!table_store_is_empty(local))
		store_tidy_soon(local->store);
	set_usage(local, (struct usage){ 0 });
	local->volume = volume;
	local->number = number;
	recount(local);
}

void table_store_clear(struct table_store *local)
{
	unlist(local);
	renumber(local, local->volume, ++local->store->last_table_store);
}

void table_store_move(struct table_store *from, struct table_store *to)
{
	unlist(to);
	renumber(to, from->volume, from->number);
	table_store_clear(from);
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

static bool copy_to(struct table_store *local, struct volume *volume, int64_t number)
{
	struct id_range everything = range_of_slots(0, UINT64_MAX);
	struct record record;
	struct scan scan;

	if (volume == &local->store->disk)
		save_description(local, number);
	scan_start(&scan, local, &everything, false, VALUE_MAX);
	while (scan_next(&scan, &record))
		row_insert(local->store, volume, number, &record);
	return scan_end(&scan) && store_commit(local->store) == STORE_OK;
}

static bool move_to(struct table_store *local, struct volume *volume)
{
	struct store *store = local->store;
	uint64_t bytes = local->usage.bytes;
	int64_t number = ++store->last_table_store;

	if (!table_store_is_empty(local) &&
	    ((volume->quota && volume->used + bytes > volume->quota) ||
	     !copy_to(local, volume, number)))
		return false;
	if (volume == &store->memory)
		unlist(local);
	local->saved = false;
	renumber(local, volume, number);
	return true;
}

bool table_store_reach_disk(struct table_store *local)
{
	struct volume *disk = &local->store->disk;

	return !local->belongs_on_disk || local->volume == disk || move_to(local, disk);
}

void table_store_keep_in(struct table_store *local, bool memory)
{
	struct store *store = local->store;
	struct volume *volume = memory ? &store->memory : &store->disk;

	local->belongs_on_disk = !memory;
	if (local->volume != volume && (!memory || open_memory(store)) && !move_to(local, volume))
		log_warning("table %s does not fit %s", local->name,
		            memory ? "in memory, and stays on disk"
		                   : "on disk, and takes no writes until it does");
}

static sqlite3_stmt *count_range(struct table_store *local, enum statement which,
                                 const struct id_range *range)
{
	sqlite3_stmt *count = database_statement(&local->volume->db, which);

	bind_range(count, local->number, range);
	sqlite3_bind_int64(count, 3, clocks_life(&local->store->clocks));
	return count;
}

struct usage table_store_usage(struct table_store *local, const struct id_range *range)
{
	return usage_from(&local->volume->db, count_range(local, SQL_COUNT_RANGE, range));
}

void table_store_sizes(struct table_store *local, const struct id_range *range,
                       struct shard_sizes *out)
{
	sqlite3_stmt *row = count_range(local, SQL_COUNT_STRIPES, range);
	uint64_t rows = 0, bytes = 0;

	*out = (struct shard_sizes){ 0 };
	for (; rows < SIZES_ROWS && database_step(&local->volume->db, row); rows++) {
		bool event = sqlite3_column_int(row, 0) == RECORD_EVENT;
		uint64_t size = (uint64_t)sqlite3_column_int64(row, 2);

		*(event ? &out->events[stripe_of(column_version(row, 1))] : &out->values) += size;
		bytes += size;
	}
	sqlite3_reset(row);
	if (rows < SIZES_ROWS)
		return;

	uint64_t scale = local->usage.bytes / MAX(bytes, 1) + 1;

	out->values *= scale;
	for (size_t stripe = 0; stripe < STRIPE_COUNT; stripe++)
		out->events[stripe] *= scale;
}

uint64_t table_store_horizon(const struct table_store *local)
{
	return local->horizon;
}

uint64_t table_store_spare(const struct table_store *local)
{
	return local->volume->quota - MIN(local->volume->used, local->volume->quota);
}

uint64_t table_store_room(const struct table_store *local)
{
	const struct volume *volume = local->volume;

	if (volume->quota == 0)
		return UINT64_MAX;
	return volume->quota - MIN(volume->used - charged(local), volume->quota);
}
