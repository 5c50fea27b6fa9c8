/* Routed links, in virtual time. */
#include <sodium.h>

#include "route_mesh.h"

/* Nodes on a grid, with `spacing` hops between them. None runs yet. */
static struct mesh *lay_grid(size_t count, size_t width, int spacing, uint8_t seed)
{
	struct mesh *mesh = mesh_create(count, seed);

	for (size_t i = 0; i < count; i++)
		mesh_place(mesh, i, (int)(i % width) * spacing, (int)(i / width) * spacing);
	return mesh;
}

static void tell_all(struct mesh *mesh)
{
	for (size_t i = 0; i < mesh->count; i++) {
		if (mesh->stations[i].route && mesh->stations[i].routed_link.routed)
			mesh_tell_paths(mesh, i);
	}
}

static void forget_changes(struct mesh *mesh)
{
	for (size_t i = 0; i < mesh->count; i++)
		mesh->stations[i].changes = 0;
}

static void assert_none_lost(const struct mesh *mesh)
{
	for (size_t i = 0; i < mesh->count; i++)
		assert_false(mesh->stations[i].changes & ROUTE_LOST);
}

/* Starts the first `count` nodes, and lets the overlay settle. */
static usec_t form(struct mesh *mesh, size_t count, bool with_kernel)
{
	for (size_t i = 0; i < count; i++)
		mesh_start(mesh, i);
	if (with_kernel)
		tell_all(mesh);

	usec_t took = mesh_await(mesh, count);

	mesh_run(mesh, MINUTE);
	forget_changes(mesh);
	return took;
}

static void assert_delivered(struct mesh *mesh, size_t from, size_t to, usec_t within)
{
	size_t before = mesh->stations[to].delivered;

	mesh_send(mesh, from, to, 100);
	mesh_run(mesh, within);
	assert_true(mesh->stations[to].delivered > before);
}

struct sought {
	uint64_t id;
	struct route_peer peer;
};

static void match_peer(void *arg, const struct route_peer *peer)
{
	struct sought *sought = arg;

	if (peer->id == sought->id)
		sought->peer = *peer;
}

static enum distance_source source_of(struct mesh *mesh, size_t asked, size_t other)
{
	struct sought sought = { .id = mesh_address(mesh, other).id };

	route_each_peer(mesh->stations[asked].route, match_peer, &sought);
	return sought.peer.source;
}

/* The mean of estimate over truth, in percent, for pairs of other nodes. */
static uint32_t stretch(struct mesh *mesh)
{
	uint32_t sum = 0, pairs = 0;

	for (size_t a = 1; a < mesh->count; a += 7) {
		for (size_t b = a + 1; b < mesh->count; b += 3, pairs++)
			sum += 100 * mesh_hops(mesh, 0, a, b) /
			       mesh_grid_hops(&mesh->stations[a], &mesh->stations[b]);
	}
	return sum / MAX(pairs, 1);
}

TEST(four_hundred_members_form_fall_quiet_and_take_a_newcomer_calmly)
{
	const size_t count = 400;
	struct mesh *mesh = lay_grid(count + 1, 20, 1, 1);
	usec_t took = form(mesh, count, true);

	print_message("formed in %.1f s, %zu KiB a node, %zu floods\n", (double)took / SECOND,
	              (size_t)mesh->bytes / count / KIB, (size_t)mesh->floods);
	assert_in_range(took, 0, 5 * SECOND);
	assert_in_range(mesh->floods, 0, 20);
	assert_in_range(mesh->bytes / count, 1, 40 * KIB);

	mesh_run(mesh, 10 * MINUTE);
	mesh->bytes = mesh->hop_bytes = mesh->floods = 0;
	mesh_run(mesh, HOUR);
	print_message("idle: %zu bytes a node-minute, %zu with forwarding, %zu floods an hour\n",
	              (size_t)mesh->bytes / count / 60, (size_t)mesh->hop_bytes / count / 60,
	              (size_t)mesh->floods);
	assert_in_range(mesh->bytes / count / 60, 1, 400);
	assert_in_range(mesh->floods, 1, 30);

	mesh->frames = mesh->stations[count].routed_received = 0;
	mesh_start(mesh, count);
	took = mesh_await(mesh, count + 1);
	mesh_run(mesh, 30 * SECOND);
	print_message("a newcomer: %.1f s, %zu frames to it, %zu in all; estimates %u%%\n",
	              (double)took / SECOND, (size_t)mesh->stations[count].routed_received,
	              (size_t)mesh->frames, stretch(mesh));
	assert_in_range(took, 0, 5 * SECOND);
	assert_in_range(mesh->stations[count].routed_received, 1, count);
	assert_in_range(mesh->frames, 1, 10 * count);
	assert_in_range(stretch(mesh), 100, 120);
	assert_none_lost(mesh);
	mesh_destroy(mesh);
}

