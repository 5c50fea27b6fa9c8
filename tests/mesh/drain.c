/* A node that drains hands over, is spared as a relay, and holds up only its own shards. */
#include "core/core.h"
#include "mesh.h"

#define NAME   "t/k"
#define SERIES "t/s"
#define ONE    "copies=1 replicas=1 shards=1"

static void begin(enum routing routing, const char *options)
{
	mesh_form_under(routing, dense_grid(8, 6));
	create_table(0, "t", options);
}

static void drain(size_t node, enum drain how)
{
	node_drain(world_node(world, node), how);
}

static bool owes_nothing(void *node)
{
	return status_of(*(size_t *)node).shards_owed == 0;
}

TEST(a_draining_node_hands_over_its_only_copy)
{
	begin(mesh_routing, ONE);
	fill("t", 100);
	for (enum drain how = DRAIN_ON; how <= DRAIN_TO_STOP; how++) {
		size_t holder = any_of(holders_of(NAME));

		drain(holder, how);
		assert_false(owes_nothing(&holder));
		assert_true(world_run_until(world, owes_nothing, &holder, 2 * SECOND));
		run(SECOND);
		assert_int_equal(status_of(holder).records, how == DRAIN_ON ? 0 : 100);
		halt(ONLY(holder), HALT_WIPE);
		settle();
		expect_filled(alive(), "t", 100);
	}
}

/* Requests start every few milliseconds, so some reach the new holder before the old one does. */
static void expect_found_meanwhile(nodes_t next_to_drain, size_t at_request)
{
	struct reply *gets[150], *series[COUNT_OF(gets)];

	for (size_t i = 0; i < COUNT_OF(gets); i++) {
		if (next_to_drain && i == at_request)
			drain(take_first(&next_to_drain), DRAIN_ON);
		gets[i] = submit(any_of(alive()), request_for(REQUEST_GET, NAME));
		series[i] = submit(any_of(alive()), request_for(REQUEST_EVENTS, SERIES));
		run(3 * MILLISECOND);
	}
	for (size_t i = 0; i < COUNT_OF(gets); i++) {
		await_outcome(gets[i], OUTCOME_OK);
		assert_int_equal(await_outcome(series[i], OUTCOME_OK)->item_count, 1);
	}
	settle();
}

TEST(the_only_copy_is_found_while_its_holder_begins_or_ceases_to_drain)
{
	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++) {
		begin(routing, ONE);
		put(0, NAME, "v");
		add(0, SERIES, "e");

		size_t holder = any_of(holders_of(NAME));

		drain(holder, DRAIN_ON);
		expect_found_meanwhile(0, 0);
		drain(holder, DRAIN_OFF);
		expect_found_meanwhile(0, 0);
	}
}

/* For a moment the next two in line each take the other for the holder, and neither has a part. */
TEST(the_only_copy_is_found_when_its_recipient_drains_too)
{
	for (size_t gap = 4; gap <= 24; gap += 4) {
		begin(mesh_routing, ONE);
		put(0, NAME, "v");
		add(0, SERIES, "e");

		size_t holder = any_of(holders_of(NAME));

		drain(holder, DRAIN_ON);
		settle();

		nodes_t recipient = holders_of(NAME);

		drain(holder, DRAIN_OFF);
		settle();
		run(2 * SETTLE_TIME);
		air_set_paths(air,
		              (struct path){ .delay = MILLISECOND, .jitter = 2 * MILLISECOND });
		drain(holder, DRAIN_ON);
		expect_found_meanwhile(recipient, gap);
	}
}

TEST(a_drain_delays_no_read_of_other_shards)
{
	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++) {
		begin(routing, "shards=1");
		add(0, SERIES, "e");
		settle();
		run(SETTLE_TIME);
		drain(any_of(alive() & ~holders_of(SERIES) & ~meta_holders()), DRAIN_ON);
		run(SECOND / 2);

		usec_t began = now();

		expect_get(ONLY(0), NAME, NULL);
		assert_int_equal(ask(0, request_for(REQUEST_EVENTS, SERIES))->item_count, 1);
		assert_int_equal(ask(0, request_for(REQUEST_LIST, "t/"))->item_count, 0);
		assert_in_range(now() - began, 0, SECOND / 2);
	}
}

static uint64_t passed_by(size_t node)
{
	return route_get_status(node_route(world_node(world, node))).messages_passed;
}

/* Of a put and a get from every node that does not drain. */
static uint64_t relayed_by(nodes_t relays)
{
	uint64_t count = 0;

	for (nodes_t rest = relays; rest;)
		count -= passed_by(take_first(&rest));
	for (nodes_t rest = alive() & ~relays; rest;)
		put(take_first(&rest), NAME, "v");
	expect_get(alive() & ~relays, NAME, "v");
	for (nodes_t rest = relays; rest;)
		count += passed_by(take_first(&rest));
	return count;
}

