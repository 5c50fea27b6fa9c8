#include "store/scan.h"

#include "base/hash.h"
#include "store/row.h"

#define DIGEST_EFFORT 8192

void scan_start(struct scan *scan, struct table_store *local, const struct id_range *range,
                bool reverse, size_t value_limit)
{
	*scan = (struct scan){ .local = local };
	walk_start(&scan->walk, local->volume, local->number, range, reverse, value_limit);
}

bool scan_next(struct scan *scan, struct record *record)
{
	struct walk *walk = &scan->walk;
	struct row row;

	while (walk_next(walk, &row) && row_check_value(walk->volume, walk->statement, &row)) {
		*record = row_record(walk->statement, &row);
		if (!record_age(record, clocks_life(&scan->local->store->clocks)))
			continue;
		if (record->kind == RECORD_DAMAGED) {
			scan->gap = true;
			if (scan->gaps && scan->gaps->size < GAPS_BYTES_MAX)
				id_write(scan->gaps, &row.id);
		} else if (row.kind != RECORD_DAMAGED &&
		           (record->kind != RECORD_EXPIRED || !scan->local->forgets_expired)) {
			return true;
		}
	}
	walk_end(walk);
	return false;
}

bool scan_end(struct scan *scan)
{
	walk_end(&scan->walk);
	if (volume_status(scan->local->volume) == STORE_OK)
		return true;
	/* A commit reports the error and clears it. */
	timer_start_within(&scan->local->store->commit_timer, 0);
	return false;
}

struct digest table_store_digest(struct table_store *local, const struct id_range *range,
                                 stripes_t stripes, uint32_t limit)
{
	struct digest digest = { .complete = true };
	struct record record;
	struct scan scan;

	scan_start(&scan, local, range, false, 0);
	for (size_t effort = 0; scan_next(&scan, &record); effort++) {
		bool within = record_within(&record, stripes);

		if ((within && digest.count == limit) || effort == DIGEST_EFFORT) {
			digest.complete = false;
			break;
		}
		digest.last = record.id;
		if (!within)
			continue;

		uint64_t name = hash_add(record.id.slot, record.id.check);

		digest.hash ^= hash_add(hash_add(name, record.version.clock), record.version.node);
		digest.count++;
	}
	digest.failed = !scan_end(&scan);
	digest.complete &= !digest.failed;
	if (digest.complete)
		digest.last = range->last;
	return digest;
}

bool table_store_has(struct table_store *local, const struct id_range *range)
{
	return !table_store_is_empty(local) &&
	       !table_store_digest(local, range, ALL_STRIPES, 0).complete;
}

bool table_store_first_id(struct table_store *local, const struct id_range *range,
                          struct record_id *id)
{
	struct record record = { 0 };
	struct scan scan;

	if (table_store_is_empty(local))
		return false;
	scan_start(&scan, local, range, false, 0);

	bool found = scan_next(&scan, &record);

	scan_end(&scan);
	*id = record.id;
	return found;
}

bool table_store_peek(struct table_store *local, const struct record_id *id, struct record *record,
                      uint8_t key[KEY_MAX])
{
	struct scan scan;

	scan_start(&scan, local, &(struct id_range){ *id, *id }, false, 0);

	bool found = scan_next(&scan, record);

	if (found && record->key.size > 0) {
		memcpy(key, record->key.data, record->key.size);
		record->key.data = key;
	}
	scan_end(&scan);
	return found;
}