TEST(a_message_goes_straight_to_its_endpoint)
{
	struct mesh *mesh = lay_grid(30, 30, 2, 2);

	form(mesh, 30, true);
	for (size_t to = 1; to < 30; to++) {
		mesh->bytes = 0;
		mesh_send(mesh, 0, to, 30000);
		mesh_run(mesh, 500 * MILLISECOND);
		assert_int_equal(mesh->stations[to].delivered, 1);
		assert_in_range(mesh->bytes, 30000, 36000);
		assert_int_equal(mesh_hops(mesh, 0, 0, to), 2 * to);
		assert_int_equal(source_of(mesh, 0, to), SOURCE_TQ);
	}
	assert_int_equal(stretch(mesh), 100);
	mesh_destroy(mesh);
}

struct adjacent {
	size_t count;
	uint64_t ids; /* their XOR */
};

static void add_if_adjacent(void *arg, const struct route_peer *peer)
{
	struct adjacent *found = arg;

	found->count += peer->adjacent;
	found->ids ^= peer->adjacent ? peer->id : 0;
}

TEST(true_neighbours_are_those_that_the_kernel_says)
{
	struct mesh *mesh = lay_grid(25, 5, 1, 3);
	struct adjacent middle = { 0 }, corner = { 0 };

	form(mesh, 25, true);
	route_each_peer(mesh->stations[12].route, add_if_adjacent, &middle);
	route_each_peer(mesh->stations[0].route, add_if_adjacent, &corner);
	assert_int_equal(middle.count, 4);
	assert_int_equal(corner.count, 2);
	assert_true(corner.ids == (mesh_address(mesh, 1).id ^ mesh_address(mesh, 5).id));
	mesh_destroy(mesh);
}

TEST(without_the_kernel_broadcasts_find_members_and_round_trips_rank_them)
{
	struct mesh *mesh = lay_grid(40, 40, 1, 4);

	assert_in_range(form(mesh, 40, false), 0, 20 * SECOND);
	for (size_t to = 1; to < 40; to++)
		mesh_hops(mesh, 0, 0, to);
	mesh_run(mesh, 2 * SECOND);
	for (size_t to = 1; to < 40; to++) {
		assert_int_equal(source_of(mesh, 0, to), SOURCE_ROUND_TRIP);
		assert_int_equal(mesh_hops(mesh, 0, 0, to), to);
	}
	mesh_destroy(mesh);
}

TEST(a_death_is_noticed_after_a_send_from_any_member)
{
	struct mesh *mesh = lay_grid(49, 7, 1, 5);
	usec_t slowest = 0;

	form(mesh, 49, true);
	for (size_t dead = 48; dead > 36; dead--) {
		if (dead % 2)
			assert_delivered(mesh, 48 - dead, dead, SECOND);
		mesh_stop(mesh, dead);
		mesh_send(mesh, 48 - dead, dead, 100);

		usec_t took = mesh_await(mesh, dead);

		slowest = MAX(slowest, took);
		mesh_run(mesh, 5 * SECOND);
	}
	print_message("a death took up to %.1f s\n", (double)slowest / SECOND);
	assert_in_range(slowest, 0, 7 * SECOND);
	mesh_destroy(mesh);
}

