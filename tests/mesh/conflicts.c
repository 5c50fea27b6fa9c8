/* Two deletes of one name, and two definitions of one table. */
#include "mesh.h"
#include "placement/list.h"

#define RECORDS  20
#define NEWCOMER 5

TEST(of_two_deletes_at_once_one_finds_the_value)
{
	mesh_form(topology_line(6));
	for (unsigned i = 0; i < 60; i++) {
		const char *name = text("t/k%u", i);
		size_t one = any_of(everyone()), other = any_of(everyone() & ~ONLY(one));

		put(0, name, "v");
		expect_get(ONLY(one) | ONLY(other), name, "v");

		struct reply *first = submit(one, request_for(REQUEST_DEL, name));
		struct reply *second = submit(other, request_for(REQUEST_DEL, name));
		enum outcome outcome = await(first)->outcome;

		await_outcome(second, outcome == OUTCOME_OK ? OUTCOME_NOT_FOUND : OUTCOME_OK);
		expect(one, request_for(REQUEST_DEL, name), OUTCOME_NOT_FOUND);
	}
}

static nodes_t reporting_a_conflict(void)
{
	nodes_t nodes = 0;

	for (size_t node = 0; node < world_size(world); node++)
		nodes |= status_of(node).table_in_conflict ? ONLY(node) : 0;
	return nodes;
}

/* `ours` is NULL for a table that the mesh makes by use. */
static void meet_newcomer(enum routing routing, const char *ours, const char *theirs, bool used)
{
	mesh_build(dense_grid(3, 2));
	world_set_routing(world, routing);
	split_off(ONLY(NEWCOMER));
	start(everyone());
	settle();
	if (ours)
		create_table(0, "t", ours);
	for (unsigned i = 0; i < RECORDS; i++)
		put(i % NEWCOMER, text("t/k%u", i), text("value %u", i));
	create_table(NEWCOMER, "t", "copies=2");
	ask(NEWCOMER, table_request(REQUEST_TABLE_SET, "t", theirs));
	if (used)
		put(NEWCOMER, "t/brought", "v");
	air_heal(air);
	settle();
	run(MINUTE);
	CHECK(reporting_a_conflict(), "nobody reports that %s was overruled", theirs);

	for (size_t node = 0; node < world_size(world); node++) {
		const struct table_report *table =
			ask(node, request_for(REQUEST_TABLE_SHOW, "t"))->tables;

		assert_int_equal(table->declared, ours != NULL);
		assert_int_equal(table->options.value[OPTION_TTL], 0);
		assert_int_equal(table->options.value[OPTION_COPIES], 3);
		assert_int_equal(all_pages(node, request_for(REQUEST_LIST, "t/"))->item_count,
		                 RECORDS + used);
	}
	expect_filled(everyone(), "t", RECORDS);
}

TEST(a_newcomer_does_not_redefine_a_table_in_use)
{
	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++) {
		meet_newcomer(routing, NULL, "ttl=5s", false);
		meet_newcomer(routing, NULL, "placement=gossip", true);
		meet_newcomer(routing, "placement=fixed", "ttl=1h", true);
	}
	meet_newcomer(ROUTING_HOP, "placement=gossip", "ttl=5s", false);
}

TEST(setting_the_table_ends_the_conflict)
{
	meet_newcomer(ROUTING_HOP, "shards=2", "ttl=5s", false);
	ask(0, table_request(REQUEST_TABLE_SET, "t", "shards=2"));
	run(HOUR);
	assert_int_equal(reporting_a_conflict(), 0);
}

TEST(a_declaration_beats_a_write_that_races_with_it)
{
	mesh_form(topology_line(6));
	for (unsigned i = 0; i < 20; i++) {
		const char *table = text("t%u", i);
		struct reply *created =
			submit(5, table_request(REQUEST_TABLE_CREATE, table, "copies=2"));

		run(i * MILLISECOND);
		put(0, text("%s/k", table), "v");
		await_outcome(created, OUTCOME_OK);
		run(5 * SECOND);
		assert_int_equal(count_of(holders_of(text("%s/k", table))), 2);
	}
}

static bool hides_events(const char *table)
{
	ask(0, table_request(REQUEST_TABLE_SET, table, "placement=gossip"));
	return ask(2, request_for(REQUEST_TABLE_SHOW, table))->tables->hides_events;
}

TEST(a_table_that_turns_to_gossip_says_that_it_hides_events)
{
	mesh_form(topology_line(3));
	put(0, "values/k", "v");
	add(0, "events/k", "v");
	assert_false(hides_events("values"));
	assert_true(hides_events("events"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(of_two_deletes_at_once_one_finds_the_value),
		MESH_TEST(a_newcomer_does_not_redefine_a_table_in_use),
		MESH_TEST(setting_the_table_ends_the_conflict),
		MESH_TEST(a_declaration_beats_a_write_that_races_with_it),
		MESH_TEST(a_table_that_turns_to_gossip_says_that_it_hides_events),
	};

	return RUN_MESH_TESTS(tests);
}
