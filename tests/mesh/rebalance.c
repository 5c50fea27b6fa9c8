/*
 * Rebalancing range tables. With RANGE_FULL=1 the shared sensor files are taken whole, each under
 * every routing, on 32 nodes.
 */
#include "readings.h"

#define REBALANCE_LIMIT (10 * MINUTE)

static const struct sensor_file sensor_files[] = {
	{ "occupancy-datatest.txt",
	  ",",
	  4,
	  { 2, 3, 4, 5 },
	  "dim=d0:-10:50 dim=d1:0:100 dim=d2:0:2000 dim=d3:0:5000" },
	{ "sensorcommunity-2019-05-10_dht22.csv", ";", 2, { 6, 7 }, "dim=d0:-40:80 dim=d1:0:100" },
	{ "suthaharan-multihop.csv", ",", 2, { 3, 4 }, "dim=d0:0:100 dim=d1:0:50" },
	{ "suthaharan-multihop_indoor_moteid3_data.txt", "\t", 1, { 3 }, "dim=d0:0:50" },
	{ "ulb-library1-R1.txt", " ", 3, { 3, 4, 5 }, "dim=d0:0:40 dim=d1:0:3 dim=d2:0:100" },
};

static struct reply *start_rebalancing(size_t node)
{
	return submit(node, request_for(REQUEST_REBALANCE, "t"));
}

static bool has_ended(void *reply)
{
	return ((struct reply *)reply)->done;
}

static const struct balance_report *await_balance(struct reply *reply)
{
	world_run_until(world, has_ended, reply, REBALANCE_LIMIT);
	return &await_outcome(reply, OUTCOME_OK)->balance;
}

static const struct balance_report *rebalance(size_t node)
{
	return await_balance(start_rebalancing(node));
}

static void expect_even(const struct readings *readings, uint64_t copies)
{
	CHECK(fullest_over_mean() <= 1.5, "the fullest node has %.2f times the mean",
	      fullest_over_mean());
	assert_int_equal(records_on(alive()), copies * readings->sent);

	uint64_t moves = traffic_sent(TRAFFIC_MOVE).messages;

	assert_false(rebalance(any_of(alive()))->changed);
	settle();
	assert_int_equal(traffic_sent(TRAFFIC_MOVE).messages, moves);
}

static size_t fullest_of(nodes_t nodes)
{
	size_t fullest = take_first(&nodes);

	while (nodes) {
		size_t node = take_first(&nodes);

		fullest = status_of(node).records > status_of(fullest).records ? node : fullest;
	}
	return fullest;
}

static bool rows_are_moving(void *moves_before)
{
	return traffic_sent(TRAFFIC_MOVE).messages > *(uint64_t *)moves_before;
}

static void await_first_move(void)
{
	uint64_t moves = traffic_sent(TRAFFIC_MOVE).messages;

	assert_true(world_run_until(world, rows_are_moving, &moves, MINUTE));
}

/* Slow links make the move last for several queries. */
static void slow_down(void)
{
	air_set_paths(air, (struct path){ .delay = 10 * MILLISECOND, .jitter = 10 * MILLISECOND });
}

static void insert_and_query(struct readings *readings, nodes_t clients)
{
	struct bounds bounds = random_bounds(readings);

	readings_send(readings, any_of(clients), 4, 0);
	expect_scan(readings, any_of(clients), &bounds);
}

/* Clients insert and query throughout, and a node dies once rows have begun to move. */
static void rebalance_under_load(struct readings *readings, bool fullest_dies)
{
	size_t starter = any_of(everyone());

	readings_create(readings, 0, "rebalance=manual");
	readings_insert(readings, readings->count * 9 / 10);
	expect_scans(readings, everyone(), 3);

	nodes_t others = everyone() & ~ONLY(starter);
	size_t victim = fullest_dies ? fullest_of(others) : any_of(others);
	nodes_t clients = everyone() & ~ONLY(victim);

	slow_down();

	struct reply *reply = start_rebalancing(starter);

	readings_send(readings, any_of(clients), 4, 0);
	await_first_move();
	for (size_t round = 0, last = random_below(&dice, 2); !reply->done || round <= last;
	     round++) {
		if (round == last)
			halt(ONLY(victim), HALT_WIPE);
		insert_and_query(readings, clients);
	}
	assert_true(await_balance(reply)->changed);
	expect_scans(readings, clients, 3);
	readings_await(readings);
	assert_int_equal(readings->inserts_failed, 0);
	settle();
	readings_insert(readings, SIZE_MAX);
	rebalance(starter);
	expect_even(readings, 3);
	expect_scans(readings, clients, 3);
}

TEST(answers_stay_whole_while_rows_move_and_a_node_dies)
{
	for (int fullest_dies = 0; fullest_dies < 2; fullest_dies++) {
		mesh_form(dense_grid(4, 4));
		rebalance_under_load(office_readings(500), fullest_dies);
	}
}

