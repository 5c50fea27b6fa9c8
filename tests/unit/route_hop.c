/* Membership, distances and ownership under `hop`. Times are virtual. */
#include <sodium.h>

#include "base/hash.h"
#include "route_mesh.h"

static struct mesh *grid(size_t width, size_t height)
{
	struct mesh *mesh = mesh_create(width * height, 1);

	mesh_join_grid(mesh, width);
	return mesh;
}

static struct mesh *clique(size_t count)
{
	struct mesh *mesh = mesh_create(count, 1);

	mesh_join_all(mesh);
	return mesh;
}

static void settle(struct mesh *mesh)
{
	mesh_form(mesh);
	mesh_run(mesh, MINUTE);
	for (size_t i = 0; i < mesh->count; i++)
		mesh->stations[i].changes = 0;
	mesh->frames = mesh->bytes = 0;
}

/* Nothing but beacons, which come at most four times a minute. */
static void assert_quiet(struct mesh *mesh)
{
	mesh->frames = 0;
	mesh_run(mesh, MINUTE);
	assert_in_range(mesh->frames, 1, 4 * mesh->count);
}

static size_t gap(size_t a, size_t b)
{
	return a > b ? a - b : b - a;
}

TEST(a_node_alone_owns_everything)
{
	struct mesh *mesh = grid(1, 1);
	struct address holders[2];

	mesh_start(mesh, 0);
	assert_int_equal(route_holders(mesh->stations[0].route, (point_t[]){ 1, 2 }, 2, holders),
	                 1);
	assert_int_equal(holders[0].id, mesh_address(mesh, 0).id);
	assert_true(route_reachable(mesh->stations[0].route, holders[0]));
	assert_false(route_reachable(mesh->stations[0].route, (struct address){ .id = 1 }));
	mesh_destroy(mesh);
}

TEST(a_grid_forms_quickly_and_knows_every_distance)
{
	struct mesh *mesh = grid(8, 4);

	assert_in_range(mesh_form(mesh), 0, SECOND);
	mesh_run(mesh, SECOND);
	for (size_t a = 0; a < 32; a++) {
		for (size_t b = 0; b < 32; b++)
			assert_int_equal(mesh_hops(mesh, 5, a, b),
			                 gap(a % 8, b % 8) + gap(a / 8, b / 8));
	}
	mesh_destroy(mesh);
}

TEST(a_lossy_grid_forms_and_goes_quiet)
{
	for (uint8_t seed = 0; seed < 20; seed++) {
		struct mesh *mesh = mesh_create(32, seed);

		mesh_join_grid(mesh, 8);
		mesh->loss = 20;
		mesh->duplication = 5;
		mesh->jitter = 5 * MILLISECOND;
		assert_in_range(mesh_form(mesh), 0, 5 * SECOND);
		mesh_run(mesh, 30 * SECOND);
		mesh->loss = 0;
		mesh_run(mesh, MINUTE);
		assert_quiet(mesh);
		mesh_destroy(mesh);
	}
}

TEST(all_agree_on_holders_and_a_death_moves_only_its_points)
{
	struct mesh *mesh = grid(4, 3);
	struct address before[200][3], seen[3];

	settle(mesh);
	for (point_t point = 0; point < COUNT_OF(before); point++) {
		point_t points[] = { point, point, point };

		assert_int_equal(route_holders(mesh->stations[0].route, points, 3, before[point]),
		                 3);
		route_holders(mesh->stations[7].route, points, 3, seen);
		assert_memory_equal(seen, before[point], sizeof(seen));
		assert_true(hash_add(point, seen[0].id) > hash_add(point, seen[1].id));
		assert_true(hash_add(point, seen[1].id) > hash_add(point, seen[2].id));
	}
	mesh_stop(mesh, 5);
	mesh_await(mesh, 11);
	for (point_t point = 0; point < COUNT_OF(before); point++) {
		bool orphaned = before[point][0].id == mesh_address(mesh, 5).id;

		route_holders(mesh->stations[0].route, &point, 1, seen);
		assert_int_equal(seen[0].id, before[point][orphaned].id);
	}
	mesh_destroy(mesh);
}

