#include "route/hop/pairs.h"

#include "base/hash.h"
#include "base/memory.h"

#define FIRST_SIZE 16

struct pair {
	uint32_t key; /* 0 in a free entry */
	uint32_t distance;
};

static uint32_t key_of(slot_t a, slot_t b)
{
	return (uint32_t)MIN(a, b) << 16 | MAX(a, b);
}

/* Where the key is, or would go. */
static struct pair *entry_for(const struct pairs *pairs, uint32_t key)
{
	size_t mask = pairs->size - 1;
	size_t at = (size_t)hash_mix(key) & mask;

	while (pairs->table[at].key != 0 && pairs->table[at].key != key)
		at = (at + 1) & mask;
	return &pairs->table[at];
}

static void grow(struct pairs *pairs)
{
	struct pairs old = *pairs;

	pairs->size = MAX(2 * old.size, FIRST_SIZE);
	pairs->table = mem_alloc(pairs->size * sizeof(*pairs->table));
	for (size_t i = 0; i < old.size; i++) {
		if (old.table[i].key != 0)
			*entry_for(pairs, old.table[i].key) = old.table[i];
	}
	free(old.table);
}

void pairs_free(struct pairs *pairs)
{
	free(pairs->table);
	*pairs = (struct pairs){ 0 };
}

bool pairs_find(const struct pairs *pairs, slot_t a, slot_t b, uint32_t *distance)
{
	if (pairs->count == 0)
		return false;

	const struct pair *pair = entry_for(pairs, key_of(a, b));

	*distance = pair->distance;
	return pair->key != 0;
}

void pairs_add(struct pairs *pairs, slot_t a, slot_t b, uint32_t distance)
{
	if (pairs->count == PAIRS_MAX)
		pairs_free(pairs);
	if (pairs->count >= pairs->size / 4 * 3)
		grow(pairs);
	*entry_for(pairs, key_of(a, b)) = (struct pair){ key_of(a, b), distance };
	pairs->count++;
}