TEST(an_idle_mesh_notices_a_death_and_a_goodbye_at_once)
{
	struct mesh *mesh = lay_grid(20, 5, 1, 6);

	form(mesh, 20, true);
	route_leave(mesh->stations[3].route);
	mesh_stop(mesh, 3);
	assert_in_range(mesh_await(mesh, 19), 0, SECOND);
	mesh_run(mesh, MINUTE);
	mesh->stations[4].island = 1;
	mesh_stop(mesh, 4);
	tell_all(mesh);
	assert_in_range(mesh_await(mesh, 18), 0, 4 * SECOND);
	mesh_run(mesh, MINUTE);
	mesh_stop(mesh, 5);
	mesh_await(mesh, 17);
	mesh_destroy(mesh);
}

static bool is_far(const struct station *a, const struct station *b)
{
	return mesh_grid_hops(a, b) > 2;
}

TEST(messages_take_the_overlay_while_the_kernel_reroutes)
{
	struct mesh *mesh = lay_grid(12, 12, 1, 7);

	form(mesh, 12, true);
	assert_delivered(mesh, 0, 11, SECOND);
	mesh->severed = is_far;
	for (size_t from = 0; from < 6; from++)
		assert_delivered(mesh, from, 11 - from, 12 * SECOND);
	mesh->severed = NULL;
	mesh_run(mesh, MINUTE);
	mesh->bytes = 0;
	mesh_send(mesh, 0, 11, 30000);
	mesh_run(mesh, SECOND);
	assert_in_range(mesh->bytes, 30000, 36000);
	assert_none_lost(mesh);
	mesh_destroy(mesh);
}

static void set_far_half(struct mesh *mesh, int island)
{
	for (size_t i = mesh->count / 2; i < mesh->count; i++)
		mesh->stations[i].island = island;
}

TEST(a_partition_is_noticed_and_heals_with_or_without_the_kernel)
{
	for (uint8_t seed = 0; seed < 8; seed++) {
		struct mesh *mesh = lay_grid(40, 4, 1, seed);
		bool with_kernel = seed % 2;

		form(mesh, 40, with_kernel);
		set_far_half(mesh, 1);
		mesh_send(mesh, 0, 39, 100);
		mesh_send(mesh, 38, 1, 100);
		assert_in_range(mesh_await(mesh, 20), 0, 15 * SECOND);
		if (with_kernel)
			tell_all(mesh);
		mesh_run(mesh, 5 * MINUTE);
		set_far_half(mesh, 0);
		if (with_kernel)
			tell_all(mesh);
		assert_in_range(mesh_await(mesh, 40), 0, with_kernel ? 3 * SECOND : 80 * SECOND);
		mesh_destroy(mesh);
	}
}

TEST(two_overlays_that_never_met_find_each_other_by_broadcast)
{
	struct mesh *mesh = lay_grid(20, 5, 1, 8);

	set_far_half(mesh, 1);
	for (size_t i = 0; i < 20; i++)
		mesh_start(mesh, i);
	mesh_await(mesh, 10);
	mesh_run(mesh, HOUR);
	set_far_half(mesh, 0);
	mesh_run(mesh, 6 * MINUTE);
	assert_in_range(mesh_await(mesh, 20), 0, 5 * SECOND);
	mesh_destroy(mesh);
}

TEST(a_restarted_member_is_reached_at_once_by_old_contacts)
{
	struct mesh *mesh = lay_grid(30, 6, 1, 9);

	form(mesh, 30, true);
	for (size_t from = 1; from < 30; from++)
		assert_delivered(mesh, from, 0, SECOND);
	mesh_stop(mesh, 0);
	mesh_start(mesh, 0);
	assert_in_range(mesh_await(mesh, 30), 0, 3 * SECOND);
	mesh_run(mesh, 10 * SECOND);
	for (size_t from = 1; from < 30; from++)
		assert_delivered(mesh, from, 0, 300 * MILLISECOND);
	mesh_destroy(mesh);
}

