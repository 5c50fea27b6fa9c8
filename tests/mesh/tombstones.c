/* Delete-heavy work in a small quota. */
#include "mesh.h"

#define QUOTA           (16 * KIB)
#define TOMBSTONE_BYTES 32
#define LASTING         20  /* names that are there before a holder goes */
#define PAIRS           800 /* whose tombstones would take half as much again as the quota */

static unsigned pairs_done;

static void form(size_t nodes, const char *options)
{
	mesh_build(topology_clique(nodes));
	for (size_t node = 0; node < nodes; node++)
		world_settings(world, node)->config.quota = QUOTA;
	start(everyone());
	settle();
	create_table(0, "t", options);
	fill("t", LASTING);
}

static void expect_within_share(nodes_t nodes, uint64_t share)
{
	while (nodes) {
		size_t node = take_first(&nodes);
		uint64_t bytes = status_of(node).tombstones * TOMBSTONE_BYTES;

		CHECK(bytes <= share, "n%zu has %u bytes of tombstones", node, (unsigned)bytes);
	}
}

static void churn(nodes_t nodes)
{
	for (unsigned end = pairs_done + PAIRS; pairs_done < end; pairs_done++) {
		const char *name = text("t/passing%u", pairs_done);

		put(any_of(nodes), name, "v");
		del(any_of(nodes), name);
	}
}

static void delete_lasting(nodes_t nodes)
{
	for (unsigned i = 0; i < LASTING; i++)
		del(any_of(nodes), text("t/k%u", i));
}

static void expect_listed(size_t count)
{
	for (size_t node = 0; node < world_size(world); node++)
		assert_int_equal(all_pages(node, request_for(REQUEST_LIST, "t/"))->item_count,
		                 count);
}

/* Once it is back and has caught up, nothing is pinned. */
static void expect_deletes_to_last(size_t listed)
{
	settle();
	expect_listed(listed);
	churn(everyone());
	run(20 * MINUTE);
	expect_listed(listed);
	expect_within_share(everyone(), QUOTA / 8);
}

TEST(puts_and_deletes_never_fill_the_quota)
{
	static const char *const options[] = { "shards=2", "placement=fixed",
		                               "epoch-messages=300" };

	for (size_t i = 0; i < COUNT_OF(options); i++) {
		form(4, options[i]);
		churn(everyone());
		expect_within_share(everyone(), QUOTA / 4);
		run(30 * MINUTE);
		expect_within_share(everyone(), QUOTA / 8);
		expect_listed(LASTING);

		uint64_t messages = table_messages();

		run(HOUR);
		assert_int_equal(table_messages(), messages);
	}
}

TEST(a_holder_that_was_away_throughout_undoes_no_delete)
{
	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++) {
		enum routing usual = mesh_routing;

		mesh_routing = routing;
		form(6, "shards=1 replicas=3");
		mesh_routing = usual;

		nodes_t away = ONLY(any_of(holders_of("t/k0")));

		halt(away, HALT_CRASH);
		settle();
		delete_lasting(alive());
		churn(alive());
		/* Nobody who saw it go is left to remember. */
		rotate(any_of(alive()), "t");
		for (nodes_t rest = alive(); rest;) {
			nodes_t node = ONLY(take_first(&rest));

			halt(node, HALT_CRASH);
			start(node);
			settle();
		}
		churn(alive());
		expect_within_share(alive(), QUOTA / 3);
		start(away);
		expect_deletes_to_last(0);
	}
}

TEST(a_holder_that_comes_back_late_from_a_blackout_undoes_no_delete)
{
	form(3, "shards=1");
	halt(everyone(), HALT_POWER_CUT);
	start(ONLY(0) | ONLY(1));
	settle();
	delete_lasting(alive());
	churn(alive());
	start(ONLY(2));
	expect_deletes_to_last(0);
}

