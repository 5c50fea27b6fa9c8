/* Strict tables, case by case. strict_campaign.c tries them under random faults. */
#include "flash.h"
#include "mesh.h"
#include "placement/strict/entry.h"

#define STRICT "consistency=strict"
#define SHELF  (NODES_MAX - 1) /* a flash that no node has */

static void form(struct topology topology)
{
	mesh_build(topology);
	flash_fit();
	start(everyone());
	settle();
	create_table(0, "t", STRICT);
	settle();
}

static struct request claim(const char *name, const char *value)
{
	struct request request = write_of(REQUEST_UPDATE, name, value);

	request.update.condition = IF_ABSENT;
	return request;
}

static struct request increment(const char *name)
{
	struct request request = request_for(REQUEST_UPDATE, name);

	request.update = (struct update){ .action = UPDATE_ADD_INTEGER, .increment = 1 };
	return request;
}

static nodes_t only_one_of(nodes_t nodes)
{
	return ONLY(any_of(nodes));
}

static void expect_no_majority(nodes_t nodes, const char *name)
{
	while (nodes) {
		size_t node = take_first(&nodes);

		expect(node, claim(name, "second"), OUTCOME_UNAVAILABLE);
		expect(node, write_of(REQUEST_PUT, name, "second"), OUTCOME_UNAVAILABLE);
		expect(node, request_for(REQUEST_GET, name), OUTCOME_UNAVAILABLE);
	}
}

TEST(every_race_has_one_winner_and_no_error)
{
	struct reply *replies[100][9];

	form(topology_grid(3, 3));
	for (size_t i = 0; i < COUNT_OF(replies); i++) {
		for (size_t node = 0; node < 9; node++)
			replies[i][node] = submit(node, claim(text("t/%zu", i), text("%zu", node)));
	}
	for (size_t i = 0; i < COUNT_OF(replies); i++) {
		nodes_t winners = 0;

		for (size_t node = 0; node < 9; node++) {
			if (await(replies[i][node])->outcome == OUTCOME_OK)
				winners |= ONLY(node);
			else
				await_outcome(replies[i][node], OUTCOME_UNMET);
		}
		assert_int_equal(count_of(winners), 1);
		expect_get(ONLY(i % 9), text("t/%zu", i), text("%zu", take_first(&winners)));
	}
}

static void note_success(void *failures, const struct result *result)
{
	*(size_t *)failures -= result->outcome == OUTCOME_OK;
}

TEST(a_flood_of_claims_is_slowed_and_not_refused)
{
	const size_t count = 3200;
	size_t failures = count;

	form(dense_grid(4, 4));
	air_set_paths(air, (struct path){ .delay = 10 * MILLISECOND });
	for (size_t i = 0; i < count; i++) {
		struct request request = claim(text("t/%zu", i), "mine");

		node_submit(world_node(world, i % 16), &request, note_success, &failures);
	}

	uint64_t messages = table_messages();

	run(MINUTE);
	assert_int_equal(failures, 0);
	assert_in_range(table_messages() - messages, 0, count * 2 * 2 * 3);
}

TEST(a_busy_counter_loses_nothing_and_starves_nobody)
{
	struct reply *last[8];

	form(topology_line(8));
	for (int i = 0; i < 40; i++) {
		for (size_t node = 0; node < 8; node++)
			last[node] = submit(node, increment("t/n"));
	}
	run(MINUTE);
	for (size_t node = 0; node < 8; node++)
		await_outcome(last[node], OUTCOME_OK);
	expect_get(everyone(), "t/n", "320");
}

TEST(an_uncontended_claim_takes_two_round_trips_and_a_get_one)
{
	usec_t trip = 200 * MILLISECOND;

	form(topology_clique(5));

	size_t client = any_of(everyone() & ~holders_of("t/a"));

	ask(client, claim("t/first", "so that it knows the holders"));
	air_set_paths(air, (struct path){ .delay = trip / 2 });

	uint64_t messages = table_messages();
	usec_t began = now();

	ask(client, claim("t/a", "mine"));
	assert_int_equal((now() - began) / trip, 2);
	run(SECOND);
	assert_int_equal(table_messages() - messages, 2 * 2 * 3);
	began = now();
	expect_get(ONLY(client), "t/a", "mine");
	expect(client, claim("t/a", "again"), OUTCOME_UNMET);
	assert_int_equal((now() - began) / trip, 2);
}

