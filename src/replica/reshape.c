#include "replica/reshape.h"

#include "base/memory.h"
#include "replica/replica.h"

struct loose_end {
	struct address node;
	uint64_t first_slot, last_slot;
};

static void collect_from(struct loose_ends *ends, const struct replica *replica)
{
	const struct partner *partner;

	ends->each =
		mem_resize(ends->each, ends->count + replica->partner_count, sizeof(*ends->each));
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (!partner->holder && partner_in_circle(partner, ALL_HOMES))
			ends->each[ends->count++] =
				(struct loose_end){ partner->address, replica->range.first.slot,
				                    replica->range.last.slot };
	}
}

struct loose_ends loose_ends_collect(struct table *table)
{
	struct loose_ends ends = { 0 };
	const struct shard *shard;

	SHARD_FOREACH (shard, table) {
		if (shard->replica)
			collect_from(&ends, shard->replica);
	}
	return ends;
}

static void introduce(struct table *table, const struct loose_end *end)
{
	unsigned last = table->placement->shard_of(table, end->last_slot);

	for (unsigned shard = table->placement->shard_of(table, end->first_slot); shard <= last;
	     shard++)
		replica_introduce(replica_open(table, shard, true), end->node);
}

void loose_ends_tie_up(struct loose_ends *ends, struct table *table)
{
	for (size_t i = 0; i < ends->count && table_is_sharded(table); i++)
		introduce(table, &ends->each[i]);
	free(ends->each);
	*ends = (struct loose_ends){ 0 };
}
