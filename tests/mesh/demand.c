/* Holders are chosen for the demand, and for what can fail. */
#include "placement/list.h"
#include "table/holders.h"
#include "views.h"

#define NAME "t/k"

/* A centre that no one failure splits, and two streets, each behind an uplink of two routers. */
#define CENTRE_SIZE 20
#define BRANCH_SIZE 7
#define CENTRE      (ONLY(CENTRE_SIZE) - 1)
#define WEST_SIDE   ((ONLY(BRANCH_SIZE) - 1) << CENTRE_SIZE)
#define EAST_SIDE   (WEST_SIDE << BRANCH_SIZE)
#define WEST        (WEST_SIDE & WEST_SIDE << 2)
#define EAST        (WEST << BRANCH_SIZE)

#define CHECKED (3 * MINUTE) /* a write has its shard's risks reviewed by then */

static const char *value;

static void link_up(struct topology *town, size_t a, size_t b)
{
	topology_add_edge(town, (struct edge){ a, b, 1, 1, false });
}

static struct topology town(void)
{
	struct topology town = dense_grid(5, 4);

	for (size_t side = 0; side < 2; side++) {
		size_t first = town.vertex_count, last = side * (CENTRE_SIZE - 1);
		struct vertex corner = town.vertices[last];

		for (size_t node = first; node < first + BRANCH_SIZE; last = node++) {
			struct vertex *vertex = topology_add_vertex(&town, NULL);

			vertex->placed = true;
			vertex->latitude = corner.latitude;
			vertex->longitude = corner.longitude +
			                    (side ? 0.0005 : -0.0005) * (double)(node - first + 1);
			link_up(&town, last, node);
			if (node >= first + 4)
				link_up(&town, last - 1, node);
		}
	}
	return town;
}

static void open_table(const char *options)
{
	start(everyone());
	settle();
	create_table(0, "t", options);
	put(0, NAME, value = "first");
}

static void begin(const char *options)
{
	mesh_build(town());
	open_table(options);
}

/* Only `hop` knows the cuts. */
static void begin_with_a_map(const char *options)
{
	if (mesh_routing != ROUTING_HOP)
		skip();
	begin(options);
}

static void traffic(nodes_t clients, unsigned operations, unsigned write_every)
{
	for (unsigned i = 0; i < operations; i++) {
		if (i % write_every == 0)
			put(any_of(clients), NAME, value = text("v%u", i));
		else
			expect_get(ONLY(any_of(clients)), NAME, value);
		run(10 * MILLISECOND);
	}
	settle();
}

static void expect_words(const char *words)
{
	const struct shard_report *shard = where(any_of(alive()), NAME);
	struct buf out = { 0 };

	adaptive_spec.explain(&out, &table_on(0)->definition.options, shard);

	const char *said = keep(out.data, out.size);

	buf_free(&out);
	CHECK(strstr(said, words), "no '%s' in: %s", words, said);
}

static void cut_west_uplink(void)
{
	air_cut(air, 0, CENTRE_SIZE, true);
	settle();
}

static void follow_the_clients(enum routing routing)
{
	mesh_form_under(routing, town());
	create_table(0, "t", "shards=1");
	put(0, NAME, value = "first");

	nodes_t kept = routing == ROUTING_HOP ? 0 : holders_at(0, 2);

	traffic(WEST, 1000, 40);
	assert_true(count_of(holders_of(NAME) & WEST) >= 3);
	expect_words("chosen to be near the clients");
	expect_words(routing == ROUTING_HOP ? "No one link or router"
	                                    : "first two holders were kept");
	traffic(EAST, 3000, 40);
	assert_true(count_of(holders_of(NAME) & EAST) >= 3);
	assert_true(count_of(holders_of(NAME) & WEST & ~kept) <= 1);
	assert_int_equal(holders_of(NAME) & kept, kept);
	assert_int_equal(records_on(everyone()), count_of(holders_of(NAME)));
}

TEST(holders_follow_the_clients_from_street_to_street)
{
	follow_the_clients(ROUTING_HOP);
	follow_the_clients(ROUTING_GEO);
	follow_the_clients(ROUTING_CORD);
}

TEST(steady_demand_moves_nothing_and_then_the_mesh_is_quiet)
{
	begin_with_a_map("shards=1");
	traffic(everyone(), 4000, 3);

	struct version settled = view_on(0)->version;

	assert_true(view_on(0)->basis.chosen);
	traffic(everyone(), 8000, 3);
	assert_int_equal(version_compare(view_on(0)->version, settled), 0);
	run(25 * MINUTE);

	uint64_t messages = table_messages();

	run(HOUR);
	assert_int_equal(table_messages(), messages);
}

