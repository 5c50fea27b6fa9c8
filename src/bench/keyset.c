#include "bench/keyset.h"

#include "bench/console.h"
#include "bench/inspect.h"
#include "node/internal.h"
#include "place/catalog.h"
#include "sim/random.h"

#define AT_ONCE   32
#define NAME_SIZE 32

#define POLL         (100 * MILLISECOND)
#define SETTLE_LIMIT (5 * MINUTE)
#define STILL_FOR                                                                                  \
	(45 * SECOND) /* longer than it takes to miss an idle node, or to even a chart             \
	               */

struct round {
	struct stock *stock;
	enum request_kind kind;
	size_t open;
	struct readback score;
};

struct errand {
	struct round *round;
	size_t key;
};

void stock_free(struct stock *stock)
{
	free(stock->expected);
}

/* A key's value is its name. */
static struct bytes name_of(char name[NAME_SIZE], size_t key)
{
	snprintf(name, NAME_SIZE, TABLE_NAME "/" KEY_FORMAT, key);
	return bytes_of_string(name);
}

static void take_result(void *arg, const struct result *result)
{
	struct errand *errand = arg;
	struct round *round = errand->round;
	bool right = result->outcome == OUTCOME_OK;
	char name[NAME_SIZE];

	if (round->kind == REQUEST_PUT)
		round->stock->expected[errand->key] = right;
	else
		right = right && bytes_equal(result->items[0].value, name_of(name, errand->key));
	round->score.right += right;
	round->open--;
	free(errand);
}

static bool has_room(void *round)
{
	return ((struct round *)round)->open < AT_ONCE;
}

static bool is_over(void *round)
{
	return ((struct round *)round)->open == 0;
}

static struct readback go_round(struct stock *stock, const struct party *party,
                                enum request_kind kind, size_t first)
{
	struct world *world = stock->rig->world;
	struct round round = { .stock = stock, .kind = kind };

	for (size_t key = first; key < stock->count; key++) {
		char name[NAME_SIZE];
		struct request request = { .kind = kind, .name = name_of(name, key) };
		size_t node = party->nodes[chance_below(stock->rng, party->count)];

		if (kind == REQUEST_PUT)
			request.value = request.name;
		else if (!stock->expected[key])
			continue;
		world_run_until(world, has_room, &round, HOUR);
		node_submit(world_node(world, node), &request, take_result,
		            mem_copy(&(struct errand){ &round, key }, sizeof(struct errand)));
		round.open++;
		round.score.tried++;
		progress("key %zu of %zu", key, stock->count);
	}
	if (!world_run_until(world, is_over, &round, HOUR))
		quit(EXIT_NO_RESULT, "a request never ended");
	return round.score;
}

size_t stock_put(struct stock *stock, const struct party *party, size_t count)
{
	stock->count += count;
	stock->expected = mem_resize(stock->expected, stock->count, sizeof(*stock->expected));
	return count - go_round(stock, party, REQUEST_PUT, stock->count - count).right;
}

struct readback stock_read(struct stock *stock, const struct party *party)
{
	return go_round(stock, party, REQUEST_GET, 0);
}

static bool has_node(struct world *world, const struct party *party, uint64_t id)
{
	for (size_t i = 0; i < party->count; i++) {
		if (route_self(node_route(world_peek(world, party->nodes[i]))).id == id)
			return true;
	}
	return false;
}

/* Node 0 made the table, and so knows it. */
static struct table *table_of(struct world *world)
{
	return catalog_find(&world_node(world, 0)->place, TABLE_NAME);
}

static bool is_held_in(struct world *world, const struct party *party, unsigned shard)
{
	struct address holders[REPLICAS_MAX];
	size_t count = 0;

	for (usec_t waited = 0; count == 0 && waited < SETTLE_LIMIT; waited += POLL) {
		count = table_layout(table_of(world), shard, holders).count;
		if (count == 0)
			world_run(world, POLL);
	}
	while (count > 0 && !has_node(world, party, holders[count - 1].id))
		count--;
	return count > 0;
}

void stock_write_off(struct stock *stock, const struct party *party)
{
	struct world *world = stock->rig->world;
	const struct table *table = table_of(world);

	if (table_is_gossip(table))
		return;

	unsigned shards = table_shard_count(table);
	bool *held = mem_alloc(shards * sizeof(*held));

	for (unsigned shard = 0; shard < shards; shard++)
		held[shard] = is_held_in(world, party, shard);
	for (size_t key = 0; key < stock->count; key++) {
		char name[NAME_SIZE];

		snprintf(name, sizeof(name), KEY_FORMAT, key);
		stock->expected[key] &= held[table->placement->shard_of(
			table, id_of_key(bytes_of_string(name)).slot)];
	}
	free(held);
}

static bool is_still(struct world *world, const struct party *party)
{
	for (size_t i = 0; i < party->count; i++) {
		struct node *node = world_peek(world, party->nodes[i]);
		struct node_status status;

		node_get_status(node, &status);
		if (route_mesh_size(node_route(node)) != party->count || status.shards_moving > 0)
			return false;
	}
	return true;
}

bool party_settle(struct rig *rig, const struct party *party)
{
	usec_t limit = world_now(rig->world) + SETTLE_LIMIT, still = 0;

	while (still < STILL_FOR && world_now(rig->world) < limit) {
		world_run(rig->world, 3 * SECOND);
		still = is_still(rig->world, party) ? still + 3 * SECOND : 0;
		progress("coming to rest");
	}
	return still >= STILL_FOR;
}

struct party party_largest(struct rig *rig, unsigned side)
{
	struct party party = { mem_resize(NULL, rig->size, sizeof(size_t)), 0 };
	struct way *ways = mem_resize(NULL, rig->size, sizeof(*ways));
	bool *seen = mem_alloc(rig->size * sizeof(*seen));

	for (size_t start = 0; start < rig->size; start++) {
		if (seen[start] || !world_peek(rig->world, start) ||
		    air_station(rig->air, start)->side != side)
			continue;

		bool larger = air_search(rig->air, start, ways) > party.count;

		if (larger)
			party.count = 0;
		for (size_t i = 0; i < rig->size; i++) {
			seen[i] |= ways[i].hops != NO_WAY;
			if (larger && ways[i].hops != NO_WAY)
				party.nodes[party.count++] = i;
		}
	}
	free(seen);
	free(ways);
	return party;
}
