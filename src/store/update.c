#include "store/update.h"

#include "store/row.h"

static bool evict_one(struct store *store, struct volume *volume)
{
	struct row row;

	if (!row_take(volume, database_statement(&volume->db, SQL_FIND_EVICTABLE), &row))
		return false;
	row_remove(store, volume, &row);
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

enum fate {
	FATE_NEEDLESS,
	FATE_ADDS,
	FATE_REPLACES, /* an older version, or the oldest event of a full series */
};

static enum fate fate_of(struct shelf *shelf, const struct record *record, struct row *old)
{
	if (record->kind == RECORD_EXPIRED && shelf->forgets_expired)
		return FATE_NEEDLESS;
	if (row_first(shelf->volume, shelf->number, &(struct id_range){ record->id, record->id },
	              old) ||
	    (record->kind == RECORD_EVENT && keep_finds_oldest(shelf, &record->id, old)))
		return version_compare(old->version, record->version) < 0 ? FATE_REPLACES
		                                                          : FATE_NEEDLESS;
	return FATE_ADDS;
}

/* Making room may change the very row that is to be replaced, so it looks again each time. */
static enum store_status make_room(struct shelf *shelf, const struct record *record,
                                   enum fate *fate, struct row *old)
{
	struct store *store = shelf->store;
	bool claimed = shelf->volume != &store->disk, swept = false;

	space_follow_quota(store);
	while ((*fate = fate_of(shelf, record, old)) != FATE_NEEDLESS) {
		if (fits(shelf, record, *fate == FATE_REPLACES ? old->size : 0)) {
			if (claimed || space_take(store, record_size(record)))
				break;

			bool exempt = shelf->system || record->kind == RECORD_DELETED;
			enum store_status status = space_claim(store, record_size(record), exempt);

			if (status != STORE_OK)
				return status;
			claimed = true;
		} else if (!swept) {
			swept = !tidy_expired(store, shelf->volume);
		} else if (record->kind == RECORD_EXPIRED) {
			*fate = FATE_NEEDLESS; /* it would be the next to be evicted */
			break;
		} else if (!evict_one(store, shelf->volume)) {
			return STORE_FULL;
		}
	}
	return volume_status(shelf->volume);
}

enum store_status shelf_merge(struct shelf *shelf, const struct record *record, bool *stored)
{
	struct store *store = shelf->store;
	enum fate fate = FATE_NEEDLESS;
	struct row old;
	enum store_status status =
		shelf_reach_disk(shelf) ? make_room(shelf, record, &fate, &old) : STORE_FULL;

	if (stored)
		*stored = status == STORE_OK && fate != FATE_NEEDLESS;
	if (status != STORE_OK || fate == FATE_NEEDLESS)
		return status;
	shelf_save(shelf);
	if (fate == FATE_REPLACES)
		row_remove(store, shelf->volume, &old);
	row_insert(store, shelf->volume, shelf->number, record);
	shelf_account(shelf, &record->id, record->kind, record_size(record), 1);
	if (!shelf->system)
		clocks_observe(&store->clocks, record->version.clock);
	return volume_status(shelf->volume);
}

bool shelf_may_fit(struct shelf *shelf, uint64_t size)
{
	struct volume *volume = shelf->volume;
	struct row row;

	space_follow_quota(shelf->store);
	if (volume->quota == 0 || size <= shelf_spare(shelf))
		return true;
	tidy_expired(shelf->store, volume);
	return size <= shelf_spare(shelf) ||
	       row_take(volume, database_statement(&volume->db, SQL_FIND_EVICTABLE), &row);
}

uint64_t shelf_remove(struct shelf *shelf, const struct record_id *id, struct version version)
{
	struct row row;

	if (!row_first(shelf->volume, shelf->number, &(struct id_range){ *id, *id }, &row) ||
	    version_compare(row.version, version) != 0)
		return 0;
	row_remove(shelf->store, shelf->volume, &row);
	store_shrink_soon(shelf->store);
	return row.size;
}

bool shelf_erase(struct shelf *shelf, const struct id_range *range)
{
	return rows_erase(shelf->store, shelf->volume, shelf->number, range);
}

bool shelf_erase_homes(struct shelf *shelf, struct id_range *range, homes_t homes)
{
	struct row row;

	for (size_t rows = 0; rows < BATCH_ROWS; rows++) {
		if (!row_first(shelf->volume, shelf->number, range, &row))
			return false;
		if (row.kind == RECORD_EVENT && homes & home_bit(home_of(row.version))) {
			row_remove(shelf->store, shelf->volume, &row);
			store_shrink_soon(shelf->store);
		}
		if (!range_pass(range, &row.id, false))
			return false;
	}
	return true;
}
