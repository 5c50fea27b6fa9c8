/*
 * STARR-DCS, section 2: a shard's replicas are at hash(table, shard, epoch, i), so anyone who knows
 * the epoch can find them, and a new epoch moves them all.
 */
#include "base/hash.h"
#include "place/catalog.h"

static unsigned shard_count(const struct table *table)
{
	return (unsigned)table_option(table, OPTION_SHARDS);
}

static unsigned shard_of(const struct table *table, uint64_t slot)
{
	return (unsigned)((slot >> 32) * shard_count(table) >> 32);
}

/* Wraps to 0 for the shard after the last. */
static uint64_t first_slot(const struct table *table, uint64_t shard)
{
	unsigned count = shard_count(table);

	return ((shard << 32) + count - 1) / count << 32;
}

static struct id_range range(const struct table *table, unsigned shard)
{
	return range_of_slots(first_slot(table, shard), first_slot(table, shard + 1) - 1);
}

static size_t replicas(struct table *table, unsigned shard)
{
	uint64_t pinned = table_option(table, OPTION_REPLICAS);
	uint64_t wanted = pinned ? pinned : table_shard(table, shard)->view.replicas;

	return (size_t)MAX(wanted, table_option(table, OPTION_COPIES));
}

static void points(const struct table *table, unsigned shard, uint64_t epoch, size_t count,
                   point_t *out)
{
	uint64_t base = hash_add(hash_add(table->hash, shard), epoch);

	for (size_t i = 0; i < count; i++)
		out[i] = hash_add(base, i);
}

const struct placement adaptive_placement = { shard_count, shard_of, range, replicas, points };
