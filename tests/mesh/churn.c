/* Nodes that die, join and restart. */
#include "clients.h"

#define RECORDS 40

static void form_and_fill(struct topology topology, const char *options)
{
	mesh_form(topology);
	create_table(0, "t", options);
	fill("t", RECORDS);
}

TEST(a_dead_holder_is_replaced_within_two_minutes)
{
	form_and_fill(dense_grid(4, 3), "copies=3");
	halt(ONLY(any_of(holders_of("t/k0"))), HALT_POWER_CUT);
	run(2 * MINUTE);
	assert_int_equal(records_on(alive()), 3 * RECORDS);
	assert_int_equal(count_of(holders_of("t/k0") & alive()), 3);
	expect_filled(alive(), "t", RECORDS);
}

TEST(a_death_fails_no_request)
{
	form_and_fill(dense_grid(4, 3), "shards=1");
	clients_start("t", 500 * MILLISECOND);
	for (int i = 0; i < 2; i++) {
		run(2 * SECOND);
		clients_set_mesh_state(MESH_CONNECTED);
		clients_halt(ONLY(any_of(holders_of("t/k0"))), HALT_CRASH);
		expect_filled(alive(), "t", RECORDS);
		run(15 * SECOND);
		clients_audit(3);
		clients_resume();
	}
	assert_int_equal(clients_failed(REQUEST_GET), 0);
	assert_int_equal(clients_failed(REQUEST_PUT), 0);
}

TEST(one_surviving_copy_is_enough)
{
	nodes_t holders;

	form_and_fill(topology_clique(8), "shards=1");
	holders = holders_of("t/k0");
	halt(holders & ~ONLY(any_of(holders)), HALT_WIPE);
	expect_filled(alive(), "t", RECORDS);
	settle();
	assert_int_equal(records_on(alive()), 3 * RECORDS);
}

TEST(an_acknowledged_write_is_already_on_two_disks)
{
	mesh_form(topology_clique(4));
	for (size_t round = 0; round < 8; round++) {
		put(any_of(everyone()), "t/k", text("%zu", round));
		halt(everyone(), HALT_POWER_CUT);
		halt(ONLY(round % 4), HALT_WIPE);
		start(everyone());
		settle();
		expect_get(everyone(), "t/k", text("%zu", round));
	}
}

TEST(tables_outlive_every_holder_of_the_meta_table)
{
	const struct result *shown;

	form_and_fill(topology_clique(14), "copies=6 shards=2");
	halt(meta_holders(), HALT_WIPE);
	assert_in_range(count_of(alive()), 9, 13);
	expect_filled(alive(), "t", RECORDS);
	put(any_of(alive()), "fresh/k", "v");
	settle();

	start(everyone() & ~alive());
	settle();
	expect_get(everyone(), "fresh/k", "v");
	expect_get(everyone(), "t/k1", "value 1");
	shown = ask(any_of(everyone()), request_for(REQUEST_TABLE_SHOW, "t"));
	assert_int_equal(shown->tables[0].options.value[OPTION_COPIES], 6);
	assert_int_equal(records_on(everyone()), 6 * RECORDS + 3);
}

TEST(a_swap_survives_the_death_of_an_old_holder)
{
	form_and_fill(topology_clique(10), "shards=1");
	for (int i = 0; i < 4; i++) {
		size_t victim = any_of(holders_of("t/k0"));

		submit(any_of(alive()), request_for(REQUEST_ROTATE, "t"));
		run(i * (3 * MILLISECOND));
		halt(ONLY(victim), HALT_CRASH);
		expect_filled(alive(), "t", RECORDS);
		settle();
		assert_int_equal(records_on(alive()), 3 * RECORDS);
	}
}

TEST(newcomers_read_everything_and_take_their_share)
{
	mesh_build(topology_line(10));
	start(ONLY(0));
	fill("t", RECORDS);
	for (size_t node = 1; node < world_size(world); node++) {
		start(ONLY(node));
		expect_filled(ONLY(node), "t", RECORDS);
	}
	settle();
	assert_int_equal(records_on(everyone()), 3 * RECORDS);
	assert_true(records_on(ONLY(0)) < RECORDS);
}

TEST(clients_do_not_notice_many_nodes_joining)
{
	const nodes_t founders = ONLY(4) - 1;

	mesh_build(topology_grid(4, 4));
	start(founders);
	settle();
	fill("t", RECORDS);
	clients_start("t", 200 * MILLISECOND);
	run(3 * SECOND);
	start(everyone() & ~founders);
	run(15 * SECOND);
	expect_filled(everyone(), "t", RECORDS);
	clients_audit(3);
}

TEST(a_node_with_another_key_reads_nothing)
{
	mesh_build(topology_clique(4));
	world_settings(world, 3)->config.key[0] ^= 1;
	start(everyone());
	put(0, "t/secret", "v");
	put(3, "t/forged", "v");
	run(2 * MINUTE);
	expect_get(ONLY(3), "t/secret", NULL);
	expect_get(everyone() & ~ONLY(3), "t/forged", NULL);
}

TEST(a_holder_that_was_away_serves_nothing_old)
{
	nodes_t away;

	form_and_fill(dense_grid(3, 3), "shards=1");
	away = ONLY(any_of(holders_of("t/k0")));
	halt(away, HALT_STOP);
	put(any_of(alive()), "t/k0", "new");
	del(any_of(alive()), "t/k1");
	put(any_of(alive()), "t/added", "v");
	start(away);
	expect_get(away, "t/added", "v");
	settle();
	expect_get(everyone(), "t/k0", "new");
	expect_get(everyone(), "t/k1", NULL);
	assert_int_equal(records_on(everyone()), 3 * RECORDS);
}

TEST(nothing_acknowledged_is_lost_when_all_nodes_crash)
{
	form_and_fill(topology_grid(3, 3), "copies=3");
	clients_start("t", 100 * MILLISECOND);
	for (int i = 0; i < 4; i++) {
		run(2 * SECOND);
		if (i >= 2)
			rotate(0, "t");
		clients_set_mesh_state(MESH_CHAOTIC);
		clients_halt(everyone(), i % 2 ? HALT_POWER_CUT : HALT_CRASH);
		start(everyone());
		clients_audit(3);
		expect_filled(everyone(), "t", RECORDS);
		clients_resume();
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_dead_holder_is_replaced_within_two_minutes),
		MESH_TEST(a_death_fails_no_request),
		MESH_TEST(one_surviving_copy_is_enough),
		MESH_TEST(an_acknowledged_write_is_already_on_two_disks),
		MESH_TEST(tables_outlive_every_holder_of_the_meta_table),
		MESH_TEST(a_swap_survives_the_death_of_an_old_holder),
		MESH_TEST(newcomers_read_everything_and_take_their_share),
		MESH_TEST(clients_do_not_notice_many_nodes_joining),
		MESH_TEST(a_node_with_another_key_reads_nothing),
		MESH_TEST(a_holder_that_was_away_serves_nothing_old),
		MESH_TEST(nothing_acknowledged_is_lost_when_all_nodes_crash),
	};

	return RUN_MESH_TESTS(tests);
}
