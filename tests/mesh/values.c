/* Values, lists and series on a healthy mesh. */
#include "mesh.h"
#include "node/node.h"
#include "replica/internal.h"

static struct bytes random_bytes(size_t size)
{
	uint8_t *data = scratch(size);

	rng_fill(&dice, data, size);
	return bytes_of(data, size);
}

static const char *letters(size_t count)
{
	return memset(scratch(count + 1), 'x', count);
}

static void expect_round_trip(struct bytes name, struct bytes value)
{
	struct request request = { .kind = REQUEST_PUT, .name = name, .value = value };
	const struct result *result;

	ask(any_of(alive()), request);
	result = ask(any_of(alive()), (struct request){ .kind = REQUEST_GET, .name = name });
	CHECK(bytes_equal(result->items[0].value, value), "%zu bytes came back changed",
	      value.size);
}

TEST(put_anywhere_get_anywhere)
{
	mesh_form(topology_line(6));
	expect_get(everyone(), "t/k", NULL);
	put(0, "t/k", "one");
	expect_get(everyone(), "t/k", "one");
	put(5, "t/k", "two");
	expect_get(everyone(), "t/k", "two");
	ask(2, request_for(REQUEST_DEL, "t/k"));
	expect_get(everyone(), "t/k", NULL);
	expect(3, request_for(REQUEST_DEL, "t/k"), OUTCOME_NOT_FOUND);
	put(1, "t/k", "three");
	expect_get(everyone(), "t/k", "three");
}

TEST(a_mesh_of_one_answers_at_once)
{
	mesh_build(topology_line(1));
	world_settings(world, 0)->config.expect_peers = false;
	start(everyone());
	expect_get(ONLY(0), "k", NULL);
	put(0, "k", "v");
	expect_get(ONLY(0), "k", "v");
	assert_true(now() < 100 * MILLISECOND);
}

TEST(every_size_arrives_whole)
{
	const size_t sizes[] = { 0, 1, 127, 128, 4096, 65535, 65536, VALUE_MAX - 1, VALUE_MAX };

	mesh_form(topology_line(5));
	for (size_t i = 0; i < COUNT_OF(sizes); i++) {
		const char *name = text("t/%zu", sizes[i]);

		expect_round_trip(bytes_of_string(name), random_bytes(sizes[i]));
		ask(any_of(alive()), request_for(REQUEST_DEL, name));
		expect_get(everyone(), name, NULL);
	}
	for (size_t size = 1300; size <= 1520; size++)
		expect_round_trip(bytes_of_string("t/near-the-mtu"), random_bytes(size));
}

TEST(the_smallest_mtu_carries_large_values)
{
	mesh_build(topology_line(4));
	for (size_t i = 0; i < world_size(world); i++)
		world_settings(world, i)->mtu = LINK_MTU_MIN;
	start(everyone());
	settle();
	expect_round_trip(bytes_of_string("t/k"), random_bytes(VALUE_MAX));
}

TEST(names_split_at_the_first_slash)
{
	mesh_form(topology_line(4));
	put(0, "plain", "1");
	expect_get(ONLY(3), DEFAULT_TABLE "/plain", "1");
	put(0, "a/b/c", "2");
	assert_string_equal(all_pages(3, request_for(REQUEST_LIST, "a/"))->items[0].key.data,
	                    "b/c");
	expect_get(ONLY(3), "z/b/c", NULL);
	expect_round_trip(bytes_of_string(text("%s/%s", letters(TABLE_NAME_MAX), letters(KEY_MAX))),
	                  random_bytes(VALUE_MAX));
}

TEST(bad_requests_are_refused)
{
	const char *long_table = text("%s/k", letters(TABLE_NAME_MAX + 1));
	const char *long_key = text("t/%s", letters(KEY_MAX + 1));
	const char *names[] = {
		"", "/", "/k", "t/", text("%s/k", META_TABLE), long_table, long_key
	};
	const enum request_kind kinds[] = { REQUEST_PUT, REQUEST_DEL, REQUEST_ADD, REQUEST_GET };

	mesh_form(topology_line(3));
	for (size_t i = 0; i < COUNT_OF(names); i++) {
		for (size_t j = 0; j < COUNT_OF(kinds); j++)
			expect(0, request_for(kinds[j], names[i]), OUTCOME_INVALID);
	}
	expect(0, write_of(REQUEST_PUT, "t/k", letters(VALUE_MAX + 1)), OUTCOME_INVALID);
	expect(0, write_of(REQUEST_ADD, "t/k", letters(VALUE_MAX + 1)), OUTCOME_INVALID);
	assert_int_equal(records_on(everyone()), 0);
}

