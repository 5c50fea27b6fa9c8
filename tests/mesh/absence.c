/* What is answered while all the holders of a shard are out of reach. */
#include "core/absence.h"
#include "mesh.h"

#define RECORDS 60
#define WEST    ((nodes_t)0x01ff) /* nine of a line of sixteen */
#define EAST    ((nodes_t)0xfe00)

static bool list_is_partial(size_t node, const char *prefix, size_t whole)
{
	struct request request = request_for(REQUEST_LIST, prefix);
	const struct result *page;
	bool partial = false;
	size_t count = 0;

	do {
		page = attempt(node, request);
		partial |= result_shortfall(page) != NULL;
		count += page->item_count;
		request.from = page->next;
	} while (page->more);
	CHECK(partial || count == whole, "n%zu lists %zu names without a word", node, count);
	return partial;
}

/* Returns how many of the names are unavailable. */
static size_t expect_no_miss(nodes_t side, const char *table)
{
	size_t unavailable = 0;

	for (unsigned i = 0; i < RECORDS; i++) {
		const char *name = text("%s/k%u", table, i);
		enum outcome outcome =
			attempt(any_of(side), request_for(REQUEST_GET, name))->outcome;

		CHECK(outcome != OUTCOME_NOT_FOUND, "%s is not found", name);
		unavailable += outcome == OUTCOME_UNAVAILABLE;
	}
	list_is_partial(any_of(side), text("%s/k", table), RECORDS);
	return unavailable;
}

static void split_line(enum routing routing, const char *options)
{
	mesh_form_under(routing, topology_line(16));
	create_table(0, "t", options);
	fill("t", RECORDS);
	settle();
	split_off(WEST);
	settle();
}

TEST(neither_side_of_a_split_misses_a_stored_name)
{
	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++) {
		split_line(routing, routing == ROUTING_GEO ? "placement=fixed" : "shards=16");
		assert_true(expect_no_miss(WEST, "t") + expect_no_miss(EAST, "t") > 0);
		for (unsigned i = 0; i < RECORDS; i++) {
			nodes_t side = i % 2 ? WEST : EAST;

			put(any_of(side), text("t/new%u", i), "v");
			expect_get(ONLY(any_of(side)), text("t/new%u", i), "v");
		}
		expect_no_miss(WEST, "t");
		expect_no_miss(EAST, "t");

		air_heal(air);
		settle();
		assert_false(list_is_partial(0, "t/", 2 * (size_t)RECORDS));
		expect_get(everyone(), "t/never", NULL);
	}
}

/* It has seen too few nodes go to be in doubt, when a new holder that has seen more asks it. */
TEST(a_full_holder_vouches_for_nothing_that_its_hosts_have)
{
	for (size_t full = 0; full < 3; full++) {
		mesh_build(topology_clique(5));
		air_make_routed(air);
		world_settings(world, full)->config.quota = 1;
		start(everyone());
		settle();
		create_table(0, "t", "copies=2 shards=8 replicas=2");
		fill("t", RECORDS);
		settle();
		halt(ONLY(3) | ONLY(4), HALT_CRASH);
		for (unsigned i = 0; i < RECORDS; i++)
			submit(any_of(alive()), request_for(REQUEST_GET, text("t/k%u", i)));
		settle();
		expect_no_miss(alive(), "t");
	}
}

/* One node goes while the holders still have room, and so takes no guests with it. */
static nodes_t overflow_after_a_loss(void)
{
	nodes_t hosts = 0;

	mesh_form(topology_clique(7));
	create_table(0, "t", "copies=2 shards=1 replicas=2");
	put(0, "t/first", "v");

	nodes_t holders = holders_of("t/first");

	halt(ONLY(any_of(everyone() & ~holders & ~meta_holders())), HALT_CRASH);
	run(2 * MINUTE);
	for (nodes_t rest = holders; rest;)
		node_set_quotas(world_node(world, take_first(&rest)), 1, 0);
	fill("t", RECORDS);
	settle();
	for (nodes_t rest = alive() & ~holders; rest;) {
		size_t node = take_first(&rest);

		if (status_of(node).overflow.guest_records > 0)
			hosts |= ONLY(node);
	}
	assert_true(count_of(hosts) >= 2);
	return hosts;
}

TEST(a_node_that_left_before_a_shard_overflowed_is_not_missed)
{
	halt(ONLY(any_of(overflow_after_a_loss())), HALT_CRASH);
	settle();
	expect_filled(alive(), "t", RECORDS);
	expect_get(alive(), "t/never", NULL);
	assert_false(list_is_partial(any_of(alive()), "t/k", RECORDS));

	halt(overflow_after_a_loss(), HALT_CRASH);
	settle();
	assert_int_equal(expect_no_miss(alive(), "t"), RECORDS);
}

