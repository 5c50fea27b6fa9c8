#include "bench/inspect.h"

#include <math.h>
#include <stdio.h>

#include "base/hash.h"
#include "base/memory.h"
#include "bench/scenario.h"
#include "node/node.h"
#include "placement/list.h"
#include "rpc/call.h"
#include "table/catalog.h"

#define KEYS_SAMPLED 256

struct node_status inspect_node(const struct world *world, size_t index)
{
	struct node *node = world_peek(world, index);

	return node ? node_get_status(node) : (struct node_status){ 0 };
}

struct route_status inspect_route(const struct world *world, size_t index)
{
	struct node *node = world_peek(world, index);

	return node ? route_get_status(node_route(node)) : (struct route_status){ 0 };
}

static struct table *table_at(struct world *world, size_t index, const char *name)
{
	struct node *node = world_peek(world, index);
	struct table *table = node ? node_table(node, name) : NULL;

	return table && table_is_sharded(table) ? table : NULL;
}

static bool knows_better(struct table *table, struct table *other, unsigned shard)
{
	return !other || version_compare(table_shard(table, shard)->view.version,
	                                 table_shard(other, shard)->view.version) > 0;
}

static unsigned shard_of(const struct table *table, size_t number)
{
	char key[KEY_MAX];

	snprintf(key, sizeof(key), KEY_FORMAT, number);
	return table->placement->shard_of(table, id_of_key(bytes_of_string(key)).slot);
}

unsigned inspect_shard_count(struct world *world, size_t observer)
{
	const struct table *table = table_at(world, observer, TABLE_NAME);

	return table ? table_shard_count(table) : 0;
}

unsigned inspect_shard_of(struct world *world, size_t observer, size_t key)
{
	const struct table *table = table_at(world, observer, TABLE_NAME);

	return table ? shard_of(table, key) : 0;
}

/* The world's size if none that is up has it. */
static size_t node_with_id(const struct world *world, uint64_t id)
{
	size_t i = 0;

	while (i < world_size(world) &&
	       !(world_peek(world, i) && route_self(node_route(world_peek(world, i))).id == id))
		i++;
	return i;
}

struct holders inspect_holders(struct world *world, size_t observer, unsigned shard)
{
	struct address addresses[REPLICAS_MAX];
	struct holders holders = { 0 };

	world_node(world, observer);

	size_t count = table_layout(table_at(world, observer, TABLE_NAME), shard, addresses).count;

	for (size_t i = 0; i < count; i++) {
		holders.nodes[holders.count] = node_with_id(world, addresses[i].id);
		holders.count += holders.nodes[holders.count] < world_size(world);
	}
	return holders;
}

struct table_summary inspect_table(struct world *world, const char *name, size_t keys)
{
	struct table *best[SHARDS_LIMIT] = { NULL };
	struct table_summary sum = { 0 };
	double count = (double)MIN(keys, KEYS_SAMPLED);

	for (size_t i = 0; i < world_size(world); i++) {
		struct table *table = table_at(world, i, name);

		for (unsigned shard = 0; table && shard < table_shard_count(table); shard++) {
			if (knows_better(table, best[shard], shard))
				best[shard] = table;
		}
	}
	if (!best[0])
		return (struct table_summary){ NAN, NAN, NAN, NAN };
	for (size_t i = 0; i < MIN(keys, KEYS_SAMPLED); i++) {
		unsigned shard = shard_of(best[0], i);
		const struct view *view = &table_shard(best[shard], shard)->view;

		sum.replicas += (double)MIN(table_replicas(best[shard], shard), world_size(world));
		sum.spread += view->spread;
		sum.revision += view->revision;
		sum.epoch += (double)view->epoch;
	}
	return (struct table_summary){ sum.replicas / count, sum.spread / count, sum.epoch / count,
		                       sum.revision / count };
}

uint64_t inspect_messages_sent(struct node *node)
{
	uint64_t messages = 0;

	for (size_t kind = 0; kind < TRAFFIC_KINDS; kind++) {
		if (kind != TRAFFIC_GOSSIP)
			messages += calls_traffic(node_core(node))[kind].messages;
	}
	return messages;
}

void inspect_first_points(const char *name, size_t count, point_t *out)
{
	const struct table table = { .hash = hash_bytes(bytes_of_string(name)) };

	adaptive_placement.points(&table, 0, 0, count, out);
}

void inspect_successors(struct world *world, size_t observer, const char *name, size_t replica,
                        size_t *out)
{
	struct table *table = table_at(world, observer, name);
	size_t count = world_size(world);
	point_t *points = mem_resize(NULL, MAX(count, REPLICAS_MAX), sizeof(*points));
	struct address *successors = mem_alloc(count * sizeof(*successors));

	table->placement->points(table, 0, 0, replica + 1, points);
	for (size_t i = 0; i < count; i++)
		points[i] = points[replica];
	route_holders(table->core->route, points, count, successors);
	for (size_t i = 0; i < count; i++)
		out[i] = node_with_id(world, successors[i].id);
	free(successors);
	free(points);
}
