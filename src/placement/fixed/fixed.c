/*
 * GHT, sections 4.2 to 4.4. A key's hash picks a shard, and the shard a point that never moves. The
 * point's owner is the home node, and the nodes after it are the home perimeter. The mover does the
 * work of the refresh protocol, the takeover and the hand-over to a node that joins.
 *
 * With a depth, the point has mirrors: the variations of its top bits, two for each level. An event
 * goes to the nearest mirror, and a read gathers from all of them.
 */
#include "placement/list.h"
#include "sharded/sharded.h"

/* Steps of 2^64 over the golden ratio lie evenly however many are taken, also without top bits. */
#define GOLDEN_STEP UINT64_C(0x9e3779b97f4a7c15)

/* Where replicas fall at random, this many a node keep the fullest under three times the mean. */
#define REPLICAS_PER_NODE 12

/* Leaves a small mesh some room to grow. */
#define SHARDS_LEAST 32

_Static_assert(1 << 2 * DEPTH_MAX <= STRIPE_COUNT, "each mirror has a stripe");

static size_t mirror_count(const struct table_options *options)
{
	return (size_t)1 << 2 * options->value[OPTION_DEPTH];
}

static size_t holder_count(const struct table_options *options)
{
	return MAX(mirror_count(options), (size_t)options->value[OPTION_COPIES]);
}

static uint64_t shards_for(const struct table_options *options, size_t nodes)
{
	uint64_t shards = (uint64_t)nodes * REPLICAS_PER_NODE / holder_count(options);

	return MIN(MAX(shards, SHARDS_LEAST), SHARDS_LIMIT);
}

static size_t replicas(struct table *table, UNUSED unsigned shard)
{
	return holder_count(&table->definition.options);
}

/* A mirror's lowest two bits are its first level, so each level's mirrors precede the next's. */
static point_t mirror_of(point_t root, size_t mirror)
{
	for (unsigned shift = 62; mirror > 0; shift -= 2, mirror >>= 2)
		root ^= (point_t)(mirror & 3) << shift;
	return root;
}

static void points(const struct table *table, unsigned shard, UNUSED uint64_t seed, size_t count,
                   point_t *out)
{
	size_t mirrors = mirror_count(&table->definition.options);

	for (size_t i = 0; i < count; i++)
		out[i] = mirror_of(table->hash + shard * GOLDEN_STEP, i % mirrors);
}

static struct layout layout(const struct table *table, size_t count)
{
	return layout_of_mirrors((size_t)table_option(table, OPTION_COPIES), count);
}

const struct placement fixed_placement = {
	.engine = &sharded_engine,
	.immobile = true,
	.shard_count = even_shard_count,
	.shard_of = even_shard_of,
	.range = even_range,
	.replicas = replicas,
	.points = points,
	.layout = layout,
	.shards_for = shards_for,
};
