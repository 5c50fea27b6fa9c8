/*
 * What a node has of a table. The table store has its own items and the tombstones and, while the
 * table is whole, all the rest. A sample changes every round, which would wear out flash, so that
 * is in the cache, in RAM.
 */
#include "base/memory.h"
#include "placement/gossip/internal.h"
#include "store/scan.h"
#include "store/update.h"

/* For all of a node's tables. */
#define CACHE_BUDGET (5 * MIB)

/* After a commit has failed, what others publish goes to the cache for this long. */
#define AVOID_TIME (10 * MINUTE)

/* How many tombstones it passes in one search for a value of its own. */
#define OWN_EFFORT 256

void items_clear(struct gossip *gossip)
{
	store_cancel(gossip->core->store, &gossip->items.commit);
	cache_clear(&gossip->items.cache);
}

static struct entry *find_stored(struct gossip *gossip, const struct record_id *id)
{
	struct entry *entry = NULL;
	struct record record;
	struct scan scan;

	if (table_store_is_empty(gossip->table->local))
		return NULL;
	scan_start(&scan, gossip->table->local, &(struct id_range){ *id, *id }, false, VALUE_MAX);
	if (scan_next(&scan, &record))
		entry = entry_new(&record, gossip_now(gossip));
	/* A delete is reported under the key of the value that it replaces. */
	if (!scan_end(&scan))
		watch_hooks(gossip->core)->missed(gossip->core, gossip->table->name);
	return entry;
}

struct entry *items_find(struct gossip *gossip, const struct record_id *id)
{
	const struct entry *cached = cache_find(&gossip->items.cache, id);

	if (!cached)
		return find_stored(gossip, id);

	struct record record = entry_record(cached, gossip_now(gossip));
	struct entry *stored = is_sampled(gossip) ? NULL : find_stored(gossip, id);

	/* It was taken for news while the table store could not be read. */
	if (stored && record_compare(&stored->record, &record) >= 0) {
		free(cache_take(&gossip->items.cache, id));
		return stored;
	}
	free(stored);
	return entry_new(&record, gossip_now(gossip));
}

size_t items_values(struct gossip *gossip)
{
	const struct cache *cache = &gossip->items.cache;
	size_t count = digest_stored_values(gossip);

	for (size_t i = 0; i < cache->count; i++)
		count += entry_record(cache->entries[i], gossip_now(gossip)).kind == RECORD_VALUE;
	return count;
}

bool items_cache_has_room(const struct gossip *gossip)
{
	const struct cache *cache = &gossip->items.cache;

	return cache->count < capacity_of(gossip) && *cache->used < CACHE_BUDGET;
}

static void take_commit(void *arg, enum store_status status)
{
	struct gossip *gossip = arg;

	if (status == STORE_OK)
		return;
	gossip->items.store_avoided_until = gossip_now(gossip) + AVOID_TIME;
	gossip->commit_failed = true;
	digest_forget(gossip);
	trickle_restart(gossip);
}

static void await_commit(struct gossip *gossip)
{
	if (!gossip->items.commit.waiting)
		store_await(gossip->core->store, &gossip->items.commit, take_commit, gossip);
}

static void remove_stored(struct gossip *gossip, const struct record_id *id)
{
	table_store_erase(gossip->table->local, &(struct id_range){ *id, *id });
	await_commit(gossip);
}

enum store_status items_store(struct gossip *gossip, const struct record *record)
{
	struct entry *old = find_stored(gossip, &record->id);
	bool stored;

	enum store_status status = table_store_merge(gossip->table->local, record, &stored);

	if (stored) {
		digest_replace(gossip, old ? &old->record : NULL, record);
		free(cache_take(&gossip->items.cache, &record->id));
	}
	await_commit(gossip);
	free(old);
	return status;
}

void items_cache(struct gossip *gossip, const struct record *record)
{
	cache_put(&gossip->items.cache, entry_new(record, gossip_now(gossip)));
}

/* Starts `last` over if it gets to the end. */
static struct entry *own_after(struct gossip *gossip, struct record_id *last)
{
	struct id_range rest = span_range((struct span){ 0 });
	struct entry *entry = NULL;
	struct record record;
	struct scan scan;

