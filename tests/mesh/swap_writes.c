/* Writes that meet the first moments of an epoch. */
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
static void swap(void)
{
	uint64_t next = view_on(0)->epoch + 1;
	struct view view = { .epoch = next, .seed = next, .previous_replicas = 3 };

	for (size_t node = 0; node < world_size(world); node++)
		announce_view(node, &view, 0);
	run(MILLISECOND);
}

TEST(a_delete_in_a_swap_knows_that_there_was_a_value)
{
	struct reply *replies[20];

	begin("shards=1 replicas=3", 1500, 10);
	swap();
	for (size_t i = 0; i < COUNT_OF(replies); i++)
		replies[i] = submit(i, request_for(REQUEST_DEL, text("t/%zu", i)));
	for (size_t i = 0; i < COUNT_OF(replies); i++)
		await_outcome(replies[i], OUTCOME_OK);
}

TEST(one_of_two_deletes_that_cross_in_a_swap_finds_the_value)
{
	struct reply *replies[2 * PAIRS];

	begin("shards=1 replicas=3", 1500, 10);
	swap();
	for (size_t i = 0; i < COUNT_OF(replies); i++)
		replies[i] =
			submit(any_of(everyone()), request_for(REQUEST_DEL, text("t/%zu", i / 2)));
	for (size_t i = 0; i < COUNT_OF(replies); i += 2)
		CHECK(await(replies[i])->outcome == OUTCOME_OK ||
		              await(replies[i + 1])->outcome == OUTCOME_OK,
		      "neither delete found t/%zu", i / 2);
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
	node_watch(
		world_node(world, 7), bytes_of_string("t/"),
		&(struct node_watcher){ .arg = NULL, .ready = note_ready, .changed = note_change });
	run(2 * SECOND);
}

TEST(a_put_in_a_swap_does_not_come_both_before_and_after_its_rival)
{
	struct reply *replies[2 * PAIRS];

	begin("shards=1 replicas=3", 50, 10);
	watch();
	for (size_t round = 0; round < 100; round++) {
		memset(reports, 0, sizeof(reports));
		swap();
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

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_delete_in_a_swap_knows_that_there_was_a_value),
		MESH_TEST(one_of_two_deletes_that_cross_in_a_swap_finds_the_value),
		MESH_TEST(a_put_in_a_swap_does_not_come_both_before_and_after_its_rival),
	};

	return RUN_MESH_TESTS(tests);
}
