/* Where two features meet: quotas, drops, `keep`, new shards and watches, a pair at a time. */
#include <inttypes.h>

#include "mesh.h"

#define SERIES   "t/s"
#define NO_SWAPS "shards=1 epoch-messages=4294967295"

struct counter {
	struct reply ready;
	unsigned changes;
};

static void become_ready(void *arg, const struct result *result)
{
	take_reply(&((struct counter *)arg)->ready, result);
}

static void count_change(void *arg, __attribute__((unused)) enum change_kind kind,
                         __attribute__((unused)) const struct item *item)
{
	((struct counter *)arg)->changes++;
}

static struct counter *count_changes(size_t node)
{
	struct counter *counter = scratch(sizeof(*counter));
	struct node_watcher watcher = { .arg = counter,
		                        .ready = become_ready,
		                        .changed = count_change };

	counter->ready.what = "the watch";
	node_watch(world_node(world, node), bytes_of_string("t/"), &watcher);
	await_outcome(&counter->ready, OUTCOME_OK);
	return counter;
}

static void set_options(const char *options)
{
	ask(0, table_request(REQUEST_TABLE_SET, "t", options));
}

static void add_events(unsigned count)
{
	for (unsigned i = 0; i < count; i++) {
		add(any_of(alive()), SERIES, text("%u", i));
		run(10 * MILLISECOND);
	}
}

static size_t events_at(size_t node)
{
	return all_pages(node, request_for(REQUEST_EVENTS, SERIES))->item_count;
}

static void limit_disk(nodes_t nodes, uint64_t quota)
{
	halt(nodes, HALT_STOP);
	for (nodes_t rest = nodes; rest;)
		world_settings(world, take_first(&rest))->config.quota = quota;
	start(nodes);
	settle();
}

static void form_spread_series(const char *options, unsigned events)
{
	mesh_form(dense_grid(6, 5));
	create_table(0, "t", text(NO_SWAPS " %s", options));
	add_events(events);
	settle();
	assert_true(where(0, SERIES)->spread);
}

/* Asking for many other tables pushes one that has no records out of the catalog. */
static void fill_catalogs(void)
{
	for (nodes_t rest = alive(); rest;) {
		size_t node = take_first(&rest);

		for (unsigned i = 0; i < 200; i++)
			expect_get(ONLY(node), text("other%u/k", i), NULL);
	}
}

TEST(a_table_that_was_dropped_and_forgotten_keeps_its_new_records)
{
	mesh_form(dense_grid(3, 1));
	put(0, "t/k", "old");
	ask(0, request_for(REQUEST_TABLE_DROP, "t"));
	settle();
	fill_catalogs();
	put(0, "t/k", "new");
	settle();
	halt(everyone(), HALT_STOP);
	start(everyone());
	settle();
	expect_get(everyone(), "t/k", "new");
}

TEST(a_write_to_a_disk_table_is_durable_or_refused)
{
	mesh_form(dense_grid(3, 1));
	limit_disk(everyone(), KIB);
	create_table(0, "t", "storage=memory");
	fill("t", 100);
	set_options("storage=disk");
	settle();

	enum outcome outcome = attempt(0, write_of(REQUEST_PUT, "t/k", "v"))->outcome;

	halt(everyone(), HALT_POWER_CUT);
	start(everyone());
	run(MINUTE);
	if (outcome == OUTCOME_OK)
		expect_get(everyone(), "t/k", "v");
	else
		assert_int_equal(outcome, OUTCOME_NO_ROOM);
}

TEST(a_full_holder_leaves_an_idle_mesh_quiet)
{
	struct request request = write_of(REQUEST_PUT, "t/k", "");

	mesh_form(dense_grid(3, 1));
	limit_disk(ONLY(2), KIB);
	create_table(0, "t", "shards=1");
	request.value = bytes_of(scratch(40 * KIB), 40 * KIB);
	expect(0, request, OUTCOME_NO_ROOM);
	run(HOUR);

	uint64_t before = traffic_sent(TRAFFIC_MOVE).bytes;

	run(HOUR);
	CHECK(traffic_sent(TRAFFIC_MOVE).bytes - before < 2 * request.value.size,
	      "%" PRIu64 " bytes of records moved in an idle hour",
	      traffic_sent(TRAFFIC_MOVE).bytes - before);
}

TEST(a_watch_on_an_empty_table_follows_new_shards)
{
	mesh_form(dense_grid(6, 5));
	create_table(0, "t", "shards=1");

	struct counter *counter = count_changes(0);

	set_options("shards=8");
	settle();
	fill("t", 40);
	run(20 * MINUTE);
	assert_int_equal(counter->changes, 40);
}

TEST(a_watch_outlasts_a_drop)
{
	mesh_form(dense_grid(3, 2));

	struct counter *counter = count_changes(0);

	ask(0, request_for(REQUEST_TABLE_DROP, "t"));
	run(HOUR);
	put(1, "t/k", "v");
	run(MINUTE);
	assert_int_equal(counter->changes, 1);
}

TEST(new_shards_replay_nothing_to_a_watch)
{
	mesh_form(dense_grid(6, 5));
	fill("t", 200);
	settle();

	struct counter *counter = count_changes(0);

	set_options("shards=1");
	settle();
	assert_int_equal(counter->changes, 0);
}

