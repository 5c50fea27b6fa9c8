/* A write to many holders names them by seat, and reaches them all even where a relay cannot. */
#include "client/internal.h"
#include "rpc/bitmap.h"
#include "views.h"

#define NAME   "t/k"
#define LENGTH 24
#define PUTS   20

static usec_t *no_bitmap_until(size_t node)
{
	return &node_core(world_node(world, node))->client->no_bitmap_until;
}

static void begin(void)
{
	mesh_form(topology_line(LENGTH));
	create_table(0, "t", text("shards=1 replicas=%d", LENGTH));
	put(0, NAME, "first");
	settle();
	/* Under `geo` the relays of the first write had yet to ask who the holders are. */
	*no_bitmap_until(0) = 0;
}

static uint64_t bytes_for_a_put(void)
{
	uint64_t before = air_traffic(air).bytes_sent;

	for (int i = 0; i < PUTS; i++) {
		put(0, NAME, "v");
		run(100 * MILLISECOND);
	}
	return (air_traffic(air).bytes_sent - before) / PUTS;
}

static void expect_on_every_holder(const char *value)
{
	uint64_t before = table_messages();

	/* A current holder answers itself, so this is what each has stored. */
	expect_get(everyone(), NAME, value);
	assert_int_equal(table_messages(), before);
}

/* By address, the mean hop would carry 11 holders out and 11 answers back, of 23 bytes together. */
TEST(a_write_carries_no_list_of_holders_or_of_answers)
{
	/* Places on the cord say too little about distances to give this tree. */
	if (mesh_routing == ROUTING_CORD)
		skip();
	begin();

	uint64_t seated = bytes_for_a_put();

	assert_int_equal(*no_bitmap_until(0), 0);
	expect_on_every_holder("v");
	*no_bitmap_until(0) = NEVER;
	assert_true(bytes_for_a_put() >= seated + (LENGTH - 1) * 11 * 23);
}

TEST(answers_that_differ_reach_the_client_from_the_right_holders)
{
	begin();

	const struct shard_report *shard = where(0, NAME);

	assert_int_equal(*no_bitmap_until(0), 0);
	assert_int_equal(shard->holder_count, LENGTH);
	for (size_t i = 0; i < shard->holder_count; i++) {
		size_t node = strtoul(shard->holders[i].name + 1, NULL, 10);

		assert_int_equal(shard->holders[i].id,
		                 route_self(node_route(world_node(world, node))).id);
		assert_int_equal(shard->holders[i].records, 1);
	}
}

/* Until all have heard of an arrival, the relays take other nodes to be the holders. */
TEST(holders_are_reached_past_a_relay_that_knows_other_holders)
{
	mesh_build(topology_line(LENGTH));
	start(everyone() & ~ONLY(LENGTH - 1));
	settle();
	create_table(0, "t", text("shards=1 replicas=%d", LENGTH));
	put(0, NAME, "first");
	settle();
	start(ONLY(LENGTH - 1));

	struct reply *last = NULL;
	unsigned puts = 0;

	for (; route_mesh_size(node_route(world_node(world, 0))) < LENGTH; run(10 * MILLISECOND))
		last = submit(0, write_of(REQUEST_PUT, NAME, text("v%u", ++puts)));
	await_outcome(last, OUTCOME_OK);
	expect_get(everyone(), NAME, text("v%u", puts));
	assert_int_not_equal(*no_bitmap_until(0), 0);

	settle();

	uint64_t by_address = bytes_for_a_put();

	run(5 * MINUTE);
	assert_true(bytes_for_a_put() < by_address - (LENGTH - 1) * 23);
	expect_on_every_holder("v");
}

TEST(writes_during_a_swap_leave_seats_in_use)
{
	mesh_form(dense_grid(8, 6));
	create_table(0, "t", "shards=1 replicas=12");
	put(0, NAME, "first");
	settle();
	*no_bitmap_until(0) = 0;
	submit(0, request_for(REQUEST_ROTATE, "t"));
	for (int i = 0; i < 200; i++, run(5 * MILLISECOND))
		submit(0, write_of(REQUEST_PUT, text("t/%d", i), "v"));
	settle();
	assert_int_equal(where(0, NAME)->epoch, 1);
	assert_int_equal(records_on(everyone()), 12 * 201);
	assert_int_equal(*no_bitmap_until(0), 0);
}

/* Two of the three nodes that join the halves of the mesh die. */
TEST(a_dead_relay_costs_no_holder_the_write)
{
	mesh_form(dense_grid(8, 3));
	create_table(0, "t", text("shards=1 replicas=%d", LENGTH));
	put(0, NAME, "first");
	settle();
	halt(ONLY(3) | ONLY(8 + 3), HALT_CRASH);
	put(0, "t/new", "v");
	assert_int_equal(records_on(alive()), 2 * count_of(alive()));
}

#define SEATS(bits) 0, 0, 0, 0, 0, 0, 0, (bits)
#define BYTES(...)  bytes_of((uint8_t[]){ __VA_ARGS__ }, sizeof((uint8_t[]){ __VA_ARGS__ }))

static void merge(struct buf *answers, bitmap_t seat, bitmap_t behind, struct bytes reply)
{
	struct cursor in = cursor_of(reply);

	bitmap_merge_reply(answers, seat, behind, &in);
}

TEST(a_child_speaks_only_for_its_own_branch_and_only_once)
{
	struct buf answers = { 0 };

	merge(&answers, 1, 2 | 4, BYTES(1, 'a', SEATS(2 | 16), 1, 'b', SEATS(2 | 4), 1, 'a'));
	merge(&answers, 8, 16 | 32, BYTES(1, 'b', SEATS(16), 5, 'c'));
	merge(&answers, 64, 0, NO_BYTES);
	assert_true(bytes_equal(buf_bytes(&answers),
	                        BYTES(SEATS(1 | 4), 1, 'a', SEATS(2 | 8), 1, 'b')));
	buf_free(&answers);
}

TEST(a_request_too_short_for_its_seats_is_refused)
{
	struct cursor whole = cursor_of(BYTES('x', SEATS(6))), cut = cursor_of(BYTES(0, 0, 6));

	assert_int_equal(bitmap_read_last(&whole), 6);
	assert_true(!whole.failed && bytes_equal(whole.rest, BYTES('x')));
	assert_int_equal(bitmap_read_last(&cut), 0);
	assert_true(cut.failed);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_write_carries_no_list_of_holders_or_of_answers),
		MESH_TEST(answers_that_differ_reach_the_client_from_the_right_holders),
		MESH_TEST(holders_are_reached_past_a_relay_that_knows_other_holders),
		MESH_TEST(writes_during_a_swap_leave_seats_in_use),
		MESH_TEST(a_dead_relay_costs_no_holder_the_write),
		MESH_TEST(a_child_speaks_only_for_its_own_branch_and_only_once),
		MESH_TEST(a_request_too_short_for_its_seats_is_refused),
	};

	return RUN_MESH_TESTS(tests);
}
