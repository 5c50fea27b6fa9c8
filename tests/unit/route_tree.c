/* Membership, ownership and delivery under `geo` and `cord`. Times are virtual. */
#include <sodium.h>

#include "base/hash.h"
#include "route/tree/internal.h"
#include "route_field.h"

TEST(a_simultaneous_start_forms_one_quiet_mesh)
{
	struct mesh *mesh = grid(7, 6);

	for (size_t i = 0; i < mesh->count; i++)
		start(mesh, i);
	assert_in_range(mesh_await(mesh, mesh->count), 1, 3 * SECOND);
	rest(mesh, mesh->count);
	assert_agreed(mesh);
	assert_int_equal(assert_delivered(mesh, TRUE_LOCATORS).by_tree, 0);
	mesh_run(mesh, MINUTE);
	mesh->frames = 0;
	mesh_run(mesh, MINUTE);
	assert_in_range(mesh->frames, 1, 4 * mesh->count);
	assert_all_told(mesh, SIZE_MAX, 0);
	mesh_destroy(mesh);
}

TEST(a_message_arrives_whatever_its_locator_says)
{
	struct mesh *mesh = grid(5, 4);

	mesh->loss = 20;
	mesh->duplication = 5;
	mesh->jitter = 5 * MILLISECOND;
	settle(mesh);
	assert_delivered(mesh, NO_LOCATORS);
	assert_delivered(mesh, WRONG_LOCATORS);
	assert_agreed(mesh);
	mesh_destroy(mesh);
}

TEST(links_need_not_follow_the_map)
{
	struct mesh *mesh = field(6, 6);

	for (size_t i = 1; i < mesh->count; i++) {
		mesh_join(mesh, i, (size_t)rng_between(&mesh->rng, 0, (int64_t)i - 1));
		if (i % 3 == 0)
			mesh->stations[i].x = mesh->stations[i].y = 0;
	}
	mesh->stations[7].y = 1000;
	for (size_t i = 0; i < mesh->count; i += 5)
		mesh_start(mesh, i); /* with no position */
	settle(mesh);
	assert_agreed(mesh);
	assert_delivered(mesh, TRUE_LOCATORS);
	mesh_destroy(mesh);
}

TEST(a_join_moves_little_and_everyone_is_told)
{
	struct mesh *mesh = grid(7, 6);
	size_t before[POINTS], after[POINTS], moved = 0, last = mesh->count - 1;

	for (size_t i = 0; i < last; i++)
		start(mesh, i);
	rest(mesh, last);
	find_owners(mesh, 0, before);
	start(mesh, last);
	mesh_run(mesh, 2 * SECOND);
	assert_all_told(mesh, last, ROUTE_GAINED);
	find_owners(mesh, 0, after); /* which has it fetch what is stale */
	mesh_run(mesh, SECOND);
	find_owners(mesh, 0, after);
	for (size_t i = 0; i < POINTS; i++)
		moved += before[i] != after[i];
	assert_in_range(moved, 1, (routing == ROUTING_GEO ? 2U : 5U) * POINTS / mesh->count);
	mesh_destroy(mesh);
}

/* One of them is the root. */
TEST(each_node_counts_a_newcomer_once_even_while_the_tree_is_rebuilt)
{
	struct mesh *mesh = grid(5, 4);
	size_t last = mesh->count - 1, dead = 7;

	for (size_t i = 0; i < last; i++)
		start(mesh, i);
	rest(mesh, last);
	mesh_stop(mesh, dead);
	assert_true(route_mark_newcomer(mesh->stations[0].route));
	assert_true(route_mark_newcomer(mesh->stations[12].route));
	mesh_send(mesh, dead - 1, dead + 1, 100);
	mesh_run(mesh, 10 * SECOND);
	start(mesh, last);
	rest(mesh, last);
	for (size_t i = 0; i < last; i++) {
		if (i != dead)
			assert_int_equal(mesh_status(mesh, i).newcomers, i == 0 || i == 12 ? 1 : 2);
	}
	assert_int_equal(mesh_status(mesh, last).newcomers, 0);
	mesh_destroy(mesh);
}

