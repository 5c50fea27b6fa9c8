/* Series read by time and deleted, wherever their events lie, and the time that nodes give them. */
#include <inttypes.h>

#include "core/wall.h"
#include "mesh.h"

#define SERIES  "t/s"
#define BEGIN   INT64_C(1715904000000)
#define HOUR_MS (HOUR / MILLISECOND)
#define HOURS   10
#define WEST    ((nodes_t)0x333) /* the left half of a grid of 4 by 3 */

/* Event n is {"n":n}. Their times are in no order, and some have none. */
static struct timestamp time_of(unsigned number)
{
	if (number % 17 == 5)
		return (struct timestamp){ 0 };
	return (struct timestamp){ BEGIN + (msec_t)(number / 40 * 7 % HOURS) * HOUR_MS +
		                           (msec_t)(number % 40) * 90000,
		                   TIME_SURE };
}

static void add_events(nodes_t nodes, unsigned first, unsigned end)
{
	for (unsigned i = first; i < end; i++) {
		struct request request = write_of(REQUEST_ADD, SERIES, text("{\"n\":%u}", i));

		request.time = time_of(i);
		ask(any_of(nodes), request);
	}
}

struct hours {
	bool done;
	struct summary each[HOURS];
};

static void take_hours(void *arg, const struct result *result)
{
	struct hours *hours = arg;

	CHECK(result->outcome == OUTCOME_OK && !result->groups->is_cut, "the hours are not whole");
	for (size_t i = 0; i < result->groups->count; i++) {
		const struct reading_group *group = &result->groups->each[i];
		msec_t hour = (group_start(group->key) - BEGIN) / HOUR_MS;

		assert_in_range(hour, 0, HOURS - 1);
		hours->each[hour] = group->columns[0];
	}
	hours->done = true;
}

static bool is_set(void *flag)
{
	return *(bool *)flag;
}

static void expect_hours(struct clauses clauses, const struct summary *expected)
{
	struct request request = request_for(REQUEST_SUMMARY, SERIES);
	struct hours hours = { 0 };

	request.clauses = clauses;
	request.clauses.shape = SHAPE_GROUPS;
	request.clauses.every = HOUR_MS;
	node_submit(world_node(world, any_of(alive())), &request, take_hours, &hours);
	CHECK(world_run_until(world, is_set, &hours.done, NODE_TIMEOUT), "no hours came");
	for (size_t i = 0; i < HOURS; i++) {
		assert_int_equal(hours.each[i].count, expected[i].count);
		assert_true(hours.each[i].sum == expected[i].sum &&
		            hours.each[i].min == expected[i].min &&
		            hours.each[i].max == expected[i].max);
	}
}

static void expect_span(unsigned first, unsigned end, struct time_span span)
{
	struct request request = request_for(REQUEST_EVENTS, SERIES);
	struct summary hours[HOURS] = { 0 };
	size_t count = 0;

	request.clauses = (struct clauses){ .span = span, .field = "n" };
	request.newest_first = random_event(&dice, 0.5);

	const struct result *found = all_pages(any_of(alive()), request);

	for (unsigned i = first; i < end; i++) {
		if (!time_span_has(&span, time_of(i)))
			continue;
		CHECK(count < found->item_count, "event %u is missing", i);
		assert_string_equal(
			found->items[request.newest_first ? found->item_count - 1 - count : count]
				.value.data,
			text("%u", i));
		summary_add(&hours[(time_of(i).ms - BEGIN) / HOUR_MS],
		            bytes_of_string(text("%u", i)));
		count++;
	}
	assert_int_equal(found->item_count, count);
	request.kind = REQUEST_SUMMARY;
	assert_int_equal(ask(any_of(alive()), request)->summary.count, count);
	expect_hours(request.clauses, hours);
}

static const struct result *latest(size_t node)
{
	struct request request = request_for(REQUEST_LIST_SERIES, "t/");

	request.clauses = (struct clauses){ .shape = SHAPE_LATEST, .field = "n" };
	return all_pages(node, request);
}

