/* Fixed tables: GHT's home nodes and mirrors. */
#include <inttypes.h>

#include "clients.h"

#define SERIES "t/s"

static uint64_t option_of(enum table_option option)
{
	return ask(0, request_for(REQUEST_TABLE_SHOW, "t"))->tables->options.value[option];
}

static size_t listed(size_t node, uint64_t limit)
{
	struct request request = request_for(REQUEST_LIST, "t/");

	request.limit = limit;
	return all_pages(node, request)->item_count;
}

static void add_from_everyone(unsigned rounds)
{
	for (unsigned round = 0; round < rounds; round++) {
		for (nodes_t rest = alive(); rest;)
			add(take_first(&rest), SERIES, text("%u", round));
	}
}

static void expect_series(size_t count)
{
	size_t node = any_of(alive());

	assert_int_equal(all_pages(node, request_for(REQUEST_EVENTS, SERIES))->item_count, count);
	assert_int_equal(ask(node, request_for(REQUEST_SUMMARY, SERIES))->summary.count, count);
}

TEST(keys_spread_evenly_and_then_the_mesh_is_quiet)
{
	mesh_form(dense_grid(6, 5));
	create_table(0, "t", "placement=fixed copies=1");
	assert_int_equal(option_of(OPTION_SHARDS), 360);
	fill("t", 900);
	expect_filled(everyone(), "t", 900);
	for (size_t node = 0; node < 30; node++)
		assert_in_range(status_of(node).records, 0, 4 * 30);
	run(20 * MINUTE);

	uint64_t before = traffic_sent(TRAFFIC_CONTROL).messages;

	run(20 * MINUTE);
	assert_int_equal(traffic_sent(TRAFFIC_CONTROL).messages, before);
}

TEST(a_list_of_many_shards_takes_few_round_trips)
{
	mesh_form(dense_grid(4, 3));
	create_table(0, "t", "placement=fixed copies=1 shards=600");
	fill("t", 300);
	assert_int_equal(listed(5, 7), 300);

	usec_t began = now();

	expect_get(ONLY(5), "t/absent", NULL);

	usec_t trip = MAX(now() - began, 10 * MILLISECOND);

	began = now();
	assert_int_equal(listed(5, 0), 300);
	assert_in_range(now() - began, 0, 100 * trip);
}

TEST(the_next_nodes_take_over_and_hand_back)
{
	mesh_form(dense_grid(4, 3));
	create_table(0, "t", "placement=fixed");
	fill("t", 100);

	nodes_t home = holders_of("t/k0"), gone = ONLY(any_of(home));

	halt(gone, HALT_WIPE);
	settle();
	assert_int_equal(records_on(alive()), 300);
	start(gone);
	settle();
	assert_int_equal(records_on(alive()), 300);
	assert_true(records_on(gone) > 0);
	expect_filled(everyone(), "t", 100);
}

TEST(a_table_keeps_its_records_when_its_placement_changes)
{
	mesh_form(dense_grid(4, 3));
	fill("t", 60);
	rotate(0, "t");
	create_table(1, "t", "placement=fixed");
	expect_filled(everyone(), "t", 60);
	create_table(2, "t", "placement=fixed");
	assert_int_equal(option_of(OPTION_SHARDS), 48);
	expect(0, request_for(REQUEST_ROTATE, "t"), OUTCOME_INVALID);
	ask(0, table_request(REQUEST_TABLE_SET, "t", "placement=adaptive"));
	assert_int_equal(option_of(OPTION_SHARDS), 8);
	expect_filled(everyone(), "t", 60);
	settle();
	assert_int_equal(records_on(everyone()), 180);
}

static uint64_t hops_to_add(const char *options)
{
	create_table(0, "t", options);
	add_from_everyone(1);
	settle();

	uint64_t before = hops_made(TRAFFIC_WRITE);

	add_from_everyone(1);
	expect_series(2 * world_size(world));
	return hops_made(TRAFFIC_WRITE) - before;
}

TEST(mirrors_shorten_adds_and_merge_summaries)
{
	mesh_form(topology_grid(7, 7));

	uint64_t plain = hops_to_add("placement=fixed copies=1");

	ask(0, request_for(REQUEST_TABLE_DROP, "t"));
	assert_in_range(hops_to_add("placement=fixed copies=1 depth=2"), 1, plain / 2);
	assert_int_equal(where(0, SERIES)->holder_count, 16);
	assert_int_equal(records_on(everyone()), 98);

	struct traffic before = traffic_sent(TRAFFIC_READ_REPLY);

	assert_int_equal(ask(0, request_for(REQUEST_SUMMARY, SERIES))->summary.max, 0);
	assert_in_range(traffic_sent(TRAFFIC_READ_REPLY).messages - before.messages, 15, 16);
	assert_in_range(traffic_sent(TRAFFIC_READ_REPLY).bytes - before.bytes, 1, 16 * 64);
}

TEST(mirrored_events_keep_their_copies_through_deaths_and_new_depths)
{
	mesh_form(dense_grid(5, 4));
	create_table(0, "t", "placement=fixed copies=3 depth=2");
	add_from_everyone(2);
	halt(ONLY(6) | ONLY(13), HALT_WIPE);
	settle();
	assert_int_equal(records_on(alive()), 120);
	for (unsigned depth = 0; depth <= DEPTH_MAX; depth++) {
		ask(0, table_request(REQUEST_TABLE_SET, "t", text("depth=%u", DEPTH_MAX - depth)));
		expect_series(40);
		settle();
		assert_int_equal(records_on(alive()), 120);
	}
}

TEST(clients_keep_their_promises_through_a_split)
{
	mesh_form(dense_grid(4, 3));
	create_table(0, "t", "placement=fixed");
	clients_start("t", 500 * MILLISECOND);
	run(10 * SECOND);
	clients_set_mesh_state(MESH_SPLIT);
	split_off(0x333);
	run(30 * SECOND);
	air_heal(air);
	clients_audit(3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(keys_spread_evenly_and_then_the_mesh_is_quiet),
		MESH_TEST(a_list_of_many_shards_takes_few_round_trips),
		MESH_TEST(the_next_nodes_take_over_and_hand_back),
		MESH_TEST(a_table_keeps_its_records_when_its_placement_changes),
		MESH_TEST(mirrors_shorten_adds_and_merge_summaries),
		MESH_TEST(mirrored_events_keep_their_copies_through_deaths_and_new_depths),
		MESH_TEST(clients_keep_their_promises_through_a_split),
	};

	return RUN_MESH_TESTS(tests);
}
