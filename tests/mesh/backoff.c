/* Whoever waits, for the routing or for a full queue, must not flood the mesh meanwhile. */
#include <inttypes.h>

#include "replica/replica.h"
#include "views.h"

#define NAME     "t/k"
#define WRITERS  300
#define FAR_DRAW 48

static uint64_t unreachable_id;
static struct route *undecided;

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names. */
__typeof__(route_reachable) __real_route_reachable, __wrap_route_reachable;
__typeof__(route_holders) __real_route_holders, __wrap_route_holders;

/* As under `geo` when word of a death has come, but not yet the member list that names the next. */
bool __wrap_route_reachable(struct route *route, struct address node)
{
	return node.id != unreachable_id && __real_route_reachable(route, node);
}

/* As when a cell's member list cannot be had. */
size_t __wrap_route_holders(struct route *route, const point_t *points, size_t count,
                            struct address *out)
{
	return route == undecided ? 0 : __real_route_holders(route, points, count, out);
}
/* NOLINTEND(bugprone-reserved-identifier) */

/* Returns the holders. */
static nodes_t begin(const char *options)
{
	mesh_form(dense_grid(4, 3));
	create_table(0, "t", options);
	put(0, NAME, "first");
	settle();
	return holders_of(NAME);
}

/* A miss must be confirmed by both holders. */
static uint64_t messages_for_a_miss_without(size_t holder, size_t client)
{
	uint64_t before = table_messages();
	struct reply *miss = submit(client, request_for(REQUEST_GET, "t/absent"));

	unreachable_id = route_self(node_route(world_node(world, holder))).id;
	run(5 * SECOND);
	unreachable_id = 0;
	assert_false(miss->done);
	run(SECOND);
	assert_true(miss->done);
	assert_int_equal(miss->result.outcome, OUTCOME_NOT_FOUND);
	return table_messages() - before;
}

TEST(a_request_backs_off_from_a_lost_holder_that_has_no_successor_yet)
{
	nodes_t holders = begin("shards=1 copies=2 replicas=2");
	size_t client = any_of(everyone() & ~holders & ~meta_holders());

	expect_get(ONLY(client), NAME, "first");
	while (holders)
		assert_in_range(messages_for_a_miss_without(take_first(&holders), client), 4, 40);
}

TEST(a_request_backs_off_from_a_node_that_cannot_tell_yet_if_it_is_a_holder)
{
	nodes_t holder = begin("shards=1 copies=1 replicas=1");
	size_t client = any_of(everyone() & ~holder);
	struct replica *replica = table_shard(table_on(any_of(holder)), 0)->replica;

	expect_get(ONLY(client), NAME, "first");
	undecided = replica_core(replica)->route;
	replica_review(replica);

	uint64_t before = table_messages();
	struct reply *write = submit(client, write_of(REQUEST_PUT, NAME, "v"));

	run(5 * SECOND);
	undecided = NULL;
	assert_false(write->done);
	assert_in_range(table_messages() - before, 4, 70);
	replica_review(replica);
	run(SECOND);
	assert_true(write->done);
	assert_int_equal(write->result.outcome, OUTCOME_OK);
}

static uint64_t messages_for_adds(void)
{
	struct reply *replies[WRITERS];
	uint64_t before = table_messages();

	for (size_t i = 0; i < WRITERS; i++) {
		replies[i] = submit(0, write_of(REQUEST_ADD, "t/s", "21.5"));
		run(10 * MILLISECOND);
	}
	for (size_t i = 0; i < WRITERS; i++)
		await_outcome(replies[i], OUTCOME_OK);
	return table_messages() - before;
}

/* Every write goes to the nodes of the skipped seeds, until they say that they have nothing. */
TEST(a_swap_past_many_seeds_does_not_wait_for_their_cell_members)
{
	struct view far = { .epoch = 1, .seed = FAR_DRAW, .previous_replicas = 1 };

	mesh_form_under(ROUTING_GEO, dense_grid(15, 4));
	create_table(0, "t", "shards=1 copies=1 replicas=1 epoch-messages=4294967295");
	put(0, NAME, "v");
	while (holders_at(far.seed, 1) & (holders_of(NAME) | ONLY(0)))
		far.seed++;
	far.skipped = (unsigned)far.seed - 1;

	uint64_t calm = messages_for_adds();

	announce_view(any_of(holders_of(NAME)), &far, 0);

	uint64_t swapping = messages_for_adds();

	assert_int_equal(view_on(0)->seed, far.seed);
	CHECK(swapping < 4 * calm, "%" PRIu64 " messages, not %" PRIu64, swapping, calm);
}

