/* Meshes that split, work apart and merge. */
#include "clients.h"

#define RECORDS 30
#define WEST    ((nodes_t)0x333) /* the left half of a grid of 4 by 3 */
#define EAST    ((nodes_t)0xccc)

static void part(nodes_t side)
{
	split_off(side);
	settle();
}

static void merge(void)
{
	air_heal(air);
	settle();
}

static void expect_one_of(const char *name, const char *one, const char *other)
{
	const char *winner =
		(const char *)ask(0, request_for(REQUEST_GET, name))->items[0].value.data;

	CHECK(strcmp(winner, one) == 0 || strcmp(winner, other) == 0, "%s is \"%s\"", name, winner);
	expect_get(everyone(), name, winner);
}

TEST(both_sides_of_a_partition_work_and_then_agree)
{
	mesh_form(topology_grid(4, 3));
	fill("t", RECORDS);
	put(0, "t/deleted", "v");
	put(0, "t/changed", "old");
	add(0, "t/series", "before");
	part(WEST);

	put(any_of(WEST), "t/both", "west");
	put(any_of(EAST), "t/both", "east");
	put(0, "t/changed", "new");
	del(0, "t/deleted");
	add(any_of(WEST), "t/series", "same");
	add(any_of(EAST), "t/series", "same");
	rotate(any_of(WEST), "t");
	for (int i = 0; i < 3; i++) {
		rotate(any_of(EAST), "t");
		rotate(any_of(EAST), META_TABLE);
	}
	expect_get(WEST, "t/both", "west");
	expect_get(EAST, "t/both", "east");

	merge();
	expect_one_of("t/both", "west", "east");
	expect_get(everyone(), "t/changed", "new");
	expect_get(everyone(), "t/deleted", NULL);
	expect_filled(everyone(), "t", RECORDS);
	assert_int_equal(all_pages(0, request_for(REQUEST_EVENTS, "t/series"))->item_count, 3);
	assert_int_equal(records_on(everyone()), 3 * (RECORDS + 5));
}

static bool says_partial(size_t node, enum request_kind kind, const char *name)
{
	return ask(node, request_for(kind, name))->caveat != NULL;
}

TEST(the_smaller_side_says_that_its_lists_are_partial)
{
	mesh_form(topology_grid(4, 3));
	fill("t", RECORDS);
	add(0, "t/series", "before");
	create_table(0, "everywhere", "copies=12");
	put(0, "everywhere/k", "v");
	part(ONLY(0) | ONLY(1));
	assert_int_equal(status_of(0).cut_off_from, 10);
	assert_true(says_partial(0, REQUEST_LIST, "t/"));
	assert_true(says_partial(1, REQUEST_EVENTS, "t/series"));
	assert_true(says_partial(1, REQUEST_SUMMARY, "t/series"));
	assert_false(says_partial(0, REQUEST_LIST, "everywhere/"));
	assert_false(says_partial(11, REQUEST_LIST, "t/"));

	merge();
	assert_false(says_partial(0, REQUEST_LIST, "t/"));
	part(ONLY(0));
	assert_true(says_partial(0, REQUEST_LIST, "t/"));
	run(HOUR);
	assert_false(says_partial(0, REQUEST_LIST, "t/"));
}

TEST(a_mesh_that_is_taken_down_node_by_node_lacks_nothing)
{
	mesh_form(topology_clique(8));
	fill("t", RECORDS);
	for (size_t node = 7; node > 0; node--) {
		node_drain(world_node(world, node), DRAIN_TO_STOP);
		while (status_of(node).shards_owed > 0)
			run(100 * MILLISECOND);
		halt(ONLY(node), HALT_STOP);
	}
	settle();
	assert_false(says_partial(0, REQUEST_LIST, "t/"));
	expect_filled(ONLY(0), "t", RECORDS);
}

TEST(a_lone_holder_reads_what_it_holds)
{
	nodes_t holder;

	mesh_form(topology_clique(6));
	create_table(0, "t", "shards=1");
	fill("t", RECORDS);
	holder = ONLY(any_of(holders_of("t/k0")));
	split_off(holder);
	expect_filled(holder, "t", RECORDS);
	settle();
	expect_filled(holder, "t", RECORDS);
}

