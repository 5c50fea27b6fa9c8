#include "sharded/sharded.h"

#include "client/gather.h"
#include "overflow/overflow.h"
#include "replica/mover.h"
#include "replica/reshape.h"
#include "table/watchers.h"

static void start(struct core *core)
{
	overflow_init(core);
	calls_register(core, MESSAGE_GATHER, gather_serve);
}

static void stop(struct core *core)
{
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
	.route_changed = route_changed,
};
