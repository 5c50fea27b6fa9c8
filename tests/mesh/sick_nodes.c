/* A node that is slow, paused or cannot store gives no wrong answer, and stops no other. */
#include "core/core.h"
#include "flash.h"

#define NAMES      40
#define VALUE_SIZE (10 * KIB)

static const char *large_value(char letter)
{
	return memset(scratch(VALUE_SIZE), letter, VALUE_SIZE);
}

static bool any_is_done(void *arg)
{
	struct reply **puts = arg;

	for (size_t i = 0; i < NAMES; i++) {
		if (puts[i] && puts[i]->done)
			return true;
	}
	return false;
}

/* The link's queue soon holds more than a call waits for. */
TEST(a_holder_behind_a_queue_never_answers_with_what_was_overwritten)
{
	struct reply *puts[NAMES], *gets[NAMES] = { 0 };
	size_t acknowledged = 0;

	mesh_form(topology_line(4));
	create_table(0, "t", "copies=4 shards=1");
	for (size_t i = 0; i < NAMES; i++)
		put(0, text("t/k%zu", i), large_value('o'));
	air_link(air, 2, 3,
	         (struct path){ .delay = MILLISECOND, .bit_rate = 200000, .queue = SECOND });
	for (size_t i = 0; i < NAMES; i++)
		puts[i] = submit(0, write_of(REQUEST_PUT, text("t/k%zu", i), large_value('n')));
	while (world_run_until(world, any_is_done, puts, MINUTE)) {
		for (size_t i = 0; i < NAMES; i++) {
			if (!puts[i] || !puts[i]->done)
				continue;
			if (puts[i]->result.outcome == OUTCOME_OK)
				gets[i] = submit(3, request_for(REQUEST_GET, text("t/k%zu", i)));
			puts[i] = NULL;
		}
	}
	for (size_t i = 0; i < NAMES; i++) {
		const struct result *got = gets[i] ? await(gets[i]) : NULL;

		acknowledged += got != NULL;
		CHECK(!got || got->outcome == OUTCOME_UNAVAILABLE ||
		              (got->outcome == OUTCOME_OK && got->items->value.data[0] == 'n'),
		      "t/k%zu is stale", i);
	}
	assert_true(acknowledged > 0);
}

static void read_after_pause(enum routing routing, usec_t pause)
{
	mesh_form_under(routing, dense_grid(3, 2));
	create_table(0, "t", "shards=1");
	put(0, "t/changed", "old");
	put(0, "t/deleted", "old");
	settle();

	size_t sleeper = any_of(holders_of("t/changed"));
	size_t writer = any_of(everyone() & ~ONLY(sleeper));

	world_pause(world, sleeper, true);
	put(writer, "t/changed", "new");
	del(writer, "t/deleted");
	put(writer, "t/added", "new");
	run(pause);
	world_pause(world, sleeper, false);

	struct reply *changed = submit(sleeper, request_for(REQUEST_GET, "t/changed"));
	struct reply *deleted = submit(sleeper, request_for(REQUEST_GET, "t/deleted"));
	struct reply *added = submit(sleeper, request_for(REQUEST_GET, "t/added"));

	assert_memory_equal(await_outcome(changed, OUTCOME_OK)->items->value.data, "new", 3);
	await_outcome(deleted, OUTCOME_NOT_FOUND);
	await_outcome(added, OUTCOME_OK);
	settle();
	expect_get(everyone(), "t/changed", "new");
}

/* As after a pause, when its neighbours have dropped their sessions. */
TEST(a_node_that_is_alone_for_a_moment_acknowledges_no_single_copy)
{
	mesh_form(topology_line(2));
	put(0, "t/first", "v");
	halt(ONLY(1), HALT_STOP);
	await_routes();

	struct reply *reply = submit(0, write_of(REQUEST_PUT, "t/second", "v"));

	run(500 * MILLISECOND);
	start(ONLY(1));
	await_outcome(reply, OUTCOME_OK);
	assert_int_equal(records_on(everyone()), 4);
}

