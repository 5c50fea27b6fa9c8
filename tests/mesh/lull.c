/* When traffic ends a small shard's epoch, its clients wait a moment rather than ask everyone. */
#include <stdlib.h>

#include "views.h"

#define PAIRS 20

static void begin(const char *options, unsigned records, size_t size)
{
	char *value = memset(scratch(size), 'x', size);

	mesh_form(dense_grid(10, 4));
	create_table(0, "t", options);
	for (unsigned i = 0; i < records; i++)
		put(any_of(everyone()), text("t/%u", i), value);
	put(0, "t/k", "v");
	expect_get(everyone(), "t/k", "v");
	settle();
}

/* Every node takes the next epoch at once, as after an announcement. */
static void swap(bool light)
{
	uint64_t next = view_on(0)->epoch + 1;
	struct view view = { .epoch = next, .seed = next, .previous_replicas = 3, .light = light };

	for (size_t node = 0; node < world_size(world); node++)
		forewarn(node, &view, 0);
	run(MILLISECOND);
}

static uint64_t requests_sent(void)
{
	return traffic_sent(TRAFFIC_READ).messages + traffic_sent(TRAFFIC_WRITE).messages;
}

/* Every node gets a value and puts one. Returns the requests that this took. */
static uint64_t swap_under_clients(bool light)
{
	struct reply *gets[NODES_MAX], *puts[NODES_MAX];
	uint64_t before = requests_sent();
	const char *value = light ? "waited" : "hurried";
	size_t nodes = world_size(world);

	swap(light);
	for (size_t node = 0; node < nodes; node++) {
		gets[node] = submit(node, request_for(REQUEST_GET, "t/k"));
		puts[node] = submit(node, write_of(REQUEST_PUT, text("t/n%zu", node), value));
	}
	for (size_t node = 0; node < nodes; node++) {
		await_outcome(gets[node], OUTCOME_OK);
		await_outcome(puts[node], OUTCOME_OK);
	}
	settle();

	uint64_t requests = requests_sent() - before;

	for (size_t node = 0; node < nodes; node++)
		expect_get(ONLY(any_of(everyone())), text("t/n%zu", node), value);
	return requests;
}

TEST(waiting_saves_requests)
{
	uint64_t hurried = 0, waited = 0;

	begin("shards=1 replicas=3", 50, 10);
	for (int i = 0; i < 6; i++) {
		hurried += swap_under_clients(false);
		waited += swap_under_clients(true);
	}
	assert_in_range(waited, 1, hurried * 9 / 10);
}

static usec_t time_a_get_during_swap(bool light)
{
	nodes_t before = holders_of("t/k");

	swap(light);

	/* It asks itself first, and has nothing yet. */
	size_t client = any_of(holders_of("t/k") & ~before);
	usec_t began = now();

	expect_get(ONLY(client), "t/k", "v");

	usec_t took = now() - began;

	settle();
	return took;
}

/* A view may be wrong about the size, or the links slower than any steward would think. */
TEST(the_wait_is_bounded_and_only_for_a_light_view)
{
	begin("shards=1 replicas=3", 40, 200 * KIB);
	assert_in_range(time_a_get_during_swap(false), 0, SECOND);
	assert_in_range(time_a_get_during_swap(true), 2 * SECOND, 4 * SECOND);
}

TEST(a_delete_still_knows_that_there_was_a_value)
{
	struct reply *replies[20];

	begin("shards=1 replicas=3", 1500, 10);
	swap(true);
	for (size_t i = 0; i < COUNT_OF(replies); i++)
		replies[i] = submit(i, request_for(REQUEST_DEL, text("t/%zu", i)));
	for (size_t i = 0; i < COUNT_OF(replies); i++)
		await_outcome(replies[i], OUTCOME_OK);
}

static unsigned reports[2 * PAIRS];

static void note_ready(__attribute__((unused)) void *arg, const struct result *result)
{
	assert_int_equal(result->outcome, OUTCOME_OK);
}

static void note_change(__attribute__((unused)) void *arg,
                        __attribute__((unused)) enum change_kind kind, const struct item *item)
{
	reports[strtoul(keep(item->value.data, item->value.size), NULL, 10)]++;
}

static void watch(void)
{
	node_watch(world_node(world, 7), bytes_of_string("t/"),
	           &(struct node_watcher){ NULL, note_ready, note_change });
	run(2 * SECOND);
}

TEST(a_put_that_waits_does_not_come_both_before_and_after_its_rival)
{
	struct reply *replies[2 * PAIRS];

	begin("shards=1 replicas=3", 50, 10);
	watch();
	for (size_t round = 0; round < 100; round++) {
		memset(reports, 0, sizeof(reports));
		swap(true);
		for (size_t i = 0; i < COUNT_OF(replies); i++) {
			replies[i] =
				submit(any_of(everyone()),
			               write_of(REQUEST_PUT, text("t/%zu", i / 2), text("%zu", i)));
			run(2 * MILLISECOND);
		}
		for (size_t i = 0; i < COUNT_OF(replies); i++)
			await_outcome(replies[i], OUTCOME_OK);
		settle();
		for (size_t i = 0; i < COUNT_OF(replies); i++)
			assert_in_range(reports[i], 0, 1);
	}
}

static bool traffic_brings_a_light_view(usec_t pause)
{
	uint64_t epoch = view_on(0)->epoch;

	while (view_on(0)->epoch == epoch) {
		expect_get(ONLY(0), "t/k", "v");
		run(pause);
	}
	return view_on(0)->light;
}

TEST(only_a_small_shard_that_traffic_moves_now_and_then_is_light)
{
	begin("shards=1 replicas=3 epoch-messages=300", 10, 10);
	assert_true(traffic_brings_a_light_view(SECOND));
	rotate(0, "t");
	assert_false(view_on(0)->light);
	assert_false(traffic_brings_a_light_view(0));
	for (int i = 0; i < 2; i++)
		put(0, text("t/%d", i), memset(scratch(200 * KIB), 'x', 200 * KIB));
	assert_false(traffic_brings_a_light_view(SECOND));
}

TEST(a_watched_one_is_not)
{
	begin("shards=1 replicas=3 epoch-messages=300", 10, 10);
	watch();
	assert_false(traffic_brings_a_light_view(SECOND));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(waiting_saves_requests),
		MESH_TEST(the_wait_is_bounded_and_only_for_a_light_view),
		MESH_TEST(a_delete_still_knows_that_there_was_a_value),
		MESH_TEST(a_put_that_waits_does_not_come_both_before_and_after_its_rival),
		MESH_TEST(only_a_small_shard_that_traffic_moves_now_and_then_is_light),
		MESH_TEST(a_watched_one_is_not),
	};

	return RUN_MESH_TESTS(tests);
}
