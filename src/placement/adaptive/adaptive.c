/*
 * STARR-DCS, section 2: a shard's replicas are at hash(table, shard, draw, i), so anyone who knows
 * the epoch's draw can find them, and a new epoch moves them all.
 */
#include "base/hash.h"
#include "placement/adaptive/candidates.h"
#include "placement/adaptive/planner.h"
#include "placement/adaptive/reporter.h"
#include "placement/adaptive/rotate.h"
#include "placement/list.h"
#include "sharded/sharded.h"
#include "table/even.h"

static size_t replicas(struct table *table, unsigned shard)
{
	uint64_t pinned = table_option(table, OPTION_REPLICAS);
	uint64_t wanted = pinned ? pinned : table_shard(table, shard)->view.replicas;

	return (size_t)MAX(wanted, table_option(table, OPTION_COPIES));
}

static void points(const struct table *table, unsigned shard, uint64_t draw, size_t count,
                   point_t *out)
{
	uint64_t base = hash_add(hash_add(table->hash, shard), draw);

	for (size_t i = 0; i < count; i++)
		out[i] = hash_add(base, i);
}

/* An epoch that began at the same time, and lost, may have taken the records to a skipped draw. */
static bool each_former(struct table *table, unsigned shard,
                        void (*visit)(void *arg, struct address holder), void *arg)
{
	const struct view *view = &table_shard(table, shard)->view;
	struct address former[REPLICAS_MAX];
	size_t wanted = view->previous_replicas;
	bool known = true;

	for (unsigned i = 0; i <= view->skipped && wanted > 0; i++) {
		size_t count = table_holders_at(table, shard, view_previous_draw(view) + i, wanted,
		                                former);

		for (size_t holder = 0; holder < count; holder++)
			visit(arg, former[holder]);
		known &= count > 0;
		/* The core of such an epoch would name the rest. */
		wanted = (size_t)table_option(table, OPTION_COPIES);
	}
	return known;
}

static void forget_replica(struct replica *replica)
{
	steward_free(adaptive_of(replica)->steward);
	tally_free(&adaptive_of(replica)->reporter.tally);
}

static void init(struct place *place)
{
	serve_register(place, MESSAGE_READING, steward_serve_reading);
	calls_register_plain(place, MESSAGE_WEAR, audition_serve);
	jobs_register(place, REQUEST_ROTATE, rotate_table);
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
	.served = reporter_count,
	.filled = reporter_note_full,
	.replica_size = sizeof(struct adaptive),
	.forget_replica = forget_replica,
};
