/* Range tables: what goes in comes out, and nothing else does. */
#include <stdio.h>

#include "readings.h"
#include "row/tuple.h"

static const struct bounds everything;

/* `columns` is such as "d0=1 note=x". An empty identity is none. */
static struct request insertion(const char *identity, const char *columns)
{
	struct request request = request_for(REQUEST_INSERT, "t");
	struct buf tuple = { 0 }, batch = { 0 };
	char name[32], value[80];

	for (int used; sscanf(columns, " %31[^=]=%79s%n", name, value, &used) == 2; columns += used)
		column_write(&tuple,
		             (struct column){ bytes_of_string(name), bytes_of_string(value) });
	batch_put_row(&batch, bytes_of_string(identity), buf_bytes(&tuple));
	request.value = keep_bytes(buf_bytes(&batch));
	buf_free(&tuple);
	buf_free(&batch);
	return request;
}

static uint64_t count_between(size_t node, const char *low, const char *high)
{
	return ask(node, bounds_request(REQUEST_COUNT_ROWS, &(struct bounds){ { low }, { high } }))
	        ->rows;
}

static uint64_t messages_sent(size_t node, enum traffic_kind kind)
{
	return status_of(node).traffic[kind].messages;
}

TEST(pages_of_any_size_add_up_to_the_whole)
{
	mesh_form(topology_grid(3, 3));

	struct readings *readings = office_readings(600);
	struct request request = bounds_request(REQUEST_QUERY, &everything);

	readings_create(readings, 0, "shards=40 rebalance=manual");
	readings_insert(readings, SIZE_MAX);
	expect_scans(readings, everyone(), 10);
	for (request.limit = 7; request.limit < 1000; request.limit *= 9)
		assert_int_equal(all_pages(8, request)->item_count, 600);
}

/* Sooner or later the dead node is the one that is asked for the first zone. */
TEST(a_page_waits_for_a_slow_first_zone)
{
	struct request request = bounds_request(REQUEST_QUERY, &everything);

	mesh_form(topology_clique(6));
	create_table(0, "t", "dim=d0:0:8 copies=2");
	for (int i = 0; i < 8; i++)
		ask(0, insertion("", text("d0=%d.5", i)));
	request.limit = 2;
	for (size_t i = 0; i < 12; i++) {
		size_t dead = i / 2;

		settle();
		halt(ONLY(dead), HALT_CRASH);
		assert_int_equal(all_pages((dead + 1 + i % 2) % 6, request)->item_count, 8);
		start(ONLY(dead));
	}
}

TEST(an_identity_makes_an_insert_safe_to_repeat)
{
	mesh_form(topology_line(4));
	create_table(0, "t", "dim=d0:0:10");
	ask(1, insertion("", "d0=1 note=x"));
	ask(1, insertion("", "d0=1 note=x"));
	assert_int_equal(count_between(3, "1", "1"), 2);
	ask(1, insertion("a", "d0=2 note=x"));
	ask(2, insertion("a", "NOTE=x D0=2"));
	assert_int_equal(count_between(3, "2", "2"), 1);
	ask(2, insertion("b", "d0=2 note=x"));
	ask(2, insertion("a", "d0=2 note=y"));
	assert_int_equal(count_between(3, "2", "2"), 3);
}

TEST(numbers_are_compared_exactly_and_found_out_of_range)
{
	static const char *const rising[] = {
		"-1e400",
		"-5",
		"0",
		"1e-30",
		"10",
		"10.0000000000000000000001",
		"1577836800000000001",
		"1577836800000000002",
		"1e400",
	};

	mesh_form(topology_line(4));
	create_table(0, "t", "dim=d0:0:10");
	for (size_t i = 0; i < COUNT_OF(rising); i++)
		ask(1, insertion("", text("d0=%s", rising[i])));
	for (size_t i = 0; i < COUNT_OF(rising); i++) {
		assert_int_equal(count_between(2, rising[i], rising[i]), 1);
		assert_int_equal(count_between(2, NULL, rising[i]), i + 1);
		assert_int_equal(count_between(2, rising[i], NULL), COUNT_OF(rising) - i);
	}
}

