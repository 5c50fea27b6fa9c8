/* Gossip tables that fit their cache. */
#include "gossip.h"

/* For loss, and for a routed link to find its neighbours. */
#define SOON (15 * SECOND)

static void put_for(size_t node, const char *name, const char *value, usec_t ttl)
{
	struct request request = write_of(REQUEST_PUT, name, value);

	request.ttl = ttl;
	ask(node, request);
}

static const char *filler(size_t size)
{
	return memset(scratch(size), 'x', size);
}

TEST(news_spreads_at_once_and_costs_a_frame_a_node)
{
	gossip_form(topology_line(10), "");

	uint64_t before = gossip_traffic().messages;

	put(0, "t/k", "first");
	run(300 * MILLISECOND);
	expect_get(everyone(), "t/k", "first");
	run(20 * SECOND);
	assert_in_range(gossip_traffic().messages - before, 10, 20);
	put(9, "t/k", "second");
	run(300 * MILLISECOND);
	expect_get(everyone(), "t/k", "second");
	ask(4, request_for(REQUEST_DEL, "t/k"));
	run(300 * MILLISECOND);
	expect_get(everyone(), "t/k", NULL);
	expect(2, request_for(REQUEST_DEL, "t/k"), OUTCOME_NOT_FOUND);
}

TEST(reads_are_answered_with_no_frame)
{
	gossip_form(dense_grid(3, 3), "");
	publish(everyone(), 0, 300);
	await_whole(everyone(), 300, SOON);
	split_off(ONLY(4));

	usec_t began = now();

	expect_get(ONLY(4), "t/k7", "v");
	expect_get(ONLY(4), "t/absent", NULL);
	assert_int_equal(all_pages(4, request_for(REQUEST_LIST, "t/"))->item_count, 300);
	assert_int_equal(all_pages(4, request_for(REQUEST_LIST, "t/k29"))->item_count, 11);
	assert_in_range(now() - began, 0, MILLISECOND);
}

TEST(items_in_lost_frames_are_reconciled)
{
	gossip_form(topology_random(30, 5, mesh_seed), "");
	air_set_paths(air, (struct path){ .loss = 0.3, .duplication = 0.05, .delay = MILLISECOND });
	publish(everyone(), 0, 20);
	await_whole(everyone(), 20, 30 * SECOND);
}

TEST(an_idle_table_is_quiet_however_much_it_holds)
{
	gossip_form(dense_grid(3, 3), "");
	publish(everyone(), 0, 500);
	await_whole(everyone(), 500, SOON);
	run(20 * MINUTE);

	uint64_t before = gossip_traffic().messages;

	run(HOUR);
	assert_in_range(gossip_traffic().messages - before, 1, 9 * 8);
}

TEST(a_newcomer_gets_everything_and_a_returner_only_what_it_lacks)
{
	gossip_form(topology_line(3), "cache=4096");
	halt(ONLY(2), HALT_WIPE);
	publish(ONLY(0), 0, 2500);
	start(ONLY(2));
	await_whole(everyone(), 2500, SOON);
	halt(ONLY(2), HALT_STOP);
	publish(ONLY(0), 2500, 2);
	run(SOON);

	uint64_t before = gossip_traffic().bytes;

	start(ONLY(2));
	await_whole(everyone(), 2502, SOON);
	assert_in_range(gossip_traffic().bytes - before, 0, 4 * KIB);
}

TEST(a_node_that_has_just_joined_does_not_say_not_found)
{
	gossip_form(topology_line(4), "");
	halt(ONLY(3), HALT_WIPE);
	publish(ONLY(0), 0, 600);
	run(SOON);
	start(ONLY(3));
	assert_int_equal(all_pages(3, request_for(REQUEST_LIST, "t/"))->item_count, 600);
}

TEST(what_was_deleted_stays_deleted)
{
	gossip_form(topology_line(4), "");
	put(3, "t/k", "v");
	await_whole(everyone(), 1, SOON);
	halt(ONLY(3), HALT_STOP);
	del(0, "t/k");
	run(SOON);
	halt(ONLY(0), HALT_WIPE);
	halt(alive(), HALT_POWER_CUT);
	run(30 * DAY);
	start(everyone());
	run(SOON);
	expect_get(everyone(), "t/k", NULL);
}

TEST(items_survive_a_power_cut_of_every_node)
{
	gossip_form(topology_line(3), "");
	split_off(ONLY(2));
	put(2, "t/k", "v");
	halt(everyone(), HALT_POWER_CUT);
	air_heal(air);
	start(everyone());
	await_whole(everyone(), 1, SOON);
}

TEST(a_memory_table_comes_back_from_the_neighbours)
{
	gossip_form(topology_line(3), "storage=memory");
	put(2, "t/k", "v");
	run(HOUR);
	assert_int_equal(status_of(0).disk_bytes, 0);
	halt(ONLY(2), HALT_CRASH);
	start(ONLY(2));
	await_whole(everyone(), 1, SOON);
}