static void delete_many(nodes_t nodes, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		del(any_of(nodes), text("t/k%u", i));
	run(HOUR + MINUTE);
}

TEST(a_blackout_pins_nothing_once_every_holder_is_back)
{
	form(5, "shards=2");
	fill("t", 300);
	halt(everyone(), HALT_POWER_CUT);
	for (size_t node = 0; node < world_size(world); node++) {
		start(ONLY(node));
		settle();
	}
	delete_many(everyone(), 300);
	expect_within_share(everyone(), QUOTA / 8);
	expect_listed(0);
}

TEST(a_change_of_shards_pins_nothing)
{
	form(5, "shards=2");
	fill("t", 300);
	ask(0, table_request(REQUEST_TABLE_SET, "t", "shards=3"));
	settle();
	delete_many(everyone(), 300);
	expect_within_share(everyone(), QUOTA / 8);
	expect_listed(0);
}

TEST(a_holder_that_left_before_a_blackout_undoes_no_delete)
{
	static const char *const changes[] = { "copies=3", "shards=3" };

	for (size_t i = 0; i < COUNT_OF(changes); i++) {
		form(6, "shards=1 replicas=3");

		nodes_t away = ONLY(any_of(holders_of("t/k0"))), others = everyone() & ~away;

		halt(away, HALT_CRASH);
		settle();
		rotate(any_of(others), "t");
		ask(any_of(others), table_request(REQUEST_TABLE_SET, "t", changes[i]));
		settle();
		for (int cut = 0; cut < 2; cut++) {
			halt(others, HALT_POWER_CUT);
			start(others);
			settle();
		}
		delete_lasting(others);
		churn(others);
		start(away);
		expect_deletes_to_last(0);
	}
}

TEST(names_that_come_and_go_during_swaps_are_not_pinned_by_an_absentee)
{
	form(7, "shards=1 replicas=3");
	halt(ONLY(any_of(holders_of("t/k0"))), HALT_CRASH);
	settle();
	for (unsigned swap = 0; swap < 60; swap++) {
		submit(any_of(alive()), request_for(REQUEST_ROTATE, "t"));
		for (unsigned i = 0; i < 12; i++) {
			submit(any_of(alive()), request_for(REQUEST_DEL, text("t/%u-%u", swap, i)));
			run(MILLISECOND);
		}
		run(10 * SECOND);
	}
	run(HOUR + MINUTE);
	expect_within_share(alive(), QUOTA / 8);
}

static void delete_just_after_a_holder_fills_up(uint64_t its_quota)
{
	form(4, "shards=1 copies=2 replicas=2");
	halt(ONLY(any_of(holders_of("t/k0"))), HALT_CRASH);
	settle();

	nodes_t holders = holders_of("t/k0");

	put(any_of(alive()), "t/large", memset(scratch(9 * KIB), 'v', 9 * KIB));
	node_set_quotas(world_node(world, any_of(alive() & ~holders)), its_quota, 0);
	while (holders_of("t/k0") == holders)
		rotate(any_of(alive()), "t");

	size_t roomy = any_of(holders_of("t/k0") & holders);

	run(100 * MILLISECOND);
	for (unsigned i = 0; i < 120; i++)
		submit(roomy, request_for(REQUEST_DEL, text("t/never%u", i)));
	run(MINUTE);
	expect_within_share(ONLY(roomy), QUOTA / 8);
}

TEST(names_that_come_just_after_a_holder_has_filled_up_are_not_pinned)
{
	delete_just_after_a_holder_fills_up(8 * KIB);
	delete_just_after_a_holder_fills_up(1); /* the host gets the tombstones too */
}

