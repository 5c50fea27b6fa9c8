/* What goes over the air, and what happens when much of it is lost. */
#include <inttypes.h>

#include "clients.h"

#define GETS 20

static size_t hops_between(size_t a, size_t b)
{
	return MAX(a, b) - MIN(a, b);
}

static size_t hops_to_nearest(size_t reader, nodes_t holders)
{
	size_t nearest = SIZE_MAX;

	for (size_t node = 0; node < world_size(world); node++) {
		if (holders & ONLY(node))
			nearest = MIN(nearest, hops_between(reader, node));
	}
	return nearest;
}

/* Beacons go on meanwhile, but they are far fewer than the gets. */
static void expect_gets_within(size_t reader, size_t hops)
{
	for (size_t node = 0; node < world_size(world); node++)
		air_station(air, node)->traffic = (struct air_counters){ 0 };
	for (int i = 0; i < GETS; i++)
		expect_get(ONLY(reader), "t/k", "v");
	for (size_t node = 0; node < world_size(world); node++) {
		uint64_t frames = air_station(air, node)->traffic.frames_sent;

		CHECK(hops_between(reader, node) <= hops || frames < GETS / 2,
		      "n%zu sent %" PRIu64 " frames for n%zu, which has a holder %zu hops away",
		      node, frames, reader, hops);
	}
	/* There and back, each with its acknowledgement. */
	assert_in_range(air_traffic(air).frames_sent, 2 * hops * GETS, (4 * hops + 1) * GETS);
}

TEST(a_warm_get_is_one_round_trip_to_the_nearest_replica)
{
	nodes_t holders;

	mesh_form(topology_line(12));
	put(0, "t/k", "v");
	for (int epoch = 0; epoch < 2; epoch++) {
		rotate(0, "t");
		settle();
		holders = holders_of("t/k");
		expect_get(everyone(), "t/k", "v");
		for (size_t reader = 0; reader < world_size(world); reader++)
			expect_gets_within(reader, hops_to_nearest(reader, holders));
	}
}

/* Alone, so that it shares no frame. The least of a few, so that no beacon is among them. */
static uint64_t bytes_for(size_t node, struct request request)
{
	uint64_t least = UINT64_MAX;

	for (int i = 0; i < 5; i++) {
		uint64_t before = air_traffic(air).bytes_sent;

		ask(node, request);
		run(100 * MILLISECOND);
		least = MIN(least, air_traffic(air).bytes_sent - before);
	}
	return least;
}

TEST(two_hundred_bytes_cost_under_1500_to_put_and_420_to_get)
{
	const char *name = "bench/000000000001", *value = memset(scratch(201), 'x', 200);

	mesh_form(topology_clique(5));
	put(0, name, value);
	settle();

	size_t stranger = any_of(everyone() & ~holders_of(name));

	assert_in_range(bytes_for(stranger, write_of(REQUEST_PUT, name, value)), 600, 1499);
	assert_in_range(bytes_for(stranger, request_for(REQUEST_GET, name)), 200, 420);
}

TEST(a_get_after_hours_of_silence_fetches_no_cell_members)
{
	mesh_form_under(ROUTING_GEO, dense_grid(8, 6));
	create_table(0, "t", "replicas=12");
	put(0, "t/k", "v");
	settle();

	size_t stranger = any_of(everyone() & ~holders_of("t/k"));
	uint64_t warm = bytes_for(stranger, request_for(REQUEST_GET, "t/k")), least = UINT64_MAX;

	for (int i = 0; i < 3; i++) {
		run(HOUR);

		uint64_t before = air_traffic(air).bytes_sent;

		expect_get(ONLY(stranger), "t/k", "v");
		least = MIN(least, air_traffic(air).bytes_sent - before);
	}
	assert_in_range(least, 1, warm);
}

