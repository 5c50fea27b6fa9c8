/* Neighbours and the channels between them, seen through route.h. */
#include <sodium.h>

#include "route_mesh.h"

static struct mesh *settled_line(size_t count)
{
	struct mesh *mesh = mesh_create(count, 1);

	mesh_join_grid(mesh, count);
	mesh_form(mesh);
	mesh_run(mesh, MINUTE);
	for (size_t i = 0; i < count; i++)
		mesh->stations[i].changes = 0;
	mesh->frames = mesh->bytes = 0;
	return mesh;
}

static void assert_all_arrived(const struct mesh *mesh, size_t node, size_t count)
{
	assert_int_equal(mesh->stations[node].delivered, count);
	assert_int_equal(mesh->stations[node].delivered_sum, mesh->sent_sum);
}

TEST(a_request_and_its_reply_cost_three_frames)
{
	struct mesh *mesh = settled_line(2);

	mesh->stations[1].reply_size = 245;
	mesh_send(mesh, 0, 1, 40);
	mesh_run(mesh, 200 * MILLISECOND);
	assert_int_equal(mesh->stations[0].last_size, 245);
	assert_int_equal(mesh->stations[0].last_from, mesh_address(mesh, 1).id);
	assert_int_equal(mesh->frames, 3);
	assert_int_equal(mesh->bytes, 409);
	mesh_destroy(mesh);
}

TEST(small_messages_share_a_frame)
{
	struct mesh *mesh = settled_line(2);

	for (int i = 0; i < 20; i++)
		mesh_send(mesh, 0, 1, 50);
	mesh_run(mesh, 200 * MILLISECOND);
	assert_all_arrived(mesh, 1, 20);
	assert_int_equal(mesh->frames, 2);
	mesh_destroy(mesh);
}

TEST(every_size_arrives_across_unequal_mtus)
{
	struct mesh *mesh = mesh_create(4, 1);
	size_t count = 0;

	mesh->stations[1].link.mtu = 9000;
	mesh->stations[3].link.mtu = LINK_MTU_MIN;
	mesh_join_grid(mesh, 4);
	mesh_form(mesh);
	for (size_t size = 0; size < 4200; size++, count++) {
		mesh_send(mesh, 0, 3, size);
		mesh_run(mesh, 2 * MILLISECOND);
	}
	mesh_send(mesh, 0, 3, ROUTE_MESSAGE_MAX);
	mesh_run(mesh, 5 * SECOND);
	assert_all_arrived(mesh, 3, count + 1);
	assert_int_equal(mesh_status(mesh, 2).frames_resent, 0);
	mesh_destroy(mesh);
}

TEST(piece_numbers_wrap)
{
	struct mesh *mesh = settled_line(2);

	mesh->loss = 5;
	for (int i = 0; i < 70000; i++)
		mesh_send(mesh, 0, 1, 8);
	mesh_run(mesh, MINUTE);
	assert_all_arrived(mesh, 1, 70000);
	mesh_destroy(mesh);
}

TEST(small_messages_overtake_large_ones)
{
	struct mesh *mesh = settled_line(2);

	mesh_send(mesh, 0, 1, 256 * KIB);
	mesh_run(mesh, MILLISECOND);
	mesh_send(mesh, 0, 1, 2000);
	mesh_run(mesh, MILLISECOND);
	assert_int_equal(mesh->stations[1].delivered, 1);
	assert_int_equal(mesh->stations[1].last_size, 2000);
	mesh_destroy(mesh);
}

TEST(a_bad_line_loses_nothing_and_does_not_flap)
{
	struct mesh *mesh = settled_line(5);

	mesh->loss = 20;
	mesh->duplication = 5;
	mesh->jitter = 3 * MILLISECOND;
	for (size_t i = 0; i < 600; i++) {
		mesh_send(mesh, 0, 4, i % 100 == 0 ? 256 * KIB : 200);
		mesh_run(mesh, 3 * SECOND);
	}
	assert_all_arrived(mesh, 4, 600);
	for (size_t i = 0; i < mesh->count; i++)
		assert_int_equal(mesh->stations[i].changes, 0);
	mesh_destroy(mesh);
}