TEST(relaying_does_not_stretch_time_to_live)
{
	gossip_form(topology_line(8), "ttl=10m");

	usec_t end = now() + 10 * MINUTE;

	halt(ONLY(7), HALT_WIPE);
	put(0, "t/k", "v");
	run(5 * MINUTE);
	start(ONLY(7));
	await_whole(everyone(), 1, SOON);
	for (size_t node = 1; node < 8; node++) {
		usec_t ttl = ask(node, request_for(REQUEST_GET, "t/k"))->items[0].ttl;

		assert_in_range(now() + ttl, end - SECOND, end);
	}
	run(end - now() + MILLISECOND);
	expect_get(everyone(), "t/k", NULL);
}

TEST(an_expired_update_does_not_revive_the_older_value)
{
	gossip_form(topology_line(3), "");
	put(2, "t/k", "lasting");
	await_whole(everyone(), 1, SOON);
	halt(ONLY(2), HALT_STOP);
	put_for(0, "t/k", "brief", MINUTE);
	run(HOUR);
	start(ONLY(2));
	run(SOON);
	expect_get(everyone(), "t/k", NULL);
}

TEST(both_sides_of_a_partition_write_and_then_agree)
{
	nodes_t east = ONLY(3) | ONLY(4) | ONLY(5), west = east >> 3;

	gossip_form(topology_line(6), "");
	publish(everyone(), 0, 150);
	await_whole(everyone(), 150, SOON);
	split_off(east);
	run(5 * MINUTE);
	publish(east, 150, 20);
	publish(west, 170, 20);
	del(0, "t/k0");
	del(5, "t/k1");
	put(0, "t/k2", "earlier");
	run(SECOND);
	put(5, "t/k2", "later");
	air_heal(air);
	await_whole(everyone(), 188, 10 * MINUTE);
	run(SOON);
	expect_get(everyone(), "t/k2", "later");
}

TEST(a_carrier_takes_the_table_to_an_island_that_never_heard_of_it)
{
	mesh_build(topology_line(5));
	air_cut(air, 2, 3, true);
	start(everyone());
	settle();
	create_table(0, "t", "placement=gossip cache=50");
	put(0, "t/out", "v");
	run(SOON);
	air_cut(air, 1, 2, true);
	halt(ONLY(2), HALT_POWER_CUT);
	air_cut(air, 2, 3, false);
	start(ONLY(2));
	await_whole(everyone(), 1, SOON);
	assert_int_equal(
		ask(4, request_for(REQUEST_TABLE_SHOW, "t"))->tables->options.value[OPTION_CACHE],
		50);
	run(SOON);
	assert_int_equal(ask(4, request_for(REQUEST_TABLE_LIST, ""))->table_count, 1);
}

TEST(writes_keep_their_order_while_a_node_learns_of_the_table)
{
	struct reply *last = NULL;

	gossip_form(topology_line(4), "");
	halt(ONLY(3), HALT_WIPE);
	start(ONLY(3));
	for (unsigned i = 0; i < 200; i++) {
		last = submit(3, write_of(REQUEST_PUT, "t/k", text("%u", i)));
		run(5 * MILLISECOND);
	}
	await_outcome(last, OUTCOME_OK);
	run(SOON);
	expect_get(everyone(), "t/k", "199");
}

TEST(items_are_limited_in_size_and_there_are_no_events)
{
	mesh_build(topology_line(3));
	world_settings(world, 1)->mtu = LINK_MTU_MIN;
	start(everyone());
	settle();
	create_table(0, "t", "placement=gossip");
	put(0, "t/k", filler(GOSSIP_ITEM_MAX - 1));
	assert_non_null(strstr(expect(0, write_of(REQUEST_PUT, "t/kk", filler(GOSSIP_ITEM_MAX - 1)),
	                              OUTCOME_INVALID)
	                               ->reason,
	                       "1024 bytes"));
	expect(0, write_of(REQUEST_ADD, "t/k", "v"), OUTCOME_INVALID);
	expect(0, request_for(REQUEST_ROTATE, "t"), OUTCOME_INVALID);
	expect(0, request_for(REQUEST_EVENTS, "t/k"), OUTCOME_INVALID);
	expect(0, request_for(REQUEST_LIST_SERIES, "t/"), OUTCOME_INVALID);
	await_whole(everyone(), 1, SOON);
	expect_get(everyone(), "t/k", filler(GOSSIP_ITEM_MAX - 1));
}

TEST(a_full_node_still_passes_items_on_and_the_mesh_goes_quiet)
{
	mesh_build(topology_line(3));
	world_settings(world, 1)->config.quota = 200;
	start(everyone());
	settle();
	create_table(0, "t", "placement=gossip cache=40");
	publish(ONLY(0), 0, 39);
	await_whole(everyone(), 39, SOON);
	expect(1, write_of(REQUEST_PUT, "t/k0", filler(300)), OUTCOME_NO_ROOM);

	/* More tombstones than its quota and its cache have room for. */
	for (unsigned i = 40; i < 100; i++)
		del(0, text("t/k%u", i));
	run(HOUR);

	uint64_t before = gossip_traffic().messages;

	run(HOUR);
	assert_in_range(gossip_traffic().messages - before, 0, 3 * 60);
	put(0, "t/k100", "v");
	run(SECOND);
	expect(1, request_for(REQUEST_GET, "t/k100"), OUTCOME_UNAVAILABLE);
}

