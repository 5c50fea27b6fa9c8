/* Bits that flip in a node's database. */
#include "base/buf.h"
#include "flash.h"
#include "row/tuple.h"
#include "store/record.h"

#define EVERYWHERE UINT32_MAX
#define VALUE      "the value as it was written"
#define OTHERS     200

static void form(struct topology topology, const char *options)
{
	mesh_build(topology);
	flash_fit();
	start(everyone());
	settle();
	create_table(0, "t", options);
	put(0, "t/the-name", VALUE);
	fill("t", OTHERS);
	settle();
}

static void restart(size_t node)
{
	halt(ONLY(node), HALT_STOP);
	start(ONLY(node));
}

static void damage_while_down(size_t node, const char *bytes)
{
	halt(ONLY(node), HALT_STOP);
	CHECK(flash_damage(node, bytes_of_string(bytes), EVERYWHERE) > 0, "it is not in the file");
	start(ONLY(node));
}

static struct bytes stored_id(const char *key)
{
	struct record_id id = id_of_key(bytes_of_string(key));
	struct buf blob = { 0 };

	buf_put_u64(&blob, id.slot);
	buf_put_u64(&blob, id.check);

	struct bytes kept = keep_bytes(buf_bytes(&blob));

	buf_free(&blob);
	return kept;
}

static void expect_repaired(size_t node)
{
	CHECK(status_of(node).damage_found > 0, "n%zu has found no damage", node);
	CHECK(status_of(node).damaged == 0, "n%zu has not repaired it", node);
	halt(everyone(), HALT_STOP);
	start(ONLY(node));
	settle();
	expect_get(ONLY(node), "t/the-name", VALUE);
}

TEST(a_damaged_value_or_key_is_never_served_and_is_fetched_again)
{
	static const char *const options[] = { "shards=1", "placement=fixed", "placement=gossip" };

	for (size_t i = 0; i < 2 * COUNT_OF(options); i++) {
		form(topology_line(3), options[i / 2]);
		damage_while_down(1, i % 2 ? VALUE : "the-name");
		settle();
		expect_get(everyone(), "t/the-name", VALUE);
		expect_repaired(1);
	}
}

TEST(a_get_that_comes_upon_damage_is_answered_by_another_holder)
{
	form(topology_line(3), "shards=1");
	damage_while_down(1, VALUE);
	run(5 * SECOND);
	assert_int_equal(status_of(1).damage_found, 0);
	expect_get(ONLY(1), "t/the-name", VALUE);
	settle();
	expect_repaired(1);
}

TEST(damage_does_not_pass_to_new_holders)
{
	form(topology_clique(5), "shards=1 replicas=3");

	nodes_t holders = holders_of("t/the-name");
	size_t damaged = take_first(&holders);

	/* The new holders meet the damaged one first, and the good ones only later. */
	halt(holders, HALT_STOP);
	damage_while_down(damaged, VALUE);
	settle();
	assert_int_not_equal(attempt(damaged, request_for(REQUEST_GET, "t/the-name"))->outcome,
	                     OUTCOME_OK);
	start(holders);
	settle();
	expect_get(everyone(), "t/the-name", VALUE);
}

TEST(the_scrub_finds_what_nobody_reads)
{
	form(topology_line(3), "shards=1");
	restart(1);
	settle();
	assert_true(flash_damage(1, bytes_of_string(VALUE), EVERYWHERE) > 0);
	run(DAY + MINUTE);
	expect_repaired(1);
}

TEST(without_a_good_copy_the_name_is_unavailable_and_lists_say_so)
{
	form(topology_line(1), "shards=1");
	damage_while_down(0, VALUE);
	settle();
	for (int life = 0; life < 2; life++, restart(0)) {
		const struct result *list = ask(0, request_for(REQUEST_LIST, "t/"));

		expect(0, request_for(REQUEST_GET, "t/the-name"), OUTCOME_UNAVAILABLE);
		assert_true(list->item_count == OTHERS && list->caveat);
		assert_int_equal(status_of(0).damaged, 1);
	}
	expect_filled(ONLY(0), "t", OTHERS);
	put(0, "t/the-name", "again");
	expect_get(ONLY(0), "t/the-name", "again");
	assert_int_equal(status_of(0).damaged, 0);
}

TEST(a_query_says_that_it_lacks_a_damaged_row)
{
	struct request insert = request_for(REQUEST_INSERT, "t");
	struct buf tuple = { 0 }, batch = { 0 };

	mesh_build(topology_line(1));
	flash_fit();
	start(everyone());
	create_table(0, "t", "dim=x:0:10");
	column_write(&tuple, (struct column){ bytes_of_string("x"), bytes_of_string("1") });
	column_write(&tuple, (struct column){ bytes_of_string("n"), bytes_of_string(VALUE) });
	batch_put_row(&batch, NO_BYTES, buf_bytes(&tuple));
	insert.value = buf_bytes(&batch);
	ask(0, insert);
	buf_free(&tuple);
	buf_free(&batch);
	damage_while_down(0, VALUE);
	settle();
	assert_non_null(ask(0, request_for(REQUEST_QUERY, "t"))->caveat);
	assert_non_null(ask(0, request_for(REQUEST_COUNT_ROWS, "t"))->caveat);
}

static void expect_gap(void)
{
	for (nodes_t rest = alive(); rest;) {
		size_t node = take_first(&rest);

		expect(node, request_for(REQUEST_GET, "t/the-name"), OUTCOME_UNAVAILABLE);
		assert_non_null(ask(node, request_for(REQUEST_LIST, "t/the"))->caveat);
	}
}

