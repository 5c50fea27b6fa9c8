/*
 * Erases ranges with few writes. Rows lie in the order in which they came, so to delete a range's
 * rows one by one would rewrite a page for each. Instead their index entries go, which lie
 * together, and the range is noted as void. A sweep later deletes the rows of all void ranges in
 * one pass.
 */
#include "base/memory.h"
#include "store/row.h"

#define VOID_ROWS_MIN 32 /* fewer are deleted at once */
#define VOIDS_MAX     128

/* A row this large has pages of its own, and would make a sweep's batch long. */
#define LARGE_ROW (4 * KIB)

/* The shards of a table move at about the same time, and should share a sweep. */
#define SWEEP_DELAY (30 * SECOND)

/* A sweep may rewrite every page, so it waits for this share of the rest to be void. */
#define GARBAGE_DIVISOR 4

/* Large, for each commit also rewrites the pages that say where the others are. */
#define COMMIT_ROWS 4096

/* Where next to nothing stays, it is cheaper to write that anew. This takes one turn, and RAM. */
#define AT_ONCE_KEPT_MAX    (512 * KIB)
#define AT_ONCE_GARBAGE_MAX (32 * MIB)

/* What a row may add to the log, which must fit on the disk. */
#define ROW_LOG_BYTES (4 * KIB)

static size_t rows_per_commit(const struct store *store)
{
	if (store_trouble(store) == STORE_FULL)
		return VOID_ROWS_MIN;
	return (size_t)MAX(MIN(space_free(store) / ROW_LOG_BYTES, COMMIT_ROWS), VOID_ROWS_MIN);
}

static size_t collect(struct volume *volume, int64_t table, const struct id_range *range,
                      struct row *rows, size_t most, bool *more)
{
	uint64_t bytes = 0;
	size_t count = 0;
	struct walk walk;

	walk_start(&walk, volume, table, range, false, 0);
	while (!(*more = count == most || bytes >= BATCH_BYTES) && walk_next(&walk, &rows[count]))
		bytes += rows[count++].size;
	walk_end(&walk);
	return count;
}

static bool may_add_void(struct volume *volume, int64_t table, const struct id_range *range)
{
	if (volume->garbage == 0)
		return true;

	sqlite3_stmt *count = database_statement(&volume->db, SQL_COUNT_VOIDS);

	bind_id(count, 1, table, &range->first);
	volume->sweep_is_urgent |= database_number(&volume->db, count) >= VOIDS_MAX;
	return !volume->sweep_is_urgent;
}

static void add_void(struct store *store, struct volume *volume, int64_t table,
                     const struct id_range *range)
{
	static const enum statement steps[] = { SQL_UNINDEX_RANGE, SQL_ADD_VOID, SQL_MERGE_VOIDS };

	for (size_t i = 0; i < COUNT_OF(steps); i++) {
		sqlite3_stmt *step = database_statement(&volume->db, steps[i]);

		bind_range(step, table, range);
		if (steps[i] == SQL_ADD_VOID)
			sqlite3_bind_int64(step, 3, volume->db.next_row);
		store_change(store, volume, step);
	}
}

static void plan_sweep(struct store *store, const struct volume *volume)
{
	if (volume->sweep_is_urgent || volume->garbage > volume->used)
		timer_start(&store->sweep_timer, SHRINK_DELAY);
	else if (volume->garbage > volume->used / GARBAGE_DIVISOR)
		timer_start(&store->sweep_timer, SWEEP_DELAY);
	space_limit_log(store);
}

bool erase_range(struct store *store, struct volume *volume, int64_t table,
                 const struct id_range *range)
{
	bool more, by_void = volume == &store->disk && may_add_void(volume, table, range);
	size_t most = by_void ? rows_per_commit(store) : BATCH_ROWS;
	struct row *rows = mem_resize(NULL, most, sizeof(*rows));
	size_t count = collect(volume, table, range, rows, most, &more);

	by_void &= count >= VOID_ROWS_MIN;
	for (size_t i = 0; i < count; i++) {
		if (by_void && rows[i].size < LARGE_ROW) {
			row_discount(store, &rows[i]);
			volume->garbage += rows[i].size;
		} else {
			row_remove(store, volume, &rows[i]);
			store_shrink_soon(store);
		}
	}
	if (by_void)
		add_void(store, volume, table,
		         &(struct id_range){ range->first, rows[count - 1].id });
	if (count > 0 && volume->garbage > 0)
		plan_sweep(store, volume);
	free(rows);
	return more;
}

static int64_t ask(struct volume *volume, enum statement which)
{
	return database_number(&volume->db, database_statement(&volume->db, which));
}

void erase_count_garbage(struct store *store, struct volume *volume)
{
	volume->sweep_below = 0;
	volume->sweep_is_urgent = false;
	volume->garbage = ask(volume, SQL_LAST_VOID) ? (uint64_t)ask(volume, SQL_COUNT_GARBAGE) : 0;
	plan_sweep(store, volume);
}

static bool little_stays(struct store *store, struct volume *volume)
{
	return volume->used <= MIN(AT_ONCE_KEPT_MAX, volume->garbage / GARBAGE_DIVISOR) &&
	       volume->garbage <= AT_ONCE_GARBAGE_MAX && rows_per_commit(store) == COMMIT_ROWS &&
	       tidy_orphans(store, volume) == 0;
}

/* From the last row down, so that the file can be cut as it goes. */
static void sweep_batch(struct store *store, struct volume *volume)
{
	struct database *db = &volume->db;
	sqlite3_stmt *window = database_statement(db, SQL_SWEEP_WINDOW);
	sqlite3_stmt *sweep = database_statement(db, SQL_SWEEP);
	size_t rows = rows_per_commit(store);

	sqlite3_bind_int64(window, 1, volume->sweep_below);
	sqlite3_bind_int64(window, 2, (int64_t)rows);
	sqlite3_bind_int64(sweep, 2, volume->sweep_below);
	volume->sweep_below = database_number(db, window);
	sqlite3_bind_int64(sweep, 1, volume->sweep_below);
	store_change(store, volume, sweep);
	/* Pages that stay move into those just emptied, and one write serves for both. */
	if (rows == COMMIT_ROWS)
		database_run(db, "PRAGMA incremental_vacuum(1024)");
}

bool erase_sweep(struct store *store)
{
	struct volume *volume = &store->disk;
	struct database *db = &volume->db;

	if (volume->sweep_below == 0) {
		volume->last_swept_void = ask(volume, SQL_LAST_VOID);
		if (volume->last_swept_void == 0)
			return false;
		if (little_stays(store, volume))
			database_run(db, schema_sweep_at_once);
		else
			volume->sweep_below = db->next_row;
	}
	if (volume->sweep_below > 0)
		sweep_batch(store, volume);
	if (volume->sweep_below > 0)
		return true;

	sqlite3_stmt *forget = database_statement(db, SQL_FORGET_VOIDS);

	sqlite3_bind_int64(forget, 1, volume->last_swept_void);
	store_change(store, volume, forget);
	erase_count_garbage(store, volume);
	store_shrink_soon(store);
	return false;
}