/* Three nodes die at once: all the holders of `lost`, and not all those of `kept`. */
static void lose_holders(enum routing routing)
{
	mesh_form_under(routing, topology_clique(10));
	create_table(0, "lost", "shards=1");
	create_table(0, "kept", "shards=1");
	fill("lost", RECORDS);
	fill("kept", RECORDS);
	add(0, "lost/series", "v");
	while (holders_of("lost/k") == holders_of("kept/k") ||
	       holders_of("lost/k") == meta_holders())
		rotate(0, "lost");
	settle();
	halt(holders_of("lost/k"), HALT_CRASH);
	settle();
}

TEST(only_a_shard_that_has_lost_every_holder_is_in_doubt)
{
	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++) {
		lose_holders(routing);
		assert_int_equal(expect_no_miss(alive(), "lost"), RECORDS);
		assert_non_null(result_shortfall(
			attempt(any_of(alive()), request_for(REQUEST_EVENTS, "lost/series"))));
		assert_false(list_is_partial(any_of(alive()), "kept/", RECORDS));
		expect_get(alive(), "kept/never", NULL);
		expect_get(alive(), "never/k", NULL);

		rotate(any_of(alive()), "lost");
		rotate(any_of(alive()), "kept");
		settle();
		assert_int_equal(expect_no_miss(alive(), "lost"), RECORDS);
		expect_get(alive(), "kept/never", NULL);
	}
}

TEST(a_delete_from_before_the_loss_proves_nothing_and_a_later_one_does)
{
	mesh_form(topology_clique(8));
	create_table(0, "t", "shards=1 replicas=3");
	put(0, "t/k", "old");
	del(0, "t/k");

	nodes_t sleeper = ONLY(any_of(holders_of("t/k")));

	halt(sleeper, HALT_CRASH);
	settle();
	put(any_of(alive()), "t/k", "new");
	settle();
	halt(holders_of("t/k"), HALT_CRASH);
	settle();
	start(sleeper);
	settle();

	size_t client = any_of(alive());

	assert_int_equal(attempt(client, request_for(REQUEST_GET, "t/k"))->outcome,
	                 OUTCOME_UNAVAILABLE);
	del(client, "t/k");
	expect_get(alive(), "t/k", NULL);
}

TEST(a_shard_that_was_never_used_is_not_in_doubt_under_hop)
{
	size_t answered = 0;

	mesh_form_under(ROUTING_HOP, topology_clique(10));
	create_table(0, "t", "placement=fixed");
	for (int i = 0; i < 3; i++)
		halt(ONLY(any_of(alive() & ~meta_holders())), HALT_CRASH);
	settle();
	run(30 * MINUTE);
	for (unsigned i = 0; i < RECORDS; i++)
		answered += attempt(any_of(alive()), request_for(REQUEST_GET, text("t/k%u", i)))
		                    ->outcome == OUTCOME_NOT_FOUND;
	assert_in_range(answered, RECORDS * 9 / 10, RECORDS);
}

TEST(a_node_that_restarts_learns_of_the_absence)
{
	lose_holders(mesh_routing);
	for (nodes_t rest = holders_in(where(any_of(alive()), "lost/k")); rest;) {
		nodes_t node = ONLY(take_first(&rest));

		halt(node, HALT_STOP);
		start(node);
		settle();
		assert_int_equal(expect_no_miss(node, "lost"), RECORDS);
	}
}

/* It takes another parent, while the last one still has its report. */
TEST(a_node_that_restarts_at_once_leaves_nobody_absent)
{
	for (enum routing routing = ROUTING_GEO; routing <= ROUTING_CORD; routing++) {
		mesh_form_under(routing, topology_clique(4));
		for (size_t node = 0; node < 4; node++) {
			halt(ONLY(node), HALT_CRASH);
			for (size_t far = 2; far < 4; far++)
				air_path(air, node, (node + far) % 4)->cut = true;
			start(ONLY(node));
			run(2 * SECOND);
			air_heal(air);
			run(MINUTE);
		}
		for (size_t node = 0; node < world_size(world); node++)
			assert_int_equal(status_of(node).nodes_absent, 0);
	}
}

TEST(a_newcomer_is_not_taken_for_a_holder_that_is_back)
{
	for (unsigned round = 0; round < 6; round++) {
		bool together = round % 2;

		lose_holders((enum routing)(round / 2));

		nodes_t gone = everyone() & ~alive();

		halt(gone, HALT_WIPE);
		while (alive() != everyone()) {
			start(together ? gone : ONLY(any_of(gone & ~alive())));
			expect_no_miss(alive(), "lost");
			settle();
			assert_int_equal(expect_no_miss(alive(), "lost"), RECORDS);
			expect_get(alive(), "kept/never", NULL);
		}
		for (size_t node = 0; node < world_size(world); node++)
			assert_int_equal(status_of(node).nodes_absent, count_of(gone));
	}
}

TEST(the_holders_end_the_doubt_when_they_follow_a_newcomer)
{
	lose_holders(mesh_routing);

	nodes_t gone = everyone() & ~alive(), replaced = ONLY(any_of(gone));

	halt(replaced, HALT_WIPE);
	start(replaced);
	settle();
	start(gone & ~replaced);
	settle();
	expect_filled(everyone(), "lost", RECORDS);
	expect_get(everyone(), "lost/never", NULL);
}