TEST(a_delete_during_a_swap_is_kept_for_an_absentee)
{
	form(7, "shards=1 replicas=3");

	nodes_t away = ONLY(any_of(holders_of("t/k0")));

	halt(away, HALT_CRASH);
	settle();
	for (unsigned i = 0; i < LASTING; i++) {
		struct reply *rotation = submit(any_of(alive()), request_for(REQUEST_ROTATE, "t"));

		run(i * MILLISECOND);
		del(any_of(alive()), text("t/k%u", i));
		await(rotation);
		settle();
	}
	churn(alive());
	start(away);
	expect_deletes_to_last(0);
}

TEST(a_holder_that_was_cut_off_keeps_what_it_took_meanwhile)
{
	form(5, "shards=1 replicas=3");

	size_t holder = any_of(holders_of("t/k0"));
	nodes_t apart = ONLY(holder) | ONLY(any_of(everyone() & ~holders_of("t/k0")));

	split_off(apart);
	settle();
	put(holder, "t/taken", "meanwhile");
	delete_lasting(everyone() & ~apart);
	churn(everyone() & ~apart);
	air_heal(air);
	expect_deletes_to_last(1);
	expect_get(everyone(), "t/taken", "meanwhile");
}

TEST(a_side_that_has_no_holder_keeps_its_deletes_for_the_merge)
{
	form(6, "shards=1 replicas=3");

	nodes_t holders = holders_of("t/k0"), others = everyone() & ~holders;

	expect_get(others, "t/k0", "value 0");
	split_off(holders);
	settle();
	for (unsigned i = 0; i < LASTING + 200; i++)
		attempt(any_of(others), request_for(REQUEST_DEL, text("t/k%u", i)));
	run(MINUTE);
	air_heal(air);
	settle();
	expect_listed(0);
}

TEST(an_absent_holder_does_not_bring_back_what_an_expired_value_replaced)
{
	struct request brief = write_of(REQUEST_PUT, "t/k0", "brief");

	form(3, "shards=1");
	halt(ONLY(2), HALT_STOP);
	settle();
	brief.ttl = SECOND;
	ask(0, brief);
	for (unsigned i = 0; i < PAIRS; i++) {
		brief = write_of(REQUEST_PUT, text("t/brief%u", i), "v");
		brief.ttl = SECOND;
		ask(0, brief);
		run(100 * MILLISECOND);
	}
	start(ONLY(2));
	settle();
	expect_get(everyone(), "t/k0", NULL);
}

TEST(a_holder_that_never_returns_is_given_up)
{
	form(3, "shards=1");
	fill("t", 200);
	halt(ONLY(2), HALT_WIPE);
	settle();
	for (unsigned i = 0; i < 200; i++)
		del(0, text("t/k%u", i));
	run(HOUR);
	assert_int_equal(status_of(0).tombstones, 200);
	halt(ONLY(1), HALT_WIPE);
	run(31 * DAY);
	expect_within_share(ONLY(0), QUOTA / 8);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(puts_and_deletes_never_fill_the_quota),
		MESH_TEST(a_holder_that_was_away_throughout_undoes_no_delete),
		MESH_TEST(a_holder_that_comes_back_late_from_a_blackout_undoes_no_delete),
		MESH_TEST(a_blackout_pins_nothing_once_every_holder_is_back),
		MESH_TEST(a_change_of_shards_pins_nothing),
		MESH_TEST(a_holder_that_left_before_a_blackout_undoes_no_delete),
		MESH_TEST(names_that_come_and_go_during_swaps_are_not_pinned_by_an_absentee),
		MESH_TEST(names_that_come_just_after_a_holder_has_filled_up_are_not_pinned),
		MESH_TEST(a_delete_during_a_swap_is_kept_for_an_absentee),
		MESH_TEST(a_holder_that_was_cut_off_keeps_what_it_took_meanwhile),
		MESH_TEST(a_side_that_has_no_holder_keeps_its_deletes_for_the_merge),
		MESH_TEST(an_absent_holder_does_not_bring_back_what_an_expired_value_replaced),
		MESH_TEST(a_holder_that_never_returns_is_given_up),
	};

	return RUN_MESH_TESTS(tests);
}
