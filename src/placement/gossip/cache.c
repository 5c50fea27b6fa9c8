#include "placement/gossip/cache.h"

#include "base/memory.h"

static size_t entry_size(const struct record *record)
{
	return sizeof(struct entry) + record->key.size + record->value.size + record->extra.size;
}

struct entry *entry_new(const struct record *record, usec_t now)
{
	struct entry *entry = mem_alloc(entry_size(record));

	entry->record = *record;
	entry->record.key = bytes_copy(entry->bytes, record->key);
	entry->record.value = bytes_copy(entry->bytes + record->key.size, record->value);
	entry->record.extra =
		bytes_copy(entry->bytes + record->key.size + record->value.size, record->extra);
	entry->since = now;
	return entry;
}

struct record entry_record(const struct entry *entry, usec_t now)
{
	struct record record = entry->record;

	record_age(&record, now - entry->since);
	return record;
}

static struct entry *take_at(struct cache *cache, size_t index)
{
	struct entry *entry = cache->entries[index];

	cache->count--;
	memmove(cache->entries + index, cache->entries + index + 1,
	        (cache->count - index) * sizeof(struct entry *));
	*cache->used -= entry_size(&entry->record);
	return entry;
}

void cache_clear(struct cache *cache)
{
	while (cache->count > 0)
		free(take_at(cache, cache->count - 1));
	free(cache->entries);
	cache->entries = NULL;
}

size_t cache_seek(const struct cache *cache, const struct record_id *id)
{
	size_t low = 0, high = cache->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (id_compare(&cache->entries[middle]->record.id, id) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

struct entry *cache_find(const struct cache *cache, const struct record_id *id)
{
	size_t index = cache_seek(cache, id);

	if (index == cache->count || id_compare(&cache->entries[index]->record.id, id) != 0)
		return NULL;
	return cache->entries[index];
}

struct entry *cache_take(struct cache *cache, const struct record_id *id)
{
	return cache_find(cache, id) ? take_at(cache, cache_seek(cache, id)) : NULL;
}

struct entry *cache_take_any(struct cache *cache, struct rng *rng)
{
	if (cache->count == 0)
		return NULL;
	return take_at(cache, (size_t)rng_between(rng, 0, (int64_t)cache->count - 1));
}

void cache_put(struct cache *cache, struct entry *entry)
{
	free(cache_take(cache, &entry->record.id));

	size_t index = cache_seek(cache, &entry->record.id);

	cache->entries = mem_resize(cache->entries, cache->count + 1, sizeof(struct entry *));
	memmove(cache->entries + index + 1, cache->entries + index,
	        (cache->count - index) * sizeof(struct entry *));
	cache->entries[index] = entry;
	cache->count++;
	*cache->used += entry_size(&entry->record);
}

void cache_drop_expired(struct cache *cache, usec_t now)
{
	for (size_t i = cache->count; i-- > 0;) {
		if (entry_record(cache->entries[i], now).kind == RECORD_EXPIRED)
			free(take_at(cache, i));
	}
}
