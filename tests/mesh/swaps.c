/* Epoch swaps, and watches, which must follow the replicas wherever they go. */
#include <bsd/string.h>
#include <inttypes.h>

#include "clients.h"
#include "core/core.h"

#define RECORDS  30
#define LOG_SIZE 4096

TEST(a_swap_moves_the_records_and_frees_the_old_holders)
{
	nodes_t ever = 0;
	uint64_t epoch;

	mesh_form(topology_grid(4, 4));
	create_table(0, "t", "shards=1");
	fill("t", RECORDS);
	epoch = where(0, "t/k0")->epoch;
	for (int i = 0; i < 5; i++) {
		nodes_t holders;

		assert_int_equal(rotate(any_of(everyone()), "t"), ++epoch);
		assert_int_equal(where(any_of(everyone()), "t/k0")->epoch, epoch);
		settle();
		holders = holders_of("t/k0");
		assert_int_equal(count_of(holders), 3);
		assert_int_equal(records_on(holders), 3 * RECORDS);
		assert_int_equal(records_on(everyone() & ~holders), 0);
		ever |= holders;
	}
	assert_true(count_of(ever) > 5);
	expect_filled(everyone(), "t", RECORDS);
}

static void swap_under_traffic(const char *rotated)
{
	fill("t", RECORDS);
	clients_start("t", 30 * MILLISECOND);
	for (int i = 0; i < 12; i++) {
		rotate(any_of(everyone()), rotated);
		run(i % 3 * (150 * MILLISECOND));
	}
	expect_filled(everyone(), "t", RECORDS);
	clients_audit(3);
}

TEST(clients_do_not_notice_back_to_back_swaps)
{
	mesh_form(topology_grid(4, 3));
	swap_under_traffic("t");
}

/* So that new holders take a while to become current. */
static void form_with_ballast(void)
{
	const char *ballast = memset(scratch(60 * KIB + 1), 'x', 60 * KIB);

	mesh_form(topology_clique(12));
	create_table(0, "t", "shards=1 replicas=3");
	for (unsigned i = 0; i < 20; i++)
		put(0, text("t/ballast%u", i), ballast);
}

/* A new holder has yet to pull the first write, so to it the second seems to have come first. */
TEST(a_write_in_a_swap_beats_an_earlier_one_from_a_faster_clock)
{
	form_with_ballast();
	for (unsigned round = 0; round < 12; round++) {
		size_t fast = any_of(everyone());
		struct store *store = node_core(world_node(world, fast))->store;
		const char *name = text("t/k%u", round);

		store_show(store, (struct version){ store_clock(store) + SECOND / 2, 1 });
		put(fast, name, "first");
		rotate(any_of(everyone()), "t");
		put(any_of(everyone()), name, "second");
		settle();
		expect_get(everyone(), name, "second");
	}
}

TEST(a_slow_write_in_a_swap_does_not_beat_one_made_after_reading_it)
{
	form_with_ballast();
	for (unsigned round = 0; round < 20; round++) {
		put(0, "t/k", "old");

		size_t writer = any_of(everyone()), reader = any_of(everyone() & ~ONLY(writer));

		expect_get(everyone(), "t/k", "old");

		const struct result *moved = ask(writer, request_for(REQUEST_ROTATE, "t"));
		size_t far = any_of(holders_in(moved->shards) & ~ONLY(writer));
		struct path *path = air_path(air, writer, far);
		usec_t usual = path->delay;

		path->delay = 300 * MILLISECOND;

		struct reply *slow = submit(writer, write_of(REQUEST_PUT, "t/k", "first"));

		while (ask(reader, request_for(REQUEST_GET, "t/k"))->items[0].value.size == 3)
			run(MILLISECOND);
		put(reader, "t/k", "second");
		await_outcome(slow, OUTCOME_OK);
		path->delay = usual;
		settle();
		expect_get(everyone(), "t/k", "second");
	}
}

TEST(clients_do_not_notice_swaps_that_outrun_the_data)
{
	const char *ballast = memset(scratch(20 * KIB + 1), 'x', 20 * KIB);

	mesh_form(topology_grid(4, 3));
	create_table(0, "t", "shards=1");
	for (unsigned i = 0; i < 10; i++)
		put(0, text("t/ballast%u", i), ballast);
	for (size_t node = 0; node < world_size(world); node++)
		air_station(air, node)->bit_rate = 2000000;
	swap_under_traffic("t");
	for (unsigned i = 0; i < 10; i++)
		expect_get(ONLY(i), text("t/ballast%u", i), ballast);
}