TEST(holders_follow_deaths_drains_and_joins_and_then_fall_quiet)
{
	form(topology_clique(7));
	fill("t", 300);
	for (int i = 0; i < 3; i++) {
		halt(only_one_of(holders_of("t/a")), HALT_WIPE);
		settle();
		assert_int_equal(holders_of("t/a") & ~alive(), 0);
	}

	size_t drained = any_of(holders_of("t/a"));

	node_drain(world_node(world, drained), DRAIN_ON);
	assert_true(status_of(drained).shards_owed > 0);
	settle();
	assert_int_equal(status_of(drained).shards_owed + status_of(drained).records, 0);
	start(everyone() & ~alive());
	settle();
	expect_filled(everyone(), "t", 300);
	assert_int_equal(records_on(everyone()), 3 * 300);
	assert_int_equal(all_pages(0, request_for(REQUEST_LIST, "t/"))->item_count, 300);
	run(25 * MINUTE);

	uint64_t messages = table_messages();

	run(HOUR);
	assert_int_equal(table_messages(), messages);
}

TEST(nodes_that_keep_their_state_in_ram_hold_only_if_they_must)
{
	form(topology_clique(5));
	put(0, "t/a", "kept");

	nodes_t holders = holders_of("t/a"), in_ram = holders & ~only_one_of(holders);

	for (nodes_t rest = in_ram; rest;) {
		size_t node = take_first(&rest);

		halt(ONLY(node), HALT_STOP);
		world_settings(world, node)->config.state_in_ram = true;
		start(ONLY(node));
		settle();
	}
	assert_int_equal(holders_of("t/a"), everyone() & ~in_ram);
	node_drain(world_node(world, any_of(holders & ~in_ram)), DRAIN_ON);
	settle();
	assert_int_equal(count_of(holders_of("t/a") & in_ram), 1);
	expect_get(everyone(), "t/a", "kept");
}

TEST(a_holder_that_was_away_catches_up)
{
	form(topology_clique(3));
	halt(ONLY(2), HALT_POWER_CUT);
	fill("t", 50);
	start(ONLY(2));
	settle();
	assert_int_equal(status_of(2).records, 50);
}

TEST(a_side_without_a_majority_starts_no_second_history)
{
	form(topology_clique(7));
	put(0, "t/a", "first");

	nodes_t holders = holders_of("t/a");
	nodes_t minority = (everyone() & ~holders) | only_one_of(holders);

	split_off(minority);
	run(2 * HOUR);
	node_give_up(world_node(world, any_of(minority)));
	halt(minority, HALT_POWER_CUT);
	start(minority);
	await_routes();
	expect_no_majority(minority, "t/a");
	assert_string_equal(status_of(any_of(holders & minority)).table_without_majority, "t");
	put(any_of(everyone() & ~minority), "t/a", "later");
	air_heal(air);
	settle();
	expect_get(everyone(), "t/a", "later");
}

/* Node 2 misses a claim, and node 1 then loses it. */
static void lose_a_claim(bool restored)
{
	form(topology_clique(3));
	flash_copy(1, SHELF);
	split_off(ONLY(2));
	ask(0, claim("t/a", "first"));
	split_off(ONLY(0));
	halt(ONLY(1), HALT_WIPE);
	if (restored)
		flash_copy(SHELF, 1);
	start(ONLY(1));
	if (restored)
		node_note_restored(world_node(world, 1));
	run(MINUTE);
	expect_no_majority(ONLY(1) | ONLY(2), "t/a");
	air_heal(air);
	settle();
	halt(ONLY(0), HALT_WIPE);
	expect(1, claim("t/a", "second"), OUTCOME_UNMET);
}

TEST(a_wiped_holder_does_not_count)
{
	lose_a_claim(false);
}

TEST(a_restored_holder_does_not_count_until_it_has_caught_up)
{
	lose_a_claim(true);
}