TEST(rows_and_names_keep_to_their_own_tables)
{
	mesh_form(topology_line(4));
	expect(1, insertion("", "d0=1"), OUTCOME_NOT_FOUND);
	put(0, "t/k", "v");
	expect(1, insertion("", "d0=1"), OUTCOME_INVALID);
	expect(1, table_request(REQUEST_TABLE_CREATE, "t", "dim=d0:0:10"), OUTCOME_INVALID);
	ask(0, request_for(REQUEST_TABLE_DROP, "t"));
	create_table(0, "t", "dim=d0:0:10");
	ask(1, insertion("", "d0=1"));
	expect(2, write_of(REQUEST_PUT, "t/k", "v"), OUTCOME_INVALID);
	expect(2, write_of(REQUEST_ADD, "t/k", "v"), OUTCOME_INVALID);
	expect(2, request_for(REQUEST_ROTATE, "t"), OUTCOME_INVALID);
	expect(2, table_request(REQUEST_TABLE_SET, "t", "dim=d0:0:20"), OUTCOME_INVALID);
	assert_int_equal(count_between(3, NULL, NULL), 1);
}

TEST(a_client_that_missed_a_drop_files_no_row_wrongly)
{
	mesh_form(topology_grid(4, 4));
	create_table(0, "t", "dim=d0:0:10 copies=1 shards=1");
	for (size_t node = 0; node < 16; node++)
		ask(node, insertion("", "d0=9"));
	ask(0, request_for(REQUEST_TABLE_DROP, "t"));
	for (size_t node = 1; node < 4; node++)
		expect(node, insertion("", "d0=9"), OUTCOME_NOT_FOUND);
	expect(0, request_for(REQUEST_TABLE_SHOW, "t"), OUTCOME_NOT_FOUND);
	create_table(0, "t", "dim=d0:0:1000 copies=1 shards=1");
	for (size_t node = 4; node < 10; node++)
		ask(node, insertion("", "d0=9"));
	for (size_t node = 10; node < 16; node++)
		assert_int_equal(count_between(node, "9", "9"), 6);
}

TEST(tables_made_apart_with_other_dimensions_become_one)
{
	mesh_form(topology_grid(4, 2));
	split_off(0xf);
	settle();

	struct readings *readings = office_readings(300);

	readings_create(readings, 0, "");
	create_table(7, "t", "dim=d2:0:10 dim=d1:30:60 dim=d0:0:30 shards=5");
	readings_send(readings, 0, 150, 0);
	readings_send(readings, 7, 150, 0);
	readings_await(readings);
	air_heal(air);
	run(MINUTE);
	expect_scans(readings, everyone(), 10);
	assert_int_equal(records_on(everyone()), 3 * 300);
}

TEST(deleted_rows_stay_deleted_and_can_be_imported_again)
{
	mesh_form(dense_grid(3, 3));

	struct readings *readings = office_readings(400);
	struct bounds dark = { .high[2] = "0" };
	size_t away = 4;

	readings_create(readings, 0, "rebalance=manual");
	readings_insert(readings, SIZE_MAX);
	ask(0, request_for(REQUEST_REBALANCE, "t"));
	halt(ONLY(away), HALT_POWER_CUT);
	settle();

	size_t doomed = expect_scan(readings, 1, &dark);

	assert_int_equal(readings_delete(readings, 2, &dark), doomed);
	assert_int_equal(readings_delete(readings, 2, &dark), 0);
	assert_true(ask(0, request_for(REQUEST_REBALANCE, "t"))->balance.changed);
	start(ONLY(away));
	await_routes();
	expect_scans(readings, ONLY(away), 3);
	settle();
	assert_int_equal(records_on(everyone()), 3 * (400 - doomed));
	readings->sent = 0;
	readings_insert(readings, SIZE_MAX);
	assert_int_equal(expect_scan(readings, 5, &everything), 400);
}

