/* Holds each series to its table's `keep`. Counting one takes a while, so counts are remembered. */
#include "base/memory.h"
#include "store/row.h"

#define LENGTHS 256

struct series_length {
	int64_t table; /* 0 in an unused one */
	uint64_t slot, check;
	uint64_t events;
};

static struct series_length *remembered(const struct table_store *local, const struct record_id *id)
{
	struct series_length *lengths = local->store->lengths;
	struct series_length *length = lengths ? &lengths[id->check % LENGTHS] : NULL;

	if (!length || length->table != local->number || length->slot != id->slot ||
	    length->check != id->check)
		return NULL;
	return length;
}

void keep_account(struct table_store *local, const struct record_id *id, int sign)
{
	struct series_length *length = remembered(local, id);

	if (length)
		length->events += (uint64_t)sign;
}

void keep_forget(struct store *store)
{
	free(store->lengths);
	store->lengths = NULL;
}

static uint64_t series_length(struct table_store *local, const struct record_id *id)
{
	const struct series_length *known = remembered(local, id);

	if (known)
		return known->events;

	struct store *store = local->store;
	struct database *db = &local->volume->db;
	sqlite3_stmt *count = database_statement(db, SQL_COUNT_ROWS);
	struct id_range events = range_of_events(id);

	bind_range(count, local->number, &events);
	if (!database_step(db, count))
		return 0;

	struct series_length length = { local->number, id->slot, id->check,
		                        (uint64_t)sqlite3_column_int64(count, 0) };

	sqlite3_reset(count);
	if (!store->lengths)
		store->lengths = mem_alloc(LENGTHS * sizeof(length));
	store->lengths[id->check % LENGTHS] = length;
	return length.events;
}

bool keep_finds_oldest(struct table_store *local, const struct record_id *id, struct row *oldest)
{
	struct id_range events = range_of_events(id);

	return local->keep > 0 && series_length(local, id) >= local->keep &&
	       row_first(local->volume, local->number, &events, oldest);
}

bool keep_trim(struct table_store *local)
{
	struct row row;

	for (size_t rows = 0; rows < BATCH_ROWS && local->trimming; rows++) {
		if (local->keep == 0 ||
		    !row_first(local->volume, local->number, &local->untrimmed, &row)) {
			local->trimming = false;
		} else if (row.kind == RECORD_EVENT &&
		           series_length(local, &row.id) > local->keep) {
			row_remove(local->store, local->volume, &row);
			store_shrink_soon(local->store);
		} else {
			struct record_id done =
				row.kind == RECORD_EVENT ? range_of_events(&row.id).last : row.id;

			local->trimming = range_pass(&local->untrimmed, &done, false);
		}
	}
	return local->trimming;
}

void table_store_keep_events(struct table_store *local, uint64_t keep)
{
	bool fewer = keep > 0 && (local->keep == 0 || keep < local->keep);

	local->keep = keep;
	if (!fewer || table_store_is_empty(local))
		return;
	local->trimming = true;
	local->untrimmed = range_of_slots(0, UINT64_MAX);
	store_tidy_soon(local->store);
}