TEST(a_failed_send_spreads_the_news_of_a_death)
{
	struct mesh *mesh = grid(5, 5);

	settle(mesh);
	mesh_stop(mesh, 12);
	mesh_send(mesh, 11, 13, 30 * KIB);
	assert_in_range(mesh_await(mesh, 24), 3 * SECOND, 6 * SECOND);
	assert_true(mesh->stations[0].changes & ROUTE_LOST);
	assert_int_equal(mesh->stations[13].delivered, 1);
	assert_int_equal(mesh->stations[13].last_from, mesh_address(mesh, 11).id);
	mesh_destroy(mesh);
}

TEST(an_idle_mesh_notices_a_death_and_a_goodbye)
{
	struct mesh *mesh = grid(4, 4);

	settle(mesh);
	mesh_stop(mesh, 5);
	assert_in_range(mesh_await(mesh, 15), 20 * SECOND, 45 * SECOND);
	route_leave(mesh->stations[10].route);
	mesh_stop(mesh, 10);
	assert_in_range(mesh_await(mesh, 14), 0, 300 * MILLISECOND);
	mesh_destroy(mesh);
}

TEST(a_quick_restart_is_reported_as_a_gain)
{
	struct mesh *mesh = grid(5, 2);

	settle(mesh);
	for (int round = 0; round < 10; round++) {
		mesh->stations[9].changes = 0;
		mesh_stop(mesh, 0);
		mesh_start(mesh, 0);
		mesh_send(mesh, 0, 9, 10);
		mesh_send(mesh, 9, 0, 10);
		mesh_run(mesh, 1500 * MILLISECOND);
		assert_int_equal(mesh->stations[9].changes, ROUTE_GAINED | ROUTE_MOVED);
		assert_int_equal(mesh->stations[9].delivered, round + 1);
		assert_int_equal(mesh->stations[0].delivered, round + 1);
		assert_int_equal(mesh_status(mesh, 0).id_clashes, 0);
	}
	mesh_destroy(mesh);
}

TEST(parts_merge_whether_or_not_they_remember_each_other)
{
	static const usec_t apart[] = { MINUTE, 11 * MINUTE, HOUR };
	struct mesh *mesh = grid(8, 1);

	settle(mesh);
	for (size_t i = 0; i < COUNT_OF(apart); i++) {
		mesh_cut(mesh, 3, 4);
		mesh_await(mesh, 4);
		mesh_stop(mesh, 6);
		mesh_start(mesh, 6);
		mesh_run(mesh, apart[i]);
		assert_quiet(mesh);
		mesh_join(mesh, 3, 4);
		assert_in_range(mesh_await(mesh, 8), 0, 22 * SECOND);
		mesh_run(mesh, MINUTE);
		assert_quiet(mesh);
	}
	mesh_destroy(mesh);
}

TEST(a_message_for_nobody_is_dropped)
{
	struct mesh *mesh = grid(3, 3);

	settle(mesh);
	mesh_stop(mesh, 8);
	mesh_send(mesh, 0, 8, 100);
	mesh_run(mesh, 15 * SECOND);

	uint64_t dropped = 0;

	for (size_t i = 0; i < 8; i++)
		dropped += mesh_status(mesh, i).messages_dropped;
	assert_int_equal(dropped, 1);
	mesh_destroy(mesh);
}

TEST(an_idle_segment_is_cheap)
{
	struct mesh *mesh = clique(16);

	settle(mesh);
	mesh_run(mesh, 10 * MINUTE);
	assert_in_range(mesh->bytes / 16 / 10, 1, 330);
	mesh_destroy(mesh);
}