TEST(the_count_follows_the_mix_unless_it_is_pinned)
{
	begin_with_a_map("shards=1");
	traffic(everyone(), 3000, 100);
	assert_true(count_of(holders_of(NAME)) >= 12);
	traffic(everyone(), 1500, 1);
	assert_in_range(count_of(holders_of(NAME)), 3, 5);
	ask(0, table_request(REQUEST_TABLE_SET, "t", "replicas=7"));
	traffic(WEST, 2000, 100);
	assert_int_equal(count_of(holders_of(NAME)), 7);
	assert_true(count_of(holders_of(NAME) & WEST) >= 4);
}

TEST(a_street_does_not_take_all_copies_behind_its_uplink)
{
	begin_with_a_map("shards=1");
	fill("t", 20);
	traffic(WEST, 1500, 1);
	assert_true(holders_of(NAME) & WEST);
	assert_true(holders_of(NAME) & ~(WEST_SIDE | ONLY(0)));
	halt(ONLY(0), HALT_CRASH);
	settle();
	expect_filled(CENTRE & alive(), "t", 20);
	expect_filled(WEST, "t", 20);
}

TEST(one_write_is_enough_to_move_hashed_copies_from_behind_a_cut)
{
	struct view exposed = { .previous_replicas = 2 };

	begin_with_a_map("shards=1 copies=2");
	while (exposed.seed == 0 || holders_at(exposed.seed, 2) & ~WEST_SIDE)
		exposed.epoch = ++exposed.seed;
	announce_view(any_of(holders_of(NAME)), &exposed, 0);
	settle();
	put(0, NAME, value = "second");
	assert_false(holders_of(NAME) & ~WEST_SIDE);
	run(CHECKED);
	expect_words("to keep the copies safe");
	cut_west_uplink();
	expect_get(CENTRE, NAME, value);
}

TEST(an_idle_shard_is_made_safe_again_after_a_holder_has_gone)
{
	begin_with_a_map("shards=1 copies=2 replicas=2");
	traffic(WEST, 600, 40);
	run(CHECKED);

	size_t outside = any_of(holders_of(NAME) & ~WEST_SIDE);
	struct view view = *view_on(0);

	/* The same list, with a seed whose stand-ins are all behind the uplink. */
	do
		view.epoch = ++view.seed;
	while (holders_at(view.seed, 2) & ~WEST_SIDE);
	view.revision = 0;
	announce_view(outside, &view, 0);
	settle();
	expect_get(everyone(), NAME, value);
	run(CHECKED);
	node_drain(world_node(world, outside), DRAIN_ON);
	settle();
	assert_false(holders_of(NAME) & ~WEST_SIDE);
	run(CHECKED);
	assert_true(holders_of(NAME) & ~WEST_SIDE);
}

TEST(an_island_that_is_cut_off_does_not_take_all_copies)
{
	begin_with_a_map("shards=1");
	cut_west_uplink();
	traffic(WEST, 1000, 2);
	run(CHECKED);
	assert_false(view_on(any_of(WEST))->basis.chosen);
	air_heal(air);
	settle();
	expect_get(everyone(), NAME, value);
	assert_true(holders_of(NAME) & ~WEST_SIDE);
}

TEST(an_island_reads_the_few_records_that_it_wrote)
{
	begin_with_a_map("shards=4");
	for (unsigned i = 0; i < 60; i++)
		put(any_of(WEST), text("t/k%u", i), "mine");
	run(CHECKED);
	cut_west_uplink();
	for (unsigned i = 0; i < 60; i++)
		expect_get(ONLY(any_of(WEST)) | ONLY(any_of(CENTRE)), text("t/k%u", i), "mine");
}

TEST(a_street_that_writes_gets_a_copy_though_another_reads_far_more)
{
	begin_with_a_map("shards=1");
	for (unsigned i = 0; i < 20; i++) {
		put(any_of(WEST), NAME, value = text("w%u", i));
		for (unsigned read = 0; read < 50; read++)
			expect_get(ONLY(any_of(EAST)), NAME, value);
	}
	run(CHECKED);
	assert_true(holders_of(NAME) & WEST_SIDE && holders_of(NAME) & EAST);
	expect_words("Each part that could be cut off");
}

TEST(no_stripe_of_a_spread_shard_lies_behind_one_uplink)
{
	unsigned added = 0;

	begin_with_a_map("shards=1");
	for (; added < 2500; added++)
		add(any_of(added % 2 ? everyone() : WEST), "t/s", "21.5");
	settle();
	assert_true(view_on(0)->basis.chosen && view_on(0)->spread);
	cut_west_uplink();
	assert_int_equal(ask(7, request_for(REQUEST_SUMMARY, "t/s"))->summary.count, added);
}

