/* Cooperative storage: full holders, and the hosts that they lean on. */
#include "base/hash.h"
#include "clients.h"
#include "overflow/partner.h"
#include "replica/replica.h"
#include "views.h"

#define SERIES "t/s"

/* Every record counts 100 bytes: 32 for its id and version, and the rest its key and value. */
#define SIZE 100

static const char *value_for(const char *name, unsigned number)
{
	return text("%0*u", (int)(SIZE - 32 - strlen(strchr(name, '/') + 1)), number);
}

static const char *key(unsigned number)
{
	return text("t/k%u", number);
}

static void form(struct topology topology, unsigned room, struct overflow_settings settings,
                 const char *options)
{
	mesh_build(topology);
	for (size_t i = 0; i < world_size(world); i++) {
		world_settings(world, i)->config.quota = (uint64_t)room * SIZE;
		world_settings(world, i)->config.overflow = settings;
	}
	start(everyone());
	settle();
	create_table(0, "t", options);
}

static void form_twelve(const char *options)
{
	form(dense_grid(4, 3), 20, (struct overflow_settings){ 0 }, options);
}

static void put_keys(unsigned first, unsigned end, unsigned round)
{
	for (unsigned i = first; i < end; i++)
		put(any_of(alive()), key(i), value_for(key(i), i + round));
}

static void expect_keys(unsigned first, unsigned end, unsigned round)
{
	for (unsigned i = first; i < end; i++)
		expect_get(ONLY(any_of(alive())), key(i), value_for(key(i), i + round));
}

static size_t listed(void)
{
	return all_pages(any_of(alive()), request_for(REQUEST_LIST, "t/"))->item_count;
}

/* Returns how many it took, which is `most` unless the mesh ran out of room. */
static unsigned add_events(unsigned most)
{
	for (unsigned i = 0; i < most; i++) {
		const struct result *result = attempt(
			any_of(alive()), write_of(REQUEST_ADD, SERIES, value_for(SERIES, i)));

		if (result->outcome == OUTCOME_NO_ROOM)
			return i;
		CHECK(result->outcome == OUTCOME_OK, "add %u: %s", i, result->reason);
	}
	return most;
}

/* Each once, and in order from both ends. */
static void expect_events(unsigned first, unsigned end)
{
	struct request request = request_for(REQUEST_EVENTS, SERIES);

	for (int turn = 0; turn < 2; turn++, request.newest_first = true) {
		const struct result *series = all_pages(any_of(alive()), request);

		assert_int_equal(series->item_count, end - first);
		for (unsigned i = 0; i < end - first; i++)
			assert_string_equal(series->items[i].value.data,
			                    value_for(SERIES, turn ? end - 1 - i : first + i));
	}
	assert_int_equal(ask(any_of(alive()), request_for(REQUEST_SUMMARY, SERIES))->summary.count,
	                 end - first);
}

static uint64_t guests_on(nodes_t nodes)
{
	uint64_t sum = 0;

	while (nodes)
		sum += status_of(take_first(&nodes)).overflow.guest_records;
	return sum;
}

static nodes_t hosts(void)
{
	nodes_t found = 0;

	for (nodes_t rest = alive(); rest;) {
		nodes_t node = ONLY(take_first(&rest));

		found |= guests_on(node) > 0 ? node : 0;
	}
	return found;
}

TEST(one_series_fills_the_whole_mesh_and_no_more)
{
	form(dense_grid(6, 4), 40, (struct overflow_settings){ 0 }, "placement=fixed copies=1");
	assert_int_equal(add_events(1000), 24 * 40);
	expect_events(0, 24 * 40);
	assert_int_equal(guests_on(everyone()), 23 * 40);
	assert_int_equal(where(0, SERIES)->records, 24 * 40);
	expect(1, write_of(REQUEST_PUT, "t/k", "v"), OUTCOME_NO_ROOM);
	expect(1, request_for(REQUEST_DEL, "t/k"), OUTCOME_NOT_FOUND);
	settle();
	expect_events(0, 24 * 40);
}