/* Its syncs overtake the large write, and find the other holders no further than it is. */
TEST(a_full_holder_does_not_answer_alone_without_the_write_that_it_refused)
{
	for (size_t full = 0; full < 3; full++) {
		mesh_form(topology_line(3));
		create_table(0, "t", "shards=1 copies=2 replicas=3");
		put(0, "t/small", "v");
		settle();
		node_set_quotas(world_node(world, full), 100, 0);
		put(full, "t/large", memset(scratch(VALUE_MAX), 'v', VALUE_MAX));
		for (int i = 0; i < 4; i++, run(5 * SECOND))
			assert_int_equal(
				all_pages(full, request_for(REQUEST_LIST, "t/"))->item_count, 2);
	}
}

TEST(a_full_secondary_catches_up_with_those_that_stood_in_for_the_primaries)
{
	for (size_t roomy = 0; roomy < 5; roomy++) {
		mesh_form(topology_clique(5));
		create_table(0, "t", "shards=1 copies=2 replicas=5");
		put(0, "t/small", "v");
		settle();
		for (size_t i = 2; i < 5; i++)
			node_set_quotas(world_node(world, (roomy + i) % 5), 100, 0);
		put(roomy, "t/large", large_value('n'));
		for (size_t node = 0; node < 5; node++)
			node_set_quotas(world_node(world, node), 0, 0);
		for (int i = 0; i < 30; i++, run(2 * SECOND))
			assert_int_equal(all_pages((size_t)i % 5, request_for(REQUEST_LIST, "t/"))
			                         ->item_count,
			                 2);
	}
}

TEST(a_node_that_has_just_woken_sees_what_was_written_meanwhile)
{
	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++) {
		read_after_pause(routing, 0);
		read_after_pause(routing, 5 * MINUTE);
	}
}

TEST(a_write_that_waited_in_a_paused_node_gains_no_time_to_live)
{
	struct request mortal = write_of(REQUEST_PUT, "t/k", "v");

	mesh_build(topology_clique(5));
	if (!air_is_routed(air))
		air_make_routed(air);
	start(everyone());
	settle();
	create_table(0, "t", "shards=1 replicas=3");

	size_t client = any_of(everyone() & ~holders_of("t/k"));

	put(client, "t/first", "v");
	run(SECOND);
	split_off(ONLY(client));
	mortal.ttl = MINUTE;
	submit(client, mortal);
	run(10 * MILLISECOND);
	world_pause(world, client, true);
	split_off(0);
	run(5 * MINUTE);
	world_pause(world, client, false);
	run(10 * SECOND);
	expect_get(everyone(), "t/k", NULL);
}

static size_t form_with_flash(enum routing routing, size_t nodes)
{
	mesh_build(topology_line(nodes));
	world_set_routing(world, routing);
	flash_fit();
	start(everyone());
	settle();
	create_table(0, "t", "replicas=3");
	fill("t", NAMES);
	settle();
	return any_of(holders_of("t/k0"));
}

static void overwrite_and_delete(nodes_t writers)
{
	for (unsigned i = 0; i < NAMES; i++) {
		put(any_of(writers), text("t/k%u", i), large_value('n'));
		if (i % 2)
			ask(any_of(writers), request_for(REQUEST_DEL, text("t/k%u", i)));
		expect_get(everyone(), text("t/k%u", i), i % 2 ? NULL : large_value('n'));
	}
}

static void expect_named(size_t sick, bool named)
{
	for (nodes_t rest = everyone() & ~ONLY(sick); rest;) {
		struct node_status status = status_of(take_first(&rest));

		assert_int_equal(status.failing_count, named);
		if (named)
			assert_string_equal(status.failing[0], status_of(sick).name);
	}
}