/* Two segments of ten, a direct link between them, and a node on a direct link behind each. */
TEST(direct_links_join_segments_and_lone_nodes_into_one_mesh)
{
	struct mesh *mesh = mesh_create(22, 10);

	for (size_t i = 0; i < 20; i++) {
		mesh_place(mesh, i, (int)i, 0);
		mesh->stations[i].island = i >= 10;
	}
	mesh_join(mesh, 9, 10);
	mesh_join(mesh, 0, 20);
	mesh_join(mesh, 19, 21);
	mesh_join(mesh, 3, 4);
	form(mesh, 22, true);
	for (size_t from = 0; from < 22; from++) {
		for (size_t to = 0; to < 22; to++) {
			if (to != from)
				assert_delivered(mesh, from, to, 300 * MILLISECOND);
		}
	}
	assert_int_equal(mesh_hops(mesh, 20, 20, 21), 21);
	assert_int_equal(source_of(mesh, 20, 0), SOURCE_HOPS);
	assert_int_equal(source_of(mesh, 20, 21), SOURCE_ESTIMATE);
	assert_none_lost(mesh);
	mesh_destroy(mesh);
}

TEST(a_noisy_metric_floods_nothing)
{
	struct mesh *mesh = lay_grid(25, 5, 8, 11);

	form(mesh, 25, true);
	for (int round = 0; round < 120; round++) {
		for (size_t i = 0; i < 25; i++)
			mesh->stations[i].x = (int)(i % 5 * 8) + (int)rng_between(&mesh->rng, 0, 1);
		tell_all(mesh);
		mesh_run(mesh, 5 * SECOND);
	}
	for (size_t i = 0; i < 25; i++)
		assert_int_equal(mesh->stations[i].changes, 0);
	mesh_destroy(mesh);
}

TEST(loss_costs_no_member_and_no_message)
{
	struct mesh *mesh = lay_grid(36, 6, 1, 12);
	size_t delivered = 0;

	mesh->loss = 20;
	mesh->jitter = 5 * MILLISECOND;
	form(mesh, 36, true);
	for (size_t i = 0; i < 350; i++) {
		mesh_send(mesh, i % 36, (i + 1 + i / 10) % 36, 3000);
		mesh_run(mesh, SECOND);
	}
	mesh_run(mesh, 10 * SECOND);
	for (size_t i = 0; i < 36; i++)
		delivered += mesh->stations[i].delivered;
	assert_in_range(delivered, 350, 355);
	assert_none_lost(mesh);
	mesh_destroy(mesh);
}

TEST(a_notice_reaches_the_neighbours_without_a_flood)
{
	struct mesh *mesh = lay_grid(9, 3, 1, 13);

	form(mesh, 9, true);
	mesh->floods = 0;
	mesh->stations[4].notice = 7;
	route_announce(mesh->stations[4].route);
	mesh_run(mesh, 300 * MILLISECOND);
	for (size_t i = 1; i < 9; i += 2)
		assert_int_equal(mesh->stations[i].notice_heard, 7);
	assert_int_equal(mesh->floods, 0);
	mesh_destroy(mesh);
}

TEST(a_node_that_takes_the_link_for_direct_is_a_member_all_the_same)
{
	struct mesh *mesh = lay_grid(10, 5, 1, 14);
	struct link_info direct = mesh->stations[9].routed_link;

	form(mesh, 10, true);
	direct.routed = false;
	route_link_up(mesh->stations[9].route, ROUTED_LINK, &direct);
	mesh_run(mesh, MINUTE);
	assert_int_equal(mesh_await(mesh, 10), 0);
	for (size_t i = 0; i < 9; i++) {
		assert_delivered(mesh, i, 9, SECOND);
		assert_delivered(mesh, 9, i, SECOND);
	}
	mesh_destroy(mesh);
}

TEST(a_cold_start_that_fills_the_air_slows_down_and_gives_nobody_up)
{
	for (uint8_t seed = 1; seed <= 3; seed++) {
		struct mesh *mesh = lay_grid(20, 20, 1, seed);

		mesh->airtime = MILLISECOND;
		for (size_t i = 0; i < mesh->count; i++)
			mesh_start(mesh, i);
		tell_all(mesh);
		assert_in_range(mesh_await(mesh, mesh->count), 0, 30 * SECOND);
		mesh_run(mesh, 2 * MINUTE);
		assert_none_lost(mesh);
		assert_in_range(mesh->frames, 0, 20000);
		assert_delivered(mesh, 0, 19, SECOND);
		mesh_destroy(mesh);
	}
}