TEST(any_node_may_die_and_come_back)
{
	struct mesh *mesh = grid(4, 3);

	settle(mesh);
	for (size_t victim = 0; victim < mesh->count; victim++) {
		size_t witness = (victim + 6) % mesh->count;
		struct address address = route_self(route_of(mesh, victim));

		mesh_stop(mesh, victim);
		route_send(route_of(mesh, witness), address, NO_BYTES);
		assert_in_range(mesh_await(mesh, mesh->count - 1), 1, 10 * SECOND);
		route_send(route_of(mesh, witness), address, NO_BYTES);
		mesh_run(mesh, 5 * SECOND);
		assert_false(route_reachable(route_of(mesh, witness), address));
		assert_all_told(mesh, victim, ROUTE_LOST);
		assert_delivered(mesh, TRUE_LOCATORS);
		start(mesh, victim);
		rest(mesh, mesh->count);
		assert_true(route_reachable(route_of(mesh, witness), address));
	}
	assert_agreed(mesh);
	mesh_destroy(mesh);
}

/* The root comes back as the root of a mesh of one, just as the others lose theirs. */
TEST(a_quick_restart_of_any_node_moves_nothing)
{
	struct mesh *mesh = grid(7, 6);
	size_t before[POINTS], after[POINTS], last = mesh->count - 1;

	/* A cell map that was drawn for fewer nodes is not the one that a new root would draw. */
	for (size_t i = 0; i < mesh->count - 7; i++)
		start(mesh, i);
	rest(mesh, mesh->count - 7);
	for (size_t i = mesh->count - 7; i < mesh->count; i++)
		start(mesh, i);
	rest(mesh, mesh->count);
	find_owners(mesh, last, before);
	for (size_t victim = 0; victim < last; victim++) {
		mesh_stop(mesh, victim);
		start(mesh, victim);
		rest(mesh, mesh->count);
		find_owners(mesh, last, after);
		assert_memory_equal(before, after, sizeof(before));
	}
	mesh_destroy(mesh);
}

TEST(a_broken_link_moves_nothing)
{
	struct mesh *mesh = grid(6, 4);
	size_t before[POINTS], after[POINTS];

	settle(mesh);
	find_owners(mesh, 0, before);
	for (size_t row = 1; row < 4; row++)
		mesh_cut(mesh, 6 * row + 2, 6 * row + 3);
	mesh_run(mesh, 2 * MINUTE);
	assert_all_told(mesh, SIZE_MAX, 0);
	find_owners(mesh, 23, after);
	assert_memory_equal(before, after, sizeof(before));
	assert_delivered(mesh, TRUE_LOCATORS);
	mesh_destroy(mesh);
}

TEST(two_meshes_meet_part_and_meet_again)
{
	struct mesh *mesh = grid(8, 5);

	for (int round = 0; round < 2; round++) {
		for (size_t row = 0; row < 5; row++)
			mesh_cut(mesh, 8 * row + 3, 8 * row + 4);
		for (size_t i = 0; i < mesh->count && round == 0; i++)
			start(mesh, i);
		rest(mesh, 20);
		assert_true(owner_of(mesh, 0, UINT64_MAX) % 8 < 4 && owner_of(mesh, 7, 0) % 8 >= 4);
		mesh_join(mesh, 3, 4);
		rest(mesh, 40);
		assert_agreed(mesh);
		assert_delivered(mesh, TRUE_LOCATORS);
	}
	mesh_destroy(mesh);
}

/* Each joins behind the last, which uses up a cord's room and crowds one end of a cell map. */
TEST(a_mesh_that_grows_at_one_end_stays_even)
{
	struct mesh *mesh = grid(40, 1);

	for (size_t i = 0; i < mesh->count; i++) {
		start(mesh, i);
		mesh_await(mesh, i + 1);
	}
	rest(mesh, mesh->count);
	assert_agreed(mesh);
	assert_int_equal(assert_delivered(mesh, TRUE_LOCATORS).by_tree, 0);
	for (size_t i = 12; i < mesh->count; i++)
		mesh_stop(mesh, i);
	rest(mesh, 12);
	assert_agreed(mesh);
	mesh_destroy(mesh);
}

