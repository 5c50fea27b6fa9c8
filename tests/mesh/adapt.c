/* The number of replicas and the mode follow the traffic, and nothing is lost as they do. */
#include <inttypes.h>
#include <stdlib.h>

#include "level.h"
#include "placement/adaptive/plan.h"
#include "table/request_head.h"

#define SERIES   "t/s"
#define NO_SWAPS "shards=1 epoch-messages=4294967295"
#define AT_ONCE  8

/* Events are the numbers 0, 1, 2 and so on, and all of them get acknowledged. */
static uint64_t added;

static void begin(const char *options)
{
	mesh_form(dense_grid(8, 6));
	create_table(0, "t", options);
	added = 0;
}

static struct request next_event(void)
{
	return write_of(REQUEST_ADD, SERIES, text("%" PRIu64, added++));
}

static struct request newest(uint64_t count)
{
	struct request request = request_for(REQUEST_EVENTS, SERIES);

	request.newest_first = true;
	request.limit = count;
	return request;
}

/* A few at a time, from all over the mesh. Every read must see what was added before its batch. */
static void event_traffic(unsigned operations, double reads)
{
	for (unsigned done = 0; done < operations; done += AT_ONCE) {
		struct reply *replies[AT_ONCE];
		bool is_read[AT_ONCE];
		uint64_t before = added;

		for (size_t i = 0; i < AT_ONCE; i++) {
			is_read[i] = random_fraction(&dice) < reads;
			replies[i] = submit(any_of(alive()), is_read[i] ? newest(1) : next_event());
		}
		for (size_t i = 0; i < AT_ONCE; i++) {
			const struct result *result = await_outcome(replies[i], OUTCOME_OK);

			CHECK(!is_read[i] || before == 0 ||
			              (result->item_count == 1 &&
			               strtoull((const char *)result->items[0].value.data, NULL,
			                        10) + AT_ONCE >=
			                       before),
			      "a read missed the newest events");
		}
		run(100 * MILLISECOND);
	}
}

static void value_traffic(unsigned operations, double reads)
{
	const char *value = "first";

	put(0, "t/k", value);
	for (unsigned i = 0; i < operations; i++) {
		if (random_fraction(&dice) < reads)
			expect_get(ONLY(any_of(alive())), "t/k", value);
		else
			put(any_of(alive()), "t/k", value = text("v%u", i));
		run(10 * MILLISECOND);
	}
}

static const struct shard_report *shard_now(void)
{
	settle();
	return where(any_of(alive()), SERIES);
}

static void expect_whole_series(void)
{
	const struct result *events =
		all_pages(any_of(alive()), request_for(REQUEST_EVENTS, SERIES));
	struct summary summary =
		ask(any_of(alive()), request_for(REQUEST_SUMMARY, SERIES))->summary;
	bool *seen = scratch((size_t)added);

	assert_int_equal(events->item_count, added);
	for (size_t i = 0; i < added; i++) {
		uint64_t number = strtoull((const char *)events->items[i].value.data, NULL, 10);

		assert_true(number < added && !seen[number]);
		seen[number] = true;
	}
	assert_int_equal(summary.count, added);
	assert_int_equal(2 * (uint64_t)summary.sum, added * (added - 1));
}

/* Each event is on exactly as many nodes as it should be. */
static void expect_tidy(void)
{
	const struct shard_report *shard = shard_now();

	assert_int_equal(records_on(alive()), added * (shard->spread ? 3 : shard->holder_count));
}

TEST(the_count_rises_with_reads_and_falls_to_copies_with_writes)
{
	begin(NO_SWAPS);
	value_traffic(4000, 0.98);

	const struct shard_report *shard = shard_now();

	assert_in_range(shard->holder_count, 12, 48);
	assert_true(shard->epoch == 0 && shard->basis.cause == CAUSE_TRAFFIC && !shard->spread);
	assert_true(shard->basis.rates.reads > 10 * shard->basis.rates.writes);
	value_traffic(1000, 0.02);
	assert_int_equal(shard_now()->holder_count, 3);
	assert_int_equal(records_on(everyone()), 3);
}

TEST(a_pinned_count_stays)
{
	begin(NO_SWAPS " replicas=5");
	value_traffic(2000, 0.98);
	assert_int_equal(shard_now()->holder_count, 5);
}

TEST(a_miss_asks_only_the_primaries)
{
	begin(NO_SWAPS " replicas=20");
	put(0, "t/k", "v");
	settle();

	uint64_t before = status_of(0).traffic[TRAFFIC_READ].messages;

	expect_get(ONLY(0), "t/absent", NULL);
	assert_in_range(status_of(0).traffic[TRAFFIC_READ].messages - before, 2, 4);
}

TEST(the_mode_flips_both_ways_and_keeps_every_event)
{
	begin(NO_SWAPS);
	for (int flip = 0; flip < 2; flip++) {
		event_traffic(3000, 0.02);
		expect_whole_series();
		assert_true(shard_now()->spread);
		expect_tidy();
		event_traffic(8000, 0.98);
		expect_whole_series();
		assert_false(shard_now()->spread);
		expect_tidy();
	}
}

