/* Creating, changing and dropping tables; where they are stored, and how much fits. */
#include "clients.h"

#define RECORDS 40
#define QUOTA   (64 * KIB)

static const struct table_report *listed(size_t node, const char *table)
{
	const struct result *list = ask(node, request_for(REQUEST_TABLE_LIST, ""));

	for (size_t i = 0; i < list->table_count; i++) {
		if (i > 0)
			assert_true(strcmp(list->tables[i - 1].name, list->tables[i].name) < 0);
		if (strcmp(list->tables[i].name, table) == 0)
			return &list->tables[i];
	}
	return NULL;
}

static void expect_definition(const char *table, const char *options, bool declared)
{
	struct table_options changes = table_request(REQUEST_TABLE_SET, table, options).options;
	struct table_options expected = options_default();

	options_apply(&expected, &changes);
	for (size_t node = 0; node < world_size(world); node++) {
		const struct result *shown = ask(node, request_for(REQUEST_TABLE_SHOW, table));

		CHECK(options_equal(&shown->tables[0].options, &expected), "n%zu does not show %s",
		      node, options);
		assert_int_equal(shown->tables[0].declared, declared);
		assert_int_equal(shown->shard_count, expected.value[OPTION_SHARDS]);
		assert_non_null(listed(node, table));
	}
}

static void set_table(const char *table, const char *options)
{
	ask(any_of(alive()), table_request(REQUEST_TABLE_SET, table, options));
}

TEST(tables_come_by_use_or_by_declaration)
{
	mesh_form(topology_grid(3, 3));
	expect_get(everyone(), "read/k", NULL);
	expect(0, request_for(REQUEST_TABLE_SHOW, "read"), OUTCOME_NOT_FOUND);
	put(0, "used/k", "v");
	expect_definition("used", "copies=3 shards=8 storage=disk", false);
	create_table(8, "made", "copies=5 shards=2 keep=7");
	expect_definition("made", "copies=5 shards=2 keep=7", true);
	set_table("made", "keep=9");
	expect_definition("made", "copies=5 shards=2 keep=9", true);
	fill("made", RECORDS);
	assert_int_equal(records_on(everyone()), 3 + 5 * RECORDS);
}

TEST(bad_definitions_are_refused)
{
	const uint64_t bad[][2] = { { OPTION_COPIES, 0 },     { OPTION_COPIES, COPIES_MAX + 1 },
		                    { OPTION_SHARDS, 0 },     { OPTION_SHARDS, SHARDS_MAX + 1 },
		                    { OPTION_PLACEMENT, 99 }, { OPTION_STORAGE, 99 } };

	mesh_form(topology_line(3));
	for (size_t i = 0; i < COUNT_OF(bad); i++) {
		struct request request = request_for(REQUEST_TABLE_CREATE, "t");

		request.options.given = 1U << bad[i][0];
		request.options.value[bad[i][0]] = bad[i][1];
		expect(0, request, OUTCOME_INVALID);
	}
	assert_null(listed(2, "t"));
	expect(0, request_for(REQUEST_TABLE_CREATE, "a/b"), OUTCOME_INVALID);
	expect(0, table_request(REQUEST_TABLE_SET, META_TABLE, "copies=1"), OUTCOME_INVALID);
	expect(0, request_for(REQUEST_TABLE_DROP, META_TABLE), OUTCOME_INVALID);
}

/* Reads without a break while the records move. */
static void change_and_follow(const char *options, unsigned copies)
{
	set_table("t", options);
	for (int i = 0; i < 8; i++) {
		expect_filled(everyone(), "t", RECORDS);
		assert_int_equal(
			all_pages(any_of(everyone()), request_for(REQUEST_LIST, "t/"))->item_count,
			RECORDS);
		run(i * (100 * MILLISECOND));
	}
	settle();
	assert_int_equal(records_on(everyone()), copies * RECORDS);
}

TEST(records_follow_a_change_of_copies_or_shards)
{
	mesh_form(topology_grid(3, 3));
	fill("t", RECORDS);
	/* Pinned, or all that reading would raise the count. */
	change_and_follow("copies=5 replicas=5", 5);
	change_and_follow("copies=1 replicas=1", 1);
	change_and_follow("shards=13", 1);
	change_and_follow("copies=2 replicas=2 shards=3", 2);
}

TEST(records_follow_a_change_of_storage)
{
	mesh_form(topology_grid(3, 3));
	fill("t", RECORDS);
	change_and_follow("storage=memory replicas=3", 3);
	assert_true(status_of(any_of(holders_of("t/k0"))).memory_bytes > 0);
	change_and_follow("storage=disk", 3);
	halt(everyone(), HALT_POWER_CUT);
	start(everyone());
	settle();
	expect_filled(everyone(), "t", RECORDS);
}

TEST(clients_do_not_notice_a_table_changing)
{
	const char *const changes[] = { "shards=3",  "copies=5",     "storage=memory",
		                        "shards=16", "storage=disk", "copies=2 shards=1" };

	mesh_form(topology_grid(3, 3));
	clients_start("t", 200 * MILLISECOND);
	for (size_t i = 0; i < COUNT_OF(changes); i++) {
		run(3 * SECOND);
		set_table("t", changes[i]);
	}
	run(3 * SECOND);
	clients_audit(2);
}