TEST(a_name_whose_only_copy_is_damaged_stays_unavailable_when_its_shard_moves)
{
	form(topology_clique(5), "shards=1 copies=1 replicas=1");
	damage_while_down(any_of(holders_of("t/the-name")), VALUE);
	for (int turn = 0; turn < 6; turn++) {
		settle();
		expect_gap();
		rotate(0, "t");
		expect(0, request_for(REQUEST_GET, "t/the-name"), OUTCOME_UNAVAILABLE);
	}
	expect_filled(everyone(), "t", OTHERS);
	put(0, "t/the-name", "again");
	expect_get(everyone(), "t/the-name", "again");
}

TEST(holders_that_join_a_lone_node_take_over_its_gap)
{
	mesh_build(topology_clique(4));
	flash_fit();
	start(ONLY(0));
	create_table(0, "t", "shards=1");
	put(0, "t/the-name", VALUE);
	damage_while_down(0, VALUE);
	settle();
	start(everyone() & ~alive());
	settle();
	expect_gap();
}

TEST(an_id_that_damage_has_made_up_leaves_no_gap_in_the_new_holders)
{
	for (unsigned round = 0; round < 8; round++) {
		form(topology_clique(6), "shards=1 replicas=3");

		size_t node = any_of(holders_of("t/the-name"));

		halt(ONLY(node), HALT_STOP);
		assert_true(flash_damage(node, stored_id(text("k%u", round)), EVERYWHERE) >= 2);
		start(ONLY(node));
		for (int turn = 0; turn < 3; turn++) {
			settle();
			assert_null(ask(0, request_for(REQUEST_LIST, "t/the"))->caveat);
			rotate(0, "t");
		}
	}
}

/* Gossip's digests leave out what has expired, and nobody has what damage has made up. */
TEST(a_gossip_table_keeps_no_gap_that_no_neighbour_could_fill)
{
	static const unsigned places[] = { 0x55555555, 0xaaaaaaaa, EVERYWHERE };

	for (size_t i = 0; i < COUNT_OF(places); i++) {
		struct request brief = write_of(REQUEST_PUT, "t/brief", "v");

		form(topology_line(3), "placement=gossip");
		brief.ttl = SECOND;
		ask(0, brief);
		run(HOUR);
		halt(ONLY(1), HALT_STOP);
		assert_true(flash_damage(1, stored_id("brief"), places[i]) >= 2);
		start(ONLY(1));
		settle();
		expect_get(everyone(), "t/brief", NULL);
		assert_null(ask(1, request_for(REQUEST_LIST, "t/the"))->caveat);
	}
}

/* A name's id is in the file twice, in its row and in the index. */
TEST(damage_to_an_id_hides_no_name)
{
	size_t repaired = 0;

	for (unsigned round = 0; round < 16; round++) {
		const char *key = text("k%u", round);

		form(topology_line(1), "shards=1");
		restart(0);
		if (round & 1)
			halt(ONLY(0), HALT_STOP);
		assert_true(flash_damage(0, stored_id(key), round & 2 ? 0x55555555 : 0xaaaaaaaa) >=
		            2);
		start(everyone() & ~alive());
		settle();
		for (unsigned i = 0; i < OTHERS; i++) {
			if (i != round)
				expect_get(ONLY(0), text("t/k%u", i), text("value %u", i));
		}

		enum outcome outcome =
			attempt(0, request_for(REQUEST_GET, text("t/%s", key)))->outcome;

		assert_int_equal(outcome, status_of(0).damaged ? OUTCOME_UNAVAILABLE : OUTCOME_OK);
		repaired += outcome == OUTCOME_OK && status_of(0).damage_found > 0;
	}
	assert_true(repaired >= 4);
}

/* The scrub is a day away, and the node has too much to have it all in its cache. */
TEST(a_search_that_a_damaged_index_leads_astray_says_no_name_is_absent)
{
	for (unsigned round = 0; round < 4; round++) {
		form(topology_line(1), "shards=1");
		for (unsigned i = 0; i < 1000; i++)
			put(0, text("large/%u", i), text("%0900u", i));
		restart(0);
		settle();
		all_pages(0, request_for(REQUEST_LIST, "large/"));
		for (unsigned i = round; i < OTHERS; i += 8)
			flash_damage(0, bytes_of(stored_id(text("k%u", i)).data, 6), 1 + round % 2);
		for (unsigned i = round; i < OTHERS; i++)
			assert_int_not_equal(
				attempt(0, request_for(REQUEST_GET, text("t/k%u", i)))->outcome,
				OUTCOME_NOT_FOUND);
		assert_true(status_of(0).damage_found > 0);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_damaged_value_or_key_is_never_served_and_is_fetched_again),
		MESH_TEST(a_get_that_comes_upon_damage_is_answered_by_another_holder),
		MESH_TEST(damage_does_not_pass_to_new_holders),
		MESH_TEST(the_scrub_finds_what_nobody_reads),
		MESH_TEST(without_a_good_copy_the_name_is_unavailable_and_lists_say_so),
		MESH_TEST(a_query_says_that_it_lacks_a_damaged_row),
		MESH_TEST(a_name_whose_only_copy_is_damaged_stays_unavailable_when_its_shard_moves),
		MESH_TEST(holders_that_join_a_lone_node_take_over_its_gap),
		MESH_TEST(an_id_that_damage_has_made_up_leaves_no_gap_in_the_new_holders),
		MESH_TEST(a_gossip_table_keeps_no_gap_that_no_neighbour_could_fill),
		MESH_TEST(damage_to_an_id_hides_no_name),
		MESH_TEST(a_search_that_a_damaged_index_leads_astray_says_no_name_is_absent),
	};

	return RUN_MESH_TESTS(tests);
}