TEST(only_lost_pieces_are_sent_again)
{
	struct mesh *mesh = settled_line(2);

	mesh->loss = 20;
	for (int i = 0; i < 4; i++)
		mesh_send(mesh, 0, 1, 256 * KIB);
	mesh_run(mesh, 5 * SECOND);
	assert_all_arrived(mesh, 1, 4);
	assert_in_range(mesh->bytes, MIB, MIB * 3 / 2);
	mesh_destroy(mesh);
}

TEST(a_burst_passes_one_relay)
{
	struct mesh *mesh = mesh_create(14, 1);

	for (size_t i = 1; i < mesh->count; i++)
		mesh_join(mesh, 0, i);
	mesh_form(mesh);
	for (size_t i = 2; i < mesh->count; i++)
		mesh_send(mesh, i, 1, 256 * KIB);
	mesh_run(mesh, 2 * SECOND);
	assert_all_arrived(mesh, 1, 12);
	mesh_destroy(mesh);
}

TEST(a_full_queue_drops_large_messages_first)
{
	struct mesh *mesh = settled_line(2);

	for (int i = 0; i < 30; i++)
		mesh_send(mesh, 0, 1, 256 * KIB);

	uint64_t dropped = mesh_status(mesh, 0).messages_dropped;

	mesh_send(mesh, 0, 1, 100);
	mesh_run(mesh, 5 * SECOND);
	assert_in_range(dropped, 10, 15);
	assert_int_equal(mesh->stations[1].delivered, 31 - dropped);
	mesh_destroy(mesh);
}

TEST(a_stalled_neighbour_is_kept)
{
	struct mesh *mesh = settled_line(2);

	mesh->stations[1].stalled_until = mesh->timers.now + 2500 * MILLISECOND;
	mesh_send(mesh, 0, 1, 100 * KIB);
	mesh_run(mesh, 10 * SECOND);
	assert_all_arrived(mesh, 1, 1);
	assert_int_equal(mesh->stations[0].changes, 0);
	mesh_destroy(mesh);
}

TEST(frames_shrink_to_what_a_path_carries_and_nothing_is_lost)
{
	static const size_t sizes[] = { 1280, 1000, 576, LINK_MTU_MIN };

	for (size_t i = 0; i < COUNT_OF(sizes); i++) {
		struct mesh *mesh = settled_line(2);

		mesh->path_mtu = sizes[i];
		mesh_send(mesh, 0, 1, 3000);
		mesh_send(mesh, 0, 1, 100);
		mesh_run(mesh, 30 * MILLISECOND);
		mesh_send(mesh, 0, 1, 100);
		mesh_run(mesh, 10 * MILLISECOND);
		assert_true(mesh->stations[1].delivered > 0);
		mesh_run(mesh, SECOND);
		assert_all_arrived(mesh, 1, 3);

		mesh->bytes = mesh->largest = 0;
		mesh_send(mesh, 0, 1, 100000);
		mesh_run(mesh, 200 * MILLISECOND);
		assert_all_arrived(mesh, 1, 4);
		assert_in_range(mesh->largest, sizes[i] / 2, sizes[i]);
		assert_in_range(mesh->bytes, 100000, sizes[i] > 1000 ? 110000 : 125000);
		assert_int_equal(mesh->stations[0].changes | mesh->stations[1].changes, 0);
		mesh_destroy(mesh);
	}
}

TEST(frames_follow_a_lossy_path_that_narrows_and_widens_again)
{
	struct mesh *mesh = settled_line(2);
	size_t sent = 0;

	mesh->loss = 10;
	mesh->jitter = 3 * MILLISECOND;
	for (size_t phase = 0; phase < 3; phase++) {
		mesh->path_mtu = phase == 1 ? 1280 : 0;
		for (int i = 0; i < 60; i++, sent++) {
			mesh->largest = 0;
			mesh_send(mesh, 0, 1, 10000);
			mesh_run(mesh, 2 * SECOND);
		}
		assert_all_arrived(mesh, 1, sent);
		assert_true(phase == 1 || mesh->largest > 1400);
	}
	assert_int_equal(mesh->stations[0].changes | mesh->stations[1].changes, 0);
	mesh_destroy(mesh);
}

