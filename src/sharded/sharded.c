#include "sharded/sharded.h"

#include "base/memory.h"
#include "client/gather.h"
#include "overflow/overflow.h"
#include "replica/mover.h"
#include "replica/replica.h"
#include "table/catalog.h"
#include "table/watchers.h"

/*
 * When a table's shards change, its replicas are made anew. The old ones may know of strays and
 * hosts, which no definition names. They are carried over as partners of the new replicas that have
 * any of the same slots, so that no holder is current before it has heard from them.
 */
struct carryover {
	struct carried_node *each;
	size_t count;
};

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

/* Before the old replicas are freed. */
static struct carryover carryover_collect(struct table *table)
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

/* Once the new definition is in force. Frees them. */
static void carryover_apply(struct carryover *carryover, struct table *table)
{
	for (size_t i = 0; i < carryover->count && table_is_sharded(table); i++)
		introduce(table, &carryover->each[i]);
	free(carryover->each);
}

static void start(struct core *core)
{
	overflow_init(core);
	calls_register(core, MESSAGE_GATHER, gather_serve);
}

static void stop(struct core *core)
{
	mover_stop(core);
	for (struct table *table = catalog_first(core); table; table = catalog_next(table))
		replicas_free(table);
}

static void table_changed(struct table *table, const struct table_change *change)
{
	struct carryover carryover =
		change->reshaped ? carryover_collect(table) : (struct carryover){ 0 };

	overflow_tell_hosts(table);
	if (change->reshaped)
		replicas_free(table);
	/* Leases travel only with records, and the new shards may have none. */
	if (change->reshaped && change->before && change->before->engine == &sharded_engine) {
		watchers_tell(table);
		watch_hooks(table->core)->reshaped(table->core, table->name);
	}
	mover_table_changed(table);
	carryover_apply(&carryover, table);
}

static void route_changed(struct core *core, unsigned changes)
{
	mover_route_changed(core, changes);
	if (changes & ROUTE_DRAINED)
		hosts_review(core);
}

const struct engine sharded_engine = {
	.starters = sharded_starters,
	.start = start,
	.stop = stop,
	.table_changed = table_changed,
	.view_changed = mover_view_changed,
	.damaged = pull_after_damage,
	.may_forget = tombstone_may_go,
	.route_changed = route_changed,
};