TEST(a_spread_series_fills_the_other_holders_too)
{
	form_twelve("placement=fixed copies=1 depth=2");
	for (unsigned i = 0; i < 12 * 20; i++)
		add(0, SERIES, value_for(SERIES, i));
	expect(0, write_of(REQUEST_ADD, SERIES, "1"), OUTCOME_NO_ROOM);
	expect_events(0, 12 * 20);
	settle();
	expect_events(0, 12 * 20);
}

static size_t nodes_before_the_end(point_t point)
{
	struct route_step step;
	size_t count = 0;

	for (;; count++) {
		while (!route_walk(node_route(world_node(world, 0)), point, count, &step))
			run(SECOND);
		if (step.wrapped || step.node.id == 0)
			return count;
	}
}

TEST(settings_limit_how_far_and_how_much_overflows)
{
	form(dense_grid(4, 3), 20, (struct overflow_settings){ .withheld = 50 },
	     "copies=1 replicas=1");
	assert_int_equal(add_events(1000), 20 + 11 * 10);
	mesh_teardown(NULL);
	form(dense_grid(4, 3), 20, (struct overflow_settings){ .reach = OVERFLOW_OFF },
	     "copies=1 replicas=1");
	assert_int_equal(add_events(1000), 20);
	mesh_teardown(NULL);
	form(dense_grid(4, 3), 20, (struct overflow_settings){ .reach = OVERFLOW_LINE },
	     "placement=fixed copies=1 shards=1");

	unsigned taken = add_events(1000);

	assert_int_equal(taken, 20 * nodes_before_the_end(hash_bytes(bytes_of_string("t"))));
}

TEST(values_on_hosts_are_read_replaced_and_deleted)
{
	form_twelve("shards=1 replicas=3");
	put_keys(0, 50, 0);
	assert_int_equal(records_on(everyone()), 150);
	expect_keys(0, 50, 0);
	put_keys(0, 50, 1);
	expect_keys(0, 50, 1);
	assert_int_equal(listed(), 50);
	for (unsigned i = 10; i < 45; i++)
		ask(any_of(alive()), request_for(REQUEST_DEL, key(i)));
	for (int turn = 0; turn < 2; turn++, settle()) {
		for (unsigned i = 10; i < 45; i++)
			expect_get(ONLY(any_of(alive())), key(i), NULL);
		assert_int_equal(listed(), 15);
	}
	assert_int_equal(records_on(everyone()), 45);
}

TEST(a_value_that_outgrows_its_place_leaves_no_old_version)
{
	form_twelve("shards=1 copies=2 replicas=2");
	put_keys(0, 40, 0);

	const char *longer = text("%0300u", 7U);

	put(0, key(3), longer);
	put(0, key(33), longer);
	settle();
	assert_int_equal(records_on(everyone()), 80);
	expect_get(everyone(), key(3), longer);
	expect_get(everyone(), key(33), longer);
}

static uint64_t reads_of_misses(size_t node, unsigned first, unsigned end)
{
	uint64_t before = traffic_sent(TRAFFIC_READ).messages;

	for (unsigned i = first; i < end; i++)
		expect_get(ONLY(node), key(i), NULL);
	return traffic_sent(TRAFFIC_READ).messages - before;
}

TEST(a_miss_stays_with_the_owner_while_names_come_and_go)
{
	form_twelve("shards=1 copies=1 replicas=1");
	put_keys(0, 20, 0);

	size_t owner = any_of(holders_of(key(0)));

	for (unsigned round = 1; round <= 3; round++) {
		for (unsigned i = 200 * round; i < 200 * round + 150; i++) {
			struct request request =
				write_of(REQUEST_PUT, key(i), value_for(key(i), i));

			request.ttl = MINUTE;
			ask(any_of(alive()), request);
		}
		settle();
		assert_in_range(reads_of_misses(owner, 1000, 1200), 0, 3);
		run(11 * MINUTE);
		assert_in_range(reads_of_misses(owner, 200 * round, 200 * round + 150), 0, 2);
	}
	assert_int_equal(where(0, key(0))->hosts, 0);
}

