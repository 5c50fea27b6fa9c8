/* Hashed epochs go from seed to seed. Release 0.1.0 may skip some, and that loses nothing. */
#include "client/probe.h"
#include "level.h"
#include "placement/adaptive/history.h"
#include "views.h"

#define NAME    "t/k"
#define COLUMNS 15
#define ROWS    4
#define ONE     "shards=1 copies=1 replicas=1"

static const char *value;

static void begin(const char *options)
{
	mesh_form(dense_grid(COLUMNS, ROWS));
	create_table(0, "t", options);
	put(0, NAME, value = "first");
}

static void traffic(nodes_t clients, unsigned operations)
{
	for (unsigned i = 0; i < operations; i++) {
		if (i % 10 == 0)
			put(any_of(clients), NAME, value = text("v%u", i));
		else
			expect_get(ONLY(any_of(clients)), NAME, value);
		run(MILLISECOND);
	}
}

static void traffic_until_swap(nodes_t clients)
{
	uint64_t epoch = view_on(any_of(clients))->epoch;

	for (int i = 0; i < 2000 && view_on(any_of(clients))->epoch == epoch; i++)
		traffic(clients, 100);
	assert_int_equal(where(any_of(alive()), NAME)->epoch, epoch + 1);
}

TEST(a_swap_goes_past_a_next_seed_with_the_same_holders)
{
	beside_old_node = true;
	mesh_form(topology_line(4));
	create_table(0, "t", "shards=1 replicas=3");
	put(0, NAME, value = "first");
	while (holders_at(view_on(0)->seed + 1, 3) != holders_of(NAME))
		rotate(0, "t");
	settle();

	nodes_t before = holders_of(NAME);

	for (int swaps = 0; swaps < 3 && holders_of(NAME) == before; swaps++)
		traffic_until_swap(everyone());
	assert_int_not_equal(holders_of(NAME), before);
}

TEST(a_window_from_the_busiest_holders_does_not_lower_the_count)
{
	struct rates basis = { .reads = 4000, .writes = 100 };
	struct history evidence = { .window = { .reads = 5456, .writes = 135 },
		                    .trend = { .reads = 17800, .writes = 440 } };

	assert_true(history_suffices(&evidence, &basis));
	assert_false(history_is_thorough(&evidence, &basis, 30));
	assert_true(history_is_thorough(&evidence, &basis, 10));
	evidence.window = (struct profile){ .reads = 9000, .writes = 220 };
	assert_true(history_is_thorough(&evidence, &basis, 30));
	evidence.window = (struct profile){ .reads = 2, .writes = 50 };
	assert_true(history_suffices(&evidence, &basis));
	assert_true(history_is_thorough(&evidence, &basis, 30));
}

TEST(a_threshold_takes_the_very_next_seed)
{
	begin(ONE " epoch-messages=300");
	for (int i = 0; i < 5; i++)
		traffic_until_swap(ONLY(0));
	assert_int_equal(view_on(0)->seed, 5);
}

/* The first reports of an epoch come from a few holders, and so from a few of the clients. */
TEST(steady_traffic_does_not_revise_the_count_that_a_swap_chose)
{
	begin("shards=1 copies=1 epoch-messages=1500");
	traffic_until_swap(everyone());
	for (int i = 0; i < 8; i++) {
		traffic(everyone(), 1000);
		assert_int_equal(view_on(0)->revision, 0);
		assert_true(view_on(0)->replicas > 1);
		traffic_until_swap(everyone());
	}
}

/* The holder speaks up at 350 requests, and again at 362. */
TEST(a_swap_that_must_ask_for_its_holders_needs_no_second_report)
{
	mesh_form_under(ROUTING_GEO, dense_grid(COLUMNS, ROWS));
	create_table(0, "t", ONE " epoch-messages=400");
	put(0, NAME, value = "first");
	for (uint64_t epoch = 0; epoch < 3; epoch++) {
		while (where(0, NAME)->holders[0].messages < 350)
			expect_get(ONLY(0), NAME, value);
		run(MINUTE);
		assert_int_equal(view_on(0)->epoch, epoch + 1);
	}
}

TEST(rotating_takes_an_epoch_that_has_been_announced)
{
	struct buf announced = { 0 };

	begin(ONE);
	view_write(&announced,
	           &(struct view){ .epoch = 1, .seed = 9, .skipped = 8, .previous_replicas = 1 });
	next_view_propose(table_on(0), 0, &(struct next_view){ buf_bytes(&announced), MINUTE });
	probe_start(table_on(0)->core, "t", 0, &(struct probe_options){ .next_view = true },
	            core_now(table_on(0)->core) + MINUTE, NULL, NULL);
	buf_free(&announced);
	run(SECOND);
	assert_int_equal(rotate(1, "t"), 1);
	assert_int_equal(view_on(2)->seed, 9);
	expect_get(everyone(), NAME, value);
}