TEST(a_broadcast_goes_one_hop_or_across_the_routers_without_dcsd)
{
	for (int spacing = 1; spacing <= 3; spacing += 2) {
		struct mesh *mesh = lay_grid(12, 12, spacing, 4);

		form(mesh, mesh->count, true);
		mesh->floods = 0;
		route_broadcast(mesh->stations[5].route, bytes_of_string("news"));
		mesh_run(mesh, 100 * MILLISECOND);
		for (size_t i = 0; i < mesh->count; i++)
			assert_int_equal(mesh->stations[i].heard, i == 4 || i == 6);
		assert_int_equal(mesh->floods, 0);
		assert_int_equal(route_audience(mesh->stations[5].route), 2);
		mesh_destroy(mesh);
	}
}

/* No node counts fewer members meanwhile, and at the end each counts just so many. */
static void assert_never_fewer(struct mesh *mesh, size_t members, usec_t span)
{
	for (usec_t end = mesh->timers.now + span; mesh->timers.now < end;) {
		mesh_run(mesh, span / 200);
		for (size_t i = 0; i < mesh->count; i++)
			assert_true(!mesh->stations[i].route ||
			            mesh_status(mesh, i).members >= members);
	}
	assert_int_equal(mesh_await(mesh, members), 0);
}

static bool is_first_pair(const struct station *a, const struct station *b)
{
	return a->y + b->y == 0 && a->x + b->x == 1;
}

TEST(a_restart_costs_each_member_a_few_small_frames)
{
	struct mesh *mesh = lay_grid(64, 8, 1, 15);

	form(mesh, 64, true);
	for (size_t node = 0; node < 64; node += 9) {
		mesh->bytes = 0;
		route_leave(mesh->stations[node].route);
		mesh_stop(mesh, node);
		mesh_await(mesh, 63);
		mesh_start(mesh, node);
		tell_all(mesh);
		mesh_await(mesh, 64);
		mesh_run(mesh, 15 * SECOND);
		assert_in_range(mesh->bytes / 64, 1, 1500);
	}
	mesh_destroy(mesh);
}

TEST(a_daemon_that_stops_on_a_router_that_forwards_takes_no_other_member)
{
	struct mesh *mesh = lay_grid(12, 12, 1, 16);

	form(mesh, 12, true);
	route_leave(mesh->stations[4].route);
	mesh_stop(mesh, 4);
	assert_never_fewer(mesh, 11, 10 * SECOND);
	mesh_stop(mesh, 8);
	mesh_send(mesh, 0, 8, 100);
	assert_never_fewer(mesh, 10, 15 * SECOND);
	assert_delivered(mesh, 0, 11, SECOND);
	mesh_destroy(mesh);
}

TEST(nodes_that_start_together_without_the_kernel_make_no_hub)
{
	struct mesh *mesh = lay_grid(64, 64, 0, 20);

	assert_in_range(form(mesh, 64, false), 0, 3 * SECOND);
	print_message("64 on one segment: %zu bytes a node\n", (size_t)mesh->bytes / 64);
	assert_in_range(mesh->bytes / 64, 1, 16000);
	for (size_t i = 0; i < 64; i++)
		assert_in_range(mesh_status(mesh, i).neighbours, 1, 16);
	mesh_destroy(mesh);
}

TEST(sides_with_only_plain_routers_between_them_part_and_merge_promptly)
{
	struct mesh *mesh = mesh_create(11, 21);

	for (size_t i = 0; i < 11; i++)
		mesh_place(mesh, i, i < 6 ? (int)i * 2 : (int)i * 2 - 11, 0);
	form(mesh, 6, true);
	mesh_run(mesh, 10 * MINUTE);
	for (size_t i = 0; i < 11; i++)
		mesh->stations[i].island = mesh->stations[i].x > 5;
	mesh_send(mesh, 0, 5, 100);
	mesh_send(mesh, 5, 0, 100);
	assert_in_range(mesh_await(mesh, 3), 0, 7 * SECOND);
	tell_all(mesh);
	mesh_run(mesh, 2 * SECOND);
	for (size_t i = 0; i < 11; i++)
		mesh->stations[i].island = 0;
	tell_all(mesh);
	assert_in_range(mesh_await(mesh, 6), 0, 4 * SECOND);
	mesh_destroy(mesh);
}

