/* Real meshes hang together by links on which nine round trips in ten fail. */
#include "mesh.h"

#define SIDE   ((size_t)2) /* nodes on each side of the bridge */
#define BURSTS 20

static void write_burst(size_t count)
{
	const char *value = memset(scratch(200), 'v', 200);
	struct reply **replies = scratch(count * sizeof(struct reply *));

	for (size_t i = 0; i < count; i++)
		replies[i] = submit(i % (2 * SIDE), write_of(REQUEST_PUT, text("t/%zu", i), value));
	for (size_t i = 0; i < count; i++)
		await_outcome(replies[i], OUTCOME_OK);
}

static void write_across_a_poor_bridge(void)
{
	start(everyone());
	settle();
	create_table(0, "t", "shards=1 copies=4");
	air_path(air, SIDE - 1, SIDE)->loss = 0.75;
	air_path(air, SIDE, SIDE - 1)->loss = 0.5;
	/* The ends grade the link by these. */
	for (int i = 0; i < 100; i++)
		write_burst(2 * SIDE);

	usec_t began = now();

	for (int i = 0; i < BURSTS; i++)
		write_burst(100);
	assert_in_range(now() - began, 0, 3 * SECOND * BURSTS);
	assert_int_equal(holders_of("t/0"), everyone());
}

TEST(a_poor_bridge_carries_a_burst_of_writes_in_seconds)
{
	mesh_build(topology_line(2 * SIDE));
	write_across_a_poor_bridge();
}

TEST(a_poor_routed_bridge_carries_a_burst_of_writes_in_seconds)
{
	mesh_build(topology_line(2 * SIDE));
	if (!air_is_routed(air))
		air_make_routed(air);
	write_across_a_poor_bridge();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_poor_bridge_carries_a_burst_of_writes_in_seconds),
		MESH_TEST(a_poor_routed_bridge_carries_a_burst_of_writes_in_seconds),
	};

	return RUN_MESH_TESTS(tests);
}