TEST(a_node_that_starts_silent_joins_only_afterwards)
{
	struct mesh *mesh = settled_line(2);

	route_leave(mesh->stations[1].route);
	mesh_stop(mesh, 1);
	mesh->stations[1].config.silent_for = 5 * SECOND;
	mesh_start(mesh, 1);
	mesh_run(mesh, 5 * SECOND - 1);
	assert_int_equal(mesh_status(mesh, 1).frames_sent, 0);
	assert_int_equal(mesh->stations[0].changes & ROUTE_GAINED, 0);
	assert_in_range(mesh_await(mesh, 2), 0, SECOND);
	mesh_destroy(mesh);
}

TEST(a_narrow_path_to_an_old_node_does_not_block_for_ever)
{
	struct mesh *mesh = mesh_create(2, 1);

	mesh->stations[1].config.level = LEVEL_0_1;
	mesh_join(mesh, 0, 1);
	mesh_form(mesh);

	mesh->path_mtu = 1000;
	for (int i = 0; i < 100; i++)
		mesh_send(mesh, 0, 1, 1200);
	mesh_run(mesh, 70 * SECOND);
	mesh->sent_sum = 0;
	mesh_send(mesh, 0, 1, 100);
	mesh_run(mesh, SECOND);
	assert_all_arrived(mesh, 1, 1);
	mesh_destroy(mesh);
}

TEST(replays_change_nothing_even_after_restarts)
{
	struct mesh *mesh = mesh_create(2, 1);

	mesh_join(mesh, 0, 1);
	mesh->recording = true;
	mesh->stations[0].notice = 7;
	mesh_form(mesh);
	mesh_send(mesh, 0, 1, 100);
	mesh_run(mesh, SECOND);
	route_leave(mesh->stations[0].route);
	mesh->recording = false;
	mesh->stations[0].notice = mesh->stations[1].notice_heard = 0;

	for (size_t round = 0; round < 3; round++) {
		mesh_stop(mesh, round % 2);
		mesh_form(mesh);
		mesh_run(mesh, 5 * SECOND);
		mesh->stations[1].changes = 0;
		mesh->frames = 0;
		for (int i = 0; i < 20; i++) {
			mesh_replay(mesh);
			mesh_run(mesh, 100 * MILLISECOND);
		}
		assert_in_range(mesh->frames, 0, 50);
		assert_int_equal(mesh->stations[1].changes, 0);
		assert_int_equal(mesh->stations[1].notice_heard, 0);
		assert_all_arrived(mesh, 1, 1);
	}
	mesh_destroy(mesh);
}

TEST(another_key_is_counted_and_ignored)
{
	struct mesh *mesh = mesh_create(2, 1);

	mesh_join(mesh, 0, 1);
	mesh->stations[1].config.key[0] = 1;
	mesh_start(mesh, 0);
	mesh_start(mesh, 1);
	mesh_run(mesh, MINUTE);
	assert_int_equal(mesh_status(mesh, 0).neighbours, 0);
	assert_int_equal(mesh_status(mesh, 0).frames_unopened, mesh_status(mesh, 1).frames_sent);
	assert_in_range(mesh->frames, 2, 20);
	mesh_destroy(mesh);
}

TEST(a_one_way_link_is_shown_but_not_used)
{
	struct mesh *mesh = settled_line(3);

	mesh_set_heard(mesh, 0, 2, true);
	mesh_run(mesh, 2 * MINUTE);
	assert_int_equal(mesh_status(mesh, 2).one_way, 1);
	assert_int_equal(mesh_hops(mesh, 2, 2, 0), 2);

	mesh_set_heard(mesh, 2, 0, true);
	mesh_run(mesh, 25 * SECOND);
	assert_int_equal(mesh_status(mesh, 2).one_way, 0);
	assert_int_equal(mesh_hops(mesh, 2, 2, 0), 1);

	mesh_set_heard(mesh, 2, 0, false);
	mesh_send(mesh, 2, 0, 100);
	mesh_run(mesh, 5 * SECOND);
	assert_all_arrived(mesh, 0, 1);
	mesh_destroy(mesh);
}