TEST(a_change_in_a_clique_costs_a_few_frames_a_node)
{
	struct mesh *mesh = clique(30);

	settle(mesh);
	route_leave(mesh->stations[0].route);
	mesh_stop(mesh, 0);
	mesh_run(mesh, 2 * SECOND);
	assert_int_equal(mesh_await(mesh, 29), 0);
	assert_in_range(mesh->frames, 29, 5 * 29);
	mesh_destroy(mesh);
}

TEST(a_restart_in_a_clique_does_not_make_all_probe_all)
{
	struct mesh *mesh = clique(30);

	settle(mesh);
	mesh_stop(mesh, 0);
	mesh_start(mesh, 0);
	mesh_run(mesh, 2 * SECOND);
	assert_int_equal(mesh_await(mesh, 30), 0);
	assert_in_range(mesh->frames, 29, 15 * 29);
	mesh_destroy(mesh);
}

TEST(a_crowd_does_not_all_answer_a_newcomer)
{
	struct mesh *mesh = clique(120);

	for (size_t i = 1; i < mesh->count; i++)
		mesh_start(mesh, i);
	mesh_await(mesh, mesh->count - 1);
	mesh_run(mesh, MINUTE);
	mesh->frames = 0;
	mesh_start(mesh, 0);
	mesh_run(mesh, 100 * MILLISECOND);
	assert_in_range(mesh->frames, 1, 20);
	assert_in_range(mesh_await(mesh, mesh->count), 0, 3 * SECOND);
	mesh_run(mesh, MINUTE);
	assert_in_range(mesh_status(mesh, 0).neighbours, 32, 64);
	mesh_destroy(mesh);
}

TEST(a_hub_takes_more_neighbours_than_a_frame_can_list)
{
	struct mesh *mesh = mesh_create(250, 1);

	for (size_t i = 1; i < mesh->count; i++)
		mesh_join(mesh, 0, i);
	assert_in_range(mesh_form(mesh), 0, 5 * SECOND);
	assert_int_equal(mesh_status(mesh, 0).neighbours, 249);
	mesh_destroy(mesh);
}

TEST(two_nodes_with_one_id_notice_without_a_storm)
{
	static const size_t twins[] = { 1, 2, 5 };

	for (size_t i = 0; i < COUNT_OF(twins); i++) {
		struct mesh *mesh = grid(6, 1);

		mesh->stations[twins[i]].config.id = mesh->stations[0].config.id;
		for (size_t node = 0; node < mesh->count; node++)
			mesh_start(mesh, node);
		mesh_run(mesh, 10 * MINUTE);
		assert_true(mesh_status(mesh, 0).id_clashes +
		                    mesh_status(mesh, twins[i]).id_clashes >
		            0);
		assert_in_range(mesh->frames / mesh->count / 10, 1, 60);
		mesh_destroy(mesh);
	}
}

static void check_peer(void *arg, const struct route_peer *peer)
{
	uint32_t hops = peer->distance / DISTANCE_HOP;

	assert_int_equal(peer->name[1] - '0', hops);
	assert_string_equal(peer->via, "n1");
	assert_string_equal(peer->interface, "air0");
	++*(size_t *)arg;
}

static void count_edge(void *arg, uint64_t a, uint64_t b)
{
	*(size_t *)arg += a != b;
}

TEST(peers_and_edges_are_listed)
{
	struct mesh *mesh = grid(5, 1);
	size_t peers = 0, edges = 0;

	settle(mesh);
	route_each_peer(mesh->stations[0].route, check_peer, &peers);
	route_each_edge(mesh->stations[0].route, count_edge, &edges);
	assert_int_equal(peers, 4);
	assert_int_equal(edges, 4);
	mesh_destroy(mesh);
}

static void disturb(struct mesh *mesh)
{
	size_t a = (size_t)rng_between(&mesh->rng, 0, (int64_t)mesh->count - 1);
	size_t b = (a + 1) % mesh->count;

	switch (rng_between(&mesh->rng, 0, 3)) {
	case 0:
		mesh_stop(mesh, a);
		mesh_start(mesh, a);
		break;
	case 1:
		mesh_set_heard(mesh, a, b, false);
		break;
	case 2:
		mesh_join(mesh, a, b);
		break;
	default:
		mesh_send(mesh, a, (a + 7) % mesh->count, 10 * KIB);
	}
}

