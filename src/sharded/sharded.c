#include "sharded/sharded.h"

#include "client/gather.h"
#include "overflow/overflow.h"
#include "replica/mover.h"
#include "replica/reshape.h"
#include "table/watchers.h"

static void start(struct place *place)
{
	overflow_init(place);
	calls_register(place, MESSAGE_GATHER, gather_serve);
}

static void stop(struct place *place)
{
	for (struct table *table = catalog_first(place); table; table = catalog_next(table))
		replicas_free(table);
}

static void table_changed(struct table *table, const struct table_change *change)
{
	struct loose_ends ends =
		change->reshaped ? loose_ends_collect(table) : (struct loose_ends){ 0 };

	spill_tell_hosts(table);
	if (change->reshaped)
		replicas_free(table);
	/* Leases travel only with records, and the new shards may have none. */
	if (change->reshaped && change->before && change->before->engine == &sharded_engine) {
		watchers_tell(table);
		watch_hooks(table->place)->reshaped(table->place, table->name);
	}
	mover_table_changed(table);
	loose_ends_tie_up(&ends, table);
}

static void route_changed(struct place *place, unsigned changes)
{
	mover_route_changed(place, changes);
	if (changes & ROUTE_DRAINED)
		hosts_review(place);
}

const struct engine sharded_engine = {
	.starters = sharded_starters,
	.start = start,
	.stop = stop,
	.table_changed = table_changed,
	.view_changed = mover_view_changed,
	.route_changed = route_changed,
};
