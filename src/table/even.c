#include "table/catalog.h"

unsigned even_shard_count(const struct table *table)
{
	return (unsigned)table_option(table, OPTION_SHARDS);
}

unsigned even_shard_of(const struct table *table, uint64_t slot)
{
	return (unsigned)((slot >> 32) * even_shard_count(table) >> 32);
}

/* Wraps to 0 for the shard after the last. */
static uint64_t first_slot(const struct table *table, uint64_t shard)
{
	unsigned count = even_shard_count(table);

	return ((shard << 32) + count - 1) / count << 32;
}

struct id_range even_range(const struct table *table, unsigned shard)
{
	return range_of_slots(first_slot(table, shard), first_slot(table, shard + 1) - 1);
}