TEST(churn_ends_in_agreement)
{
	for (uint8_t seed = 0; seed < 10; seed++) {
		struct mesh *mesh = mesh_create(20, seed);

		mesh_join_grid(mesh, 5);
		mesh->loss = 20;
		mesh->jitter = 20 * MILLISECOND;
		mesh_form(mesh);
		for (int step = 0; step < 200; step++) {
			disturb(mesh);
			mesh_run(mesh, rng_between(&mesh->rng, 0, SECOND));
		}
		mesh->loss = 0;
		for (size_t i = 0; i < mesh->count; i++)
			mesh_join(mesh, i, (i + 1) % mesh->count);
		mesh_run(mesh, 90 * SECOND);
		assert_int_equal(mesh_await(mesh, 20), 0);
		mesh_run(mesh, 15 * MINUTE); /* poor grades fade, and each step is advertised */
		assert_quiet(mesh);
		for (size_t i = 0; i < mesh->count; i++)
			assert_int_equal(mesh_status(mesh, i).id_clashes, 0);
		mesh_destroy(mesh);
	}
}

TEST(two_thousand_nodes_form)
{
	struct mesh *mesh = grid(50, 40);

	assert_in_range(mesh_form(mesh), 0, 5 * SECOND);
	mesh_send(mesh, 0, 1999, 100);
	mesh_run(mesh, 200 * MILLISECOND);
	assert_int_equal(mesh->stations[1999].delivered, 1);
	assert_int_equal(mesh_hops(mesh, 1000, 0, 1999), 88);
	mesh_destroy(mesh);
}

TEST(a_draining_node_forwards_and_is_chosen_last)
{
	struct mesh *mesh = mesh_create(3, 1);
	const point_t points[] = { 1, 2, 3 };
	struct address before[3], holders[3];

	mesh_join_grid(mesh, 3);
	mesh_form(mesh);
	route_holders(mesh->stations[0].route, points, 3, before);
	route_set_draining(mesh->stations[1].route, true);
	mesh_run(mesh, 200 * MILLISECOND);
	for (size_t i = 0; i < 3; i++) {
		assert_true(mesh->stations[i].changes & ROUTE_DRAINED);
		assert_int_equal(route_holders(mesh->stations[i].route, points, 3, holders), 3);
		assert_int_equal(holders[2].id, mesh_address(mesh, 1).id);
	}
	mesh_send(mesh, 0, 2, 10);
	route_set_draining(mesh->stations[1].route, false);
	mesh_run(mesh, 200 * MILLISECOND);
	assert_int_equal(mesh->stations[2].delivered, 1);
	route_holders(mesh->stations[0].route, points, 3, holders);
	assert_memory_equal(holders, before, sizeof(before));
	mesh_destroy(mesh);
}

TEST(traffic_goes_round_a_poor_link_until_it_mends)
{
	struct mesh *mesh = mesh_create(3, 1);

	mesh_join_all(mesh);
	mesh_form(mesh);
	mesh->poor_b = 1;
	mesh->poor_loss = 65;
	for (int i = 0; i < 100; i++) {
		mesh_send(mesh, 0, 1, 100);
		mesh_run(mesh, SECOND);
	}
	assert_in_range(mesh->stations[1].delivered, 100, 110);
	assert_int_equal(mesh_hops(mesh, 2, 0, 1), 2);
	mesh->poor_loss = 0;
	mesh_run(mesh, HOUR);
	assert_int_equal(mesh_hops(mesh, 2, 0, 1), 1);
	mesh_destroy(mesh);
}