TEST(the_ring_has_every_node_once)
{
	struct mesh *mesh = grid(6, 5);
	struct address holders[30];
	point_t points[30] = { 0 };

	settle(mesh);
	for (size_t i = 0; i < 8; i++) {
		struct route_step step = { 0 };
		uint32_t seen = 0;

		for (size_t j = 0; j < mesh->count; j++)
			points[j] = i == 0 ? UINT64_MAX : hash_mix(i);
		while (route_holders(route_of(mesh, i), points, mesh->count, holders) == 0)
			await_change(mesh, i);
		for (size_t steps = 0; steps < mesh->count; steps++) {
			bool wrapped = step.wrapped;

			while (!route_walk(route_of(mesh, 29), points[0], steps, &step))
				await_change(mesh, 29);
			assert_int_equal(step.node.id, holders[steps].id);
			assert_true(steps == 0 ? !step.wrapped : step.wrapped >= wrapped);
			seen |= UINT32_C(1) << node_of(mesh, step.node.id);
		}
		assert_int_equal(seen, (UINT32_C(1) << mesh->count) - 1);
		assert_true(step.wrapped || i > 0);
		assert_true(route_walk(route_of(mesh, 29), points[0], mesh->count, &step));
		assert_int_equal(step.node.id, 0);
	}
	mesh_destroy(mesh);
}

TEST(a_node_that_was_alone_never_names_too_few_holders)
{
	struct mesh *mesh = grid(3, 2);
	struct address holders[3];
	point_t points[3] = { 0 };

	for (size_t i = 1; i < mesh->count; i++)
		start(mesh, i);
	rest(mesh, mesh->count - 1);
	mesh_start(mesh, 0);
	assert_int_equal(route_holders(route_of(mesh, 0), points, 3, holders), 1);
	while (route_mesh_size(route_of(mesh, 0)) == 1)
		mesh_run(mesh, MILLISECOND / 2);
	assert_int_equal(route_holders(route_of(mesh, 0), points, 3, holders) % 3, 0);
	mesh_destroy(mesh);
}

static void count_draining(void *count, const struct route_peer *peer)
{
	*(size_t *)count += peer->draining;
}

/* As if the root had published a summary of these, and the parent sent them when asked. */
static void hand_down(struct tree *tree, const struct member *members, size_t count)
{
	struct buf body = { 0 };
	size_t stale;

	tree->summary.counts.cells[0] = cell_sum_of(CELL_ALL, members, count);
	members_follow_summary(tree);
	assert_non_null(members_get(tree, CELL_ALL, false, &stale));
	cell_write(&body, CELL_ALL);
	for (size_t i = 0; i < count; i++)
		member_write(&body, &members[i]);

	struct cursor in = cursor_of(buf_bytes(&body));

	members_take(tree, NULL, &in);
	buf_free(&body);
}

/* A node that changes its parent can be counted under both. */
TEST(a_member_list_that_only_loses_a_duplicate_is_reported)
{
	struct mesh *mesh = grid(2, 2);
	struct member members[5];
	size_t count;

	settle(mesh);
	owner_of(mesh, 0, 0);

	struct tree *tree = ((struct router_host *)route_of(mesh, 0))->router;

	memcpy(members, members_get(tree, CELL_ALL, true, &count), 4 * sizeof(*members));
	members[4] = members[0];
	hand_down(tree, members, 5);
	mesh_run(mesh, MILLISECOND);
	mesh->stations[0].changes = 0;
	hand_down(tree, members, 4);
	mesh_run(mesh, MILLISECOND);
	assert_true(mesh->stations[0].changes & ROUTE_GAINED);
	mesh_destroy(mesh);
}

TEST(a_draining_node_is_chosen_last)
{
	struct mesh *mesh = grid(5, 4);
	struct address holders[20];
	point_t points[20] = { 0 };

	settle(mesh);

	size_t owner = owner_of(mesh, 0, 0);

	route_set_draining(route_of(mesh, owner), true);
	mesh_run(mesh, SECOND);
	assert_all_told(mesh, SIZE_MAX, ROUTE_DRAINED);
	while (route_holders(route_of(mesh, 0), points, mesh->count, holders) == 0)
		await_change(mesh, 0);
	assert_int_equal(node_of(mesh, holders[mesh->count - 1].id), owner);

	size_t draining = 0;

	route_each_peer(route_of(mesh, (owner + 5) % 10 + owner / 10 * 10), count_draining,
	                &draining);
	assert_int_equal(draining, 1);
	mesh_destroy(mesh);
}

