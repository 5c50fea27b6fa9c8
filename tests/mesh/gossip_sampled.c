/* Gossip tables that are larger than their cache. */
#include "gossip.h"

#define ITEMS 40
#define CACHE 8

static void form_sampled(struct topology topology)
{
	gossip_form(topology, text("cache=%d", CACHE));
	publish(everyone(), 0, ITEMS);
	run(30 * SECOND);
}

static void count_key(void *count, __attribute__((unused)) struct bytes key)
{
	++*(size_t *)count;
}

static size_t cached_at(size_t node)
{
	size_t count = 0;

	gossip_each_cached(node_table(world_node(world, node), "t"), count_key, &count);
	return count;
}

static const struct result *get_within(size_t node, const char *name, unsigned hops)
{
	struct request request = request_for(REQUEST_GET, name);

	request.hops = hops;
	return attempt(node, request);
}

static size_t sample_size(size_t node, unsigned hops)
{
	struct request request = request_for(REQUEST_LIST, "t/");

	request.hops = hops;

	const struct result *result = expect(node, request, OUTCOME_UNAVAILABLE);

	assert_non_null(strstr(result->reason, "only a sample"));
	return result->item_count;
}

/* No node has another value, and with NULL none has any. */
static void expect_only(const char *name, const char *value)
{
	for (nodes_t rest = alive(); rest;) {
		size_t node = take_first(&rest);
		const struct result *result = get_within(node, name, 0);

		CHECK(result->outcome != OUTCOME_OK ||
		              (value &&
		               bytes_equal(result->items[0].value, bytes_of_string(value))),
		      "n%zu has a stale %s", node, name);
	}
}

TEST(caches_are_full_and_bounded_and_say_that_they_are_samples)
{
	size_t misses = 0;

	form_sampled(topology_grid(4, 4));
	for (size_t node = 0; node < 16; node++) {
		assert_int_equal(cached_at(node), CACHE);
		assert_in_range(sample_size(node, 0), CACHE, ITEMS / 2);
	}
	assert_int_equal(records_on(everyone()), ITEMS); /* only publishers write to flash */
	for (unsigned i = 0; i < ITEMS; i++) {
		enum outcome outcome = get_within(0, text("t/k%u", i), 0)->outcome;

		assert_true(outcome == OUTCOME_OK || outcome == OUTCOME_UNAVAILABLE);
		misses += outcome != OUTCOME_OK;
	}
	assert_in_range(misses, ITEMS / 2, ITEMS - CACHE);
}

TEST(hops_reach_exactly_so_far)
{
	form_sampled(topology_line(6));
	run(HOUR);
	assert_int_equal(sample_size(0, 5), ITEMS);
	put(4, "t/fresh", "v");
	assert_int_equal(get_within(0, "t/fresh", 1)->outcome, OUTCOME_UNAVAILABLE);
	assert_int_equal(get_within(0, "t/fresh", 4)->outcome, OUTCOME_OK);
}

TEST(a_list_with_hops_runs_over_several_pages)
{
	struct request request = request_for(REQUEST_LIST, "t/");
	const struct result *page;
	size_t count = 0;

	gossip_form(topology_line(3), "cache=300");
	publish(everyone(), 0, 1200);
	run(MINUTE);
	request.hops = 2;
	do {
		page = attempt(0, request);
		assert_int_equal(page->outcome, page->more ? OUTCOME_OK : OUTCOME_UNAVAILABLE);
		count += page->item_count;
		request.from = page->next;
	} while (page->more);
	assert_int_equal(count, 1200);
}

TEST(every_watch_discovers_every_item_once)
{
	form_sampled(topology_grid(3, 3));

	const struct watch_log *first = watch_at(0);

	run(HOUR);

	const struct watch_log *second = watch_at(0);

	run(HOUR);
	del(8, "t/k3");
	run(5 * SECOND);
	for (unsigned i = 0; i < ITEMS; i++) {
		assert_int_equal(times_reported(first, text("put k%u=v", i)), 1);
		assert_int_equal(times_reported(second, text("put k%u=v", i)), 1);
	}
	assert_int_equal(times_reported(first, "del k3="), 1);
	assert_int_equal(first->count, ITEMS + 1);
}

TEST(one_publisher_may_have_many_times_the_cache)
{
	gossip_form(topology_line(3), "cache=8");

	const struct watch_log *watch_log = watch_at(2);

	publish(ONLY(0), 0, 200);
	halt(ONLY(0), HALT_POWER_CUT);
	start(ONLY(0));
	run(HOUR);
	assert_int_equal(gossip_at(0).items, 200);
	assert_int_equal(watch_log->count, 200);
}

