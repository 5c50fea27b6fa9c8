/*
 * STARR-DCS, section 2: a shard's replicas are at hash(table, shard, seed, i), so anyone who knows
 * the epoch's seed can find them, and a new epoch moves them all. Beyond the paper, a view may list
 * holders that were chosen for the demand; the points then stand in for those that are away.
 */
#include "base/hash.h"
#include "placement/adaptive/planner.h"
#include "placement/list.h"
#include "sharded/sharded.h"

static size_t replicas(struct table *table, unsigned shard)
{
	uint64_t pinned = table_option(table, OPTION_REPLICAS);
	uint64_t wanted = pinned ? pinned : table_shard(table, shard)->view.replicas;

	return (size_t)MAX(wanted, table_option(table, OPTION_COPIES));
}

static void points(const struct table *table, unsigned shard, uint64_t seed, size_t count,
                   point_t *out)
{
	uint64_t base = hash_add(hash_add(table->hash, shard), seed);

	for (size_t i = 0; i < count; i++)
		out[i] = hash_add(base, i);
}

static void each_listed(struct bytes list, void (*visit)(void *arg, struct address holder),
                        void *arg)
{
	for (struct cursor in = cursor_of(list); cursor_more(&in);)
		visit(arg, address_read(&in));
}

/*
 * A former holder that is listed again may drain by now. And an epoch that began at the same time,
 * and lost, may have taken the records to a seed that release 0.1.0 skipped.
 */
static bool each_former(struct table *table, unsigned shard,
                        void (*visit)(void *arg, struct address holder), void *arg)
{
	const struct view *view = &table_shard(table, shard)->view;
	struct address former[REPLICAS_MAX];
	size_t wanted = view->previous_replicas;
	bool known = true;

	each_listed(view->former, visit, arg);
	each_listed(view->chosen, visit, arg);
	for (unsigned i = 0; i <= view->skipped && wanted > 0; i++) {
		size_t count = table_holders_at(table, shard, view_previous_seed(view) + i, wanted,
		                                former);

		for (size_t holder = 0; holder < count; holder++)
			visit(arg, former[holder]);
		known &= count > 0;
		/* The primaries of such an epoch would name the rest. */
		wanted = (size_t)table_option(table, OPTION_COPIES);
	}
	return known;
}

static void forget_replica(struct replica *replica)
{
	planner_free(adaptive_of(replica)->planner);
	profile_free(&adaptive_of(replica)->reporter.profile);
}

static void init(struct core *core)
{
	serve_register(core, MESSAGE_REPORT, planner_serve_report);
	inquiry_init(core);
	jobs_register(core, REQUEST_ROTATE, rotate_table);
}

const struct placement adaptive_placement = {
	.engine = &sharded_engine,
	.init = init,
	.has_views = true,
	.shard_count = even_shard_count,
	.shard_of = even_shard_of,
	.range = even_range,
	.replicas = replicas,
	.points = points,
	.each_former = each_former,
	.wrote = planner_check_holders,
	.mesh_changed = planner_check_holders,
	.served = reporter_count,
	.filled = reporter_note_full,
	.replica_size = sizeof(struct adaptive),
	.forget_replica = forget_replica,
};
