/* A set of records in RAM, one for each id, in order: SharedState's cache and its buffers. */
#ifndef PLACEMENT_GOSSIP_CACHE_H
#define PLACEMENT_GOSSIP_CACHE_H

#include "base/rng.h"
#include "store/record.h"

/* A record that owns its bytes. Release it with free(). */
struct entry {
	struct record record;
	usec_t since; /* when its time to live was as the record says */
	uint8_t bytes[];
};

struct entry *entry_new(const struct record *record, usec_t now);

/* As it is by now: a value whose time is up has become its tombstone. */
struct record entry_record(const struct entry *entry, usec_t now);

/* Zeroed but for `used`, it is empty and ready. Whoever adds to it keeps it within bounds. */
struct cache {
	struct entry **entries;
	size_t count;
	size_t *used; /* bytes, shared with the node's other caches */
};

void cache_clear(struct cache *cache);

/* The index of the first entry that is not before `id`. */
size_t cache_seek(const struct cache *cache, const struct record_id *id);

struct entry *cache_find(const struct cache *cache, const struct record_id *id);

/* Takes over the entry, in place of any with its id. */
void cache_put(struct cache *cache, struct entry *entry);

/* Both hand the entry to the caller, or NULL if there is none. */
struct entry *cache_take(struct cache *cache, const struct record_id *id);
struct entry *cache_take_any(struct cache *cache, struct rng *rng);

void cache_drop_expired(struct cache *cache, usec_t now);

#endif
