#include "store/scan.h"

#include "base/hash.h"
#include "store/internal.h"

#define DIGEST_EFFORT 8192

void scan_start(struct scan *scan, struct table_store *local, const struct id_range *range,
                bool reverse, size_t value_limit)
{
	struct database *db = &local->volume->db;

	scan->local = local;
	if (id_compare(&range->first, &range->last) == 0) {
		scan->statement = database_statement(db, SQL_SCAN_ONE);
		sqlite3_bind_int64(scan->statement, 1, local->number);
		bind_id(scan->statement, 2, &range->first);
	} else {
		scan->statement = database_statement(db, reverse ? SQL_SCAN_BACK : SQL_SCAN);
		bind_range(scan->statement, local->number, range);
	}
	sqlite3_bind_int64(scan->statement, 4, (int64_t)value_limit);
}

bool scan_next(struct scan *scan, struct record *record)
{
	sqlite3_stmt *row = scan->statement;

	while (row && database_step(&scan->local->volume->db, row)) {
		*record = (struct record){
			.id = column_id(row, SCAN_ID),
			.version = column_version(row, SCAN_VERSION),
			.kind = (enum record_kind)sqlite3_column_int(row, SCAN_KIND),
			.ttl = column_expiry(row, SCAN_EXPIRES),
			.key = column_bytes(row, SCAN_KEY),
			.value = column_bytes(row, SCAN_VALUE),
		};
		record->key.size = MIN(record->key.size, KEY_MAX);
		if (record_age(record, clocks_life(&scan->local->store->clocks)) &&
		    !(record->kind == RECORD_EXPIRED && scan->local->forgets_expired))
			return true;
	}
	scan->statement = NULL;
	return false;
}

bool scan_end(struct scan *scan)
{
	sqlite3_reset(scan->statement);
	scan->statement = NULL;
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
