#include "store/update.h"

#include "store/row.h"

/* Tombstones may run a little over the quota, so that a full node can still record deletes. */
static bool fits(const struct table_store *local, const struct record *record, uint64_t freed)
{
	const struct volume *volume = local->volume;
	uint64_t limit = volume->quota + (kind_is_tombstone(record->kind) ? volume->quota / 8 : 0);
	uint64_t size = record_size(record);

	return local->system || local->over_quota || volume->quota == 0 || size <= freed ||
	       volume->used + size - freed <= limit;
}

enum effect {
	EFFECT_NEEDLESS,
	EFFECT_ADDS,
	EFFECT_REPLACES, /* an older version, or the oldest event of a full series */
};

static enum effect effect_of(struct table_store *local, const struct record *record,
                             struct row *old)
{
	if (record->kind == RECORD_EXPIRED && local->forgets_expired)
		return EFFECT_NEEDLESS;
	if (record->kind == RECORD_EVENT && record->version.clock > 0 &&
	    version_compare(record->version, table_store_series_end(local, &record->id)) <= 0)
		return EFFECT_NEEDLESS;
	if (!row_first(local->volume, local->number, &(struct id_range){ record->id, record->id },
	               old) &&
	    !(record->kind == RECORD_EVENT && keep_finds_oldest(local, &record->id, old)))
		return EFFECT_ADDS;

	int order = record_compare(record,
	                           &(struct record){ .version = old->version, .kind = old->kind });
	bool is_fuller = old->kind == RECORD_DAMAGED || (record->extra.size > 0 && !old->has_extra);

	return order > 0 || (order == 0 && is_fuller) ? EFFECT_REPLACES : EFFECT_NEEDLESS;
}

/* Making room may change the very row that is to be replaced, so it looks again each time. */
static enum store_status make_room(struct table_store *local, const struct record *record,
                                   enum effect *effect, struct row *old)
{
	struct store *store = local->store;
	bool claimed = local->volume != &store->disk, swept = false;

	space_follow_quota(store);
	while ((*effect = effect_of(local, record, old)) != EFFECT_NEEDLESS) {
		if (fits(local, record, *effect == EFFECT_REPLACES ? old->size : 0)) {
			if (claimed || space_take(store, record_size(record)))
				break;

			bool exempt = local->system || record->kind == RECORD_DELETED;
			enum store_status status = space_claim(store, record_size(record), exempt);

			if (status != STORE_OK)
				return status;
			claimed = true;
		} else if (!swept) {
			swept = !tidy_expired(store, local->volume);
		} else if (record->kind == RECORD_EXPIRED && forget_is_allowed(local, record)) {
			*effect = EFFECT_NEEDLESS; /* it would be the next to be forgotten */
			break;
		} else if (!forget_for_room(local->volume)) {
			if (local->volume == &store->disk)
				space_note_refusal(store, record_size(record));
			return volume_status(local->volume) == STORE_BROKEN ? STORE_BROKEN
			                                                    : STORE_FULL;
		}
	}
	return volume_status(local->volume);
}

/* A value with another time to live has the same clock, and is an earlier one all the same. */
static uint64_t birth_after(const struct row *old, const struct record *record)
{
	uint64_t born = record->born > BORN_PENDING ? MIN(record->born, old->born) : old->born;

	return old->kind == RECORD_DAMAGED || version_compare(old->version, record->version) != 0
	               ? MIN(born, record->version.clock - 1)
	               : born;
}

/* It comes before the tombstone is stored, so that a full node has room for that. */
static void erase_series(struct table_store *local, const struct record *tombstone)
{
	struct record_id name = id_of_counterpart(&tombstone->id);
	struct id_range events = range_of_events(&name);

	events.last.event = tombstone->version;
	while (table_store_erase(local, &events) && volume_status(local->volume) == STORE_OK)
		continue;
}

enum store_status table_store_merge(struct table_store *local, const struct record *record,
                                    bool *stored)
{
	struct store *store = local->store;
	enum effect effect = EFFECT_NEEDLESS;
	struct row old;

	if (record_ends_series(record))
		erase_series(local, record);

	enum store_status status = !record_is_intact(record) ? STORE_BROKEN
	                           : table_store_reach_disk(local)
	                                   ? make_room(local, record, &effect, &old)
	                                   : STORE_FULL;

	if (stored)
		*stored = status == STORE_OK && effect != EFFECT_NEEDLESS;
	if (status != STORE_OK || effect == EFFECT_NEEDLESS)
		return status;
	table_store_save(local);

	struct record kept = *record;

	if (effect == EFFECT_REPLACES) {
		kept.born = birth_after(&old, record);
		row_remove(store, local->volume, &old);
	}
	row_insert(store, local->volume, local->number, &kept);
	table_store_account(local, &record->id, record->kind, record_size(record), 1);
	if (!local->system)
		clocks_observe(&store->clocks, record->version.clock);
	if (kind_is_tombstone(record->kind))
		forget_excess(local->volume, 2);
	return volume_status(local->volume);
}

enum store_status table_store_merge_over_quota(struct table_store *local,
                                               const struct record *record)
{
	local->over_quota = true;

	enum store_status status = table_store_merge(local, record, NULL);

	local->over_quota = false;
	return status;
}

void table_store_set_birth(struct table_store *local, const struct record_id *id, uint64_t born)
{
	struct row row;

	/* Just below, as it may have replaced a value with the same clock. */
	if (row_first(local->volume, local->number, &(struct id_range){ *id, *id }, &row) &&
	    row.born == BORN_PENDING)
		row_set_birth(local->store, local->volume, &row, MIN(born, row.version.clock - 1));
}

bool table_store_may_fit(struct table_store *local, uint64_t size)
{
	struct volume *volume = local->volume;
	uint64_t effort = (VALUE_MAX + KEY_MAX) / RECORD_OVERHEAD + 2;

	space_follow_quota(local->store);
	if (volume->quota == 0 || size <= table_store_spare(local))
		return true;
	tidy_expired(local->store, volume);
	if (size > table_store_spare(local) + volume->tombstones * RECORD_OVERHEAD)
		return false;
	while (size > table_store_spare(local) && effort-- > 0 && forget_for_room(volume))
		continue;
	return size <= table_store_spare(local);
}

uint64_t table_store_remove(struct table_store *local, const struct record_id *id,
                            struct version version)
{
	struct row row;

	if (!row_first(local->volume, local->number, &(struct id_range){ *id, *id }, &row) ||
	    version_compare(row.version, version) != 0)
		return 0;
	row_remove(local->store, local->volume, &row);
	store_shrink_soon(local->store);
	return row.size;
}

bool table_store_erase(struct table_store *local, const struct id_range *range)
{
	return erase_range(local->store, local->volume, local->number, range);
}

bool table_store_erase_stripes(struct table_store *local, struct id_range *range, stripes_t stripes)
{
	struct row row;

	for (size_t rows = 0; rows < BATCH_ROWS; rows++) {
		if (!row_first(local->volume, local->number, range, &row))
			return false;
		if (row.kind == RECORD_EVENT && stripes & stripe_bit(stripe_of(row.version))) {
			row_remove(local->store, local->volume, &row);
			store_shrink_soon(local->store);
		}
		if (!range_pass(range, &row.id, false))
			return false;
	}
	return true;
}