TEST(clients_do_not_notice_the_meta_table_rotating)
{
	uint64_t epoch;

	mesh_form(topology_grid(4, 3));
	create_table(0, "unused", "copies=4");
	epoch = status_of(0).meta_epoch;
	swap_under_traffic(META_TABLE);
	for (size_t node = 0; node < world_size(world); node++) {
		const struct result *shown = ask(node, request_for(REQUEST_TABLE_SHOW, "unused"));

		assert_int_equal(shown->tables[0].options.value[OPTION_COPIES], 4);
		assert_int_equal(status_of(node).meta_epoch, epoch + 12);
	}
}

TEST(traffic_brings_swaps_and_idleness_none)
{
	const struct shard_report *shard;

	mesh_form(topology_grid(4, 3));
	create_table(0, "t", "shards=1 epoch-messages=40");
	clients_start("t", 100 * MILLISECOND);
	run(15 * SECOND);
	clients_audit(3);
	shard = where(0, "t/k");
	CHECK(shard->epoch >= 5, "only epoch %" PRIu64 " was reached", shard->epoch);
	assert_int_equal(records_on(everyone() & ~holders_in(shard)), 0);
	run(10 * MINUTE);
	assert_int_equal(where(0, "t/k")->epoch, shard->epoch);
}

TEST(swaps_asked_for_at_once_agree)
{
	struct reply *replies[12];

	mesh_form(topology_grid(4, 3));
	fill("t", RECORDS);
	for (size_t node = 0; node < COUNT_OF(replies); node++)
		replies[node] = submit(node, request_for(REQUEST_ROTATE, "t"));
	for (size_t node = 0; node < COUNT_OF(replies); node++)
		await_outcome(replies[node], OUTCOME_OK);
	expect_filled(everyone(), "t", RECORDS);
	settle();
	assert_int_equal(records_on(everyone()), 3 * RECORDS);
}

TEST(a_long_stale_epoch_still_leads_to_the_records)
{
	mesh_form(topology_grid(5, 4));
	create_table(0, "t", "shards=1");
	put(0, "t/k", "old");
	expect_get(everyone(), "t/k", "old");
	for (int i = 0; i < 8; i++) {
		rotate(0, "t");
		rotate(0, META_TABLE);
		settle();
	}
	run(10 * MINUTE);
	put(0, "t/k", "new");
	for (size_t node = 1; node < world_size(world); node += 2) {
		expect_get(ONLY(node), "t/k", "new");
		put(node - 1, text("t/from%zu", node), "v");
		expect_get(ONLY(0), text("t/from%zu", node), "v");
	}
}

/* Both are lines of "KIND KEY=VALUE". */
struct observer {
	struct reply ready;
	struct watch *watch;
	char seen[LOG_SIZE], expected[LOG_SIZE];
};

static void note(char log[LOG_SIZE], enum change_kind kind, struct bytes key, struct bytes value)
{
	static const char *const kinds[] = { "put", "del", "add" };

	strlcat(log,
	        text("%s %s=%s\n", kinds[kind], (const char *)keep_bytes(key).data,
	             (const char *)keep_bytes(value).data),
	        LOG_SIZE);
}

static void observe(void *arg, enum change_kind kind, const struct item *item)
{
	note(((struct observer *)arg)->seen, kind, item->key, item->value);
}

static void become_ready(void *arg, const struct result *result)
{
	take_reply(&((struct observer *)arg)->ready, result);
}

static struct observer *watch_at(size_t node, const char *prefix)
{
	struct observer *observer = scratch(sizeof(*observer));
	struct node_watcher watcher = { .arg = observer,
		                        .ready = become_ready,
		                        .changed = observe };

	observer->ready.what = text("watch %s at n%zu", prefix, node);
	observer->watch = node_watch(world_node(world, node), bytes_of_string(prefix), &watcher);
	await_outcome(&observer->ready, OUTCOME_OK);
	return observer;
}

/* No two changes are alike, in any round. */
static void make_changes(struct observer *observer, int round)
{
	const char *kept = text("w-kept%d", round);
	const char *gone = text("w-kept%d", round - 1);
	const char *value = text("%d", round);

	put(any_of(alive()), text("t/%s", kept), value);
	note(observer->expected, CHANGE_PUT, bytes_of_string(kept), bytes_of_string(value));
	add(any_of(alive()), "t/w-series", value);
	note(observer->expected, CHANGE_ADD, bytes_of_string("w-series"), bytes_of_string(value));
	if (round % 2 == 1) {
		del(any_of(alive()), text("t/%s", gone));
		note(observer->expected, CHANGE_DEL, bytes_of_string(gone), NO_BYTES);
	}
	put(any_of(alive()), "t/unwatched", value);
}

