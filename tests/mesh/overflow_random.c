/*
 * A mesh of small nodes under faults drawn from the seed, checked against a plain model. About half
 * of its room is in use, in one or two shards, so most records are on hosts. MESH_SEEDS=N runs
 * more.
 */
#include <inttypes.h>

#include "mesh.h"

#define KEYS   40
#define COPIES 2
#define ROUNDS 8
#define QUOTA  2500

static const char *values[KEYS]; /* NULL if there is none */
static unsigned events;

static const char *key(unsigned number)
{
	return text("t/k%u", number);
}

static void write_some(nodes_t nodes, unsigned count)
{
	while (count-- > 0) {
		unsigned number = (unsigned)random_below(&dice, KEYS);
		size_t kind = random_below(&dice, 8);

		if (kind == 0) {
			del(any_of(nodes), key(number));
			values[number] = NULL;
		} else if (kind == 1) {
			add(any_of(nodes), "t/s", text("%u", events++));
		} else {
			values[number] =
				text("%0*" PRIu64, (int)random_below(&dice, 200), (uint64_t)now());
			put(any_of(nodes), key(number), values[number]);
		}
		expect_get(ONLY(any_of(nodes)), key(number), values[number]);
	}
}

/* Returns how many records there are. */
static size_t check_all(void)
{
	size_t count = 0;

	for (unsigned i = 0; i < KEYS; i++) {
		expect_get(ONLY(any_of(alive())), key(i), values[i]);
		count += values[i] != NULL;
	}

	size_t listed = all_pages(any_of(alive()), request_for(REQUEST_LIST, "t/"))->item_count;
	size_t added = all_pages(any_of(alive()), request_for(REQUEST_EVENTS, "t/s"))->item_count;

	CHECK(listed == count && added == events, "%zu of %zu names, and %zu of %u events", listed,
	      count, added, events);
	return count + events;
}

static void disturb(void)
{
	size_t node = any_of(everyone());
	size_t kind = random_below(&dice, 7);

	if (kind <= 1) {
		halt(ONLY(node), kind == 0 ? HALT_WIPE : HALT_CRASH);
		check_all();
		write_some(alive(), 10);
		run((usec_t)random_below(&dice, 60) * SECOND);
		start(ONLY(node));
	} else if (kind == 2) {
		halt(everyone(), HALT_POWER_CUT);
		start(everyone());
	} else if (kind == 3) {
		attempt(node, request_for(REQUEST_ROTATE, "t"));
	} else if (kind == 4) {
		ask(node, table_request(REQUEST_TABLE_SET, "t",
		                        text("shards=%zu", 1 + random_below(&dice, 2))));
	} else if (kind == 5) {
		node_set_quotas(world_node(world, node), QUOTA + random_below(&dice, QUOTA), 0);
	} else {
		node_drain(world_node(world, node), DRAIN_ON);
		run(10 * SECOND);
		check_all();
		node_drain(world_node(world, node), DRAIN_OFF);
	}
	await_routes();
}

static void run_seed(void)
{
	memset(values, 0, sizeof(values));
	events = 0;
	mesh_build(dense_grid(4, 3));
	for (size_t i = 0; i < world_size(world); i++)
		world_settings(world, i)->config.quota = QUOTA;
	start(everyone());
	settle();
	create_table(0, "t",
	             mesh_seed % 2 ? "copies=2 replicas=2 shards=1"
	                           : "placement=fixed copies=2 shards=1");
	write_some(everyone(), 60);
	for (int round = 0; round < ROUNDS; round++) {
		disturb();
		check_all();
		write_some(everyone(), 10);
		settle();

		size_t count = check_all();

		CHECK(records_on(everyone()) >= COPIES * count, "%" PRIu64 " copies of %zu records",
		      records_on(everyone()), count);
	}
	run(20 * MINUTE);

	size_t count = check_all();

	CHECK(records_on(everyone()) == COPIES * count,
	      "%" PRIu64 " copies of %zu records are left", records_on(everyone()), count);
}

TEST(overflow_under_random_faults_loses_nothing_and_leaves_no_surplus)
{
	for (uint64_t seeds = setting("MESH_SEEDS", 2); seeds > 0; seeds--, mesh_seed++) {
		run_seed();
		mesh_teardown(NULL);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = { MESH_TEST(
		overflow_under_random_faults_loses_nothing_and_leaves_no_surplus) };

	return RUN_MESH_TESTS(tests);
}