TEST(a_lock_never_ends_early_and_its_version_rises)
{
	struct request lock = claim("t/lock", "mine");

	form(topology_clique(5));
	lock.ttl = 2 * MINUTE;

	usec_t began = now();
	struct version token = ask(0, lock)->written->version;

	assert_in_range(ask(1, request_for(REQUEST_GET, "t/lock"))->items->ttl, 119 * SECOND,
	                120 * SECOND);
	halt(only_one_of(holders_of("t/lock")), HALT_WIPE);
	run(30 * SECOND);
	halt(alive(), HALT_CRASH);
	start(everyone());

	const struct result *result;

	while ((result = attempt(any_of(everyone()), lock))->outcome == OUTCOME_UNMET)
		run(100 * MILLISECOND);
	assert_int_equal(result->outcome, OUTCOME_OK);
	assert_in_range(now() - began, 2 * MINUTE, 2 * MINUTE + SECOND);
	assert_true(result->written->version.clock > token.clock);
}

TEST(one_fast_clock_cannot_end_a_lock)
{
	struct entry running = { .ballot = { 7, 1 }, .record.ttl = SECOND };
	struct entry ended = { .ballot = { 7, 1 },
		               .record = { .kind = RECORD_EXPIRED, .ttl = NEVER } };

	for (int first = 0; first <= 1; first++) {
		struct tally tally = { 0 };

		tally_add(&tally, first ? &running : &ended, 0);
		tally_add(&tally, first ? &ended : &running, 1);
		assert_int_equal(tally.entry.record.kind, RECORD_VALUE);
		assert_int_equal(tally.having, 3);
	}
	/* Nor can all of them together, within 500 parts in a million. */
	assert_true(ttl_stretch(DAY) - ttl_stretch(DAY) / 2000 > DAY);
	assert_int_equal(ttl_shrink(ttl_stretch(DAY)), DAY);
}

TEST(a_counter_expires_on_time_however_often_it_is_raised)
{
	struct request first = write_of(REQUEST_PUT, "t/n", "1"), next = increment("t/n");

	form(topology_line(4));
	first.ttl = 2 * SECOND;
	next.update.keeps_ttl = true;

	usec_t began = now();

	ask(0, first);
	while (ask(0, next)->item_count > 0)
		continue;
	assert_in_range(now() - began, 2 * SECOND, 2 * SECOND + 100 * MILLISECOND);
}

static void claim_once_created(void *arg, const struct result *result)
{
	struct reply *reply = arg;
	struct request request = claim("t/a", reply->what);

	if (result->outcome == OUTCOME_OK)
		node_submit(world_node(world, strtoul(reply->what, NULL, 10)), &request, take_reply,
		            reply);
	else
		take_reply(reply, result);
}

TEST(nodes_that_all_create_the_table_and_claim_at_once_have_one_winner)
{
	struct request create = table_request(REQUEST_TABLE_CREATE, "t", STRICT);
	struct reply replies[9] = { 0 };
	size_t winners = 0;

	mesh_form(topology_line(COUNT_OF(replies)));
	for (size_t node = 0; node < COUNT_OF(replies); node++) {
		replies[node].what = text("%zu", node);
		node_submit(world_node(world, node), &create, claim_once_created, &replies[node]);
	}
	for (size_t node = 0; node < COUNT_OF(replies); node++) {
		if (await(&replies[node])->outcome == OUTCOME_OK)
			winners++;
		else
			await_outcome(&replies[node], OUTCOME_UNMET);
	}
	assert_int_equal(winners, 1);
	assert_int_equal(ask(0, request_for(REQUEST_TABLE_LIST, ""))->table_count, 1);
}

TEST(a_node_finds_holders_that_have_all_changed_in_a_large_mesh)
{
	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++) {
		mesh_form_under(routing, dense_grid(6, 6));
		create_table(0, "t", STRICT);
		put(0, "t/a", "first");

		nodes_t first = holders_of("t/a");

		for (nodes_t rest = first; rest;)
			node_set_holding(world_node(world, take_first(&rest)), false);
		run(30 * SECOND);
		assert_int_equal(records_on(first), 0);
		halt(first, HALT_WIPE);
		run(30 * SECOND);
		for (nodes_t rest = alive(); rest;) {
			size_t node = take_first(&rest);

			if (air_reach(air, node) > 18)
				expect(node, claim("t/a", "second"), OUTCOME_UNMET);
		}
	}
}

static void count_change(void *arg, enum change_kind kind, UNUSED const struct item *item)
{
	((unsigned *)arg)[kind]++;
}

static void expect_ready(UNUSED void *arg, const struct result *result)
{
	assert_int_equal(result->outcome, OUTCOME_OK);
}