TEST(a_quick_restart_in_a_line_takes_no_member)
{
	struct mesh *mesh = lay_grid(8, 8, 1, 17);

	form(mesh, 8, false);
	for (size_t node = 0; node < 8; node++) {
		mesh_stop(mesh, node);
		mesh_start(mesh, node);
		forget_changes(mesh);
		mesh_await(mesh, 8);
		mesh_run(mesh, 15 * SECOND);
		assert_none_lost(mesh);
	}
	mesh_destroy(mesh);
}

/* Its neighbour's new advert reaches it first, and must not pass for the whole mesh. */
TEST(a_wiped_node_that_starts_at_once_soon_knows_all_members)
{
	for (uint8_t seed = 0; seed < 30; seed++) {
		struct mesh *mesh = lay_grid(6, 6, 1, seed);

		form(mesh, 6, true);
		mesh_stop(mesh, 5);
		mesh->stations[5].config.id++;
		mesh_start(mesh, 5);
		mesh_tell_paths(mesh, 5);
		mesh_run(mesh, 100 * MILLISECOND + seed * 10 * MILLISECOND);
		route_set_draining(mesh->stations[4].route, true);
		mesh_run(mesh, SECOND);
		assert_in_range(mesh_status(mesh, 5).members, 6, 7);
		mesh_destroy(mesh);
	}
}

/* As when it is given a bridge in place of a port. Frames for the old address still reach it. */
TEST(a_restart_under_another_address_takes_no_member)
{
	for (uint8_t seed = 0; seed < 10; seed++) {
		struct mesh *mesh = lay_grid(5, 5, 2, seed);
		size_t node = seed % 5;

		form(mesh, 5, true);
		route_leave(mesh->stations[node].route);
		mesh_stop(mesh, node);
		mesh_run(mesh, SECOND);
		mesh->stations[node].routed_link.mac.octets[1] ^= 0x40;
		mesh_start(mesh, node);
		tell_all(mesh);
		mesh_await(mesh, 5);
		forget_changes(mesh);
		mesh_run(mesh, 3 * MINUTE);
		assert_none_lost(mesh);
		assert_delivered(mesh, (node + 1) % 5, node, SECOND);
		mesh_destroy(mesh);
	}
}

TEST(a_sudden_queue_of_four_seconds_takes_no_member_of_a_large_mesh)
{
	struct mesh *mesh = lay_grid(50, 10, 1, 22);

	form(mesh, 50, true);
	mesh->stations[0].stalled_until = mesh->timers.now + 4 * SECOND;
	mesh_send(mesh, 0, 1, 100);
	mesh_run(mesh, MINUTE);
	assert_int_equal(mesh->stations[1].delivered, 1);
	assert_none_lost(mesh);
	mesh_destroy(mesh);
}

/* Returns how long the first node takes to give a member up, or NEVER if it does not in `span`. */
static usec_t time_to_loss(struct mesh *mesh, usec_t span)
{
	for (usec_t time = 0; time < span; time += SECOND) {
		if (mesh->stations[0].changes & ROUTE_LOST)
			return time;
		mesh_run(mesh, SECOND);
	}
	return NEVER;
}

static bool is_from_first(const struct station *from, UNUSED const struct station *to)
{
	return from == from->mesh->stations;
}

