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
	struct set_entry entry;
	TAILQ_ENTRY(told) by_age;
	uint64_t name;
	struct version version;
	usec_t told_at;
	uint8_t key_size;
	uint8_t key[]; /* a tombstone has none, and by then the cache may not either */
};

SET_ITEM(struct told);

static int by_name(const void *key, const void *item)
{
	return COMPARE(*(const uint64_t *)key, ((const struct told *)item)->name);
}

static void forget(struct gossip_node *node_state, struct told *told)
{
	set_remove(&node_state->told, &told->entry);
	TAILQ_REMOVE(&node_state->told_by_age, told, by_age);
	node_state->told_bytes -= sizeof(*told) + told->key_size;
	free(told);
}

static void forget_down_to(struct gossip_node *node_state, size_t bytes)
{
	struct told *told, *next;

	TAILQ_FOREACH_SAFE (told, &node_state->told_by_age, by_age, next) {
		if (node_state->told_bytes <= bytes)
			break;
		forget(node_state, told);
	}
}

static void remember(struct gossip_node *node_state, uint64_t name, const struct record *record,
                     usec_t now)
{
	struct told *told = mem_alloc(sizeof(*told) + record->key.size), *before;

	told->name = name;
	told->version = record->version;
	told->told_at = now;
	told->key_size = (uint8_t)record->key.size;
	memcpy(told->key, record->key.data, record->key.size);
	before = set_find(&node_state->told, &told->name, by_name);
	if (before)
		forget(node_state, before);
	set_add(&node_state->told, &told->entry, &told->name, by_name);
	TAILQ_INSERT_TAIL(&node_state->told_by_age, told, by_age);
	node_state->told_bytes += sizeof(*told) + told->key_size;
	forget_down_to(node_state, TOLD_BUDGET);
}

void gossip_unwatched(struct core *core)
{
	forget_down_to(gossip_node_of(core), 0);
}

void discovery_report(struct gossip *gossip, const struct record *record, const struct record *old)
{
	struct core *core = gossip->core;
	uint64_t name = hash_add(gossip->table->hash, record->id.slot);
	const struct told *told = set_find(&gossip_node_of(core)->told, &name, by_name);
	int order = told ? version_compare(record->version, told->version) : 1;
	struct record shown = *record;

	if (record->kind == RECORD_DELETED && old && old->kind == RECORD_VALUE)
		shown.key = old->key;
	else if (record->kind == RECORD_DELETED && told && is_sampled(gossip))
		shown.key = bytes_of(told->key, told->key_size);
	if (order < 0 || shown.key.size == 0)
		return;

	enum discovery discovery = watch_hooks(core)->discovered(
		core, gossip->table->name, &shown, order > 0 ? NEVER_TOLD : told->told_at);

	if (discovery != DISCOVERY_UNWATCHED)
		remember(gossip_node_of(core), name, &shown, gossip_now(gossip));
	if (discovery == DISCOVERY_TOLD && is_sampled(gossip))
		rounds_activate(gossip);
}