TEST(copies_are_made_good_after_a_host_or_a_holder_dies)
{
	form_twelve("shards=1 copies=2 replicas=2");
	put_keys(0, 70, 0);
	for (int turn = 0; turn < 2; turn++) {
		halt(ONLY(any_of(turn == 1 ? holders_of(key(0)) : hosts())), HALT_WIPE);
		await_routes();
		expect_keys(0, 70, 0);
		settle();
		assert_int_equal(records_on(alive()), 140);
	}
	assert_int_equal(listed(), 70);
}

TEST(guests_are_found_after_restarts)
{
	form_twelve("placement=fixed copies=1");
	add_events(150);

	nodes_t owner = holders_of(SERIES);
	const nodes_t victims[] = { owner, ONLY(any_of(hosts())), everyone() };

	for (size_t i = 0; i < COUNT_OF(victims); i++) {
		halt(victims[i], HALT_POWER_CUT);
		start(victims[i]);
		await_routes();
		run(SECOND);
		expect_events(0, 150);
		settle();
		assert_int_equal(guests_on(everyone()), 130);
	}
	halt(owner, HALT_WIPE);
	expect_events(20, 150);
}

TEST(guests_move_back_as_room_appears)
{
	form_twelve("shards=1 copies=2 replicas=2");
	put_keys(0, 60, 0);
	for (unsigned room = 40; room <= 60; room += 20) {
		for (nodes_t rest = holders_of(key(0)); rest;)
			node_set_quotas(world_node(world, take_first(&rest)), (uint64_t)room * SIZE,
			                0);
		settle();
		assert_int_equal(guests_on(everyone()), 2 * (60 - room));
		assert_int_equal(records_on(everyone()), 120);
		expect_keys(0, 60, 0);
	}
	assert_int_equal(where(0, key(0))->hosts, 0);
}

static struct replica *replica_on(size_t node)
{
	return table_shard(table_on(node), 0)->replica;
}

/* Releases may take records from a source between its sync and the pull. */
TEST(a_pull_among_hosts_excuses_no_other_with_the_same_digest)
{
	form_twelve("shards=1 copies=2 replicas=2");
	put_keys(0, 30, 0);
	settle();
	rotate(0, "t");
	settle();
	for (nodes_t rest = holders_of(key(0)); rest;) {
		const struct replica *holder = replica_on(take_first(&rest));

		assert_true(overflow_is_active(holder));
		assert_int_equal(holder->absorbed, 0);
	}
}

/* Secondaries stand in for full primaries, so a new one cannot take all from the primaries. */
TEST(a_new_secondary_has_what_the_primaries_had_no_room_for)
{
	form(dense_grid(4, 3), 100, (struct overflow_settings){ 0 },
	     "shards=1 copies=1 replicas=3");
	put_keys(0, 1, 0);
	settle();
	for (nodes_t rest = holders_of(key(0)); rest;) {
		size_t node = take_first(&rest);

		if (replica_is_primary(replica_on(node)))
			node_set_quotas(world_node(world, node), SIZE, 0);
	}
	put_keys(1, 6, 0);
	ask(0, table_request(REQUEST_TABLE_SET, "t", "replicas=8"));
	run(10 * SECOND);
	for (nodes_t rest = holders_of(key(0)); rest;) {
		size_t node = take_first(&rest);

		assert_int_equal(records_on(ONLY(node)),
		                 replica_is_primary(replica_on(node)) ? 1 : 6);
	}
	assert_int_equal(listed(), 6);
}

TEST(a_host_puts_its_own_records_first)
{
	form_twelve("placement=fixed copies=1");
	add_events(40);

	nodes_t host = hosts();
	unsigned own = 0;

	assert_int_equal(count_of(host), 1);
	for (unsigned i = 0; own < 10; i++) {
		if (holders_of(key(i)) == host) {
			put_keys(i, i + 1, 0);
			own++;
		}
	}
	run(5 * MINUTE);
	assert_true(records_on(host) - guests_on(host) >= own);
	assert_int_equal(records_on(everyone()), 50);
	expect_events(0, 40);
}