/* The writer is a leaf that holds nothing, so all that it sends crosses one link. */
TEST(a_write_in_a_move_is_sent_once_for_the_holders_and_once_for_the_strays)
{
	size_t size = 20 * KIB;
	const char *value = memset(scratch(size), 'v', size);
	nodes_t former, holders;

	mesh_form(topology_line(20));
	create_table(0, "t", "shards=1 replicas=3");
	for (unsigned i = 0; i < 100; i++)
		put(0, text("t/k%u", i), value);
	do {
		settle();
		former = holders_of("t/k");
		rotate(0, "t");
		holders = holders_of("t/k");
	} while ((former | holders) & ONLY(0) || former & holders);
	air_station(air, 0)->traffic = (struct air_counters){ 0 };
	put(0, "t/k", value);
	assert_in_range(air_station(air, 0)->traffic.bytes_sent, 2 * size, 3 * size);
}

TEST(a_cold_mesh_forms_within_fifteen_seconds)
{
	mesh_build(topology_clustered(40, 4, 5, mesh_seed));
	start(everyone());
	await_routes();
	assert_true(now() <= 15 * SECOND);
	fill("t", 40);
	expect_filled(everyone(), "t", 40);
}

TEST(a_fifth_of_all_frames_may_be_lost)
{
	const char *large = memset(scratch(30001), 'x', 30000);

	mesh_build(topology_grid(4, 3));
	air_set_paths(air,
	              (struct path){ .loss = 0.2, .delay = MILLISECOND, .jitter = MILLISECOND });
	start(everyone());
	settle();
	fill("t", 100);
	put(0, "t/large", large);
	rotate(0, "t");
	expect_filled(everyone(), "t", 100);
	expect_get(everyone(), "t/large", large);
	clients_start("t", 500 * MILLISECOND);
	run(30 * SECOND);
	clients_audit(3);
}

static uint64_t idle_bytes(unsigned records)
{
	uint64_t before;

	mesh_form(topology_grid(3, 3));
	fill("t", records);
	fill("u", records);
	run(30 * MINUTE); /* holders compare digests once, a while after the last write */
	before = air_traffic(air).bytes_sent;
	run(HOUR);
	return air_traffic(air).bytes_sent - before;
}

TEST(an_idle_mesh_is_as_quiet_full_as_empty)
{
	uint64_t empty = idle_bytes(0);
	uint64_t full = idle_bytes(500);

	assert_in_range(full, 1, empty + empty / 10);
}

static struct air_counters eventful_run(void)
{
	mesh_build(topology_random(10, 5, mesh_seed));
	air_set_paths(air, (struct path){ .loss = 0.1, .duplication = 0.1, .jitter = MILLISECOND });
	start(everyone());
	clients_start("t", SECOND);
	run(15 * SECOND);
	submit(0, request_for(REQUEST_ROTATE, "t"));
	clients_halt(ONLY(3), HALT_POWER_CUT);
	run(15 * SECOND);
	start(ONLY(3));
	run(15 * SECOND);
	return air_traffic(air);
}

TEST(a_simulation_repeats_exactly_from_its_seed)
{
	struct air_counters first = eventful_run();
	struct air_counters again = eventful_run();
	struct air_counters other;

	mesh_seed++;
	other = eventful_run();
	mesh_seed--;
	assert_memory_equal(&first, &again, sizeof(first));
	assert_memory_not_equal(&first, &other, sizeof(first));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_warm_get_is_one_round_trip_to_the_nearest_replica),
		MESH_TEST(two_hundred_bytes_cost_under_1500_to_put_and_420_to_get),
		MESH_TEST(a_get_after_hours_of_silence_fetches_no_cell_members),
		MESH_TEST(a_write_in_a_move_is_sent_once_for_the_holders_and_once_for_the_strays),
		MESH_TEST(a_cold_mesh_forms_within_fifteen_seconds),
		MESH_TEST(a_fifth_of_all_frames_may_be_lost),
		MESH_TEST(an_idle_mesh_is_as_quiet_full_as_empty),
		MESH_TEST(a_simulation_repeats_exactly_from_its_seed),
	};

	return RUN_MESH_TESTS(tests);
}