TEST(a_holder_that_returns_repeats_nothing_to_a_watch)
{
	mesh_form(dense_grid(2, 2));
	create_table(0, "t", NO_SWAPS " replicas=3");

	nodes_t away = ONLY(any_of(holders_of(SERIES)));
	struct counter *counter = count_changes(any_of(everyone() & ~away));

	split_off(away);
	settle();
	for (unsigned i = 0; i < 5000; i++)
		add(any_of(everyone() & ~away), SERIES, "1");
	air_heal(air);
	settle();
	assert_int_equal(counter->changes, 5000);
}

TEST(an_idle_spread_series_replays_nothing_to_a_watch)
{
	form_spread_series("keep=100", 2000);

	struct counter *counter = count_changes(0);

	run(30 * MINUTE);
	assert_int_equal(counter->changes, 0);
}

TEST(a_page_of_a_spread_series_costs_no_more_for_a_keep)
{
	form_spread_series("keep=0", 4000);

	uint64_t before = traffic_sent(TRAFFIC_READ_REPLY).bytes;

	assert_int_equal(events_at(0), 4000);

	uint64_t plain = traffic_sent(TRAFFIC_READ_REPLY).bytes - before;

	set_options("keep=4000");
	settle();
	before = traffic_sent(TRAFFIC_READ_REPLY).bytes;
	assert_int_equal(events_at(0), 4000);
	assert_in_range(traffic_sent(TRAFFIC_READ_REPLY).bytes - before, 1, 3 * plain);
}

TEST(holders_agree_after_keep_is_lowered_and_raised)
{
	mesh_form(dense_grid(3, 1));
	create_table(0, "t", "shards=1");
	add_events(50);
	run(HOUR);
	set_options("keep=10");
	assert_int_equal(events_at(0), 10);
	set_options("keep=0");
	run(HOUR);
	assert_int_equal(events_at(0), events_at(2));
}

TEST(the_least_threshold_still_lets_writes_through)
{
	mesh_form(dense_grid(6, 5));
	create_table(0, "t", "shards=1 epoch-messages=1");
	fill("t", 25);
	expect_filled(everyone(), "t", 25);
	settle();
}

TEST(a_node_that_drains_for_good_instead_of_stopping_lets_its_copies_go)
{
	mesh_form(dense_grid(3, 2));
	create_table(0, "t", "shards=1");
	fill("t", 10);

	size_t holder = any_of(holders_of("t/k"));

	node_drain(world_node(world, holder), DRAIN_TO_STOP);
	run(20 * MINUTE);
	node_drain(world_node(world, holder), DRAIN_ON);
	run(MINUTE);
	assert_int_equal(status_of(holder).records, 0);
}

static void disturb(void)
{
	static const char *const changes[] = { "copies=2", "copies=3",    "copies=5",  "shards=1",
		                               "shards=3", "replicas=12", "replicas=0" };
	size_t node = any_of(alive());
	uint64_t kind = random_below(&dice, 5);

	if (kind == 0) {
		submit(node, request_for(REQUEST_ROTATE, "t"));
	} else if (kind == 1) {
		submit(node, table_request(REQUEST_TABLE_SET, "t",
		                           changes[random_below(&dice, COUNT_OF(changes))]));
	} else if (kind == 2) {
		node_drain(world_node(world, node),
		           status_of(node).draining ? DRAIN_OFF : DRAIN_ON);
	} else if (kind == 3) {
		node = any_of(holders_of(SERIES));
		halt(ONLY(node), HALT_CRASH);
		start(ONLY(node));
	}
}

static uint64_t count_events(size_t node, bool by_summary)
{
	return by_summary ? ask(node, request_for(REQUEST_SUMMARY, SERIES))->summary.count
	                  : events_at(node);
}

TEST(a_spread_series_reads_whole_through_any_change)
{
	uint64_t added = 1000;

	form_spread_series("keep=0", 1000);
	for (int round = 0; round < 12; round++) {
		disturb();
		for (int step = 0; step < 4; step++, added += 10) {
			add_events(10);
			assert_int_equal(count_events(any_of(alive()), (round + step) % 2),
			                 added + 10);
		}
	}
	settle();
	assert_int_equal(events_at(0), added);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_table_that_was_dropped_and_forgotten_keeps_its_new_records),
		MESH_TEST(a_write_to_a_disk_table_is_durable_or_refused),
		MESH_TEST(a_full_holder_leaves_an_idle_mesh_quiet),
		MESH_TEST(a_watch_on_an_empty_table_follows_new_shards),
		MESH_TEST(a_watch_outlasts_a_drop),
		MESH_TEST(new_shards_replay_nothing_to_a_watch),
		MESH_TEST(a_holder_that_returns_repeats_nothing_to_a_watch),
		MESH_TEST(an_idle_spread_series_replays_nothing_to_a_watch),
		MESH_TEST(a_page_of_a_spread_series_costs_no_more_for_a_keep),
		MESH_TEST(holders_agree_after_keep_is_lowered_and_raised),
		MESH_TEST(the_least_threshold_still_lets_writes_through),
		MESH_TEST(a_node_that_drains_for_good_instead_of_stopping_lets_its_copies_go),
		MESH_TEST(a_spread_series_reads_whole_through_any_change),
	};

	return RUN_MESH_TESTS(tests);
}