TEST(a_large_mesh_waits_out_a_radio_that_passes_nothing_but_not_a_dead_daemon)
{
	struct mesh *mesh = lay_grid(50, 10, 1, 22);

	form(mesh, 50, true);
	mesh->severed = is_from_first;
	mesh_send(mesh, 0, 1, 100);
	mesh_send(mesh, 0, 49, 100);
	mesh_run(mesh, 20 * SECOND);
	mesh->severed = NULL;
	mesh_run(mesh, 5 * MINUTE);
	assert_int_equal(mesh->stations[1].delivered, 1);
	assert_none_lost(mesh);
	for (size_t i = 0; i < mesh->count; i++)
		assert_int_equal(mesh_status(mesh, i).members, 50);

	mesh_stop(mesh, 1);
	mesh_send(mesh, 0, 1, 100);
	mesh_send(mesh, 0, 49, 100);
	assert_in_range(time_to_loss(mesh, MINUTE), 1, 10 * SECOND);
	mesh_destroy(mesh);
}

static bool is_from_first_to_last_row(const struct station *from, const struct station *to)
{
	return is_from_first(from, to) && to->y == 4;
}

TEST(a_large_mesh_puts_detours_off_while_several_members_are_silent)
{
	struct mesh *mesh = lay_grid(50, 10, 1, 22);

	form(mesh, 50, true);
	mesh->severed = is_from_first_to_last_row;
	assert_delivered(mesh, 0, 49, 3 * SECOND);
	mesh_send(mesh, 0, 48, 100);
	mesh_run(mesh, 3 * SECOND);
	assert_int_equal(mesh->stations[48].delivered, 0);
	mesh_run(mesh, 5 * SECOND);
	assert_delivered(mesh, 0, 48, SECOND);
	assert_none_lost(mesh);
	mesh_destroy(mesh);
}

TEST(a_hub_serves_more_leaves_than_it_can_list_and_they_outlive_it)
{
	const size_t count = 100;
	struct mesh *mesh = lay_grid(count, count, 1, 18);

	mesh->star = true;
	assert_in_range(form(mesh, count, true), 0, 3 * SECOND);
	assert_in_range(mesh->bytes / count, 1, 16 * KIB);
	assert_int_equal(mesh_status(mesh, 0).neighbours, count - 1);
	route_leave(mesh->stations[0].route);
	mesh_stop(mesh, 0);
	assert_never_fewer(mesh, count - 1, 10 * SECOND);
	mesh_destroy(mesh);
}

TEST(a_member_that_one_neighbour_cannot_reach_stays_a_member)
{
	struct mesh *mesh = lay_grid(9, 3, 1, 19);

	form(mesh, 9, true);
	mesh->severed = is_first_pair;
	mesh_send(mesh, 0, 1, 100);
	mesh_run(mesh, 3 * MINUTE);
	assert_int_equal(mesh->stations[1].delivered, 1);
	assert_none_lost(mesh);
	mesh_destroy(mesh);
}

TEST(old_nodes_join_run_and_leave_among_new_ones)
{
	for (size_t every = 2; every <= 20; every += 9) {
		struct mesh *mesh = lay_grid(20, 5, 1, (uint8_t)every);

		for (size_t i = 19 % every; i < 20; i += every)
			mesh->stations[i].config.level = LEVEL_0_1;
		form(mesh, 19, true);
		mesh_start(mesh, 19);
		tell_all(mesh);
		assert_in_range(mesh_await(mesh, 20), 0, 5 * SECOND);
		mesh_run(mesh, MINUTE);
		for (size_t i = 0; i < 19; i++) {
			assert_delivered(mesh, i, 19, SECOND);
			assert_delivered(mesh, 19, i, SECOND);
		}
		assert_int_equal(source_of(mesh, 19, 0), SOURCE_TQ);
		assert_none_lost(mesh);
		route_leave(mesh->stations[19].route);
		mesh_stop(mesh, 19);
		assert_never_fewer(mesh, 19, 15 * MINUTE);
		mesh_destroy(mesh);
	}
}