TEST(a_fresh_table_takes_writes_from_everywhere_at_once)
{
	struct reply *replies[16];

	mesh_form(topology_grid(4, 4));
	for (unsigned i = 0; i < COUNT_OF(replies); i++)
		replies[i] =
			submit(i, write_of(REQUEST_PUT, text("t/k%u", i), text("value %u", i)));
	for (size_t i = 0; i < COUNT_OF(replies); i++)
		await_outcome(replies[i], OUTCOME_OK);
	expect_filled(everyone(), "t", COUNT_OF(replies));
	settle();
	assert_int_equal(records_on(everyone()), 3 * COUNT_OF(replies));
}

TEST(pipelined_writes_take_effect_in_order)
{
	struct reply *replies[60];

	mesh_form(topology_line(6));
	air_set_paths(air, (struct path){ .loss = 0.05, .jitter = 10 * MILLISECOND });
	for (size_t node = 0; node < world_size(world); node++) {
		/* Large values come first, which small ones would overtake. */
		for (size_t i = 0; i < COUNT_OF(replies); i++) {
			const char *value = i % 20 == 0 ? letters(20000) : text("%zu", i);

			replies[i] = submit(node, i % 7 == 6 ? request_for(REQUEST_DEL, "t/k")
			                                     : write_of(REQUEST_PUT, "t/k", value));
		}
		for (size_t i = 0; i < COUNT_OF(replies); i++)
			await_outcome(replies[i], OUTCOME_OK);
		expect_get(everyone(), "t/k", "59");
	}
}

TEST(a_pipelined_delete_finds_the_put_before_it)
{
	mesh_form(topology_line(6));
	create_table(0, "t", "");
	for (size_t node = 0; node < world_size(world); node++) {
		struct reply *large = submit(node, write_of(REQUEST_PUT, "t/k", letters(20000)));

		ask(node, request_for(REQUEST_DEL, "t/k"));
		await_outcome(large, OUTCOME_OK);
		expect_get(everyone(), "t/k", NULL);
	}
}

TEST(a_slow_write_does_not_beat_one_made_after_reading_it)
{
	nodes_t holders;
	size_t writer;
	size_t far;
	size_t reader;
	struct reply *slow;

	mesh_form(topology_clique(5));
	put(0, "t/k", "old");
	settle();
	holders = holders_of("t/k");
	writer = any_of(everyone() & ~holders);
	far = take_first(&holders);
	reader = take_first(&holders);
	expect_get(everyone(), "t/k", "old");
	air_path(air, writer, far)->delay = 100 * MILLISECOND;

	slow = submit(writer, write_of(REQUEST_PUT, "t/k", "first"));
	run(20 * MILLISECOND);
	expect_get(ONLY(reader), "t/k", "first");
	put(reader, "t/k", "second");
	await_outcome(slow, OUTCOME_OK);
	expect_get(everyone(), "t/k", "second");
}

typedef void mishap(size_t holder, size_t relay);

/* The answer that it came first dies with a relay. Its repeat finds only the later value. */
static void lose_first_answer(mishap *before_second, mishap *after_second)
{
	enum {
		RING = 5
	};

	mesh_build(topology_line(RING));
	air_link(air, 0, RING - 1, *air_path(air, 0, 1));
	start(everyone());
	settle();
	create_table(0, "t", "copies=1 replicas=1");
	put(0, "t/k", "old");
	settle();

	size_t holder = any_of(holders_of("t/k"));
	size_t relay = (holder + 1) % RING, writer = (holder + 2) % RING;

	expect_get(everyone(), "t/k", "old");
	air_path(air, relay, writer)->delay = 200 * MILLISECOND;

	struct reply *slow = submit(writer, write_of(REQUEST_PUT, "t/k", "first"));

	run(150 * MILLISECOND);
	air_cut(air, writer, relay, true);
	halt(ONLY(relay), HALT_POWER_CUT);
	expect_get(ONLY(holder), "t/k", "first");
	if (before_second)
		before_second(holder, relay);
	put(holder, "t/k", "second");
	if (after_second)
		after_second(holder, relay);
	await_outcome(slow, OUTCOME_OK);
	settle();
	expect_get(alive(), "t/k", "second");
}