TEST(the_rounds_slow_down_when_nobody_needs_them)
{
	form_sampled(topology_grid(3, 3));
	watch_at(4);
	run(HOUR);

	uint64_t before = gossip_traffic().messages;

	run(HOUR);
	assert_in_range(gossip_traffic().messages - before, 1, 9 * 15);
	before = gossip_at(8).rounds;
	sample_size(0, 0);
	run(MINUTE);
	assert_in_range(gossip_at(8).rounds - before, 50, 62);
}

TEST(a_delete_reaches_everyone_at_once_and_stays)
{
	form_sampled(topology_grid(3, 3));
	put(8, "t/k", "old");
	run(MINUTE);
	halt(ONLY(8), HALT_STOP);
	del(0, "t/k");
	run(2 * SECOND);
	expect_get(alive(), "t/k", NULL);
	halt(ONLY(0), HALT_WIPE);
	halt(alive(), HALT_POWER_CUT);
	start(everyone());
	run(MINUTE);
	expect_get(everyone(), "t/k", NULL);

	put(4, "t/k", "new");
	run(HOUR);
	expect_only("t/k", "new");
	assert_int_equal(get_within(0, "t/k", 4)->outcome, OUTCOME_OK);
	run(HOUR);

	uint64_t before = gossip_traffic().messages;

	run(HOUR);
	assert_in_range(gossip_traffic().messages - before, 1, 9 * 15);
}

TEST(an_update_displaces_another_publishers_version)
{
	form_sampled(topology_grid(3, 3));
	put(8, "t/k", "old");
	run(MINUTE);
	put(0, "t/k", "new");
	run(4 * MINUTE);
	expect_only("t/k", "new");
}

TEST(circulating_does_not_stretch_time_to_live)
{
	struct request request = write_of(REQUEST_PUT, "t/k", "v");

	form_sampled(dense_grid(3, 3));
	request.ttl = 2 * MINUTE;
	ask(0, request);
	run(request.ttl - 10 * SECOND);
	assert_int_equal(get_within(8, "t/k", 2)->outcome, OUTCOME_OK);
	run(10 * SECOND - 500 * MILLISECOND);
	expect_only("t/k", NULL);
}

TEST(a_table_is_whole_exactly_when_it_fits)
{
	gossip_form(topology_grid(3, 3), "cache=8");
	publish(everyone(), 0, CACHE);
	await_whole(everyone(), CACHE, 5 * SECOND);
	publish(everyone(), CACHE, 1);
	for (unsigned i = 0; i < 30; i++) {
		run(10 * SECOND);
		assert_true(gossip_at(any_of(everyone())).sampled);
	}
	del(0, "t/k0");
	await_whole(everyone(), CACHE, 3 * MINUTE);
	ask(0, table_request(REQUEST_TABLE_SET, "t", "cache=3"));
	run(10 * SECOND);
	assert_int_equal(cached_at(8), 3);
	ask(0, table_request(REQUEST_TABLE_SET, "t", "cache=100"));
	await_whole(everyone(), CACHE, 3 * MINUTE);
}

static uint64_t rounds_sent_in_a_minute(void)
{
	uint64_t sent = 0;

	for (size_t node = 0; node < world_size(world); node++)
		sent -= gossip_at(node).rounds_sent;
	run(MINUTE);
	for (size_t node = 0; node < world_size(world); node++)
		sent += gossip_at(node).rounds_sent;
	return sent;
}

TEST(a_dense_mesh_skips_rounds_and_a_line_seldom_does)
{
	form_sampled(topology_clique(20));
	assert_in_range(rounds_sent_in_a_minute(), 20 * 60 / 5, 20 * 60 / 2);
	form_sampled(topology_line(20));
	assert_in_range(rounds_sent_in_a_minute(), 20 * 60 * 4 / 5, 20 * 62);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(caches_are_full_and_bounded_and_say_that_they_are_samples),
		MESH_TEST(hops_reach_exactly_so_far),
		MESH_TEST(a_list_with_hops_runs_over_several_pages),
		MESH_TEST(every_watch_discovers_every_item_once),
		MESH_TEST(one_publisher_may_have_many_times_the_cache),
		MESH_TEST(the_rounds_slow_down_when_nobody_needs_them),
		MESH_TEST(a_delete_reaches_everyone_at_once_and_stays),
		MESH_TEST(an_update_displaces_another_publishers_version),
		MESH_TEST(circulating_does_not_stretch_time_to_live),
		MESH_TEST(a_table_is_whole_exactly_when_it_fits),
		MESH_TEST(a_dense_mesh_skips_rounds_and_a_line_seldom_does),
	};

	return RUN_MESH_TESTS(tests);
}