/* The burst is minutes of traffic for these links, which is longer than any call waits. */
TEST(a_slow_mesh_comes_to_rest_after_more_writes_than_it_can_carry)
{
	const char *value = text("%200s", "v");
	struct reply *replies[160];

	mesh_form(topology_line(5));
	create_table(0, "t", "replicas=5");
	for (size_t node = 0; node < world_size(world); node++)
		air_station(air, node)->bit_rate = 10000;
	for (size_t i = 0; i < COUNT_OF(replies); i++)
		replies[i] = submit(i % 5, write_of(REQUEST_PUT, text("t/%zu", i), value));
	run(45 * MINUTE);

	uint64_t before = table_messages();

	run(MINUTE);
	assert_in_range(table_messages() - before, 0, 20);
	for (size_t i = 0; i < COUNT_OF(replies); i++) {
		if (await(replies[i])->outcome == OUTCOME_OK)
			expect_get(ONLY(4 - i % 5), text("t/%zu", i), value);
	}
}

/* Each takes 2.5 seconds on a link that the client knows nothing of. */
TEST(writes_that_are_merely_slow_are_soon_sent_only_once)
{
	const char *value = memset(scratch(100000), 'v', 100000);

	mesh_form(topology_line(7));
	create_table(0, "t", "shards=1 copies=1 replicas=1");

	size_t client = any_of(holders_of(NAME)) < 3 ? 6 : 0;
	struct station *relay = air_station(air, client == 0 ? 2 : 4);

	relay->bit_rate = 320000;
	relay->queue = MINUTE;
	for (int i = 0; i < 4; i++)
		put(client, NAME, value);

	uint64_t before = table_messages();

	for (int i = 0; i < 10; i++)
		put(client, NAME, value);
	assert_in_range(table_messages() - before, 2 * 10, 3 * 10);
}

/* Ring neighbours are up to 14 hops apart, and then only one hello in 25 is answered. */
TEST(long_and_lossy_routed_paths_are_not_taken_for_deaths)
{
	mesh_build(topology_grid(10, 6));
	world_set_routing(world, ROUTING_HOP);
	if (!air_is_routed(air))
		air_make_routed(air);
	air_set_paths(air, (struct path){ .loss = 0.11, .delay = MILLISECOND });
	start(everyone());
	run(2 * MINUTE);

	uint64_t before = air_traffic(air).bytes_sent;

	run(3 * MINUTE);
	assert_in_range(air_traffic(air).bytes_sent - before, 0, 20 * MIB);
}

/* Or the time that each repeat takes would count as delay, and put off the next. */
TEST(a_long_routed_path_is_not_taken_for_a_congested_one)
{
	mesh_build(topology_line(2));
	if (!air_is_routed(air))
		air_make_routed(air);
	air_set_paths(air, (struct path){ .loss = 0.1, .delay = 55 * MILLISECOND });
	start(everyone());
	settle();

	usec_t began = now();

	fill("t", 300);
	assert_in_range(now() - began, 0, 2 * MINUTE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_request_backs_off_from_a_lost_holder_that_has_no_successor_yet),
		MESH_TEST(a_request_backs_off_from_a_node_that_cannot_tell_yet_if_it_is_a_holder),
		MESH_TEST(a_swap_past_many_seeds_does_not_wait_for_their_cell_members),
		MESH_TEST(a_slow_mesh_comes_to_rest_after_more_writes_than_it_can_carry),
		MESH_TEST(writes_that_are_merely_slow_are_soon_sent_only_once),
		MESH_TEST(long_and_lossy_routed_paths_are_not_taken_for_deaths),
		MESH_TEST(a_long_routed_path_is_not_taken_for_a_congested_one),
	};

	return RUN_MESH_TESTS(tests);
}
