/* For a test that is linked with --wrap=route_level. Include it once. */
#ifndef TESTS_MESH_LEVEL_H
#define TESTS_MESH_LEVEL_H

#include "mesh.h"

/* Until the test ends, tables behave as if a node of release 0.1.0 were in the mesh. */
static bool beside_old_node;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
unsigned __real_route_level(const struct route *route);
unsigned __wrap_route_level(const struct route *route);

unsigned __wrap_route_level(const struct route *route)
{
	return beside_old_node ? LEVEL_0_1 : __real_route_level(route);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static int forget_old_node(void **state)
{
	beside_old_node = false;
	return mesh_teardown(state);
}

#define MESH_TEST_BESIDE_OLD_NODE(test) cmocka_unit_test_teardown(test, forget_old_node)

#endif