TEST(a_side_with_no_holder_accepts_puts_and_deletes)
{
	nodes_t outsiders;
	nodes_t side;
	size_t writer;

	mesh_form(topology_clique(12));
	create_table(0, "t", "shards=1 copies=2");
	put(0, "t/deleted", "v");
	put(0, "t/changed", "old");
	outsiders = everyone() & ~holders_of("t/k") & ~meta_holders() & ~ONLY(0);
	writer = any_of(outsiders);
	side = ONLY(writer) | ONLY(any_of(outsiders & ~ONLY(writer)));
	expect_get(ONLY(writer), "t/deleted", "v");
	expect_get(ONLY(writer), "t/changed", "old");
	part(side);

	del(writer, "t/deleted");
	put(writer, "t/changed", "new");
	put(any_of(side & ~ONLY(writer)), "t/added", "v");
	expect_get(side, "t/added", "v");

	merge();
	expect_get(everyone(), "t/deleted", NULL);
	expect_get(everyone(), "t/changed", "new");
	expect_get(everyone(), "t/added", "v");
	assert_int_equal(records_on(everyone()), 2 * 2);
}

/* Each side makes the table in its own way; NULL is by use. Returns the copies that prevail. */
static uint64_t define_apart(const char *west, const char *east)
{
	uint64_t copies;

	mesh_form(topology_grid(4, 3));
	part(WEST);
	create_table(any_of(WEST), "t", west);
	if (east)
		create_table(any_of(EAST), "t", east);
	for (unsigned i = 0; i < RECORDS; i++)
		put(any_of(i % 2 ? WEST : EAST), text("t/k%u", i), text("value %u", i));

	merge();
	expect_filled(everyone(), "t", RECORDS);
	copies = count_of(holders_of("t/k0"));
	for (size_t node = 0; node < world_size(world); node++) {
		const struct result *shown = ask(node, request_for(REQUEST_TABLE_SHOW, "t"));

		assert_int_equal(shown->tables[0].options.value[OPTION_COPIES], copies);
	}
	assert_int_equal(records_on(everyone()), copies * RECORDS);
	return copies;
}

TEST(a_declared_table_beats_one_made_by_use)
{
	assert_int_equal(define_apart("copies=2 shards=3", NULL), 2);
}

TEST(one_of_two_declarations_wins_and_keeps_all_records)
{
	assert_in_range(define_apart("copies=4 shards=3", "copies=5 shards=7"), 4, 5);
}

TEST(clients_on_both_sides_keep_their_promises)
{
	mesh_form(topology_grid(4, 3));
	clients_start("t", SECOND);
	run(10 * SECOND);
	clients_expect_split();
	part(WEST);
	clients_set_mesh_state(MESH_SPLIT);
	rotate(any_of(EAST), "t");
	run(15 * SECOND);
	clients_set_mesh_state(MESH_CHAOTIC);
	air_heal(air);
	run(15 * SECOND);
	clients_audit(3);
}

TEST(meshes_of_very_different_ages_merge)
{
	mesh_build(topology_grid(4, 3));
	split_off(WEST);
	start(WEST);
	settle();
	fill("t", RECORDS);
	for (unsigned i = 0; i < 40; i++) {
		put(any_of(WEST), "t/both", "old mesh");
		rotate(any_of(WEST), i % 2 ? "t" : META_TABLE);
		run(5 * SECOND);
	}
	halt(WEST, HALT_STOP);
	run(400 * DAY);
	start(everyone());
	settle();
	fill("late", RECORDS);
	put(any_of(EAST), "t/both", "young mesh");
	put(any_of(EAST), "t/young", "v");

	merge();
	expect_filled(everyone(), "t", RECORDS);
	expect_filled(everyone(), "late", RECORDS);
	expect_get(everyone(), "t/young", "v");
	expect_one_of("t/both", "old mesh", "young mesh");
	put(any_of(EAST), "t/both", "east again");
	expect_get(everyone(), "t/both", "east again");
	put(any_of(WEST), "t/both", "west again");
	expect_get(everyone(), "t/both", "west again");
	assert_int_equal(records_on(everyone()), 3 * (2 * RECORDS + 2));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(both_sides_of_a_partition_work_and_then_agree),
		MESH_TEST(the_smaller_side_says_that_its_lists_are_partial),
		MESH_TEST(a_mesh_that_is_taken_down_node_by_node_lacks_nothing),
		MESH_TEST(a_lone_holder_reads_what_it_holds),
		MESH_TEST(a_side_with_no_holder_accepts_puts_and_deletes),
		MESH_TEST(a_declared_table_beats_one_made_by_use),
		MESH_TEST(one_of_two_declarations_wins_and_keeps_all_records),
		MESH_TEST(clients_on_both_sides_keep_their_promises),
		MESH_TEST(meshes_of_very_different_ages_merge),
	};

	return RUN_MESH_TESTS(tests);
}