TEST(churn_and_partitions_end_in_agreement_and_quiet)
{
	for (uint8_t seed = 0; seed < 12; seed++) {
		struct mesh *mesh = lay_grid(24, seed % 3 ? 4 : 24, 1 + seed / 6, seed);
		bool with_kernel = seed % 2;

		mesh->loss = seed % 4 * 5;
		form(mesh, 24, with_kernel);
		for (int step = 0; step < 60; step++) {
			size_t node = (size_t)rng_between(&mesh->rng, 0, 23);

			if (step % 10 == 0)
				set_far_half(mesh, step / 10 % 2);
			if (mesh->stations[node].route && step % 2)
				route_leave(mesh->stations[node].route);
			if (mesh->stations[node].route)
				mesh_stop(mesh, node);
			else
				mesh_start(mesh, node);
			if (with_kernel)
				tell_all(mesh);
			mesh_run(mesh, rng_between(&mesh->rng, 0, 3 * SECOND));
		}
		set_far_half(mesh, 0);
		mesh->loss = 0;

		size_t running = 0;

		for (size_t i = 0; i < 24; i++)
			running += mesh->stations[i].route != NULL;
		if (with_kernel)
			tell_all(mesh);
		mesh_run(mesh, 7 * MINUTE);
		forget_changes(mesh);
		mesh->bytes = 0;
		assert_never_fewer(mesh, running, 30 * MINUTE);
		assert_in_range(mesh->bytes / running / 30, 1, 900);
		for (size_t i = 0; i < 24; i++)
			assert_false(mesh->stations[i].changes & (ROUTE_GAINED | ROUTE_LOST));
		mesh_destroy(mesh);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_restart_costs_each_member_a_few_small_frames),
		cmocka_unit_test(
			a_daemon_that_stops_on_a_router_that_forwards_takes_no_other_member),
		cmocka_unit_test(nodes_that_start_together_without_the_kernel_make_no_hub),
		cmocka_unit_test(
			sides_with_only_plain_routers_between_them_part_and_merge_promptly),
		cmocka_unit_test(a_quick_restart_in_a_line_takes_no_member),
		cmocka_unit_test(a_wiped_node_that_starts_at_once_soon_knows_all_members),
		cmocka_unit_test(a_restart_under_another_address_takes_no_member),
		cmocka_unit_test(a_sudden_queue_of_four_seconds_takes_no_member_of_a_large_mesh),
		cmocka_unit_test(
			a_large_mesh_waits_out_a_radio_that_passes_nothing_but_not_a_dead_daemon),
		cmocka_unit_test(a_large_mesh_puts_detours_off_while_several_members_are_silent),
		cmocka_unit_test(a_hub_serves_more_leaves_than_it_can_list_and_they_outlive_it),
		cmocka_unit_test(a_member_that_one_neighbour_cannot_reach_stays_a_member),
		cmocka_unit_test(old_nodes_join_run_and_leave_among_new_ones),
		cmocka_unit_test(churn_and_partitions_end_in_agreement_and_quiet),

		cmocka_unit_test(four_hundred_members_form_fall_quiet_and_take_a_newcomer_calmly),
		cmocka_unit_test(a_message_goes_straight_to_its_endpoint),
		cmocka_unit_test(true_neighbours_are_those_that_the_kernel_says),
		cmocka_unit_test(
			without_the_kernel_broadcasts_find_members_and_round_trips_rank_them),
		cmocka_unit_test(a_death_is_noticed_after_a_send_from_any_member),
		cmocka_unit_test(an_idle_mesh_notices_a_death_and_a_goodbye_at_once),
		cmocka_unit_test(messages_take_the_overlay_while_the_kernel_reroutes),
		cmocka_unit_test(a_partition_is_noticed_and_heals_with_or_without_the_kernel),
		cmocka_unit_test(two_overlays_that_never_met_find_each_other_by_broadcast),
		cmocka_unit_test(a_restarted_member_is_reached_at_once_by_old_contacts),
		cmocka_unit_test(direct_links_join_segments_and_lone_nodes_into_one_mesh),
		cmocka_unit_test(a_cold_start_that_fills_the_air_slows_down_and_gives_nobody_up),
		cmocka_unit_test(a_broadcast_goes_one_hop_or_across_the_routers_without_dcsd),
		cmocka_unit_test(a_noisy_metric_floods_nothing),
		cmocka_unit_test(loss_costs_no_member_and_no_message),
		cmocka_unit_test(a_notice_reaches_the_neighbours_without_a_flood),
		cmocka_unit_test(a_node_that_takes_the_link_for_direct_is_a_member_all_the_same),
	};

	return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