TEST(a_blackout_spares_a_disk_table_where_few_nodes_have_a_disk)
{
	nodes_t disks = ONLY(3) | ONLY(16) | (EAST & ~(EAST >> 1));

	if (mesh_routing != ROUTING_HOP)
		skip();
	mesh_build(town());
	for (size_t node = 0; node < world_size(world); node++)
		world_settings(world, node)->config.state_in_ram = !(disks & ONLY(node));
	open_table("shards=4");
	fill("t", 40);
	run(CHECKED);
	assert_true(count_of(holders_of(NAME) & disks) >= 2);
	expect_words("others with a disk");
	halt(disks, HALT_POWER_CUT);
	halt(everyone() & ~disks, HALT_WIPE);
	start(everyone());
	settle();
	expect_filled(everyone(), "t", 40);
}

TEST(without_any_disk_the_holders_still_follow_the_clients)
{
	mesh_build(town());
	for (size_t node = 0; node < world_size(world); node++)
		world_settings(world, node)->config.state_in_ram = true;
	open_table("shards=1");
	traffic(WEST, 1000, 40);
	assert_true(count_of(holders_of(NAME) & WEST) >= 3);
	expect_words("a blackout may lose records");
}

TEST(nodes_that_restarted_drain_or_lack_room_are_passed_over)
{
	begin_with_a_map("shards=1");
	fill("t", 20);
	while (holders_of(NAME) & WEST)
		rotate(0, "t");
	run(HOUR);

	nodes_t fit = WEST;
	size_t restarted = take_first(&fit), drained = take_first(&fit), small = take_first(&fit);

	halt(ONLY(restarted), HALT_STOP);
	start(ONLY(restarted));
	node_drain(world_node(world, drained), DRAIN_ON);
	node_set_quotas(world_node(world, small), 1000, 0);
	settle();
	for (int round = 0; round < 2; round++) {
		traffic(WEST, 1500, 100);
		run(CHECKED);
	}
	assert_int_equal(holders_of(NAME) & WEST, fit);
	expect_words("lately restarted");
	expect_words("short of room");
}

TEST(a_chosen_holder_gives_a_shard_up_before_it_is_full)
{
	begin_with_a_map("shards=1");
	fill("t", 40);
	traffic(WEST, 1000, 40);

	size_t holder = any_of(holders_of(NAME) & WEST);

	node_set_quotas(world_node(world, holder), status_of(holder).disk_bytes * 10 / 9, 0);
	traffic(WEST, 3000, 40);
	assert_false(holders_of(NAME) & ONLY(holder));
	assert_int_equal(records_on(ONLY(holder)), 0);
}

/* All planners ask at once, and the client itself would be the best holder of every shard. */
TEST(no_node_takes_more_than_its_bound_of_shards)
{
	const size_t shards = 48, client = 7;

	begin_with_a_map(text("shards=%zu copies=1 replicas=1", shards));
	fill("t", 200);
	for (int round = 0; round < 40; round++)
		expect_filled(ONLY(client), "t", 200);
	run(CHECKED);

	size_t bound = 16 + 2 * shards / world_size(world);

	assert_in_range(status_of(client).shards_held, bound - 2, bound);
	for (size_t node = 0; node < world_size(world); node++)
		assert_true(status_of(node).shards_held <= bound);
}

TEST(a_chosen_holder_that_dies_has_a_stand_in_until_it_is_back)
{
	begin("shards=1");
	fill("t", 20);
	traffic(WEST, 1000, 40);

	nodes_t chosen = holders_of(NAME), victim = chosen & WEST & ~((chosen & WEST) >> 1);

	victim = ONLY(take_first(&victim));
	halt(victim, HALT_CRASH);
	settle();
	assert_int_equal(count_of(holders_of(NAME)), count_of(chosen));
	assert_int_equal(where(0, NAME)->stand_ins, 1);
	put(0, NAME, value = "meanwhile");
	start(victim);
	settle();
	if (mesh_routing == ROUTING_HOP)
		assert_int_equal(holders_of(NAME), chosen);
	expect_get(everyone(), NAME, value);
	expect_filled(everyone(), "t", 20);
}

TEST(rotating_leaves_a_list_and_a_threshold_keeps_away_from_one)
{
	begin("shards=1 replicas=3");
	fill("t", 20);
	traffic(WEST, 1000, 40);
	assert_true(view_on(0)->basis.chosen);
	ask(0, table_request(REQUEST_TABLE_SET, "t", "epoch-messages=100000"));
	rotate(0, "t");
	expect_filled(everyone(), "t", 20);
	traffic(WEST, 1000, 40);
	run(CHECKED);
	assert_int_equal(holders_of(NAME), holders_at(view_on(0)->seed, 3));
	expect_words("so that rotation shares the load");
}