TEST(a_draining_host_passes_its_guests_on)
{
	form_twelve("placement=fixed copies=1");
	add_events(60);

	size_t host = any_of(hosts());

	node_drain(world_node(world, host), DRAIN_ON);
	run(MINUTE);
	assert_int_equal(status_of(host).records, 0);
	assert_int_equal(status_of(host).shards_owed, 0);
	expect_events(0, 60);
}

TEST(a_series_is_cut_to_its_keep_across_hosts)
{
	form_twelve("placement=fixed copies=1 keep=50");
	assert_int_equal(add_events(120), 120);
	expect_events(70, 120);
	settle();
	assert_in_range(records_on(everyone()), 50, 75);
	expect_events(70, 120);
}

TEST(a_new_epoch_takes_the_hosts_along)
{
	form_twelve("shards=1 replicas=3");
	put_keys(0, 35, 0);
	for (int turn = 0; turn < 3; turn++) {
		rotate(0, "t");
		expect_keys(0, 35, 0);
		settle();
		assert_int_equal(records_on(everyone()), 105);
	}
}

/* They have a lasting value of key 20, which one that lives for a minute replaces. Returns them. */
static nodes_t replace_briefly_while_the_hosts_are_away(void)
{
	struct request request = write_of(REQUEST_PUT, key(20), value_for(key(20), 1));

	form_twelve("shards=1 copies=1 replicas=1");
	put_keys(0, 21, 0);

	nodes_t away = hosts();

	halt(away, HALT_CRASH);
	settle();
	request.ttl = MINUTE;
	ask(any_of(alive()), request);
	return away;
}

TEST(an_absent_host_does_not_bring_back_what_an_expired_value_replaced)
{
	nodes_t away = replace_briefly_while_the_hosts_are_away();

	run(30 * MINUTE);
	start(away);
	settle();
	expect_get(everyone(), key(20), NULL);
}

TEST(a_host_that_needs_room_keeps_the_tombstone_of_an_expired_value)
{
	nodes_t away = replace_briefly_while_the_hosts_are_away();

	run(2 * MINUTE);
	/* Every node needs its last byte for records of its own. */
	create_table(any_of(alive()), "own", "shards=64 copies=1 replicas=1");
	for (unsigned size = 1024, number = 0; size > 0; size /= 2) {
		const char *value = memset(scratch(size), 'x', size - 1);

		while (attempt(any_of(alive()),
		               write_of(REQUEST_PUT, text("own/%u", number++), value))
		               ->outcome == OUTCOME_OK)
			continue;
	}
	start(away);
	settle();
	expect_get(everyone(), key(20), NULL);
}

TEST(a_drop_frees_the_hosts)
{
	form_twelve("placement=fixed copies=1");
	add_events(100);
	ask(0, request_for(REQUEST_TABLE_DROP, "t"));
	run(SECOND);
	assert_int_equal(records_on(everyone()), 0);
}

static void count_change(void *arg, __attribute__((unused)) enum change_kind kind,
                         __attribute__((unused)) const struct item *item)
{
	((struct reply *)arg)->result.item_count++;
}

TEST(a_watch_hears_of_what_was_stored_and_of_nothing_else)
{
	form(dense_grid(3, 2), 10, (struct overflow_settings){ 0 }, "shards=1 copies=1 replicas=1");

	struct reply *seen = scratch(sizeof(*seen));

	seen->what = "the watch";
	node_watch(world_node(world, 0), bytes_of_string("t/"),
	           &(struct node_watcher){
			   .arg = seen, .ready = take_reply, .changed = count_change });
	await_outcome(seen, OUTCOME_OK);
	assert_int_equal(add_events(100), 60);
	run(SECOND);
	assert_int_equal(seen->result.item_count, 60);
}

