/* A client that outruns a slow link is slowed and not failed, and others still get through. */
#include "mesh.h"
#include "rpc/internal.h"

#define LENGTH    6
#define SLOW_FROM 2 /* and the next node */
#define SLOW_RATE 250000

static void slow_down(uint64_t bit_rate)
{
	air_link(air, SLOW_FROM, SLOW_FROM + 1,
	         (struct path){ .delay = MILLISECOND, .bit_rate = bit_rate, .queue = MINUTE });
}

static void form_line(bool routed)
{
	mesh_build(topology_line(LENGTH));
	if (routed && !air_is_routed(air))
		air_make_routed(air);
	start(everyone());
	settle();
}

/* A stored name whose only holder has a higher number than `node`. */
static const char *name_held_above(size_t node)
{
	create_table(0, "small", "placement=fixed copies=1");
	for (unsigned i = 0;; i++) {
		const char *name = text("small/%u", i);

		if (holders_of(name) > ONLY(node)) {
			put(0, name, "v");
			return name;
		}
	}
}

static int compare_times(const void *a, const void *b)
{
	return COMPARE(*(const usec_t *)a, *(const usec_t *)b);
}

static void write_in_bulk(bool routed, size_t count, size_t size)
{
	form_line(routed);

	const char *value = memset(scratch(size), 'v', size), *small = name_held_above(SLOW_FROM);
	struct reply **replies = scratch(count * sizeof(struct reply *));
	/* A routed link carries a copy for each holder beyond it. */
	usec_t line_time = time_to_send(count * size, SLOW_RATE) * (routed ? 3 : 1), waits[15];

	fill("t", 40);
	settle();
	slow_down(SLOW_RATE);

	usec_t began = now();

	for (size_t i = 0; i < count; i++)
		replies[i] = submit(0, write_of(REQUEST_PUT, text("t/%zu", i), value));
	for (size_t i = 0; i < COUNT_OF(waits); i++) {
		run(SECOND);
		waits[i] = now();
		expect_get(ONLY(0), small, "v");
		waits[i] = now() - waits[i];
	}
	run(began + 2 * line_time - now());
	for (size_t i = 0; i < count; i++) {
		CHECK(replies[i]->done, "write %zu took over twice the line's time", i);
		await_outcome(replies[i], OUTCOME_OK);
	}
	qsort(waits, COUNT_OF(waits), sizeof(*waits), compare_times);
	assert_in_range(waits[COUNT_OF(waits) / 2], 0, 500 * MILLISECOND);
}

TEST(large_writes_cross_a_slow_link_and_gets_overtake_them)
{
	write_in_bulk(false, 200, 10 * KIB);
	write_in_bulk(true, 100, 10 * KIB);
}

TEST(small_writes_cross_a_slow_link_and_gets_overtake_them)
{
	write_in_bulk(false, 2000, 500);
	write_in_bulk(true, 1000, 500);
}

/* As in an import, which goes shard by shard. */
TEST(quick_writes_nearby_do_not_open_the_window_for_a_slow_link)
{
	const char *value = memset(scratch(10 * KIB), 'v', 10 * KIB), *far = NULL, *near = NULL;
	struct reply *replies[400];

	form_line(false);
	for (unsigned i = 0; !far || !near; i++) {
		const char *table = text("t%u", i);

		create_table(0, table, "shards=1 copies=1 replicas=1 epoch-messages=1000000");
		*(holders_of(text("%s/k", table)) > ONLY(SLOW_FROM) ? &far : &near) = table;
	}
	settle();
	slow_down(SLOW_RATE);
	for (size_t i = 0; i < COUNT_OF(replies); i++) {
		const char *name = text("%s/%zu", i < 300 ? near : far, i);

		replies[i] = submit(0, write_of(REQUEST_PUT, name, value));
	}
	run(2 * time_to_send(100 * (10 * KIB), SLOW_RATE));
	for (size_t i = 0; i < COUNT_OF(replies); i++)
		await_outcome(replies[i], OUTCOME_OK);
}

static void admit_nothing(UNUSED void *arg)
{
}

static uint64_t one_path(UNUSED void *arg)
{
	return 0;
}

/* Asking for a node brings its clock up to date. */
static usec_t time_after(usec_t span)
{
	run(span);
	return core_now(node_core(world_node(world, 0)));
}

/* Returns the pause after an operation of two calls, while the window remembers a long delay. */
static usec_t pause_after(usec_t first_call, usec_t last_call)
{
	static const struct window_user user = { admit_nothing, one_path };
	struct core *core = node_core(world_node(world, 0));
	struct window *window = &core->rpc->windows[CLASS_READ];
	struct window_ticket ticket;

	window_enter(&ticket, core, CLASS_READ, 100, &user, NULL);
	window_take_answer(window, 20 * SECOND, time_after(first_call) - first_call);
	window_take_answer(window, 0, time_after(last_call) - last_call);
	window_leave(&ticket);
	return window->pause;
}