/* The next epoch, as a planner would draft it now. */
static struct buf draft(size_t holder)
{
	struct buf list = { 0 }, encoded = { 0 };
	uint64_t next = view_on(0)->seed + 1;

	address_write(&list, route_self(node_route(world_node(world, holder))));
	table_draft_view(table_on(0), 0,
	                 (struct view){ .epoch = next, .seed = next, .chosen = buf_bytes(&list) },
	                 &encoded);
	buf_free(&list);
	return encoded;
}

static void take_view(size_t node, const struct buf *view)
{
	view_on(node);
	table_learn_view(table_on(node), 0, buf_bytes(view));
}

/* One list takes the records, and only then does a client begin the other, which beats it. */
TEST(records_are_found_when_two_lists_begin_at_once)
{
	begin("shards=1 copies=1 replicas=1");
	settle();

	nodes_t others = CENTRE & ~holders_of(NAME) & ~ONLY(0);
	size_t client = take_first(&others),
	       holders[] = { take_first(&others), take_first(&others) };
	struct buf views[] = { draft(holders[0]), draft(holders[1]) };
	struct view decoded[2];

	for (size_t i = 0; i < 2; i++)
		assert_true(view_decode(&decoded[i], buf_bytes(&views[i])));

	size_t winner = version_compare(decoded[1].version, decoded[0].version) > 0;

	view_on(client);
	take_view(0, &views[!winner]);
	put(0, NAME, value = "second");
	settle();
	assert_int_equal(records_on(everyone()), records_on(ONLY(holders[!winner])));
	table_learn_view(table_on(client), 0, buf_bytes(&views[winner]));
	expect_get(ONLY(client), NAME, value);
	settle();
	assert_int_equal(records_on(everyone()), records_on(ONLY(holders[winner])));
	for (size_t i = 0; i < 2; i++) {
		buf_free(&views[i]);
		buf_free(&decoded[i].encoded);
	}
}

static bool decodes(size_t holders, uint64_t last_id, size_t cut)
{
	struct buf list = { 0 }, encoded = { 0 };
	struct view view;

	for (size_t i = 1; i <= holders; i++)
		address_write(&list, (struct address){ i < holders ? i : last_id, 0 });
	list.size -= cut;
	view_write(&encoded, &(struct view){ .chosen = buf_bytes(&list) });

	bool good = view_decode(&view, buf_bytes(&encoded));

	buf_free(&view.encoded);
	buf_free(&encoded);
	buf_free(&list);
	return good;
}

TEST(a_list_is_refused_if_it_is_too_long_or_cut_short_or_repeats_a_node)
{
	assert_true(decodes(REPLICAS_MAX, 100, 0));
	assert_false(decodes(REPLICAS_MAX + 1, 100, 0));
	assert_false(decodes(3, 100, 1));
	assert_false(decodes(3, 1, 0));
	assert_false(decodes(3, 0, 0));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(holders_follow_the_clients_from_street_to_street),
		MESH_TEST(steady_demand_moves_nothing_and_then_the_mesh_is_quiet),
		MESH_TEST(the_count_follows_the_mix_unless_it_is_pinned),
		MESH_TEST(a_street_does_not_take_all_copies_behind_its_uplink),
		MESH_TEST(one_write_is_enough_to_move_hashed_copies_from_behind_a_cut),
		MESH_TEST(an_idle_shard_is_made_safe_again_after_a_holder_has_gone),
		MESH_TEST(an_island_that_is_cut_off_does_not_take_all_copies),
		MESH_TEST(an_island_reads_the_few_records_that_it_wrote),
		MESH_TEST(a_street_that_writes_gets_a_copy_though_another_reads_far_more),
		MESH_TEST(no_stripe_of_a_spread_shard_lies_behind_one_uplink),
		MESH_TEST(a_blackout_spares_a_disk_table_where_few_nodes_have_a_disk),
		MESH_TEST(without_any_disk_the_holders_still_follow_the_clients),
		MESH_TEST(nodes_that_restarted_drain_or_lack_room_are_passed_over),
		MESH_TEST(a_chosen_holder_gives_a_shard_up_before_it_is_full),
		MESH_TEST(no_node_takes_more_than_its_bound_of_shards),
		MESH_TEST(a_chosen_holder_that_dies_has_a_stand_in_until_it_is_back),
		MESH_TEST(rotating_leaves_a_list_and_a_threshold_keeps_away_from_one),
		MESH_TEST(records_are_found_when_two_lists_begin_at_once),
		MESH_TEST(a_list_is_refused_if_it_is_too_long_or_cut_short_or_repeats_a_node),
	};

	return RUN_MESH_TESTS(tests);
}