TEST(a_mesh_that_has_overflowed_goes_quiet)
{
	form_twelve("shards=2 replicas=3");
	put_keys(0, 65, 0);
	run(3 * HOUR);

	uint64_t before =
		traffic_sent(TRAFFIC_CONTROL).messages + traffic_sent(TRAFFIC_MOVE).messages;

	run(HOUR);
	assert_in_range(traffic_sent(TRAFFIC_CONTROL).messages +
	                        traffic_sent(TRAFFIC_MOVE).messages - before,
	                0, 60);
}

static void disturb(unsigned round)
{
	nodes_t victim = ONLY(any_of(alive()));

	if (round % 3 == 0) {
		clients_set_mesh_state(MESH_CONNECTED);
		clients_halt(victim, HALT_CRASH);
		run(20 * SECOND);
		start(victim);
	} else if (round % 3 == 1) {
		submit(any_of(alive()), request_for(REQUEST_ROTATE, "t"));
	}
	run(20 * SECOND);
}

static void limit_half(uint64_t quota)
{
	for (size_t i = 0; i < world_size(world); i += 2) {
		world_settings(world, i)->config.quota = quota;
		node_set_quotas(world_node(world, i), quota, 0);
	}
}

/* Half of the nodes are tiny until each audit, by when everything must have moved back. */
TEST(clients_keep_their_promises_among_full_holders)
{
	mesh_form(dense_grid(4, 3));
	create_table(0, "t", "shards=2 replicas=3");
	clients_start("t", 2 * SECOND);
	for (unsigned round = 0; round < 3; round++) {
		limit_half(400);
		run(10 * SECOND);
		disturb(round);
		assert_true(guests_on(alive()) > 0);
		limit_half(MIB);
		clients_audit(3);
		assert_int_equal(guests_on(alive()), 0);
		clients_resume();
	}
}

TEST(a_write_is_not_refused_for_room_while_the_others_have_only_just_gone)
{
	mesh_form(topology_clique(5));
	create_table(0, "t", "copies=2 shards=1");
	put(0, "t/first", "v");
	node_set_quotas(world_node(world, 1), 1, 0);
	split_off(ONLY(0) | ONLY(1));
	await_routes();

	struct reply *reply = submit(0, write_of(REQUEST_PUT, "t/k", "v"));

	run(2 * SECOND);
	split_off(0);
	await_outcome(reply, OUTCOME_OK);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(one_series_fills_the_whole_mesh_and_no_more),
		MESH_TEST(a_spread_series_fills_the_other_holders_too),
		MESH_TEST(settings_limit_how_far_and_how_much_overflows),
		MESH_TEST(values_on_hosts_are_read_replaced_and_deleted),
		MESH_TEST(a_value_that_outgrows_its_place_leaves_no_old_version),
		MESH_TEST(a_miss_stays_with_the_owner_while_names_come_and_go),
		MESH_TEST(copies_are_made_good_after_a_host_or_a_holder_dies),
		MESH_TEST(guests_are_found_after_restarts),
		MESH_TEST(guests_move_back_as_room_appears),
		MESH_TEST(a_pull_among_hosts_excuses_no_other_with_the_same_digest),
		MESH_TEST(a_new_secondary_has_what_the_primaries_had_no_room_for),
		MESH_TEST(a_host_puts_its_own_records_first),
		MESH_TEST(a_draining_host_passes_its_guests_on),
		MESH_TEST(a_series_is_cut_to_its_keep_across_hosts),
		MESH_TEST(a_new_epoch_takes_the_hosts_along),
		MESH_TEST(an_absent_host_does_not_bring_back_what_an_expired_value_replaced),
		MESH_TEST(a_host_that_needs_room_keeps_the_tombstone_of_an_expired_value),
		MESH_TEST(a_drop_frees_the_hosts),
		MESH_TEST(a_watch_hears_of_what_was_stored_and_of_nothing_else),
		MESH_TEST(a_mesh_that_has_overflowed_goes_quiet),
		MESH_TEST(clients_keep_their_promises_among_full_holders),
		MESH_TEST(a_write_is_not_refused_for_room_while_the_others_have_only_just_gone),
	};

	return RUN_MESH_TESTS(tests);
}