/* Every way along this braced ladder touches one end of the rung, and either end will do. */
TEST(messages_go_round_a_draining_node_unless_it_is_the_only_way)
{
	const size_t left = 5, right = 12 + left;
	const nodes_t rung = ONLY(left) | ONLY(right);

	if (setting("MESH_ROUTED", 0))
		skip(); /* the kernel chooses the way */
	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_GEO; routing++) {
		mesh_form_under(routing, dense_grid(12, 2));
		create_table(0, "t", "shards=1 replicas=3");

		size_t busier = relayed_by(ONLY(left)) > relayed_by(ONLY(right)) ? left : right;

		drain(busier, DRAIN_ON);
		settle();
		assert_int_equal(relayed_by(ONLY(busier)), 0);
		drain(left + right - busier, DRAIN_ON);
		settle();
		assert_true(relayed_by(rung) > 0);
	}
}

static uint64_t records_moved(void)
{
	return traffic_sent(TRAFFIC_MOVE).messages;
}

static void expect_prompt_miss(size_t node)
{
	usec_t began = now();

	expect_get(ONLY(node), "t/absent", NULL);
	assert_in_range(now() - began, 0, SECOND / 2);
}

TEST(an_observer_comes_and_goes_unnoticed)
{
	static const enum halt ways[] = { HALT_STOP, HALT_CRASH, HALT_WIPE };

	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++) {
		const size_t observer = 0, other = 7;

		mesh_routing = routing;
		mesh_build(dense_grid(6, 4));
		world_settings(world, observer)->config.holds_nothing = true;
		start(everyone() & ~ONLY(observer));
		settle();
		create_table(other, "t", "replicas=3");
		fill("t", 100);
		settle();
		run(MINUTE);

		uint64_t moved = records_moved();
		nodes_t holders = holders_of("t/k1");

		for (size_t i = 0; i < COUNT_OF(ways); i++) {
			start(ONLY(observer));
			await_routes();
			expect_prompt_miss(other);
			put(observer, NAME, text("v%zu", i));
			expect_filled(ONLY(observer), "t", 100);
			assert_int_equal(status_of(observer).records, 0);
			assert_int_equal(holders_of("t/k1"), holders);
			halt(ONLY(observer), ways[i]);
			await_routes();
			expect_prompt_miss(other);
			expect_get(ONLY(other), NAME, text("v%zu", i));
			assert_int_equal(status_of(other).nodes_absent, 0);
		}
		assert_int_equal(records_moved(), moved);
	}
}

TEST(observers_hold_nothing_however_small_the_mesh)
{
	for (unsigned round = 0; round < 12; round++) {
		size_t holder = round % 4;

		mesh_routing = (enum routing)(round / 4);
		mesh_build(dense_grid(2, 2));
		for (size_t node = 0; node < 4; node++)
			world_settings(world, node)->config.holds_nothing = node != holder;

		nodes_t observers = everyone() & ~ONLY(holder);

		start(observers);
		await_routes();
		expect(any_of(observers), write_of(REQUEST_PUT, NAME, "v"), OUTCOME_UNAVAILABLE);
		start(ONLY(holder));
		settle();
		fill("t", 20);
		expect_filled(observers, "t", 20);
		assert_int_equal(records_on(observers), 0);
		assert_int_equal(status_of(holder).records, 20);
		halt(ONLY(holder), HALT_STOP);
		await_routes();
		expect(any_of(observers), request_for(REQUEST_GET, "t/k1"), OUTCOME_UNAVAILABLE);
	}
}

TEST(a_node_hands_over_before_it_becomes_an_observer)
{
	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++) {
		mesh_form_under(routing, dense_grid(2, 2));
		create_table(0, "t", ONE);
		create_table(0, "all", "copies=4");
		fill("t", 50);
		fill("all", 50);

		size_t node = any_of(holders_of(NAME));

		halt(ONLY(node), HALT_STOP);
		world_settings(world, node)->config.holds_nothing = true;
		start(ONLY(node));
		await_routes();
		expect_filled(alive(), "t", 50);
		run(MINUTE);
		assert_int_equal(status_of(node).records, 0);
		expect_filled(alive(), "t", 50);
		node_set_holding(world_node(world, node), true);
		run(MINUTE);
		assert_true(status_of(node).records >= 50);
		expect_filled(alive(), "all", 50);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_draining_node_hands_over_its_only_copy),
		MESH_TEST(the_only_copy_is_found_while_its_holder_begins_or_ceases_to_drain),
		MESH_TEST(the_only_copy_is_found_when_its_recipient_drains_too),
		MESH_TEST(a_drain_delays_no_read_of_other_shards),
		MESH_TEST(messages_go_round_a_draining_node_unless_it_is_the_only_way),
		MESH_TEST(an_observer_comes_and_goes_unnoticed),
		MESH_TEST(observers_hold_nothing_however_small_the_mesh),
		MESH_TEST(a_node_hands_over_before_it_becomes_an_observer),
	};

	return RUN_MESH_TESTS(tests);
}