TEST(clones_are_noticed_and_a_restart_is_not)
{
	for (size_t apart = 0; apart < 6; apart += 2) {
		struct mesh *mesh = grid(6, 1);

		mesh->stations[apart].config.id = mesh->stations[0].config.id;
		for (size_t i = 0; i < mesh->count; i++)
			start(mesh, i);
		for (int i = 0; i < 30 && apart == 0; i++) {
			mesh_run(mesh, (15 + i) * SECOND);
			mesh_stop(mesh, 5);
			start(mesh, 5);
			assert_int_equal(sum_statuses(mesh).id_clashes, 0);
		}
		mesh_run(mesh, MINUTE);
		assert_int_equal(sum_statuses(mesh).id_clashes > 0, apart > 0);
		mesh_destroy(mesh);
	}
}

TEST(groups_join_up_across_routers_without_a_node)
{
	struct mesh *mesh = field(4, 3);

	for (size_t i = 0; i < mesh->count; i++)
		mesh_place(mesh, i, (int)(i % 4 + i % 4 / 2 * 5), (int)(i / 4));
	for (size_t i = 0; i < mesh->count; i++) {
		start(mesh, i);
		mesh_tell_paths(mesh, i);
	}
	rest(mesh, mesh->count);
	assert_agreed(mesh);
	assert_delivered(mesh, TRUE_LOCATORS);
	mesh_destroy(mesh);
}

TEST(a_point_belongs_near_the_place_that_it_names)
{
	struct mesh *mesh = grid(8, 8);

	settle(mesh);
	for (size_t i = 0; i < POINTS; i++) {
		size_t owner = owner_of(mesh, 0, hash_mix(i));

		assert_int_equal(owner % 8 / 4, hash_mix(i) >> 63);
		assert_int_equal(owner / 8 / 4, hash_mix(i) >> 62 & 1);
	}
	mesh_destroy(mesh);
}

TEST(greedy_takes_shortest_paths_and_a_perimeter_goes_round_a_void)
{
	struct mesh *mesh = grid(7, 7);
	uint64_t shortest = 0;

	settle(mesh);
	for (size_t i = 0; i < mesh->count * mesh->count; i++)
		shortest += mesh_grid_hops(&mesh->stations[i / mesh->count],
		                           &mesh->stations[i % mesh->count]);
	assert_int_equal(assert_delivered(mesh, TRUE_LOCATORS).messages_passed, shortest);
	for (size_t i = 23; i <= 25; i++)
		mesh_stop(mesh, i);
	rest(mesh, mesh->count - 3);

	struct route_status ways = assert_delivered(mesh, TRUE_LOCATORS);

	assert_true(ways.by_perimeter > 0);
	assert_int_equal(ways.by_tree, 0);
	mesh_destroy(mesh);
}

/* One station far out makes the mesh irregular. */
TEST(nodes_in_one_place_are_taken_to_be_near_in_any_mesh)
{
	struct mesh *mesh = grid(8, 6);
	size_t last = mesh->count - 1;

	mesh->stations[0].y = 1000;
	mesh->stations[last - 1].x = mesh->stations[last].x;
	settle(mesh);

	struct route *asker = route_of(mesh, 1);
	struct address corner = route_self(route_of(mesh, last));
	uint32_t near = route_distance(asker, corner, route_self(route_of(mesh, last - 1)));

	assert_in_range(near, DISTANCE_HOP, 3 * DISTANCE_HOP / 2);
	assert_true(route_distance(asker, corner, route_self(route_of(mesh, 0))) > 3 * near);
	mesh_destroy(mesh);
}

