/* Holds each series to its table's `keep`. Counting one takes a while, so counts are remembered. */
#include "base/memory.h"
#include "store/row.h"

#define LENGTHS 256

struct series_length {
	int64_t table; /* 0 in an unused one */
	uint64_t slot, check;
	uint64_t events;
};

static struct series_length *remembered(const struct shelf *shelf, const struct record_id *id)
{
	struct series_length *lengths = shelf->store->lengths;
	struct series_length *length = lengths ? &lengths[id->check % LENGTHS] : NULL;

	if (!length || length->table != shelf->number || length->slot != id->slot ||
	    length->check != id->check)
		return NULL;
	return length;
}

void keep_account(struct shelf *shelf, const struct record_id *id, int sign)
{
	struct series_length *length = remembered(shelf, id);

	if (length)
		length->events += (uint64_t)sign;
}

void keep_forget(struct store *store)
{
	free(store->lengths);
	store->lengths = NULL;
}

static uint64_t series_length(struct shelf *shelf, const struct record_id *id)
{
	const struct series_length *known = remembered(shelf, id);

	if (known)
		return known->events;

	struct store *store = shelf->store;
	struct database *db = &shelf->volume->db;
	sqlite3_stmt *count = database_statement(db, SQL_COUNT_ROWS);
	struct id_range events = range_of_events(id);

	bind_range(count, shelf->number, &events);
	if (!database_step(db, count))
		return 0;

	struct series_length length = { shelf->number, id->slot, id->check,
		                        (uint64_t)sqlite3_column_int64(count, 0) };

	sqlite3_reset(count);
	if (!store->lengths)
		store->lengths = mem_alloc(LENGTHS * sizeof(length));
	store->lengths[id->check % LENGTHS] = length;
	return length.events;
}

bool keep_finds_oldest(struct shelf *shelf, const struct record_id *id, struct row *oldest)
{
	struct id_range events = range_of_events(id);

	return shelf->keep > 0 && series_length(shelf, id) >= shelf->keep &&
	       row_first(shelf->volume, shelf->number, &events, oldest);
}

bool keep_trim(struct shelf *shelf)
{
	struct row row;

	for (size_t rows = 0; rows < BATCH_ROWS && shelf->trimming; rows++) {
		if (shelf->keep == 0 ||
		    !row_first(shelf->volume, shelf->number, &shelf->untrimmed, &row)) {
			shelf->trimming = false;
		} else if (row.kind == RECORD_EVENT &&
		           series_length(shelf, &row.id) > shelf->keep) {
			row_remove(shelf->store, shelf->volume, &row);
			store_shrink_soon(shelf->store);
		} else {
			struct record_id done =
				row.kind == RECORD_EVENT ? range_of_events(&row.id).last : row.id;

			shelf->trimming = range_pass(&shelf->untrimmed, &done, false);
		}
	}
	return shelf->trimming;
}

void shelf_keep_events(struct shelf *shelf, uint64_t keep)
{
	bool fewer = keep > 0 && (shelf->keep == 0 || keep < shelf->keep);

	shelf->keep = keep;
	if (!fewer || shelf_is_empty(shelf))
		return;
	shelf->trimming = true;
	shelf->untrimmed = range_of_slots(0, UINT64_MAX);
	store_tidy_soon(shelf->store);
}