TEST(a_link_may_go_down_and_come_back_with_another_address)
{
	struct mesh *mesh = settled_line(2);
	struct station *station = &mesh->stations[0];

	mesh_send(mesh, 0, 1, 100);
	route_link_down(station->route, 0);
	assert_int_equal(station->changes, 0);
	mesh_run(mesh, 100 * MILLISECOND);
	assert_true(station->changes & ROUTE_LOST);

	station->link.mac.octets[1] = 1;
	route_link_up(station->route, 0, &station->link);
	mesh_run(mesh, 10 * SECOND);
	assert_all_arrived(mesh, 1, 1);
	assert_int_equal(mesh_status(mesh, 1).neighbours, 1);
	assert_int_equal(mesh_hops(mesh, 1, 1, 0), 1);
	mesh_destroy(mesh);
}

TEST(notices_come_with_the_handshake_and_on_demand)
{
	struct mesh *mesh = mesh_create(2, 1);

	mesh_join(mesh, 0, 1);
	mesh->stations[0].notice = 1;
	mesh_form(mesh);
	assert_int_equal(mesh->stations[1].notice_heard, 1);
	mesh_run(mesh, MINUTE);
	mesh->stations[0].notice = 2;
	route_announce(mesh->stations[0].route);
	mesh_run(mesh, 60 * MILLISECOND);
	assert_int_equal(mesh->stations[1].notice_heard, 2);
	mesh_destroy(mesh);
}

TEST(a_shared_mac_is_noticed_and_survived)
{
	struct mesh *mesh = mesh_create(3, 1);

	mesh_join_all(mesh);
	mesh->stations[2].link.mac = mesh->stations[1].link.mac;
	mesh_form(mesh);
	mesh_send(mesh, 0, 2, 100);
	mesh_run(mesh, MINUTE);
	assert_all_arrived(mesh, 2, 1);
	for (size_t i = 0; i < mesh->count; i++)
		assert_true(mesh_status(mesh, i).mac_clashes > 0);
	assert_in_range(mesh->frames, 1, 150);
	mesh_destroy(mesh);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_request_and_its_reply_cost_three_frames),
		cmocka_unit_test(small_messages_share_a_frame),
		cmocka_unit_test(every_size_arrives_across_unequal_mtus),
		cmocka_unit_test(piece_numbers_wrap),
		cmocka_unit_test(small_messages_overtake_large_ones),
		cmocka_unit_test(a_bad_line_loses_nothing_and_does_not_flap),
		cmocka_unit_test(only_lost_pieces_are_sent_again),
		cmocka_unit_test(a_burst_passes_one_relay),
		cmocka_unit_test(a_full_queue_drops_large_messages_first),
		cmocka_unit_test(a_stalled_neighbour_is_kept),
		cmocka_unit_test(frames_shrink_to_what_a_path_carries_and_nothing_is_lost),
		cmocka_unit_test(frames_follow_a_lossy_path_that_narrows_and_widens_again),
		cmocka_unit_test(a_node_that_starts_silent_joins_only_afterwards),
		cmocka_unit_test(a_narrow_path_to_an_old_node_does_not_block_for_ever),
		cmocka_unit_test(replays_change_nothing_even_after_restarts),
		cmocka_unit_test(another_key_is_counted_and_ignored),
		cmocka_unit_test(a_one_way_link_is_shown_but_not_used),
		cmocka_unit_test(a_link_may_go_down_and_come_back_with_another_address),
		cmocka_unit_test(notices_come_with_the_handshake_and_on_demand),
		cmocka_unit_test(a_shared_mac_is_noticed_and_survived),
	};

	return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