TEST(a_watcher_is_told_across_a_change_of_holders_and_an_outage)
{
	static unsigned counts[CHANGE_EXPIRE + 1];
	struct request lock = claim("t/lock", "mine");

	form(topology_clique(6));

	size_t watcher = any_of(everyone() & ~holders_of("t/a"));
	nodes_t others = everyone() & ~ONLY(watcher);

	node_watch(world_node(world, watcher), bytes_of_string("t/"),
	           &(struct node_watcher){ .arg = counts,
	                                   .ready = expect_ready,
	                                   .changed = count_change,
	                                   .expiry = true });
	run(SECOND);
	for (nodes_t rest = holders_of("t/a"); rest;)
		node_drain(world_node(world, take_first(&rest)), DRAIN_ON);
	run(10 * SECOND);
	lock.ttl = 5 * SECOND;
	ask(any_of(others), lock);
	expect(any_of(others), lock, OUTCOME_UNMET);
	put(any_of(others), "t/a", "1");
	run(SECOND);
	assert_int_equal(counts[CHANGE_PUT], 2);
	split_off(ONLY(watcher));
	run(MINUTE);
	del(any_of(others), "t/a");
	put(any_of(others), "t/b", "2");
	air_heal(air);
	run(2 * MINUTE);
	assert_int_equal(counts[CHANGE_PUT], 3);
	assert_int_equal(counts[CHANGE_DEL], 1);
	assert_int_equal(counts[CHANGE_EXPIRE], 1);
}

TEST(an_operator_recovers_a_table_whose_majority_is_gone)
{
	form(topology_clique(6));
	fill("t", 20);

	nodes_t holders = holders_of("t/a"), lost = holders & ~only_one_of(holders);
	uint64_t epoch = where(0, "t/a")->epoch;

	assert_int_equal(ask(0, request_for(REQUEST_RECOVER, "t"))->shards->epoch, epoch);
	halt(lost, HALT_POWER_CUT);
	await_routes();
	expect_no_majority(only_one_of(alive()), "t/k0");
	ask(any_of(alive() & ~holders), request_for(REQUEST_RECOVER, "t"));
	expect_filled(alive(), "t", 20);
	del(any_of(alive()), "t/k0");
	settle();
	assert_int_equal(records_on(alive()), 3 * 19);
	start(lost);
	settle();
	expect_get(everyone(), "t/k0", NULL);
	assert_int_equal(records_on(everyone()), 3 * 19);
}

static void meet_another_of_that_name(const char *options)
{
	nodes_t small = ONLY(0) | ONLY(1) | ONLY(2);

	mesh_build(topology_clique(7));
	split_off(small);
	start(everyone());
	settle();
	create_table(0, "t", options);
	create_table(3, "t", STRICT);
	put(0, "t/a", "small");
	put(0, "t/only", "small");
	put(3, "t/a", "large");
	run(MINUTE);
	air_heal(air);
	settle();
	expect_get(everyone(), "t/a", "large");
	expect_get(everyone(), "t/only", NULL);

	const struct result *tables = ask(4, request_for(REQUEST_TABLE_LIST, ""));
	const char *aside = tables->tables[1].name;
	size_t reports = 0;

	assert_int_equal(tables->table_count, 2);
	for (size_t node = 0; node < 7; node++)
		reports += status_of(node).table_set_aside != NULL;
	assert_true(reports >= 3);
	expect_get(everyone(), text("%s/a", aside), "small");
	ask(5, request_for(REQUEST_TABLE_DROP, aside));
	settle();
	assert_int_equal(records_on(everyone()), 3);
}

TEST(two_strict_tables_that_were_made_apart_do_not_mix)
{
	meet_another_of_that_name(STRICT);
	for (size_t node = 0; node < 7; node++)
		assert_null(status_of(node).table_set_aside);
}

TEST(nor_does_an_ordinary_one_with_a_strict_one)
{
	meet_another_of_that_name("copies=3");
}

TEST(tombstones_are_forgotten_and_nothing_comes_back)
{
	form(topology_clique(4));
	for (size_t node = 0; node < 4; node++)
		node_set_quotas(world_node(world, node), 16 * KIB, 0);
	put(0, "t/old", "deleted");

	nodes_t away = only_one_of(holders_of("t/old"));

	halt(away, HALT_CRASH);
	del(any_of(alive()), "t/old");
	for (int i = 0; i < 1000; i++) {
		size_t node = any_of(alive());

		put(node, text("t/%d", i), "a voucher");
		del(node, text("t/%d", i));
		run(10 * SECOND);
	}
	start(away);
	settle();
	node_drain(world_node(world, any_of(holders_of("t/old") & ~away)), DRAIN_ON);
	settle();
	expect_get(everyone(), "t/old", NULL);
}