TEST(answers_about_real_readings_stay_whole_under_every_routing)
{
	static const char *const routings[] = { "hop", "geo", "cord" };
	bool full = setting("RANGE_FULL", 0);
	enum routing usual = mesh_routing;

	/* The two counts have no common factor, so a full run takes in every pair. */
	for (size_t i = 0; i < COUNT_OF(sensor_files) * (full ? COUNT_OF(routings) : 1); i++) {
		const struct sensor_file *file = &sensor_files[i % COUNT_OF(sensor_files)];
		const char *routing = routings[i % COUNT_OF(routings)];
		struct readings *readings = readings_load(file, full ? SIZE_MAX : 300);

		if (!readings) {
			skip();
			return;
		}
		assert_true(route_parse_routing(routing, &mesh_routing));
		mesh_form(dense_grid(4, full ? 8 : 3));
		mesh_routing = usual;
		rebalance_under_load(readings, i % 2);
		if (full)
			print_message(
				"%s, %s: %zu rows, the fullest node has %.2f times the mean\n",
				routing, file->name, readings->sent, fullest_over_mean());
	}
}

TEST(equal_readings_are_shared_out)
{
	struct readings *readings = readings_new(2, "dim=d0:0:1000 dim=d1:0:1", 600);

	mesh_form(topology_grid(5, 4));
	while (readings->count < 600)
		readings_add(readings, (const char *[]){ "0", "0.5" });
	readings_create(readings, 0, "copies=1 rebalance=manual");
	readings_insert(readings, SIZE_MAX);

	const struct balance_report *balance = rebalance(7);

	assert_int_equal(balance->fullest_before, 600);
	assert_int_equal(balance->mean, 30);
	assert_int_equal(balance->fullest, status_of(fullest_of(everyone())).records);
	expect_even(readings, 1);
	expect_scans(readings, everyone(), 2);
}

TEST(a_table_can_be_shown_while_its_zones_change)
{
	struct reply *replies[2000];
	size_t count = 0;

	mesh_form(topology_line(8));

	struct readings *readings = office_readings(100);

	readings_create(readings, 0, "shards=2 rebalance=manual");
	readings_insert(readings, SIZE_MAX);

	struct reply *rebalancing = start_rebalancing(0);

	for (; !rebalancing->done && count < COUNT_OF(replies); run(3 * MILLISECOND), count++)
		replies[count] = submit(count % 8, request_for(REQUEST_TABLE_SHOW, "t"));
	assert_true(await_balance(rebalancing)->changed);
	while (count > 0) {
		size_t zones = await_outcome(replies[--count], OUTCOME_OK)->shard_count;

		assert_true(zones == 2 || zones == 8);
	}
}

TEST(several_nodes_may_start_a_rebalance_at_once)
{
	struct reply *replies[4];
	size_t changes = 0;

	mesh_form(topology_grid(4, 4));

	struct readings *readings = office_readings(500);

	readings_create(readings, 0, "copies=2 rebalance=manual");
	readings_insert(readings, 450);
	slow_down();
	for (size_t i = 0; i < COUNT_OF(replies); i++)
		replies[i] = start_rebalancing(15 * i / 2 % 16);
	while (!replies[0]->done)
		insert_and_query(readings, everyone());
	readings_await(readings);
	for (size_t i = 0; i < COUNT_OF(replies); i++)
		changes += await_balance(replies[i])->changed;
	assert_in_range(changes, 1, 2);
	settle();
	rebalance(0);
	expect_even(readings, 2);
	expect_scans(readings, everyone(), 3);
}

TEST(the_death_of_the_rebalancing_node_loses_nothing)
{
	mesh_form(dense_grid(4, 3));

	struct readings *readings = office_readings(400);

	readings_create(readings, 0, "rebalance=manual");
	readings_insert(readings, SIZE_MAX);
	slow_down();
	start_rebalancing(5);
	await_first_move();
	halt(ONLY(5), HALT_CRASH);
	expect_scans(readings, alive(), 3);
	rebalance(6);
	settle();
	rebalance(6);
	expect_even(readings, 3);
}

TEST(both_sides_of_a_split_may_rebalance)
{
	mesh_form(topology_grid(4, 4));

	struct readings *readings = office_readings(600);

	readings_create(readings, 0, "rebalance=manual");
	readings_insert(readings, 200);
	rebalance(0);
	split_off(0xff);
	settle();
	for (size_t node = 0; node < 16; node += 15) {
		readings_send(readings, node, 200, 0);
		readings_await(readings);
		rebalance(node);
	}
	assert_int_equal(readings->inserts_failed, 0);
	air_heal(air);
	await_routes();
	expect_scans(readings, everyone(), 3);
	settle();
	rebalance(3);
	expect_even(readings, 3);
}

TEST(the_map_outlasts_a_blackout_and_a_change_of_options)
{
	mesh_form(topology_grid(4, 3));

	struct readings *readings = office_readings(400);

	readings_create(readings, 0, "rebalance=manual");
	readings_insert(readings, SIZE_MAX);
	rebalance(0);
	halt(everyone(), HALT_POWER_CUT);
	start(everyone());
	settle();
	expect_even(readings, 3);
	readings_create(readings, 1, "rebalance=manual");
	ask(2, table_request(REQUEST_TABLE_SET, "t", "copies=2"));
	expect_scans(readings, everyone(), 2);
	settle();
	expect_even(readings, 2);
}

