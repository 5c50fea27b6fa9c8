/*
 * Tells the watches of each version once. A sampled item comes and goes many times, so the node
 * remembers what it has told, and when: a watch that began later has yet to hear of it.
 */
#include "base/hash.h"
#include "base/memory.h"
#include "placement/gossip/internal.h"

/* Some 15,000 names. Beyond that, the one that has not been seen for longest is forgotten. */
#define TOLD_BUDGET (3 * MIB / 2)

struct told {
	RB_ENTRY(told) entry;
	TAILQ_ENTRY(told) by_age;
	uint64_t name;
	struct version version;
	usec_t told_at;
	uint8_t key_size;
	uint8_t key[]; /* a tombstone has none, and by then the cache may not either */
};

static int compare_told(const struct told *a, const struct told *b)
{
	return COMPARE(a->name, b->name);
}

RB_GENERATE_LOCAL(told_tree, told, entry, compare_told)

static void forget(struct gossiper *gossiper, struct told *told)
{
	RB_REMOVE(told_tree, &gossiper->told, told);
	TAILQ_REMOVE(&gossiper->told_by_age, told, by_age);
	gossiper->told_bytes -= sizeof(*told) + told->key_size;
	free(told);
}

static void forget_down_to(struct gossiper *gossiper, size_t bytes)
{
	struct told *told, *next;

	TAILQ_FOREACH_SAFE (told, &gossiper->told_by_age, by_age, next) {
		if (gossiper->told_bytes <= bytes)
			break;
		forget(gossiper, told);
	}
}

static void remember(struct gossiper *gossiper, uint64_t name, const struct record *record,
                     usec_t now)
{
	struct told *told = mem_alloc(sizeof(*told) + record->key.size), *before;

	told->name = name;
	told->version = record->version;
	told->told_at = now;
	told->key_size = (uint8_t)record->key.size;
	memcpy(told->key, record->key.data, record->key.size);
	before = RB_FIND(told_tree, &gossiper->told, told);
	if (before)
		forget(gossiper, before);
	RB_INSERT(told_tree, &gossiper->told, told);
	TAILQ_INSERT_TAIL(&gossiper->told_by_age, told, by_age);
	gossiper->told_bytes += sizeof(*told) + told->key_size;
	forget_down_to(gossiper, TOLD_BUDGET);
}

void gossip_unwatched(struct place *place)
{
	forget_down_to(gossiper_of(place), 0);
}

void discovery_report(struct gossip *gossip, const struct record *record, const struct record *old)
{
	struct place *place = gossip->place;
	uint64_t name = hash_add(gossip->table->hash, record->id.slot);
	const struct told *told =
		RB_FIND(told_tree, &gossiper_of(place)->told, &(struct told){ .name = name });
	int order = told ? version_compare(record->version, told->version) : 1;
	struct record shown = *record;

	if (record->kind == RECORD_DELETED && old && old->kind == RECORD_VALUE)
		shown.key = old->key;
	else if (record->kind == RECORD_DELETED && told && is_sampled(gossip))
		shown.key = bytes_of(told->key, told->key_size);
	if (order < 0 || shown.key.size == 0)
		return;

	enum discovery discovery = watch_hooks(place)->discovered(
		place, gossip->table->name, &shown, order > 0 ? NEVER_TOLD : told->told_at);

	if (discovery != DISCOVERY_UNWATCHED)
		remember(gossiper_of(place), name, &shown, gossip_now(gossip));
	if (discovery == DISCOVERY_TOLD && is_sampled(gossip))
		rounds_stir(gossip);
}