static void step_aside_and_return(enum routing routing, bool read_only)
{
	size_t sick = form_with_flash(routing, 6);

	flash_set_read_only(sick, read_only);
	flash_set_room(sick, read_only ? ROOM_UNLIMITED : 0, true);
	overwrite_and_delete(everyone());
	run(20 * SECOND);
	assert_false(holders_of("t/k0") & ONLY(sick));
	expect_named(sick, true);

	flash_set_read_only(sick, false);
	flash_set_room(sick, ROOM_UNLIMITED, true);
	run(MINUTE);
	settle();
	assert_false(status_of(sick).draining);
	assert_true(status_of(sick).shards_held > 0);
	expect_named(sick, false);
	assert_int_equal(records_on(everyone()), 3 * NAMES / 2);
}

TEST(a_node_that_cannot_store_steps_aside_and_returns)
{
	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++) {
		step_aside_and_return(routing, true);
		step_aside_and_return(routing, false);
	}
}

TEST(two_nodes_go_on_where_none_can_replace_the_third)
{
	size_t sick = form_with_flash(ROUTING_HOP, 3);

	flash_set_read_only(sick, true);
	overwrite_and_delete(everyone());
	flash_set_read_only(sick, false);
	run(MINUTE);
	settle();
	assert_int_equal(status_of(sick).records, NAMES / 2);
}

TEST(a_failing_node_is_no_primary_where_every_node_is_listed)
{
	mesh_build(topology_line(4));
	flash_fit();
	start(everyone());
	create_table(0, "t", "copies=2 shards=1");
	put(0, "t/k", "old");
	for (unsigned i = 0; i < 1000; i++)
		expect_get(everyone(), "t/k", "old");
	settle();
	assert_true(where(0, "t/k")->basis.chosen);
	assert_int_equal(holders_of("t/k"), everyone());
	for (size_t sick = 0; sick < 4; sick++) {
		flash_set_read_only(sick, true);
		put(3 - sick, "t/k", "new");
		flash_set_read_only(sick, false);
		run(MINUTE);
	}
}

TEST(a_node_that_cannot_store_answers_for_gossip_once_it_agrees_with_a_neighbour)
{
	mesh_build(topology_line(3));
	flash_fit();
	start(everyone());
	settle();
	create_table(0, "t", "placement=gossip");
	run(HOUR);
	flash_set_read_only(2, true);
	put(0, "t/k", "v");
	run(10 * SECOND);
	assert_true(node_core(world_node(world, 2))->failing);
	expect_get(ONLY(2), "t/k", "v");
	expect_get(ONLY(2), "t/none", NULL);
}

TEST(one_good_disk_is_not_enough_for_a_write)
{
	size_t sick = form_with_flash(ROUTING_HOP, 2);

	flash_set_read_only(sick, true);
	expect(1 - sick, write_of(REQUEST_PUT, "t/k0", "new"), OUTCOME_UNAVAILABLE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_holder_behind_a_queue_never_answers_with_what_was_overwritten),
		MESH_TEST(a_node_that_is_alone_for_a_moment_acknowledges_no_single_copy),
		MESH_TEST(a_full_holder_does_not_answer_alone_without_the_write_that_it_refused),
		MESH_TEST(a_full_secondary_catches_up_with_those_that_stood_in_for_the_primaries),
		MESH_TEST(a_node_that_has_just_woken_sees_what_was_written_meanwhile),
		MESH_TEST(a_write_that_waited_in_a_paused_node_gains_no_time_to_live),
		MESH_TEST(a_node_that_cannot_store_steps_aside_and_returns),
		MESH_TEST(two_nodes_go_on_where_none_can_replace_the_third),
		MESH_TEST(a_failing_node_is_no_primary_where_every_node_is_listed),
		MESH_TEST(
			a_node_that_cannot_store_answers_for_gossip_once_it_agrees_with_a_neighbour),
		MESH_TEST(one_good_disk_is_not_enough_for_a_write),
	};

	return RUN_MESH_TESTS(tests);
}