TEST(the_pause_of_an_overload_goes_by_the_last_operation)
{
	form_line(true);
	assert_int_equal(pause_after(SECOND, SECOND / 2), 3 * SECOND);
	assert_int_equal(pause_after(150 * MILLISECOND, 150 * MILLISECOND), 3 * SECOND * 3 / 4);
	assert_int_equal(pause_after(SECOND, 10 * MILLISECOND), 3 * SECOND * 3 / 4 / 4);
}

TEST(a_late_call_that_others_have_overtaken_causes_no_pause)
{
	form_line(false);

	struct window *window = &node_core(world_node(world, 0))->rpc->windows[CLASS_READ];

	window_take_answer(window, 0, time_after(SECOND));
	assert_int_equal(pause_after(SECOND, SECOND / 2), 0);
	run(MINUTE);
	assert_true(pause_after(SECOND, SECOND / 2) > 0);
}

TEST(the_largest_values_cross_a_slow_link_both_ways)
{
	const char *value = memset(scratch(VALUE_MAX), 'v', VALUE_MAX);

	write_in_bulk(false, 4, VALUE_MAX);

	const char *name = name_held_above(SLOW_FROM);

	put(0, name, value);
	expect_get(ONLY(0), name, value);
}

TEST(a_repair_leaves_most_of_a_slow_link_free)
{
	const char *value = memset(scratch(2000), 'v', 2000);
	nodes_t near = ONLY(SLOW_FROM + 1) - 1;

	mesh_build(topology_line(LENGTH));
	start(near);
	settle();
	for (unsigned i = 0; i < 1000; i++)
		put(0, text("t/%u", i), value);
	slow_down(SLOW_RATE);
	start(everyone() & ~near);
	run(10 * SECOND);

	uint64_t before = air_station(air, SLOW_FROM)->traffic.wire_bytes;

	run(MINUTE);

	usec_t busy = time_to_send(
		(size_t)(air_station(air, SLOW_FROM)->traffic.wire_bytes - before), SLOW_RATE);

	assert_in_range(busy, MINUTE / 10, MINUTE / 2);
	run(10 * MINUTE);
	settle();
	assert_int_equal(records_on(everyone()), 3000);
}

TEST(a_read_asks_a_second_holder_when_the_nearest_has_died)
{
	mesh_form(dense_grid(4, 3));
	put(0, "t/k", "v");
	settle();

	size_t client = any_of(everyone() & ~holders_of("t/k"));
	uint64_t nearest = where(client, "t/k")->holders[0].id;

	for (size_t node = 0; node < world_size(world); node++) {
		if (status_of(node).id == nearest)
			halt(ONLY(node), HALT_POWER_CUT);
	}

	usec_t began = now();

	expect_get(ONLY(client), "t/k", "v");
	assert_in_range(now() - began, 0, 500 * MILLISECOND);
}

/* In a square, 1 and 2 each join 0 to 3. */
TEST(reads_go_round_a_relay_that_has_just_died)
{
	mesh_form(topology_grid(2, 2));

	const char *name = name_held_above(2);

	for (size_t relay = 1; relay <= 2 && mesh_routing == ROUTING_HOP; relay++) {
		expect_get(everyone(), name, "v");
		settle();
		halt(ONLY(relay), HALT_POWER_CUT);

		usec_t began = now();

		expect_get(ONLY(0), name, "v");
		/* One repeat of the request; giving the relay up takes three seconds. */
		assert_in_range(now() - began, 0, 1500 * MILLISECOND);
		start(ONLY(relay));
		run(10 * MINUTE); /* until the late reply is no longer taken for a queue */
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(large_writes_cross_a_slow_link_and_gets_overtake_them),
		MESH_TEST(small_writes_cross_a_slow_link_and_gets_overtake_them),
		MESH_TEST(quick_writes_nearby_do_not_open_the_window_for_a_slow_link),
		MESH_TEST(the_pause_of_an_overload_goes_by_the_last_operation),
		MESH_TEST(a_late_call_that_others_have_overtaken_causes_no_pause),
		MESH_TEST(the_largest_values_cross_a_slow_link_both_ways),
		MESH_TEST(a_repair_leaves_most_of_a_slow_link_free),
		MESH_TEST(a_read_asks_a_second_holder_when_the_nearest_has_died),
		MESH_TEST(reads_go_round_a_relay_that_has_just_died),
	};

	return RUN_MESH_TESTS(tests);
}