TEST(a_dropped_table_stays_dropped_and_can_be_made_again)
{
	nodes_t away;

	mesh_form(dense_grid(3, 3));
	fill("t", RECORDS);
	away = ONLY(any_of(holders_of("t/k0"))) | ONLY(any_of(meta_holders()));
	halt(away, HALT_CRASH);
	ask(any_of(alive()), request_for(REQUEST_TABLE_DROP, "t"));
	expect_get(alive(), "t/k0", NULL);
	run(10 * MINUTE);
	start(away);
	settle();
	expect_get(everyone(), "t/k0", NULL);
	assert_null(listed(any_of(away), "t"));
	assert_int_equal(records_on(everyone()), 0);

	create_table(any_of(away), "t", "copies=2");
	put(0, "t/new", "v");
	expect_get(everyone(), "t/new", "v");
	expect_get(everyone(), "t/k0", NULL);
}

TEST(a_table_used_again_after_a_drop_has_nothing_old)
{
	nodes_t away;

	mesh_form(dense_grid(3, 3));
	fill("t", RECORDS);
	away = ONLY(any_of(holders_of("t/k0")));
	halt(away, HALT_POWER_CUT);
	ask(any_of(alive()), request_for(REQUEST_TABLE_DROP, "t"));
	put(any_of(alive()), "t/new", "v");
	start(away);
	settle();
	expect_get(everyone(), "t/new", "v");
	expect_get(everyone(), "t/k0", NULL);
	assert_int_equal(records_on(everyone()), 3);
}

TEST(a_memory_table_outlives_one_node_but_not_all)
{
	size_t holder;
	uint64_t on_disk;

	mesh_form(dense_grid(3, 2));
	create_table(0, "t", "storage=memory shards=1");
	holder = any_of(holders_of("t/k0"));
	on_disk = status_of(holder).disk_bytes;
	fill("t", RECORDS);
	assert_int_equal(status_of(holder).disk_bytes, on_disk);
	halt(ONLY(holder), HALT_CRASH);
	start(ONLY(holder));
	expect_filled(ONLY(holder), "t", RECORDS);
	settle();
	assert_int_equal(records_on(everyone()), 3 * RECORDS);

	halt(everyone(), HALT_CRASH);
	start(everyone());
	settle();
	expect_get(everyone(), "t/k0", NULL);
	expect_definition("t", "storage=memory shards=1", true);
}

static void fill_to_the_quota(const char *table)
{
	const char *value = memset(scratch(KIB + 1), 'x', KIB);
	const struct result *result;
	unsigned stored = 0;

	for (; stored <= QUOTA / KIB; stored++) {
		result = attempt(0, write_of(REQUEST_PUT, text("%s/k%u", table, stored), value));
		if (result->outcome != OUTCOME_OK)
			break;
	}
	assert_int_equal(result->outcome, OUTCOME_NO_ROOM);
	assert_in_range(stored, QUOTA / KIB * 3 / 4, QUOTA / KIB);
	for (size_t node = 0; node < world_size(world); node++)
		assert_true(MAX(status_of(node).disk_bytes, status_of(node).memory_bytes) <= QUOTA);
	expect_get(everyone(), text("%s/k%u", table, stored - 1), value);

	del(1, text("%s/k0", table));
	del(1, text("%s/k1", table));
	put(2, text("%s/fits-again", table), value);
}

TEST(a_full_mesh_refuses_writes_until_there_is_room)
{
	mesh_build(topology_line(3));
	for (size_t node = 0; node < world_size(world); node++) {
		world_settings(world, node)->config.quota = QUOTA;
		world_settings(world, node)->config.memory_quota = QUOTA;
	}
	start(everyone());
	create_table(0, "ram", "storage=memory");
	fill_to_the_quota("ram");
	fill_to_the_quota("flash");
}

static void list_all(unsigned tables, size_t items)
{
	for (unsigned i = 0; i < tables; i++) {
		const struct result *list =
			all_pages(any_of(alive()), request_for(REQUEST_LIST, text("t%u/", i)));

		CHECK(list->item_count == items && !list->caveat, "t%u lists %zu names", i,
		      list->item_count);
	}
}

TEST(listing_many_small_tables_leaves_few_empty_replicas)
{
	const unsigned tables = 100;

	mesh_form(dense_grid(2, 2));
	for (unsigned i = 0; i < tables; i++) {
		create_table(0, text("t%u", i), "shards=16");
		put(0, text("t%u/k", i), "v");
	}
	list_all(tables, 1);
	settle();
	for (size_t node = 0; node < world_size(world); node++)
		CHECK(status_of(node).shards_held <= tables + 512, "n%zu holds %zu shards", node,
		      status_of(node).shards_held);

	/* The shards whose replicas are gone go quiet, take writes, and survive a loss. */
	run(30 * MINUTE);

	uint64_t before = table_messages();

	run(HOUR);
	assert_int_equal(table_messages(), before);
	for (unsigned i = 0; i < tables; i++)
		put(any_of(alive()), text("t%u/other", i), "v");
	halt(ONLY(1), HALT_WIPE);
	list_all(tables, 2);
	settle();
	assert_int_equal(records_on(alive()), 3 * 2 * tables);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(tables_come_by_use_or_by_declaration),
		MESH_TEST(bad_definitions_are_refused),
		MESH_TEST(records_follow_a_change_of_copies_or_shards),
		MESH_TEST(records_follow_a_change_of_storage),
		MESH_TEST(clients_do_not_notice_a_table_changing),
		MESH_TEST(a_dropped_table_stays_dropped_and_can_be_made_again),
		MESH_TEST(a_table_used_again_after_a_drop_has_nothing_old),
		MESH_TEST(a_memory_table_outlives_one_node_but_not_all),
		MESH_TEST(a_full_mesh_refuses_writes_until_there_is_room),
		MESH_TEST(listing_many_small_tables_leaves_few_empty_replicas),
	};

	return RUN_MESH_TESTS(tests);
}
