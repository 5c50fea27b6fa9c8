#include "bench/keyset.h"

#include "bench/inspect.h"
#include "node/node.h"
#include "output/console.h"
#include "sim/random.h"
#include "table/catalog.h"

#define AT_ONCE   32
#define NAME_SIZE 32

#define POLL         (100 * MILLISECOND)
#define SETTLE_LIMIT (5 * MINUTE)

struct batch {
	struct keyset *keyset;
	enum request_kind kind;
	struct readback counts;
};

struct pending {
	struct batch *batch;
	size_t key;
};

void keyset_free(struct keyset *keyset)
{
	free(keyset->expected);
}

/* A key's value is its name. */
static struct bytes name_of(char name[NAME_SIZE], size_t key)
{
	snprintf(name, NAME_SIZE, TABLE_NAME "/" KEY_FORMAT, key);
	return bytes_of_string(name);
}

static void take_result(void *arg, const struct result *result)
{
	struct pending *pending = arg;
	struct batch *batch = pending->batch;
	bool right = result->outcome == OUTCOME_OK;
	char name[NAME_SIZE];

	if (batch->kind == REQUEST_PUT)
		batch->keyset->expected[pending->key] = right;
	else
		right = right && bytes_equal(result->items[0].value, name_of(name, pending->key));
	batch->counts.right += right;
	free(pending);
}

static struct readback run_batch(struct keyset *keyset, const struct group *group,
                                 enum request_kind kind, size_t first)
{
	struct batch batch = { .keyset = keyset, .kind = kind };

	for (size_t key = first; key < keyset->count; key++) {
		char name[NAME_SIZE];
		struct request request = { .kind = kind, .name = name_of(name, key) };
		size_t node = group->nodes[random_below(keyset->rng, group->count)];

		if (kind == REQUEST_PUT)
			request.value = request.name;
		else if (!keyset->expected[key])
			continue;
		testbed_await(keyset->bed, AT_ONCE - 1);
		testbed_submit(keyset->bed, node, &request, take_result,
		               mem_copy(&(struct pending){ &batch, key }, sizeof(struct pending)));
		batch.counts.tried++;
		progress("key %zu of %zu", key, keyset->count);
	}
	testbed_await(keyset->bed, 0);
	return batch.counts;
}

size_t keyset_put(struct keyset *keyset, const struct group *group, size_t count)
{
	keyset->count += count;
	keyset->expected = mem_resize(keyset->expected, keyset->count, sizeof(*keyset->expected));
	return count - run_batch(keyset, group, REQUEST_PUT, keyset->count - count).right;
}

struct readback keyset_read(struct keyset *keyset, const struct group *group)
{
	return run_batch(keyset, group, REQUEST_GET, 0);
}

static bool has_node(struct world *world, const struct group *group, uint64_t id)
{
	for (size_t i = 0; i < group->count; i++) {
		if (route_self(node_route(world_peek(world, group->nodes[i]))).id == id)
			return true;
	}
	return false;
}

/* Node 0 made the table, and so knows it. */
static struct table *table_of(struct world *world)
{
	return node_table(world_node(world, 0), TABLE_NAME);
}

static bool is_held_in(struct world *world, const struct group *group, unsigned shard)
{
	struct address holders[REPLICAS_MAX];
	size_t count = 0;

	for (usec_t waited = 0; count == 0 && waited < SETTLE_LIMIT; waited += POLL) {
		count = table_layout(table_of(world), shard, holders).count;
		if (count == 0)
			world_run(world, POLL);
	}
	while (count > 0 && !has_node(world, group, holders[count - 1].id))
		count--;
	return count > 0;
}

void keyset_forget_lost(struct keyset *keyset, const struct group *group)
{
	struct world *world = keyset->bed->world;
	const struct table *table = table_of(world);

	if (!table_is_sharded(table))
		return;

	unsigned shards = table_shard_count(table);
	bool *held = mem_alloc(shards * sizeof(*held));

	for (unsigned shard = 0; shard < shards; shard++)
		held[shard] = is_held_in(world, group, shard);
	for (size_t key = 0; key < keyset->count; key++) {
		char name[NAME_SIZE];

		snprintf(name, sizeof(name), KEY_FORMAT, key);
		keyset->expected[key] &= held[table->placement->shard_of(
			table, id_of_key(bytes_of_string(name)).slot)];
	}
	free(held);
}