TEST(a_rebalance_starts_by_itself_and_then_the_mesh_is_quiet)
{
	mesh_form(topology_grid(4, 3));

	struct readings *readings = office_readings(600);

	readings_create(readings, 0, "");
	readings_insert(readings, SIZE_MAX);
	assert_true(fullest_over_mean() > 3);
	run(30 * SECOND);
	expect_even(readings, 3);
	run(30 * MINUTE); /* for the audits that follow any write */

	uint64_t messages =
		traffic_sent(TRAFFIC_CONTROL).messages + traffic_sent(TRAFFIC_READ).messages;

	run(3 * HOUR);
	assert_int_equal(traffic_sent(TRAFFIC_CONTROL).messages +
	                         traffic_sent(TRAFFIC_READ).messages,
	                 messages);
}

TEST(a_rebalance_starts_by_itself_when_the_mesh_has_grown)
{
	mesh_build(topology_grid(3, 4));
	start(0x7);
	settle();

	struct readings *readings = office_readings(400);

	readings_create(readings, 0, "");
	readings_insert(readings, SIZE_MAX);
	run(MINUTE);
	start(everyone() & ~alive());
	run(2 * MINUTE);
	expect_even(readings, 3);
}

/* Asks so often that some count meets the new holders in their first moments. */
static void expect_counts_until_rows_move(size_t node, uint64_t rows)
{
	uint64_t moves = traffic_sent(TRAFFIC_MOVE).messages;
	struct reply *replies[200];
	size_t asked = 0;

	for (; !rows_are_moving(&moves); run(50 * MILLISECOND)) {
		assert_true(asked < COUNT_OF(replies));
		replies[asked++] = submit(node, request_for(REQUEST_COUNT_ROWS, "t"));
	}
	while (asked > 0)
		assert_int_equal(await_outcome(replies[--asked], OUTCOME_OK)->rows, rows);
}

/* The rows are bunched in one zone, whose holders have room for a third of them. */
TEST(rows_that_have_overflowed_are_found_and_moved_back)
{
	mesh_build(topology_grid(4, 4));
	for (size_t node = 0; node < 16; node++)
		world_settings(world, node)->config.quota = 10 * KIB;
	start(everyone());
	settle();

	struct readings *readings = office_readings(560);

	readings_create(readings, 0, "copies=2 shards=1 rebalance=manual");
	readings_insert(readings, 500);
	assert_in_range(status_of(fullest_of(everyone())).records, 100, 200);
	expect_scans(readings, everyone(), 3);
	slow_down();

	struct reply *reply = start_rebalancing(3);

	expect_counts_until_rows_move(3, 500);
	while (!reply->done)
		insert_and_query(readings, everyone());
	assert_true(await_balance(reply)->changed);
	readings_await(readings);
	assert_int_equal(readings->inserts_failed, 0);
	run(5 * MINUTE);
	expect_scans(readings, everyone(), 3);
	rebalance(3);
	expect_even(readings, 2);
}

TEST(even_growth_moves_nothing_and_drift_is_followed)
{
	struct readings *readings = readings_new(1, "dim=d0:0:10000", 3000);

	mesh_form(topology_grid(3, 2));
	for (size_t i = 0; i < 3000; i++)
		readings_add(readings,
		             (const char *[]){ text("%zu", i < 2000 ? i * 37 % 100 : i) });
	readings_create(readings, 0, "copies=1");
	readings_insert(readings, 500);
	run(MINUTE);

	uint64_t moves = traffic_sent(TRAFFIC_MOVE).messages;

	readings_insert(readings, 1500);
	run(MINUTE);
	assert_int_equal(traffic_sent(TRAFFIC_MOVE).messages, moves);
	readings_insert(readings, 1000);
	run(MINUTE);
	expect_even(readings, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(answers_stay_whole_while_rows_move_and_a_node_dies),
		MESH_TEST(answers_about_real_readings_stay_whole_under_every_routing),
		MESH_TEST(equal_readings_are_shared_out),
		MESH_TEST(a_table_can_be_shown_while_its_zones_change),
		MESH_TEST(several_nodes_may_start_a_rebalance_at_once),
		MESH_TEST(the_death_of_the_rebalancing_node_loses_nothing),
		MESH_TEST(both_sides_of_a_split_may_rebalance),
		MESH_TEST(the_map_outlasts_a_blackout_and_a_change_of_options),
		MESH_TEST(a_rebalance_starts_by_itself_and_then_the_mesh_is_quiet),
		MESH_TEST(a_rebalance_starts_by_itself_when_the_mesh_has_grown),
		MESH_TEST(rows_that_have_overflowed_are_found_and_moved_back),
		MESH_TEST(even_growth_moves_nothing_and_drift_is_followed),
	};

	return RUN_MESH_TESTS(tests);
}