static void make_it_forget(size_t holder, __attribute__((unused)) size_t relay)
{
	struct core *core = node_core(world_node(world, holder));

	memset(core->replicas->leaders, 0, sizeof(core->replicas->leaders));
}

TEST(a_write_whose_first_answer_was_lost_does_not_beat_a_later_one)
{
	lose_first_answer(make_it_forget, NULL);
}

static void restart_relay(__attribute__((unused)) size_t holder, size_t relay)
{
	start(ONLY(relay));
	run(300 * MILLISECOND);
}

TEST(a_repeated_write_does_not_beat_a_later_one_when_clocks_leap)
{
	lose_first_answer(restart_relay, NULL);
}

static void forget_and_restart_relay(size_t holder, size_t relay)
{
	make_it_forget(holder, relay);
	restart_relay(holder, relay);
}

TEST(a_holder_can_tell_the_later_write_after_clocks_have_leapt)
{
	lose_first_answer(NULL, forget_and_restart_relay);
}

TEST(a_writer_allows_for_a_leap_that_came_before_the_later_write)
{
	lose_first_answer(restart_relay, make_it_forget);
}

TEST(a_forgotten_write_goes_ahead)
{
	struct request request = write_of(REQUEST_PUT, "t/k", "v");
	struct reply reply = { 0 };

	mesh_form(topology_line(4));
	node_forget(node_submit(world_node(world, 0), &request, take_reply, &reply));
	run(5 * SECOND);
	assert_false(reply.done);
	assert_int_equal(status_of(0).requests_open, 0);
	expect_get(everyone(), "t/k", "v");
}

/* Expects the keys that fill() made, from `first` up to `end`, once each. */
static void expect_listed(struct request request, unsigned first, unsigned end)
{
	const struct result *list = all_pages(any_of(alive()), request);

	assert_int_equal(list->item_count, end - first);
	for (unsigned k = first; k < end; k++) {
		struct bytes key = bytes_of_string(text("k%u", k));
		const struct item *item = list->items;

		while (item < list->items + list->item_count && !bytes_equal(item->key, key))
			item++;
		CHECK(item < list->items + list->item_count, "k%u is not listed", k);
		assert_string_equal(item->value.data,
		                    request.names_only ? "" : text("value %u", k));
	}
}

TEST(lists_come_in_pages)
{
	struct request request = request_for(REQUEST_LIST, "t/");

	mesh_form(topology_grid(3, 3));
	expect_listed(request, 0, 0);
	fill("t", 100);
	fill("other", 5);
	add(0, "t/series", "1");
	for (unsigned k = 0; k < 10; k++)
		del(0, text("t/k%u", k));
	for (request.limit = 0; request.limit < 100; request.limit = 6 * request.limit + 1)
		expect_listed(request, 10, 100);
	request.names_only = true;
	expect_listed(request, 10, 100);
	expect_listed(request_for(REQUEST_LIST, "t/k4"), 40, 50);
}

TEST(a_list_of_large_values_is_whole)
{
	const struct result *list;

	mesh_form(topology_line(5));
	create_table(0, "t", "shards=1");
	for (unsigned i = 0; i < 4; i++)
		put(0, text("t/k%u", i), letters(VALUE_MAX));
	list = all_pages(any_of(everyone() & ~holders_of("t/k0")), request_for(REQUEST_LIST, "t/"));
	assert_int_equal(list->item_count, 4);
	for (size_t i = 0; i < list->item_count; i++)
		assert_int_equal(list->items[i].value.size, VALUE_MAX);
}

static void add_numbers(const char *name, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		add(any_of(alive()), name, text("%u", i));
}

static void expect_numbers(struct request request, unsigned first, unsigned end)
{
	const struct result *series = all_pages(any_of(alive()), request);

	assert_int_equal(series->item_count, end - first);
	for (unsigned i = 0; i < end - first; i++)
		assert_string_equal(series->items[i].value.data,
		                    text("%u", request.newest_first ? end - 1 - i : first + i));
}