/* In any order: different shards report by different ways. */
static void expect_each_once(const struct observer *observer)
{
	for (const char *line = observer->expected; *line; line = strchr(line, '\n') + 1) {
		const char *change = text("%.*s", (int)strcspn(line, "\n") + 1, line);

		CHECK(strstr(observer->seen, change), "the watch missed %s", change);
	}
	CHECK(strlen(observer->seen) == strlen(observer->expected), "the watch saw too much:\n%s",
	      observer->seen);
}

TEST(a_watch_reports_later_writes_until_it_ends)
{
	struct observer *observer;

	mesh_form(topology_grid(3, 3));
	put(0, "t/w-earlier", "v");
	observer = watch_at(8, "t/w-");
	make_changes(observer, 0);
	put(0, "other/w-kept", "v");
	run(30 * MINUTE);
	make_changes(observer, 1);
	run(SECOND);
	expect_each_once(observer);

	node_unwatch(observer->watch);
	put(0, "t/w-later", "v");
	run(SECOND);
	expect_each_once(observer);
	assert_int_equal(status_of(8).watches, 0);
}

TEST(a_watch_follows_swaps_and_new_shards)
{
	struct observer *observer;

	mesh_form(topology_grid(4, 3));
	air_set_paths(air, (struct path){ .duplication = 0.1, .jitter = 3 * MILLISECOND });
	observer = watch_at(0, "t/w-");
	for (int round = 0; round < 12; round++) {
		make_changes(observer, round);
		if (round == 6)
			ask(5, table_request(REQUEST_TABLE_SET, "t", "shards=3"));
		else
			rotate(any_of(everyone()), "t");
		run(round % 3 * SECOND);
	}
	settle();
	expect_each_once(observer);
}

TEST(a_watch_outlives_the_holders)
{
	struct observer *observer;
	size_t watcher;

	mesh_form(topology_clique(8));
	create_table(0, "t", "shards=1");
	watcher = any_of(everyone() & ~holders_of("t/k"));
	observer = watch_at(watcher, "t/w-");
	for (int round = 0; round < 8; round += 2) {
		nodes_t victim = ONLY(any_of(holders_of("t/k") & ~ONLY(watcher)));

		halt(victim, HALT_CRASH);
		if (round == 2)
			start(victim);
		make_changes(observer, round);
		settle();
		make_changes(observer, round + 1);
	}
	settle();
	expect_each_once(observer);
}

TEST(a_watch_misses_nothing_while_a_holder_restarts)
{
	struct observer *observer;
	nodes_t holders;

	mesh_form(topology_clique(8));
	create_table(0, "t", "shards=1");
	holders = holders_of("t/k");
	observer = watch_at(any_of(everyone() & ~holders), "t/w-");
	for (int round = 0; round < 40; round++) {
		nodes_t victim = ONLY(any_of(holders));

		halt(victim, HALT_CRASH);
		start(victim);
		make_changes(observer, round);
		settle();
	}
	expect_each_once(observer);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_swap_moves_the_records_and_frees_the_old_holders),
		MESH_TEST(clients_do_not_notice_back_to_back_swaps),
		MESH_TEST(a_write_in_a_swap_beats_an_earlier_one_from_a_faster_clock),
		MESH_TEST(a_slow_write_in_a_swap_does_not_beat_one_made_after_reading_it),
		MESH_TEST(clients_do_not_notice_swaps_that_outrun_the_data),
		MESH_TEST(clients_do_not_notice_the_meta_table_rotating),
		MESH_TEST(traffic_brings_swaps_and_idleness_none),
		MESH_TEST(swaps_asked_for_at_once_agree),
		MESH_TEST(a_long_stale_epoch_still_leads_to_the_records),
		MESH_TEST(a_watch_reports_later_writes_until_it_ends),
		MESH_TEST(a_watch_follows_swaps_and_new_shards),
		MESH_TEST(a_watch_outlives_the_holders),
		MESH_TEST(a_watch_misses_nothing_while_a_holder_restarts),
	};

	return RUN_MESH_TESTS(tests);
}