	range_pass(&rest, last, false);
	scan_start(&scan, gossip->table->local, &rest, false, VALUE_MAX);
	for (size_t effort = 0; !entry && effort < OWN_EFFORT; effort++) {
		if (!scan_next(&scan, &record)) {
			*last = (struct record_id){ 0 };
			break;
		}
		*last = record.id;
		if (record.kind == RECORD_VALUE && record_is_item(&record))
			entry = entry_new(&record, gossip_now(gossip));
	}
	scan_end(&scan);
	return entry;
}

struct entry *items_next_own(struct gossip *gossip, struct record_id *last)
{
	struct entry *entry = own_after(gossip, last);

	return entry ? entry : own_after(gossip, last);
}

/* Copies the next value that is not this node's own, and takes it off the range. */
static struct entry *next_foreign(struct gossip *gossip, struct id_range *rest)
{
	struct entry *entry = NULL;
	struct record record;
	struct scan scan;

	scan_start(&scan, gossip->table->local, rest, false, VALUE_MAX);
	while (!entry && scan_next(&scan, &record)) {
		if (record.kind == RECORD_VALUE && !is_own(gossip, &record) &&
		    range_pass(rest, &record.id, false))
			entry = entry_new(&record, gossip_now(gossip));
	}
	scan_end(&scan);
	return entry;
}

void items_start_sampling(struct gossip *gossip)
{
	struct id_range rest = span_range((struct span){ 0 });
	struct entry *entry;

	while ((entry = next_foreign(gossip, &rest))) {
		if (record_is_item(&entry->record)) {
			remove_stored(gossip, &entry->record.id);
			if (items_cache_has_room(gossip))
				items_cache(gossip, &entry->record);
		}
		free(entry);
	}
	digest_forget(gossip);
}

void items_stop_sampling(struct gossip *gossip)
{
	struct cache *cache = &gossip->items.cache;

	for (size_t i = cache->count; i-- > 0;) {
		struct record record = entry_record(cache->entries[i], gossip_now(gossip));

		items_store(gossip, &record);
	}
	if (cache->count == 0)
		cache_clear(cache);
}

/* The clock stays, so the order of writes does. Of several holders, the highest id prevails. */
void items_adopt(struct gossip *gossip)
{
	struct id_range rest = span_range((struct span){ 0 });
	size_t oversized = 0;
	struct entry *entry;

	while ((entry = next_foreign(gossip, &rest))) {
		entry->record.version.node = store_node_id(gossip->core->store);
		entry->record.checksum = record_checksum(&entry->record);
		if (record_is_item(&entry->record))
			items_store(gossip, &entry->record);
		else
			oversized++;
		free(entry);
	}
	digest_forget(gossip);
	if (oversized > 0)
		log_warning(
			"table %s is now a gossip table; %zu values here are too large to spread",
			gossip->table->name, oversized);
}

static void write_cached_page(struct gossip *gossip, const struct query *query, struct buf *out)
{
	const struct cache *cache = &gossip->items.cache;
	struct buf records = { 0 };
	struct page page = { 0 };

	for (size_t i = cache_seek(cache, &query->range.first); i < cache->count; i++) {
		struct record record = entry_record(cache->entries[i], gossip_now(gossip));

		if (!range_has(&query->range, &record.id))
			break;
		page.more = page.count == PAGE_RECORDS || records.size >= PAGE_BYTES;
		if (page.more)
			break;
		if (record.kind == RECORD_VALUE && !bytes_start_with(record.key, query->prefix))
			continue;
		if (!query->with_values)
			record.value = NO_BYTES;
		record_write(&records, &record);
		page.count++;
		page.until = record.id;
	}
	page.records = buf_bytes(&records);
	page_write(out, &page);
	buf_free(&records);
}

bool items_pages(struct gossip *gossip, const struct query *query, struct buf *out)
{
	write_cached_page(gossip, query, out);
	return page_fill(out, gossip->table->local, query, true);
}