/* The series is just these events, whichever way it is asked for. */
static void expect_scan(unsigned first, unsigned end)
{
	for (int turn = 0; turn < 4; turn++) {
		msec_t since = BEGIN + (msec_t)random_below(&dice, 40 * HOURS) * 90000;

		expect_span(first, end,
		            (struct time_span){ true, since,
		                                since + (msec_t)random_below(&dice, 120) * 90000 });
	}
	expect_span(first, end, ANY_TIME);

	const struct result *last = latest(any_of(alive()));

	assert_int_equal(last->item_count, end > first);
	if (end > first)
		assert_string_equal(last->items[0].value.data, text("%u", end - 1));
}

static void delete_series(size_t node)
{
	ask(node, request_for(REQUEST_DEL_EVENTS, SERIES));
}

static void expect_scan_and_delete(unsigned first, unsigned end)
{
	expect_scan(first, end);
	delete_series(any_of(alive()));
	expect_scan(0, 0);
	expect(any_of(alive()), request_for(REQUEST_DEL_EVENTS, SERIES), OUTCOME_NOT_FOUND);
	add_events(alive(), end, end + 3);
	settle();
	expect_scan(end, end + 3);
}

TEST(answers_equal_a_scan_during_swaps_under_every_routing)
{
	static const enum routing routings[] = { ROUTING_HOP, ROUTING_GEO, ROUTING_CORD };

	for (size_t i = 0; i < COUNT_OF(routings); i++) {
		mesh_form_under(routings[i], dense_grid(4, 3));
		create_table(0, "t", "replicas=3");
		add_events(everyone(), 0, 400);
		rotate(0, "t");
		expect_scan(0, 400);
		rotate(5, "t");
		expect_scan_and_delete(0, 400);
		assert_int_equal(records_on(everyone()), 3 * 3);
		mesh_teardown(NULL);
	}
}

TEST(answers_equal_a_scan_of_a_spread_series)
{
	mesh_form(dense_grid(4, 3));
	create_table(0, "t", "placement=fixed copies=2 depth=2");
	add_events(everyone(), 0, 400);
	expect_scan(0, 400);
	halt(ONLY(any_of(everyone())), HALT_WIPE);
	await_routes();
	expect_scan_and_delete(0, 400);
	assert_int_equal(records_on(alive()), 2 * 3);
}

TEST(answers_leave_out_what_a_spread_series_no_longer_keeps)
{
	mesh_form(dense_grid(4, 3));
	create_table(0, "t", "placement=fixed copies=2 depth=2 keep=150");
	add_events(everyone(), 0, 300);
	expect_scan(150, 300);
	add_events(everyone(), 300, 330);
	expect_scan_and_delete(180, 330);
	assert_int_equal(records_on(alive()), 2 * 3);
}

static void form_small(void)
{
	mesh_build(dense_grid(4, 3));
	for (size_t i = 0; i < world_size(world); i++)
		world_settings(world, i)->config.quota = 3000;
	start(everyone());
	settle();
	create_table(0, "t", "placement=fixed copies=2 shards=1");
}

TEST(answers_equal_a_scan_of_a_series_that_has_overflowed)
{
	form_small();
	add_events(everyone(), 0, 300);
	expect_scan_and_delete(0, 300);
	assert_int_equal(records_on(alive()), 2 * 3);
}

TEST(a_series_stays_deleted_when_a_host_returns)
{
	nodes_t away = 0;

	form_small();
	add_events(everyone(), 0, 200);
	for (size_t node = 0; node < world_size(world) && !away; node++)
		away = status_of(node).overflow.guest_records > 0 ? ONLY(node) : 0;
	assert_true(away);
	halt(away, HALT_POWER_CUT);
	settle();
	delete_series(any_of(alive()));
	/* Holders that are full again cannot take its events, and so be rid of them. */
	for (unsigned i = 0; i < 60; i++)
		put(any_of(alive()), text("t/k%u", i), text("%050u", i));
	start(away);
	await_routes();
	expect_scan(0, 0);
	run(30 * MINUTE);
	expect_scan(0, 0);
	assert_int_equal(records_on(everyone()), 2 * 60);
}

TEST(a_series_stays_deleted_when_a_holder_returns)
{
	mesh_form(dense_grid(4, 3));
	add_events(everyone(), 0, 60);

	nodes_t away = ONLY(any_of(holders_of(SERIES)));

	halt(away, HALT_POWER_CUT);
	settle();
	delete_series(any_of(alive()));
	run(DAY / 24);
	start(away);
	await_routes();
	for (size_t node = 0; node < world_size(world); node++)
		assert_int_equal(all_pages(node, request_for(REQUEST_EVENTS, SERIES))->item_count,
		                 0);
	settle();
	expect_scan(0, 0);
	assert_int_equal(records_on(everyone()), 0);
}