TEST(reads_do_not_swamp_the_gathering_of_a_wide_shard)
{
	struct reply *replies[200];

	begin(NO_SWAPS " replicas=40");
	event_traffic(2000, 0);
	assert_true(shard_now()->spread);

	uint64_t before = hops_made(TRAFFIC_READ);

	/* The count falls to `copies`, so that all 37 others hand their events over. */
	ask(0, table_request(REQUEST_TABLE_SET, "t", "replicas=3"));
	for (size_t i = 0; i < COUNT_OF(replies); i++) {
		replies[i] = submit(any_of(alive()), newest(1));
		run(2 * MILLISECOND);
	}
	for (size_t i = 0; i < COUNT_OF(replies); i++)
		assert_int_equal(await_outcome(replies[i], OUTCOME_OK)->item_count, 1);
	/* A read that asks everyone, even once, takes about 140 hops. */
	assert_in_range((hops_made(TRAFFIC_READ) - before) / COUNT_OF(replies), 1, 100);
	expect_whole_series();
}

TEST(spreading_moves_no_events_and_shortens_writes)
{
	begin(NO_SWAPS " replicas=3");
	event_traffic(2000, 0);

	uint64_t at_first = hops_made(TRAFFIC_WRITE), stored = records_on(holders_of(SERIES));
	nodes_t primaries = holders_of(SERIES);

	ask(0, table_request(REQUEST_TABLE_SET, "t", "replicas=0"));
	event_traffic(4000, 0);
	assert_true(shard_now()->spread);
	assert_true(records_on(primaries) >= stored);
	expect_tidy();

	uint64_t before = hops_made(TRAFFIC_WRITE);

	event_traffic(2000, 0);
	assert_true(hops_made(TRAFFIC_WRITE) - before < at_first * 3 / 4);
}

TEST(a_spread_shard_survives_deaths_swaps_and_a_blackout)
{
	begin(NO_SWAPS);
	event_traffic(3000, 0.02);
	for (int round = 0; round < 3; round++) {
		nodes_t victim = ONLY(any_of(holders_of(SERIES)));

		assert_true(shard_now()->spread);
		halt(victim, HALT_WIPE);
		event_traffic(200, 0.02);
		expect_whole_series();
		expect_tidy();
		rotate(any_of(alive()), "t");
		start(victim);
		event_traffic(200, 0.02);
		expect_whole_series();
		expect_tidy();
	}
	halt(everyone(), HALT_POWER_CUT);
	start(everyone());
	settle();
	expect_whole_series();
	expect_tidy();
}

TEST(a_spread_shard_joins_up_after_a_partition)
{
	begin(NO_SWAPS);
	event_traffic(2000, 0.02);
	assert_true(shard_now()->spread);
	split_off(ONLY(24) - 1);
	settle();
	event_traffic(2000, 0);
	air_heal(air);
	settle();
	expect_whole_series();
	expect_tidy();
}

TEST(a_spread_series_shows_only_what_the_table_keeps)
{
	begin(NO_SWAPS " keep=300");
	event_traffic(3000, 0.01);
	assert_true(shard_now()->spread);
	assert_true(records_on(everyone()) > 3 * 300);

	const struct result *forward = all_pages(7, request_for(REQUEST_EVENTS, SERIES));
	const struct result *backward = all_pages(9, newest(70));

	assert_int_equal(forward->item_count, 300);
	assert_int_equal(backward->item_count, 300);
	assert_true(bytes_equal(forward->items[0].value, backward->items[299].value));
	assert_int_equal(ask(11, request_for(REQUEST_SUMMARY, SERIES))->summary.count, 300);
	assert_int_equal(all_pages(0, request_for(REQUEST_LIST_SERIES, "t/"))->item_count, 1);
}

TEST(a_long_spread_series_is_summed_in_the_mesh)
{
	begin(NO_SWAPS);
	event_traffic(16000, 0);
	assert_true(shard_now()->spread);

	uint64_t before = traffic_sent(TRAFFIC_READ_REPLY).bytes;

	assert_int_equal(ask(5, request_for(REQUEST_SUMMARY, SERIES))->summary.count, added);
	assert_in_range(traffic_sent(TRAFFIC_READ_REPLY).bytes - before, 1, added);
}

TEST(a_threshold_swap_is_announced_and_follows_the_traffic)
{
	begin("shards=1 epoch-messages=400");
	value_traffic(6000, 0.98);
	assert_true(shard_now()->epoch > 0 && shard_now()->holder_count > 6);

	uint64_t epoch = shard_now()->epoch;
	bool announced = false;

	while (where(0, SERIES)->epoch < epoch + 3) {
		value_traffic(10, 0);
		announced |= where(any_of(alive()), SERIES)->changes_in != NEVER;
	}
	assert_true(announced);
	assert_int_equal(shard_now()->holder_count, 3);
}