TEST(a_watch_reports_each_change_once)
{
	gossip_form(dense_grid(3, 3), "");

	const struct watch_log *far = watch_at(8), *near = watch_at(0);

	put(0, "t/k", "1");
	run(SECOND);
	put(4, "t/k", "2");
	run(SECOND);
	del(0, "t/k");
	run(HOUR);
	assert_string_equal(far->lines, "put k=1\nput k=2\ndel k=\n");
	assert_string_equal(near->lines, far->lines);
}

TEST(a_drop_reaches_everyone_and_is_not_undone)
{
	gossip_form(topology_line(5), "");
	publish(everyone(), 0, 10);
	await_whole(everyone(), 10, SOON);
	halt(ONLY(4), HALT_STOP);
	ask(0, request_for(REQUEST_TABLE_DROP, "t"));
	run(SOON);
	assert_int_equal(records_on(alive()), 0);
	halt(alive(), HALT_STOP);
	start(everyone());
	run(10 * MINUTE);
	assert_int_equal(records_on(everyone()), 0);

	uint64_t before = gossip_traffic().messages;

	run(HOUR);
	assert_int_equal(gossip_traffic().messages, before);
	create_table(2, "t", "placement=gossip");
	publish(ONLY(2), 0, 1);
	await_whole(everyone(), 1, SOON);
}

TEST(records_follow_a_change_of_placement)
{
	mesh_form(dense_grid(3, 2));
	fill("t", 30);
	ask(0, table_request(REQUEST_TABLE_SET, "t", "placement=gossip"));
	await_whole(everyone(), 30, SOON);
	expect_filled(everyone(), "t", 30);

	const struct watch_log *watch_log = watch_at(5);

	ask(0, table_request(REQUEST_TABLE_SET, "t", "placement=adaptive"));
	run(SOON);
	settle();
	expect_filled(everyone(), "t", 30);
	assert_int_equal(records_on(everyone()), 3 * 30);
	put(0, "t/new", "v");
	run(SECOND);
	assert_int_equal(times_reported(watch_log, "put new=v"), 1);
}

TEST(nothing_floods_a_routed_link_and_gaps_are_bridged)
{
	nodes_t members = ONLY(0) | ONLY(1) | ONLY(3) | ONLY(6);

	mesh_build(topology_line(7));
	if (!air_is_routed(air))
		air_make_routed(air);

	/* With keys of their own, the others only forward. */
	for (nodes_t rest = everyone() & ~members; rest;) {
		size_t node = take_first(&rest);

		world_settings(world, node)->config.key[node] ^= 1;
	}
	start(everyone());
	run(20 * MINUTE);
	create_table(0, "t", "placement=gossip");

	uint64_t before = air_traffic(air).broadcasts;

	publish(members, 0, 50);
	await_whole(members, 50, SECOND);
	assert_int_equal(air_traffic(air).broadcasts, before);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(news_spreads_at_once_and_costs_a_frame_a_node),
		MESH_TEST(reads_are_answered_with_no_frame),
		MESH_TEST(items_in_lost_frames_are_reconciled),
		MESH_TEST(an_idle_table_is_quiet_however_much_it_holds),
		MESH_TEST(a_newcomer_gets_everything_and_a_returner_only_what_it_lacks),
		MESH_TEST(a_node_that_has_just_joined_does_not_say_not_found),
		MESH_TEST(what_was_deleted_stays_deleted),
		MESH_TEST(items_survive_a_power_cut_of_every_node),
		MESH_TEST(a_memory_table_comes_back_from_the_neighbours),
		MESH_TEST(relaying_does_not_stretch_time_to_live),
		MESH_TEST(an_expired_update_does_not_revive_the_older_value),
		MESH_TEST(both_sides_of_a_partition_write_and_then_agree),
		MESH_TEST(a_carrier_takes_the_table_to_an_island_that_never_heard_of_it),
		MESH_TEST(writes_keep_their_order_while_a_node_learns_of_the_table),
		MESH_TEST(items_are_limited_in_size_and_there_are_no_events),
		MESH_TEST(a_full_node_still_passes_items_on_and_the_mesh_goes_quiet),
		MESH_TEST(a_watch_reports_each_change_once),
		MESH_TEST(a_drop_reaches_everyone_and_is_not_undone),
		MESH_TEST(records_follow_a_change_of_placement),
		MESH_TEST(nothing_floods_a_routed_link_and_gaps_are_bridged),
	};

	return RUN_MESH_TESTS(tests);
}