enum first_holder {
	STANDS_BY,
	HOLDS_AGAIN,
	DIES
};

/* Only one client hears of an epoch, and by its deadline two others have moved the records. */
static void race_epochs(enum first_holder fate)
{
	begin("shards=1 copies=1");
	settle();

	nodes_t first = holders_of(NAME), rivals = holders_at(1, 1) | holders_at(2, 1);
	struct view late = { .epoch = 1, .seed = 3, .replicas = 8, .previous_replicas = 1 };

	while (holders_at(late.seed, late.replicas) & rivals || holders_at(late.seed, 1) == first ||
	       (holders_at(late.seed, late.replicas) & first) != (fate == HOLDS_AGAIN ? first : 0))
		late.seed++;
	late.skipped = (unsigned)late.seed - 1;

	size_t client = any_of(everyone() &
	                       ~(first | rivals | holders_at(late.seed, late.replicas) | ONLY(0)));

	view_on(client);
	announce_view(client, &late, MINUTE);
	rotate(0, "t");
	run(5 * SECOND);
	rotate(0, "t");
	put(0, NAME, value = "second");
	run(5 * SECOND);
	if (fate == DIES)
		halt(first, HALT_WIPE);
	run(MINUTE);
	expect_get(ONLY(client), NAME, value);
	assert_int_equal(view_on(client)->seed, late.seed);
	settle();
	expect_get(alive(), NAME, value);
	assert_int_equal(records_on(rivals), 0);
}

TEST(records_are_found_when_two_epochs_begin_at_once)
{
	race_epochs(STANDS_BY);
}

TEST(a_lost_epochs_records_are_found_on_a_secondary_of_the_winner)
{
	race_epochs(HOLDS_AGAIN);
}

TEST(a_lost_epochs_records_are_found_after_its_first_holder_dies)
{
	race_epochs(DIES);
}

TEST(deaths_before_a_swap_neither_stall_it_nor_lose_a_write)
{
	begin("shards=1 replicas=3 epoch-messages=2000");
	fill("t", 30);
	for (int round = 0; round < 6; round++) {
		const struct shard_report *shard;
		uint64_t most;

		do {
			traffic(alive(), 50);
			shard = where(any_of(alive()), NAME);
			most = MAX(shard->holders[0].messages,
			           MAX(shard->holders[1].messages, shard->holders[2].messages));
		} while (most < 1700);

		nodes_t victim = ONLY(any_of(round % 2 ? holders_in(shard) : alive()));

		halt(victim, HALT_WIPE);
		traffic_until_swap(alive());
		start(victim);
		settle();
		expect_filled(alive(), "t", 30);
	}
}

TEST(a_view_that_skipped_nothing_leaves_out_its_last_fields)
{
	static const uint8_t plain[] = { 7, 0, 0, 3, 0, 0, 0, CAUSE_ASKED, 0, 0, 0 };
	struct view view = {
		.epoch = 7, .seed = 7, .previous_replicas = 3, .basis.cause = CAUSE_ASKED
	};
	struct buf encoded = { 0 };

	view_write(&encoded, &view);
	assert_true(bytes_equal(buf_bytes(&encoded), bytes_of(plain, sizeof(plain))));
	buf_put_varint(&encoded, 4);
	buf_put_varint(&encoded, 2);
	assert_true(view_decode(&view, buf_bytes(&encoded)));
	assert_true(view.epoch == 3 && view.seed == 7 && view_previous_seed(&view) == 4);
	buf_free(&view.encoded);

	encoded.data[encoded.size - 1] = 5;
	assert_false(view_decode(&view, buf_bytes(&encoded)));
	encoded.data[encoded.size - 2] = 8;
	assert_false(view_decode(&view, buf_bytes(&encoded)));
	buf_free(&encoded);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST_BESIDE_OLD_NODE(a_swap_goes_past_a_next_seed_with_the_same_holders),
		MESH_TEST(a_window_from_the_busiest_holders_does_not_lower_the_count),
		MESH_TEST(a_threshold_takes_the_very_next_seed),
		MESH_TEST(steady_traffic_does_not_revise_the_count_that_a_swap_chose),
		MESH_TEST(a_swap_that_must_ask_for_its_holders_needs_no_second_report),
		MESH_TEST(rotating_takes_an_epoch_that_has_been_announced),
		MESH_TEST(records_are_found_when_two_epochs_begin_at_once),
		MESH_TEST(a_lost_epochs_records_are_found_on_a_secondary_of_the_winner),
		MESH_TEST(a_lost_epochs_records_are_found_after_its_first_holder_dies),
		MESH_TEST(deaths_before_a_swap_neither_stall_it_nor_lose_a_write),
		MESH_TEST(a_view_that_skipped_nothing_leaves_out_its_last_fields),
	};

	return RUN_MESH_TESTS(tests);
}