/* One round trip in twelve succeeds, and each end hears the other now and then. */
TEST(a_link_that_turns_poor_is_seldom_given_up_before_it_is_graded)
{
	unsigned given_up = 0;

	for (uint8_t seed = 1; seed <= 50; seed++) {
		struct mesh *mesh = mesh_create(2, seed);

		mesh_join_all(mesh);
		mesh_form(mesh);
		mesh->poor_b = 1;
		mesh->poor_loss = 71;
		mesh->stations[0].changes = 0;
		for (int i = 0; i < 60; i++) {
			mesh_send(mesh, 0, 1, 100);
			mesh_send(mesh, 1, 0, 100);
			mesh_run(mesh, SECOND);
		}
		given_up += (mesh->stations[0].changes & ROUTE_LOST) != 0;
		mesh_destroy(mesh);
	}
	assert_in_range(given_up, 0, 5);
}

TEST(a_clean_link_that_turns_one_way_is_soon_given_up)
{
	struct mesh *mesh = mesh_create(3, 1);

	mesh_join_all(mesh);
	mesh_form(mesh);
	for (int i = 0; i < 100; i++) {
		mesh_send(mesh, 0, 1, 100);
		mesh_run(mesh, SECOND);
	}
	mesh_set_heard(mesh, 0, 1, false);
	mesh_send(mesh, 0, 1, 100);
	for (int i = 0; i < 7; i++) {
		mesh_send(mesh, 1, 0, 100);
		mesh_run(mesh, 500 * MILLISECOND);
	}
	assert_int_equal(mesh->stations[1].delivered, 101);
	mesh_destroy(mesh);
}

TEST(a_hopeless_link_does_not_keep_changing_the_members)
{
	struct mesh *mesh = mesh_create(2, 1);
	unsigned gains = 0;

	mesh_join_all(mesh);
	mesh_form(mesh);
	mesh->poor_b = 1;
	mesh->poor_loss = 86;
	for (int i = 0; i < 3600; i++) {
		mesh->stations[0].changes = 0;
		mesh_send(mesh, 0, 1, 100);
		mesh_run(mesh, SECOND);
		gains += (mesh->stations[0].changes & ROUTE_GAINED) != 0;
	}
	assert_in_range(gains, 0, 2);
	mesh->poor_loss = 0;
	mesh_await(mesh, 2);
	mesh_destroy(mesh);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_draining_node_forwards_and_is_chosen_last),
		cmocka_unit_test(a_node_alone_owns_everything),
		cmocka_unit_test(a_grid_forms_quickly_and_knows_every_distance),
		cmocka_unit_test(a_lossy_grid_forms_and_goes_quiet),
		cmocka_unit_test(all_agree_on_holders_and_a_death_moves_only_its_points),
		cmocka_unit_test(a_failed_send_spreads_the_news_of_a_death),
		cmocka_unit_test(an_idle_mesh_notices_a_death_and_a_goodbye),
		cmocka_unit_test(a_quick_restart_is_reported_as_a_gain),
		cmocka_unit_test(parts_merge_whether_or_not_they_remember_each_other),
		cmocka_unit_test(traffic_goes_round_a_poor_link_until_it_mends),
		cmocka_unit_test(a_link_that_turns_poor_is_seldom_given_up_before_it_is_graded),
		cmocka_unit_test(a_clean_link_that_turns_one_way_is_soon_given_up),
		cmocka_unit_test(a_hopeless_link_does_not_keep_changing_the_members),
		cmocka_unit_test(a_message_for_nobody_is_dropped),
		cmocka_unit_test(an_idle_segment_is_cheap),
		cmocka_unit_test(a_change_in_a_clique_costs_a_few_frames_a_node),
		cmocka_unit_test(a_restart_in_a_clique_does_not_make_all_probe_all),
		cmocka_unit_test(a_crowd_does_not_all_answer_a_newcomer),
		cmocka_unit_test(a_hub_takes_more_neighbours_than_a_frame_can_list),
		cmocka_unit_test(two_nodes_with_one_id_notice_without_a_storm),
		cmocka_unit_test(peers_and_edges_are_listed),
		cmocka_unit_test(churn_ends_in_agreement),
		cmocka_unit_test(two_thousand_nodes_form),
	};

	return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