TEST(only_a_real_move_changes_a_place)
{
	struct mesh *mesh = grid(3, 2);
	struct position home = position_of(mesh, 4), far = { home.latitude + 100 * SPACING, 0 };

	settle(mesh);

	struct route *route = route_of(mesh, 4);
	point_t locator = route_self(route).locator;

	for (int second = 0; second < 600; second++) {
		struct position fix = { home.latitude + (int32_t)rng_between(&mesh->rng, -500, 500),
			                home.longitude +
			                        (int32_t)rng_between(&mesh->rng, -500, 500) };

		route_set_position(route, second % 100 < 10                        ? &far
		                          : second / 100 == 3 && second % 100 > 10 ? NULL
		                                                                   : &fix);
		mesh_run(mesh, SECOND);
	}
	assert_int_equal(route_self(route).locator, locator);
	assert_all_told(mesh, SIZE_MAX, 0);
	route_set_position(route, &far);
	mesh_run(mesh, MINUTE);
	assert_int_not_equal(route_self(route).locator, locator);

	/* Outside the area, it borrows a neighbour's. */
	route_set_area(route, &(struct area){ { 0, 0 }, { 5 * SPACING, 5 * SPACING } });
	mesh_run(mesh, SECOND);
	locator = route_self(route).locator;
	assert_true(locator == route_self(route_of(mesh, 1)).locator ||
	            locator == route_self(route_of(mesh, 3)).locator ||
	            locator == route_self(route_of(mesh, 5)).locator);
	mesh_destroy(mesh);
}

TEST(the_next_node_on_the_cord_is_near)
{
	struct mesh *mesh = grid(7, 6);
	struct route_step step;
	size_t last = 0, hops = 0;

	settle(mesh);
	for (size_t steps = 0; steps < mesh->count; steps++) {
		while (!route_walk(route_of(mesh, 0), 0, steps, &step))
			await_change(mesh, 0);

		size_t node = node_of(mesh, step.node.id);

		hops += steps ? mesh_grid_hops(&mesh->stations[last], &mesh->stations[node]) : 0;
		last = node;
	}
	assert_in_range(hops, mesh->count - 1, 2 * mesh->count);
	mesh_destroy(mesh);
}

int main(void)
{
	const struct CMUnitTest both[] = {
		cmocka_unit_test(a_simultaneous_start_forms_one_quiet_mesh),
		cmocka_unit_test(a_message_arrives_whatever_its_locator_says),
		cmocka_unit_test(links_need_not_follow_the_map),
		cmocka_unit_test(a_join_moves_little_and_everyone_is_told),
		cmocka_unit_test(each_node_counts_a_newcomer_once_even_while_the_tree_is_rebuilt),
		cmocka_unit_test(any_node_may_die_and_come_back),
		cmocka_unit_test(a_broken_link_moves_nothing),
		cmocka_unit_test(two_meshes_meet_part_and_meet_again),
		cmocka_unit_test(a_mesh_that_grows_at_one_end_stays_even),
		cmocka_unit_test(the_ring_has_every_node_once),
		cmocka_unit_test(a_node_that_was_alone_never_names_too_few_holders),
		cmocka_unit_test(a_member_list_that_only_loses_a_duplicate_is_reported),
		cmocka_unit_test(a_draining_node_is_chosen_last),
		cmocka_unit_test(clones_are_noticed_and_a_restart_is_not),
		cmocka_unit_test(groups_join_up_across_routers_without_a_node),
	};
	const struct CMUnitTest geo[] = {
		cmocka_unit_test(a_point_belongs_near_the_place_that_it_names),
		cmocka_unit_test(greedy_takes_shortest_paths_and_a_perimeter_goes_round_a_void),
		cmocka_unit_test(nodes_in_one_place_are_taken_to_be_near_in_any_mesh),
		cmocka_unit_test(only_a_real_move_changes_a_place),
		cmocka_unit_test(a_quick_restart_of_any_node_moves_nothing),
	};
	const struct CMUnitTest cord[] = { cmocka_unit_test(the_next_node_on_the_cord_is_near) };
	int failed = sodium_init() < 0;

	routing = ROUTING_GEO;
	failed += cmocka_run_group_tests(both, NULL, NULL);
	failed += cmocka_run_group_tests(geo, NULL, NULL);
	routing = ROUTING_CORD;
	failed += cmocka_run_group_tests(both, NULL, NULL);
	return failed + cmocka_run_group_tests(cord, NULL, NULL);
}