TEST(events_keep_their_order_both_ways)
{
	struct request request = request_for(REQUEST_EVENTS, "t/s");

	mesh_form(topology_grid(3, 3));
	add_numbers("t/s", 50);
	for (request.limit = 0; request.limit < 100; request.limit = 6 * request.limit + 1) {
		request.newest_first = false;
		expect_numbers(request, 0, 50);
		request.newest_first = true;
		expect_numbers(request, 0, 50);
	}
	request = request_for(REQUEST_EVENTS, "t/s");
	request.from = all_pages(0, request)->items[20].mark;
	expect_numbers(request, 20, 50);
	request.newest_first = true;
	expect_numbers(request, 0, 21);
}

TEST(a_series_is_apart_from_the_value)
{
	const struct result *list;

	mesh_form(topology_line(4));
	add_numbers("t/s", 3);
	expect_get(everyone(), "t/s", NULL);
	put(0, "t/s", "v");
	put(0, "t/plain", "v");
	del(3, "t/s");
	expect_numbers(request_for(REQUEST_EVENTS, "t/s"), 0, 3);
	list = all_pages(1, request_for(REQUEST_LIST_SERIES, "t/"));
	assert_int_equal(list->item_count, 1);
	assert_string_equal(list->items[0].key.data, "s");
}

TEST(keep_drops_the_oldest_events)
{
	mesh_form(topology_grid(3, 3));
	create_table(0, "t", "keep=10");
	add_numbers("t/long", 35);
	add_numbers("t/short", 4);
	expect_numbers(request_for(REQUEST_EVENTS, "t/long"), 25, 35);
	rotate(0, "t");
	settle();
	expect_numbers(request_for(REQUEST_EVENTS, "t/long"), 25, 35);
	expect_numbers(request_for(REQUEST_EVENTS, "t/short"), 0, 4);
	assert_int_equal(records_on(everyone()), 3 * 14);
}

TEST(a_summary_skips_what_is_no_number)
{
	const char *const events[] = { "100", "-2.5", "warm", "", "nan", "3 apples", "1e1", "4" };
	struct request request = request_for(REQUEST_SUMMARY, "t/s");
	struct summary all;
	struct summary newest;

	mesh_form(topology_line(5));
	for (size_t i = 0; i < COUNT_OF(events); i++)
		add(0, "t/s", events[i]);
	all = ask(4, request)->summary;
	assert_int_equal(all.count, 8);
	assert_int_equal(all.numbers, 4);
	assert_true(all.min == -2.5 && all.max == 100 && all.sum == 111.5);
	request.limit = 3;
	newest = ask(4, request)->summary;
	assert_int_equal(newest.count, 3);
	assert_int_equal(newest.numbers, 2);
	assert_true(newest.min == 4 && newest.max == 10 && newest.sum == 14);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(put_anywhere_get_anywhere),
		MESH_TEST(a_mesh_of_one_answers_at_once),
		MESH_TEST(every_size_arrives_whole),
		MESH_TEST(the_smallest_mtu_carries_large_values),
		MESH_TEST(names_split_at_the_first_slash),
		MESH_TEST(bad_requests_are_refused),
		MESH_TEST(a_fresh_table_takes_writes_from_everywhere_at_once),
		MESH_TEST(pipelined_writes_take_effect_in_order),
		MESH_TEST(a_pipelined_delete_finds_the_put_before_it),
		MESH_TEST(a_slow_write_does_not_beat_one_made_after_reading_it),
		MESH_TEST(a_write_whose_first_answer_was_lost_does_not_beat_a_later_one),
		MESH_TEST(a_repeated_write_does_not_beat_a_later_one_when_clocks_leap),
		MESH_TEST(a_holder_can_tell_the_later_write_after_clocks_have_leapt),
		MESH_TEST(a_writer_allows_for_a_leap_that_came_before_the_later_write),
		MESH_TEST(a_forgotten_write_goes_ahead),
		MESH_TEST(lists_come_in_pages),
		MESH_TEST(a_list_of_large_values_is_whole),
		MESH_TEST(events_keep_their_order_both_ways),
		MESH_TEST(a_series_is_apart_from_the_value),
		MESH_TEST(keep_drops_the_oldest_events),
		MESH_TEST(a_summary_skips_what_is_no_number),
	};

	return RUN_MESH_TESTS(tests);
}