TEST(a_full_table_refuses_cleanly_and_still_deletes)
{
	unsigned count = 0;

	form(topology_clique(3));
	for (size_t node = 0; node < 3; node++)
		node_set_quotas(world_node(world, node), 8 * KIB, 0);
	while (attempt(0, claim(text("t/%u", count), text("%200d", 1)))->outcome == OUTCOME_OK)
		count++;
	expect(1, claim(text("t/%u", count), text("%200d", 1)), OUTCOME_NO_ROOM);
	expect_get(everyone(), text("t/%u", count), NULL);
	del(0, "t/0");
	del(0, "t/1");
	ask(1, claim(text("t/%u", count), text("%200d", 1)));
}

TEST(the_largest_values_are_stored_listed_and_moved)
{
	struct request request = claim("t/a", "");

	form(topology_clique(4));
	request.value = bytes_of(memset(scratch(VALUE_MAX), 'v', VALUE_MAX), VALUE_MAX);
	ask(0, request);
	request.name = bytes_of_string("t/b");
	ask(1, request);
	halt(only_one_of(holders_of("t/a")), HALT_WIPE);
	settle();
	assert_int_equal(records_on(alive()), 6);

	const struct result *all = all_pages(any_of(alive()), request_for(REQUEST_LIST, "t/"));

	assert_int_equal(all->item_count, 2);
	assert_true(bytes_equal(all->items[1].value, request.value));
}

TEST(a_dropped_table_starts_empty_even_without_its_majority)
{
	form(topology_clique(6));
	put(0, "t/a", "old");

	nodes_t holders = holders_of("t/a"), lost = holders & ~only_one_of(holders);

	halt(lost, HALT_CRASH);
	settle();
	ask(any_of(alive()), request_for(REQUEST_TABLE_DROP, "t"));
	create_table(any_of(alive()), "t", STRICT " shards=5");
	start(lost);
	settle();
	expect_get(everyone(), "t/a", NULL);
	assert_int_equal(records_on(everyone()), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(every_race_has_one_winner_and_no_error),
		MESH_TEST(a_flood_of_claims_is_slowed_and_not_refused),
		MESH_TEST(a_busy_counter_loses_nothing_and_starves_nobody),
		MESH_TEST(an_uncontended_claim_takes_two_round_trips_and_a_get_one),
		MESH_TEST(holders_follow_deaths_drains_and_joins_and_then_fall_quiet),
		MESH_TEST(nodes_that_keep_their_state_in_ram_hold_only_if_they_must),
		MESH_TEST(a_holder_that_was_away_catches_up),
		MESH_TEST(a_side_without_a_majority_starts_no_second_history),
		MESH_TEST(a_wiped_holder_does_not_count),
		MESH_TEST(a_restored_holder_does_not_count_until_it_has_caught_up),
		MESH_TEST(a_lock_never_ends_early_and_its_version_rises),
		MESH_TEST(one_fast_clock_cannot_end_a_lock),
		MESH_TEST(a_counter_expires_on_time_however_often_it_is_raised),
		MESH_TEST(nodes_that_all_create_the_table_and_claim_at_once_have_one_winner),
		MESH_TEST(a_node_finds_holders_that_have_all_changed_in_a_large_mesh),
		MESH_TEST(a_watcher_is_told_across_a_change_of_holders_and_an_outage),
		MESH_TEST(an_operator_recovers_a_table_whose_majority_is_gone),
		MESH_TEST(two_strict_tables_that_were_made_apart_do_not_mix),
		MESH_TEST(nor_does_an_ordinary_one_with_a_strict_one),
		MESH_TEST(tombstones_are_forgotten_and_nothing_comes_back),
		MESH_TEST(a_full_table_refuses_cleanly_and_still_deletes),
		MESH_TEST(the_largest_values_are_stored_listed_and_moved),
		MESH_TEST(a_dropped_table_starts_empty_even_without_its_majority),
	};

	return RUN_MESH_TESTS(tests);
}