TEST(a_delete_spares_what_the_other_side_of_a_split_added_later)
{
	mesh_form(topology_grid(4, 3));
	create_table(0, "t", "copies=7");
	add_events(everyone(), 0, 60);
	split_off(WEST);
	settle();
	add_events(everyone() & ~WEST, 60, 70);
	delete_series(any_of(WEST));
	air_heal(air);
	settle();
	expect_scan(60, 70);
	assert_int_equal(records_on(everyone()), 7 * 10);
}

TEST(an_event_is_not_lost_for_a_version_below_a_delete)
{
	struct request late = write_of(REQUEST_ADD, SERIES, "{\"n\":0}");

	mesh_form(dense_grid(4, 3));
	add_events(everyone(), 1, 5);
	delete_series(0);
	late.version = (struct version){ 5, 1 };
	late.time = time_of(0);
	ask(3, late);
	expect_scan(0, 1);
}

static msec_t true_time(void)
{
	return BEGIN + now() / MILLISECOND;
}

static struct wall_reading never_set(UNUSED void *arg)
{
	return (struct wall_reading){ now() / MILLISECOND, WALL_UNSET };
}

static struct wall_reading a_day_slow(UNUSED void *arg)
{
	return (struct wall_reading){ true_time() - 24 * HOUR_MS, WALL_SET };
}

static msec_t step;

static struct wall_reading synchronised(UNUSED void *arg)
{
	return (struct wall_reading){ true_time() + step, WALL_SYNCHRONISED };
}

static void expect_time(nodes_t nodes, enum time_kind kind, msec_t ms)
{
	while (nodes) {
		size_t node = take_first(&nodes);
		struct timestamp time = node_wall_time(world_node(world, node));

		CHECK(time.kind == kind && llabs(time.ms - ms) < 1000, "n%zu is %" PRId64 " ms off",
		      node, time.ms - ms);
	}
}

static void borrow_under(enum routing routing)
{
	nodes_t lenders = ONLY(0) | ONLY(5);

	step = 0;
	mesh_build(topology_line(6));
	world_set_routing(world, routing);
	for (size_t i = 0; i < 6; i++)
		world_settings(world, i)->config.wall_clock = i == 0   ? a_day_slow
		                                              : i == 5 ? synchronised
		                                                       : never_set;
	start(everyone() & ~lenders);
	settle();
	expect_time(alive(), TIME_UNSURE, now() / MILLISECOND);
	start(ONLY(0));
	settle();
	expect_time(alive(), TIME_SURE, true_time() - 24 * HOUR_MS);
	start(ONLY(5));
	settle();
	expect_time(alive(), TIME_SURE, true_time());

	/* While one is absent, and long after the others last told the time. */
	halt(ONLY(0) | ONLY(1), HALT_POWER_CUT);
	run(3 * MINUTE);
	start(ONLY(1));
	await_routes();
	run(2 * SECOND);
	expect_time(alive(), TIME_SURE, true_time());
	step = -5000;
	run(2 * HOUR);
	expect_time(alive(), TIME_SURE, true_time() + step);
	mesh_teardown(NULL);
}

TEST(a_node_borrows_the_best_time_in_the_mesh)
{
	borrow_under(ROUTING_HOP);
	borrow_under(ROUTING_GEO);
	borrow_under(ROUTING_CORD);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(answers_equal_a_scan_during_swaps_under_every_routing),
		MESH_TEST(answers_equal_a_scan_of_a_spread_series),
		MESH_TEST(answers_leave_out_what_a_spread_series_no_longer_keeps),
		MESH_TEST(answers_equal_a_scan_of_a_series_that_has_overflowed),
		MESH_TEST(a_series_stays_deleted_when_a_host_returns),
		MESH_TEST(a_series_stays_deleted_when_a_holder_returns),
		MESH_TEST(a_delete_spares_what_the_other_side_of_a_split_added_later),
		MESH_TEST(an_event_is_not_lost_for_a_version_below_a_delete),
		MESH_TEST(a_node_borrows_the_best_time_in_the_mesh),
	};

	return RUN_MESH_TESTS(tests);
}
