#include "replica/reshape.h"

#include "base/memory.h"
#include "replica/replica.h"

struct carried_node {
	struct address node;
	uint64_t first_slot, last_slot;
};

static void collect_from(struct carryover *carryover, const struct replica *replica)
{
	const struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (!partner->holder && partner_in_ask_set(partner, ALL_STRIPES))
			*APPEND(carryover->each, carryover->count) =
				(struct carried_node){ partner->address, replica->range.first.slot,
				                       replica->range.last.slot };
	}
}

struct carryover carryover_collect(struct table *table)
{
	struct carryover carryover = { 0 };
	const struct shard *shard;

	SHARD_FOREACH (shard, table) {
		if (shard->replica)
			collect_from(&carryover, shard->replica);
	}
	return carryover;
}

static void introduce(struct table *table, const struct carried_node *end)
{
	unsigned last = table->placement->shard_of(table, end->last_slot);

	for (unsigned shard = table->placement->shard_of(table, end->first_slot); shard <= last;
	     shard++)
		replica_introduce(replica_open(table, shard, true), end->node);
}

void carryover_apply(struct carryover *carryover, struct table *table)
{
	for (size_t i = 0; i < carryover->count && table_is_sharded(table); i++)
		introduce(table, &carryover->each[i]);
	free(carryover->each);
	*carryover = (struct carryover){ 0 };
}