TEST(rows_expire_on_time_though_they_move)
{
	mesh_form(topology_grid(3, 3));

	struct readings *readings = office_readings(200);

	readings_create(readings, 0, "ttl=10m rebalance=manual");
	readings_send(readings, 1, 100, 0);
	readings_send(readings, 2, 100, HOUR);
	run(5 * MINUTE);
	assert_true(ask(0, request_for(REQUEST_REBALANCE, "t"))->balance.changed);
	run(5 * MINUTE - 10 * SECOND);
	assert_int_equal(expect_scan(readings, 8, &everything), 200);
	run(12 * SECOND);
	for (size_t i = 0; i < 100; i++)
		readings->each[i].state = ROW_DELETED;
	assert_int_equal(expect_scan(readings, 8, &everything), 100);
	run(2 * HOUR);
	for (size_t node = 0; node < 9; node++)
		assert_int_equal(status_of(node).disk_bytes, 0);
}

TEST(a_narrow_query_asks_few_nodes_and_a_count_carries_no_rows)
{
	mesh_form(topology_grid(6, 5));

	struct readings *readings = office_readings(1000);
	struct traffic before[TRAFFIC_KINDS], after[TRAFFIC_KINDS];

	readings_create(readings, 0, "copies=1 rebalance=manual");
	readings_insert(readings, SIZE_MAX);
	ask(0, request_for(REQUEST_REBALANCE, "t"));
	world_traffic(world, before);
	for (size_t i = 0; i < 20; i++) {
		const char *const *texts = readings->each[i].texts;
		struct bounds point = { { texts[0], texts[1], texts[2] },
			                { texts[0], texts[1], texts[2] } };

		assert_true(ask(0, bounds_request(REQUEST_QUERY, &point))->item_count > 0);
	}
	world_traffic(world, after);
	assert_in_range(after[TRAFFIC_READ].messages - before[TRAFFIC_READ].messages, 1, 25);

	uint64_t asked = messages_sent(0, TRAFFIC_READ);

	world_traffic(world, before);
	assert_int_equal(count_between(0, NULL, NULL), 1000);
	world_traffic(world, after);
	/* The question is split along the way, and each node answers it once, with a number. */
	assert_in_range(messages_sent(0, TRAFFIC_READ) - asked, 1, 2);
	assert_int_equal(after[TRAFFIC_READ_REPLY].messages - before[TRAFFIC_READ_REPLY].messages,
	                 29);
	assert_in_range(after[TRAFFIC_READ_REPLY].bytes - before[TRAFFIC_READ_REPLY].bytes, 1,
	                29 * 40);
}

/* The other node stays in reach, but its rows would take minutes to arrive. */
TEST(a_page_that_lacks_a_zone_says_so_and_leads_past_it)
{
	mesh_form(topology_line(2));

	struct readings *readings = office_readings(800);
	struct request request = bounds_request(REQUEST_QUERY, &everything);
	const struct result *page;
	size_t rows = 0, gaps = 0;

	readings_create(readings, 0, "copies=1 shards=1 rebalance=manual");
	readings_insert(readings, SIZE_MAX);
	ask(0, request_for(REQUEST_REBALANCE, "t"));
	air_station(air, 1)->bit_rate = 6000;
	do {
		struct reply *reply = submit(0, request);

		run(2 * NODE_TIMEOUT);
		page = await(reply);
		rows += page->item_count;
		gaps += page->outcome == OUTCOME_UNAVAILABLE;
		request.from = page->next;
	} while (page->more);
	assert_int_equal(gaps, 1);
	assert_int_equal(rows, status_of(0).records);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(pages_of_any_size_add_up_to_the_whole),
		MESH_TEST(a_page_waits_for_a_slow_first_zone),
		MESH_TEST(an_identity_makes_an_insert_safe_to_repeat),
		MESH_TEST(numbers_are_compared_exactly_and_found_out_of_range),
		MESH_TEST(rows_and_names_keep_to_their_own_tables),
		MESH_TEST(a_client_that_missed_a_drop_files_no_row_wrongly),
		MESH_TEST(tables_made_apart_with_other_dimensions_become_one),
		MESH_TEST(deleted_rows_stay_deleted_and_can_be_imported_again),
		MESH_TEST(rows_expire_on_time_though_they_move),
		MESH_TEST(a_narrow_query_asks_few_nodes_and_a_count_carries_no_rows),
		MESH_TEST(a_page_that_lacks_a_zone_says_so_and_leads_past_it),
	};

	return RUN_MESH_TESTS(tests);
}
