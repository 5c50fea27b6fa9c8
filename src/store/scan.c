#include "store/scan.h"

#include "base/hash.h"
#include "base/memory.h"
#include "store/row.h"

#define DIGEST_EFFORT 8192

/* To pass this many entries of the index counts as reading one record. */
#define ENTRIES_PER_RECORD 32
#define SEEK_ENTRIES_MAX   65536

/* A replica syncs with all its partners at once, and most syncs take the same digest twice. */
#define RECENT_DIGESTS 8
#define DIGEST_LIFE    (5 * SECOND)

struct recent_digest {
	int64_t table;
	struct id_range range;
	stripes_t stripes;
	uint32_t limit;
	bool forgets_expired;

	uint64_t changes;  /* of the database */
	usec_t good_until; /* by the clock that lives run on */
	struct digest digest;
};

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

static bool may_be_in(sqlite3_stmt *entry, const struct time_span *span)
{
	if (sqlite3_column_type(entry, 1) != SQLITE_INTEGER)
		return true;

	int64_t minute = sqlite3_column_int64(entry, 1);

	return minute >= span->since / MINUTE_MS && minute <= span->until / MINUTE_MS;
}

bool table_store_seek_time(struct table_store *local, struct id_range *range, bool reverse,
                           const struct time_span *span, size_t *effort)
{
	struct database *db = &local->volume->db;
	sqlite3_stmt *entries = database_statement(db, reverse ? SQL_MINUTES_BACK : SQL_MINUTES);
	size_t passed = 0;
	bool found;

	bind_range(entries, local->number, range);
	while ((found = database_step(db, entries)) && passed < SEEK_ENTRIES_MAX &&
	       !may_be_in(entries, span))
		passed++;
	if (found) {
		struct cursor in = cursor_of(column_bytes(entries, 0));

		cursor_varint(&in);

		struct record_id id = id_of_blob(in.rest);

		if (range_has(range, &id))
			*(reverse ? &range->last : &range->first) = id;
	}
	sqlite3_reset(entries);
	*effort += passed / ENTRIES_PER_RECORD;
	/* The scan that follows reports a failure. */
	return found || volume_status(local->volume) != STORE_OK;
}

static bool has_time(const struct record *record)
{
	return !kind_is_tombstone(record->kind) && extra_time(record->extra).kind != TIME_NONE;
}

void store_omit_times_from_digests(struct store *store, bool omit)
{
	if (store->digests_omit_times == omit)
		return;
	store->digests_omit_times = omit;
	free(store->digests);
	store->digests = NULL;
}

bool table_store_lacks_time_of(struct table_store *local, const struct record *record)
{
	struct row row;

	return has_time(record) &&
	       row_first(local->volume, local->number, &(struct id_range){ record->id, record->id },
	                 &row) &&
	       version_compare(row.version, record->version) == 0 && !row.has_extra;
}

/* Lowers `life` to that of the first record to expire. */
static struct digest take_digest(struct table_store *local, const struct id_range *range,
                                 stripes_t stripes, uint32_t limit, usec_t *life)
{
	struct digest digest = { .complete = true };
	struct record record;
	struct scan scan;

	scan_start(&scan, local, range, false, 0);
	for (size_t effort = 0; scan_next(&scan, &record); effort++) {
		bool within = record_within(&record, stripes);

		*life = MIN(*life, record.ttl);
		if ((within && digest.count == limit) || effort == DIGEST_EFFORT) {
			digest.complete = false;
			break;
		}
		digest.last = record.id;
		if (!within)
			continue;

		uint64_t name = hash_add(record.id.slot, record.id.check);

		if (!local->store->digests_omit_times && has_time(&record))
			name = hash_add(name, 1);
		digest.hash ^= hash_add(hash_add(name, record.version.clock), record.version.node);
		digest.count++;
	}
	digest.failed = !scan_end(&scan);
	digest.complete &= !digest.failed;
	if (digest.complete)
		digest.last = range->last;
	return digest;
}

static bool is_same_digest(const struct recent_digest *a, const struct recent_digest *b)
{
	return a->table == b->table && a->changes == b->changes && a->stripes == b->stripes &&
	       a->limit == b->limit && a->forgets_expired == b->forgets_expired &&
	       id_compare(&a->range.first, &b->range.first) == 0 &&
	       id_compare(&a->range.last, &b->range.last) == 0;
}

struct digest table_store_digest(struct table_store *local, const struct id_range *range,
                                 stripes_t stripes, uint32_t limit)
{
	struct store *store = local->store;
	struct recent_digest wanted = { .table = local->number,
		                        .range = *range,
		                        .stripes = stripes,
		                        .limit = limit,
		                        .forgets_expired = local->forgets_expired,
		                        .changes = local->volume->db.changes };
	uint64_t hash = hash_add(hash_add(range->first.slot, stripes), (uint64_t)local->number);
	usec_t now = clocks_life(&store->clocks), life = DIGEST_LIFE;

	if (!store->digests)
		store->digests = mem_alloc(RECENT_DIGESTS * sizeof(wanted));

	struct recent_digest *recent = &store->digests[hash % RECENT_DIGESTS];

	if (is_same_digest(recent, &wanted) && now < recent->good_until &&
	    volume_status(local->volume) == STORE_OK)
		return recent->digest;
	wanted.digest = take_digest(local, range, stripes, limit, &life);
	wanted.good_until = now + life;
	if (!wanted.digest.failed)
		*recent = wanted;
	return wanted.digest;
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
	struct buf gaps = { 0 };
	struct scan scan;

	if (table_store_is_empty(local))
		return false;
	scan_start(&scan, local, range, false, 0);
	scan.gaps = &gaps;

	bool found = scan_next(&scan, &record) || scan.gap;
	struct cursor first_gap = cursor_of(buf_bytes(&gaps));

	scan_end(&scan);
	*id = scan.gap ? id_read(&first_gap) : record.id;
	buf_free(&gaps);
	return found;
}

struct version table_store_series_end(struct table_store *local, const struct record_id *id)
{
	struct record_id tombstone = id_of_counterpart(id);
	struct row row;

	if (local->usage.tombstones > 0 &&
	    row_first(local->volume, local->number, &(struct id_range){ tombstone, tombstone },
	              &row))
		return row.version;
	return (struct version){ 0 };
}

bool table_store_peek(struct table_store *local, const struct record_id *id, struct record *record,
                      uint8_t key[KEY_MAX])
{
	struct scan scan;

	scan_start(&scan, local, &(struct id_range){ *id, *id }, false, 0);

	bool found = scan_next(&scan, record);

	record->extra = NO_BYTES;
	if (found && record->key.size > 0) {
		memcpy(key, record->key.data, record->key.size);
		record->key.data = key;
	}
	scan_end(&scan);
	return found;
}
