/* What nodes know of each other's protocol levels, under every routing. */
#include <sodium.h>

#include "route_field.h"

#define NODES 16

static void assert_level(struct mesh *mesh, unsigned level)
{
	for (size_t i = 0; i < NODES; i++) {
		if (route_of(mesh, i))
			assert_int_equal(route_level(route_of(mesh, i)), level);
	}
}

static void assert_notified(const struct mesh *mesh, size_t except)
{
	for (size_t i = 0; i < NODES; i++)
		assert_true(i == except || mesh->stations[i].changes & ROUTE_LEVEL);
}

static void restart_at(struct mesh *mesh, size_t node, unsigned level)
{
	mesh_stop(mesh, node);
	mesh->stations[node].config.level = level;
	start(mesh, node);
	mesh_run(mesh, 10 * SECOND);
}

TEST(the_level_follows_an_old_node_wherever_it_is)
{
	struct mesh *mesh = grid(4, 4);

	settle(mesh);
	for (size_t old = 0; old < NODES; old++) {
		assert_level(mesh, LEVEL_CURRENT);
		restart_at(mesh, old, LEVEL_0_1);
		assert_level(mesh, LEVEL_0_1);
		assert_notified(mesh, old);
		rest(mesh, NODES);
		restart_at(mesh, old, LEVEL_CURRENT);
		assert_notified(mesh, old);
		rest(mesh, NODES);
	}
	mesh_destroy(mesh);
}

TEST(the_level_rises_when_the_last_old_node_leaves)
{
	struct mesh *mesh = grid(4, 4);

	mesh->stations[0].config.level = mesh->stations[10].config.level = LEVEL_0_1;
	settle(mesh);
	mesh_stop(mesh, 10);
	rest(mesh, NODES - 1);
	assert_level(mesh, LEVEL_0_1);
	mesh_stop(mesh, 0);
	rest(mesh, NODES - 2);
	assert_level(mesh, LEVEL_CURRENT);
	mesh_destroy(mesh);
}

TEST(a_level_is_never_overstated_and_is_exact_where_known)
{
	struct mesh *mesh = grid(4, 4);

	mesh->stations[1].config.level = mesh->stations[15].config.level = LEVEL_0_1;
	mesh->stations[4].config.level = LEVEL_CURRENT + 1;
	settle(mesh);
	for (size_t i = 0; i < NODES; i++) {
		bool known = routing == ROUTING_HOP || i == 0 || i == 1 || i == 4;

		assert_int_equal(route_level_of(route_of(mesh, 0), mesh_address(mesh, i)),
		                 known ? mesh->stations[i].config.level : LEVEL_0_1);
	}
	assert_int_equal(route_level_of(route_of(mesh, 0), (struct address){ .id = 7 }), LEVEL_0_1);
	mesh_destroy(mesh);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_level_follows_an_old_node_wherever_it_is),
		cmocka_unit_test(the_level_rises_when_the_last_old_node_leaves),
		cmocka_unit_test(a_level_is_never_overstated_and_is_exact_where_known),
	};
	int failed = sodium_init() < 0;

	for (routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++)
		failed += cmocka_run_group_tests(tests, NULL, NULL);
	return failed;
}