/* Runs until the shard swaps, then times another swap against what that epoch carried. */
static void expect_a_swap_that_pays(void (*traffic)(unsigned, double), double reads)
{
	uint64_t start = air_traffic(air).bytes_sent, carried = 0;

	while (where(0, SERIES)->epoch == 0) {
		carried = air_traffic(air).bytes_sent - start;
		traffic(500, reads);
	}
	assert_int_equal(shard_now()->basis.cause, CAUSE_PAID);
	start = air_traffic(air).bytes_sent;
	rotate(0, "t");
	settle();
	assert_in_range(air_traffic(air).bytes_sent - start, 1, carried / 10);
}

TEST(by_default_a_hashed_swap_pays_for_itself)
{
	beside_old_node = true;
	begin("shards=1 replicas=3");
	fill("t", 400);
	run(HOUR);
	assert_int_equal(shard_now()->epoch, 0);
	expect_a_swap_that_pays(value_traffic, 0.5);
}

TEST(the_swap_of_a_spread_shard_pays_for_itself)
{
	beside_old_node = true;
	begin("shards=1 replicas=12 keep=20");
	expect_a_swap_that_pays(event_traffic, 0.01);
	assert_true(shard_now()->spread);
}

TEST(a_burst_of_reads_does_not_copy_a_large_shard)
{
	begin("shards=1");
	fill("t", 1000);
	expect_filled(everyone(), "t", 1000);
	expect_filled(everyone(), "t", 1000);
	settle();
	assert_int_equal(records_on(everyone()), 3000);
}

TEST(storage_caps_the_count)
{
	assert_int_equal(plan_room_for(UINT64_MAX, 1000, 8, 100), REPLICAS_MAX);
	/* The paper's figure 8: 100 nodes with room for three applications each. */
	assert_int_equal(plan_room_for(3000, 1000, 8, 100), 19);
	assert_int_equal(plan_room_for(3000, 1000, 20, 100), 7);
}

TEST(a_full_node_ends_the_growth_and_fails_no_write)
{
	mesh_build(dense_grid(8, 6));
	start(everyone());
	settle();
	create_table(0, "t", NO_SWAPS);

	nodes_t others = everyone() & ~holders_of(SERIES);

	halt(others, HALT_STOP);
	for (nodes_t rest = others; rest;)
		world_settings(world, take_first(&rest))->config.quota = 1;
	start(others);
	settle();
	value_traffic(4000, 0.98);
	assert_int_equal(shard_now()->holder_count, 3);
	assert_true(shard_now()->basis.cause == CAUSE_ROOM && shard_now()->basis.capped);
}

static void take_answer(void *arg, enum call_end end, struct cursor *reply)
{
	assert_int_equal(end, CALL_ANSWERED);
	*(int *)arg = cursor_u8(reply);
}

static int answer_to_an_empty_report(const char *options)
{
	static const uint8_t report[6];
	struct call call = { 0 };
	int answer = -1;

	mesh_form(topology_line(1));
	create_table(0, "t", options);
	put(0, "t/k", "v");

	struct node *node = world_node(world, 0);
	struct buf *out = call_begin(&call, node_core(node), MESSAGE_REPORT);

	request_head_write(out, node_table(node, "t"), 0, false);
	buf_put(out, bytes_of(report, sizeof(report)));
	call_send(&call, route_self(node_route(node)), SECOND, take_answer, &answer);
	run(2 * SECOND);
	return answer;
}

TEST(a_report_about_a_table_that_is_not_adaptive_is_refused)
{
	assert_int_equal(answer_to_an_empty_report("shards=1"), ANSWER_OK);
	assert_int_equal(answer_to_an_empty_report("placement=fixed shards=1"), ANSWER_BROKEN);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(the_count_rises_with_reads_and_falls_to_copies_with_writes),
		MESH_TEST(a_pinned_count_stays),
		MESH_TEST(a_miss_asks_only_the_primaries),
		MESH_TEST(the_mode_flips_both_ways_and_keeps_every_event),
		MESH_TEST(reads_do_not_swamp_the_gathering_of_a_wide_shard),
		MESH_TEST(spreading_moves_no_events_and_shortens_writes),
		MESH_TEST(a_spread_shard_survives_deaths_swaps_and_a_blackout),
		MESH_TEST(a_spread_shard_joins_up_after_a_partition),
		MESH_TEST(a_spread_series_shows_only_what_the_table_keeps),
		MESH_TEST(a_long_spread_series_is_summed_in_the_mesh),
		MESH_TEST(a_threshold_swap_is_announced_and_follows_the_traffic),
		MESH_TEST_BESIDE_OLD_NODE(by_default_a_hashed_swap_pays_for_itself),
		MESH_TEST_BESIDE_OLD_NODE(the_swap_of_a_spread_shard_pays_for_itself),
		MESH_TEST(a_burst_of_reads_does_not_copy_a_large_shard),
		MESH_TEST(storage_caps_the_count),
		MESH_TEST(a_report_about_a_table_that_is_not_adaptive_is_refused),
		MESH_TEST(a_full_node_ends_the_growth_and_fails_no_write),
	};

	return RUN_MESH_TESTS(tests);
}