/* It is alone, and hears of the newcomer first from a neighbour's count and then in person. */
TEST(a_node_that_was_cut_off_counts_a_newcomer_once)
{
	struct absence lone = { 0 }, other = { 0 };
	struct buf said = { 0 };

	absence_follow(&lone, 5, 0, SECOND);
	absence_follow(&lone, 1, 0, MINUTE);
	absence_follow(&other, 6, 0, SECOND);
	absence_follow(&other, 3, 0, MINUTE);
	absence_write(&other, true, &said, MINUTE);

	struct cursor in = cursor_of(buf_bytes(&said));

	absence_read(&lone, &in, MINUTE);
	buf_free(&said);
	absence_follow(&lone, 5, 0, MINUTE);
	absence_take_newcomer(&lone, MINUTE + SECOND);
	assert_int_equal(absence_count(&lone, MINUTE + SECOND), 1);
}

/* Leaves a mesh of eight, of which the middle six have each been replaced eight times. */
static void replace_pairs(void)
{
	mesh_form(topology_clique(8));
	for (size_t round = 0; round < 24; round++) {
		nodes_t pair = ONLY(1 + round % 3 * 2) | ONLY(2 + round % 3 * 2);

		halt(pair, HALT_STOP);
		halt(pair, HALT_WIPE);
		run(3 * SECOND);
		start(pair);
		run(SECOND);
	}
	settle();
}

TEST(nodes_that_keep_being_replaced_are_no_lost_majority)
{
	replace_pairs();
	assert_true(status_of(0).nodes_absent > 8);
	assert_int_equal(status_of(0).cut_off_from, 0);

	split_off(ONLY(0) | ONLY(7));
	settle();
	assert_true(status_of(0).cut_off_from > 0);
}

/* It takes its neighbour's count of the absent, which by now is several times the mesh's size. */
TEST(replaced_nodes_are_no_lost_majority_to_a_node_that_restarts)
{
	replace_pairs();
	halt(ONLY(7), HALT_STOP);
	settle();
	start(ONLY(7));
	settle();
	assert_true(status_of(7).nodes_absent > 8);
	assert_int_equal(status_of(7).cut_off_from, 0);
}

TEST(a_node_that_restarts_in_a_minority_learns_that_from_its_neighbour)
{
	replace_pairs();
	split_off(ONLY(0) | ONLY(7));
	settle();
	halt(ONLY(7), HALT_STOP);
	start(ONLY(7));
	settle();
	assert_true(status_of(7).cut_off_from > 0);
}

TEST(the_doubt_ends_after_an_hour)
{
	lose_holders(mesh_routing);
	run(55 * MINUTE);
	assert_int_equal(expect_no_miss(alive(), "lost"), RECORDS);
	run(5 * MINUTE);
	expect_get(alive(), "lost/k0", NULL);
	assert_false(list_is_partial(any_of(alive()), "lost/", 0));
}

TEST(one_command_gives_the_absent_up_on_every_node)
{
	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++) {
		split_line(routing, "shards=16");
		assert_int_equal(node_give_up(world_node(world, 15)), 9);
		run(SECOND);
		for (nodes_t rest = EAST; rest;)
			assert_int_equal(status_of(take_first(&rest)).nodes_absent, 0);
		assert_null(ask(9, request_for(REQUEST_LIST, "t/"))->caveat);
		expect_get(EAST, "t/never", NULL);

		air_heal(air);
		settle();
		expect_filled(everyone(), "t", RECORDS);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(neither_side_of_a_split_misses_a_stored_name),
		MESH_TEST(a_full_holder_vouches_for_nothing_that_its_hosts_have),
		MESH_TEST(a_node_that_left_before_a_shard_overflowed_is_not_missed),
		MESH_TEST(only_a_shard_that_has_lost_every_holder_is_in_doubt),
		MESH_TEST(a_delete_from_before_the_loss_proves_nothing_and_a_later_one_does),
		MESH_TEST(a_shard_that_was_never_used_is_not_in_doubt_under_hop),
		MESH_TEST(a_node_that_restarts_learns_of_the_absence),
		MESH_TEST(a_node_that_restarts_at_once_leaves_nobody_absent),
		MESH_TEST(a_newcomer_is_not_taken_for_a_holder_that_is_back),
		MESH_TEST(the_holders_end_the_doubt_when_they_follow_a_newcomer),
		MESH_TEST(a_node_that_was_cut_off_counts_a_newcomer_once),
		MESH_TEST(nodes_that_keep_being_replaced_are_no_lost_majority),
		MESH_TEST(replaced_nodes_are_no_lost_majority_to_a_node_that_restarts),
		MESH_TEST(a_node_that_restarts_in_a_minority_learns_that_from_its_neighbour),
		MESH_TEST(the_doubt_ends_after_an_hour),
		MESH_TEST(one_command_gives_the_absent_up_on_every_node),
	};

	return RUN_MESH_TESTS(tests);
}
