/* Watches that catch up, or say that they cannot. The campaign tries them under all its faults. */
#include <inttypes.h>

#include "collector.h"
#include "replica/holder.h"
#include "row/tuple.h"

#define EDGE     0 /* where the watcher is */
#define SENSOR   5
#define CATCH_UP (30 * SECOND)

#define WATCH_TEST(test) cmocka_unit_test_teardown(test, end_test)

static struct collector *collector;

/* Unless NULL, the only node that writes get through to. */
static const struct core *only_storer;

/* NOLINTBEGIN(bugprone-reserved-identifier) */
__typeof__(holder_serve) __real_holder_serve, __wrap_holder_serve;

enum answer __wrap_holder_serve(enum message_type type, struct holder_request *request,
                                struct cursor *in, struct buf *answer)
{
	if (type == MESSAGE_WRITE && only_storer && only_storer != request->table->core)
		return ANSWER_LATER;
	return __real_holder_serve(type, request, in, answer);
}
/* NOLINTEND(bugprone-reserved-identifier) */

static int end_test(void **state)
{
	if (collector)
		collector_end(collector);
	collector = NULL;
	return mesh_teardown(state);
}

static void form(enum routing routing, const char *options)
{
	mesh_form_under(routing, dense_grid(3, 2));
	create_table(1, "t", options);
}

static void watch(struct collector wanted)
{
	wanted.node = EDGE;
	wanted.prefix = wanted.prefix ? wanted.prefix : "t/";
	collector = collector_start(wanted);
	run(5 * SECOND);
	CHECK(collector->ready_at != NEVER, "the watch has not begun");
}

static void cut_off(size_t node)
{
	split_off(ONLY(node));
	settle();
}

static void heal(void)
{
	split_off(0);
	settle();
	run(CATCH_UP);
}

static void add_range(size_t node, const char *name, unsigned first, unsigned end)
{
	for (unsigned i = first; i < end; i++)
		add(node, name, text("%u", i));
}

static void write_for(enum request_kind kind, const char *name, const char *value, usec_t ttl)
{
	struct request request = write_of(kind, name, value);

	request.ttl = ttl;
	ask(2, request);
}

static void insert(size_t node, unsigned number)
{
	struct request request = request_for(REQUEST_INSERT, "t");
	struct buf tuple = { 0 }, batch = { 0 };

	column_write(&tuple, (struct column){ bytes_of_string("x"), bytes_of_string("1") });
	column_write(&tuple,
	             (struct column){ bytes_of_string("n"), bytes_of_string(text("%u", number)) });
	batch_put_row(&batch, NO_BYTES, buf_bytes(&tuple));
	request.value = keep_bytes(buf_bytes(&batch));
	buf_free(&tuple);
	buf_free(&batch);
	ask(node, request);
}

/* The events or rows that it was told of are the numbers below `count`, once each. */
static void expect_numbers(unsigned count, bool in_order)
{
	bool *seen = scratch(count);
	unsigned found = 0;

	for (size_t i = 0; i < collector->count; i++) {
		const struct told *told = &collector->told[i];
		struct bytes value = told->value;

		if (told->kind == CHANGE_INSERT)
			assert_true(tuple_find(told->value, bytes_of_string("n"), &value));
		else if (told->kind != CHANGE_ADD)
			continue;

		unsigned long number = strtoul(keep(value.data, value.size), NULL, 10);

		CHECK(number < count && !seen[number], "%lu was not to be reported", number);
		CHECK(!in_order || number == found, "%lu came in place of %u", number, found);
		seen[number] = true;
		found++;
	}
	CHECK(found == count, "%u of %u were reported", found, count);
}

/* What it was told of the key's value, such as "put:1 del". */
static const char *story_of(const char *key)
{
	const char *story = "";

	for (size_t i = 0; i < collector->count; i++) {
		const struct told *told = &collector->told[i];

		if (told->kind != CHANGE_ADD && bytes_equal(told->key, bytes_of_string(key)))
			story = text("%s%s%s%s", story, *story ? " " : "",
			             told->kind == CHANGE_PUT   ? "put:"
			             : told->kind == CHANGE_DEL ? "del"
			                                        : "expire",
			             (const char *)told->value.data);
	}
	return story;
}

static void expect_gap(const char *word)
{
	const char *told = collector->gaps > 0 ? collector->last_gap : "none";

	CHECK(strstr(told, word), "the gap that was told: %s", told);
}

TEST(a_watch_catches_up_after_its_link_was_down)
{
	for (enum routing routing = 0; routing < 3; routing++) {
		form(routing, "shards=3");
		add_range(SENSOR, "t/s", 1000, 1020);
		fill("t", 4);
		watch((struct collector){ 0 });
		add_range(SENSOR, "t/s", 0, 10);
		cut_off(EDGE);
		add_range(SENSOR, "t/s", 10, 300);
		put(2, "t/k0", "first");
		put(3, "t/k0", "second");
		del(3, "t/k1");
		put(3, "t/new", "fresh");
		rotate(3, "t");
		heal();
		add_range(SENSOR, "t/s", 300, 310);
		run(SECOND);
		expect_numbers(310, true);
		assert_string_equal(story_of("k0"), "put:second");
		assert_string_equal(story_of("k1"), "del");
		assert_string_equal(story_of("k2"), "");
		assert_string_equal(story_of("new"), "put:fresh");
		expect_gap("none");
		end_test(NULL);
	}
}

/* Alone for so long, its node takes the others to be gone, and has none of their names. */
TEST(days_alone_cost_no_change_and_invent_none)
{
	form(ROUTING_HOP, "shards=8");
	fill("t", 12);
	watch((struct collector){ 0 });
	add_range(SENSOR, "t/s", 0, 5);
	cut_off(EDGE);
	add_range(SENSOR, "t/s", 5, 10);
	run(3 * HOUR);
	add_range(EDGE, "t/s", 10, 15);
	heal();
	expect_numbers(15, false);
	assert_int_equal(collector->count, 15);
	expect_gap("none");
}

/* The sensor is cut off before the watch begins, and its writes are older than those seen. */
TEST(a_collector_gets_what_reached_the_mesh_late)
{
	for (int rows = 0; rows < 2; rows++) {
		form(ROUTING_HOP, rows ? "dim=x:0:10" : "");
		ask(SENSOR, request_for(REQUEST_TABLE_SHOW, "t"));
		cut_off(SENSOR);
		watch((struct collector){ .resumes = true });
		for (unsigned i = 0; i < 30; i++) {
			size_t node = i < 10 ? SENSOR : 2;

			rows ? insert(node, i) : add(node, "t/s", text("%u", i));
			if (i != 19)
				continue;
			run(2 * HOUR);
			assert_int_equal(collector->count, 10);
			collector_stop(collector);
		}
		heal();
		run(HOUR);
		collector_resume(collector);
		run(CATCH_UP);
		expect_numbers(30, false);
		expect_gap("none");
		end_test(NULL);
	}
}

/* The holders that its side has chosen meanwhile take in the whole series at the merge. */
TEST(a_merge_does_not_report_old_events_again)
{
	mesh_form(topology_clique(7));
	create_table(1, "t", "shards=1 replicas=3");
	add_range(SENSOR, "t/s", 0, 5);

	nodes_t holders = holders_of("t/s");
	size_t node = any_of(everyone() & ~holders);

	collector = collector_start((struct collector){ .node = node, .prefix = "t/" });
	run(5 * SECOND);
	split_off(holders);
	settle();
	rotate(node, "t");
	settle();
	add(any_of(holders), "t/s", "0");
	heal();
	assert_int_equal(collector->count, 1);
}

TEST(events_that_the_table_did_not_keep_are_a_gap)
{
	form(ROUTING_HOP, "keep=10");
	watch((struct collector){ .resumes = true });
	add_range(2, "t/s", 0, 25);
	run(SECOND);
	collector_stop(collector);
	add_range(2, "t/s", 25, 34);
	collector_resume(collector);
	run(CATCH_UP);
	expect_numbers(34, true);
	expect_gap("none");

	collector_stop(collector);
	add_range(2, "t/s", 34, 45);
	collector_resume(collector);
	run(CATCH_UP);
	assert_int_equal(collector->count, 44);
	expect_gap("more new events than the table keeps");
}

TEST(events_that_expired_unseen_are_a_gap)
{
	form(ROUTING_HOP, "ttl=10m");
	watch((struct collector){ 0 });
	cut_off(EDGE);
	add(2, "t/s", "0");
	heal();
	expect_gap("none");
	cut_off(EDGE);
	add(2, "t/s", "1");
	run(11 * MINUTE);
	heal();
	expect_numbers(1, true);
	expect_gap("expired");
}

TEST(an_outage_counts_from_before_the_idle_watcher_noticed_it)
{
	form(ROUTING_HOP, "ttl=20s");
	watch((struct collector){ 0 });
	run(5 * MINUTE);
	split_off(ONLY(EDGE));
	add(2, "t/s", "0");
	run(21 * SECOND);
	heal();
	assert_int_equal(collector->count, 0);
	expect_gap("expired");
}

TEST(holders_tell_of_brief_lives_that_the_watch_never_saw)
{
	for (int resumes = 0; resumes < 2; resumes++) {
		form(ROUTING_HOP, "");
		write_for(REQUEST_ADD, "t/s", "before the watch", SECOND);
		run(MINUTE);
		watch((struct collector){ .resumes = resumes });
		for (int round = 0; round < 2; round++) {
			expect_gap("none");
			resumes ? collector_stop(collector) : cut_off(EDGE);
			if (round == 1)
				write_for(REQUEST_ADD, "t/s", "unseen", SECOND);
			run(MINUTE);
			if (resumes)
				collector_resume(collector);
			heal();
		}
		assert_int_equal(collector->count, 0);
		expect_gap("expired");
		end_test(NULL);
	}
}

static void add_unseen(bool restores)
{
	struct request request = write_of(REQUEST_ADD, "t/s", "unseen");

	request.ttl = restores ? 0 : SECOND;
	if (restores)
		request.version =
			(struct version){ 2, route_self(node_route(world_node(world, 2))).id };
	ask(2, request);
}

TEST(what_no_pass_can_find_is_a_gap_after_a_move_or_a_blackout)
{
	for (int i = 0; i < 4; i++) {
		bool restores = i & 1, blackout = i & 2;

		mesh_form(topology_clique(7));
		create_table(1, "t", "shards=1 replicas=3");
		add(2, "t/s", "0");

		nodes_t holders = holders_of("t/s");

		watch((struct collector){ .resumes = true });
		collector_stop(collector);
		add_unseen(restores);
		run(MINUTE);
		for (nodes_t rest = blackout ? 0 : holders; rest;)
			node_drain(world_node(world, take_first(&rest)), DRAIN_ON);
		halt(blackout ? everyone() : 0, HALT_POWER_CUT);
		start(everyone() & ~alive());
		settle();
		collector_resume(collector);
		run(CATCH_UP);
		assert_int_equal(collector->count, 0);
		expect_gap(restores ? "backup" : "expired");

		/* It is of that outage only. */
		run(HOUR);
		collector->gaps = 0;
		collector_stop(collector);
		run(MINUTE);
		collector_resume(collector);
		run(CATCH_UP);
		expect_gap("none");
		end_test(NULL);
	}
}

TEST(a_drop_is_a_gap_and_deletes_the_names)
{
	form(ROUTING_HOP, "");
	put(2, "t/k", "v");
	watch((struct collector){ .resumes = true });
	collector_stop(collector);
	ask(2, request_for(REQUEST_TABLE_DROP, "t"));
	run(MINUTE);
	collector_resume(collector);
	run(CATCH_UP);
	assert_string_equal(story_of("k"), "del");
	expect_gap("dropped");
}

TEST(a_watch_does_not_decide_what_a_table_holds)
{
	for (int strict = 0; strict < 2; strict++) {
		mesh_form(dense_grid(3, 2));
		watch((struct collector){ 0 });
		expect(2, request_for(REQUEST_QUERY, "t"), OUTCOME_NOT_FOUND);
		create_table(2, "t", strict ? "consistency=strict" : "dim=x:0:10");
		strict ? put(SENSOR, "t/k", "v") : insert(SENSOR, 0);
		run(CATCH_UP);
		assert_int_equal(collector->count, 1);
		expect_gap("none");
		end_test(NULL);
	}
	mesh_form(dense_grid(3, 2));
	watch((struct collector){ 0 });
	put(SENSOR, "t/k", "v");
	expect(2, table_request(REQUEST_TABLE_CREATE, "t", "dim=x:0:10"), OUTCOME_INVALID);
}

TEST(options_set_on_a_table_that_a_lone_watch_made_displace_no_other)
{
	mesh_build(topology_line(2));
	split_off(ONLY(EDGE));
	start(everyone());
	settle();
	create_table(1, "t", "dim=x:0:10");
	insert(1, 0);
	watch((struct collector){ 0 });
	ask(EDGE, table_request(REQUEST_TABLE_SET, "t", "copies=2"));
	assert_true(ask(EDGE, request_for(REQUEST_TABLE_SHOW, "t"))->tables->declared);
	expect(EDGE, request_for(REQUEST_QUERY, "t"), OUTCOME_NOT_FOUND);
	heal();
	assert_int_equal(ask(EDGE, request_for(REQUEST_QUERY, "t"))->item_count, 1);
}

TEST(a_write_that_found_too_few_hosts_is_told_because_reads_see_it)
{
	form(mesh_routing, "shards=1 replicas=3");
	watch((struct collector){ 0 });

	size_t host = any_of(everyone() & ~holders_of("t/s"));

	for (size_t node = 0; node < world_size(world); node++)
		node_set_quotas(world_node(world, node), node != host, 0);
	expect(SENSOR, write_of(REQUEST_ADD, "t/s", "1"), OUTCOME_NO_ROOM);
	assert_int_equal(ask(SENSOR, request_for(REQUEST_EVENTS, "t/s"))->item_count, 1);
	run(SECOND);
	assert_int_equal(collector->count, 1);
}

/* The holders that lack it give the shard up before they have compared it with the one that has. */
TEST(a_write_that_failed_before_its_notifier_had_it_is_told)
{
	for (int client_dies = 0; client_dies < 2; client_dies++) {
		mesh_form(topology_clique(7));
		create_table(1, "t", "shards=1 replicas=3 epoch-messages=1000000");

		size_t client = any_of(everyone() & ~holders_of("t/s"));
		struct shard_report farthest = *where(client, "t/s");

		farthest.holders += 2;
		farthest.holder_count = 1;

		nodes_t lacking = holders_of("t/s") & ~holders_in(&farthest);

		collector = collector_start(
			(struct collector){ .node = any_of(lacking), .prefix = "t/" });
		run(5 * SECOND);
		only_storer = node_core(world_node(world, any_of(holders_in(&farthest))));
		submit(client, write_of(REQUEST_ADD, "t/s", "0"));
		run(SECOND);
		halt(client_dies ? ONLY(client) : 0, HALT_CRASH);
		run(2 * MINUTE);
		only_storer = NULL;
		assert_int_equal(collector->count, 0);
		while (lacking)
			node_drain(world_node(world, take_first(&lacking)), DRAIN_ON);
		run(11 * MINUTE);
		expect_numbers(1, true);
		end_test(NULL);
	}
}

/* After a blackout no node knows who is missing, so "not found" proves nothing. */
TEST(names_on_nodes_that_start_late_are_not_taken_for_gone)
{
	mesh_form(topology_clique(7));
	create_table(1, "t", "placement=fixed copies=2 shards=1");
	put(2, "t/lasting", "v");
	write_for(REQUEST_PUT, "t/mortal", "v", DAY);

	nodes_t late = holders_of("t/lasting") | holders_of("t/mortal");

	collector = collector_start((struct collector){ .node = any_of(everyone() & ~late),
	                                                .prefix = "t/",
	                                                .resumes = true,
	                                                .expiry = true });
	run(MINUTE);
	halt(everyone(), HALT_POWER_CUT);
	start(everyone() & ~late);
	run(10 * MINUTE);
	assert_int_equal(collector->count, 0);

	/* It waits for an hour, as the mesh does for the absent, and then mends its mistake. */
	run(HOUR);
	start(late);
	settle();
	run(CATCH_UP);
	assert_string_equal(story_of("lasting"), "del put:v");
	assert_string_equal(story_of("mortal"), "expire put:v");
}

TEST(a_write_that_was_lost_is_taken_back_while_a_node_is_absent)
{
	form(ROUTING_HOP, "placement=gossip");
	watch((struct collector){ .resumes = true });
	put(2, "t/k", "kept");
	halt(ONLY(SENSOR), HALT_CRASH);
	settle();
	split_off(ONLY(EDGE));
	put(EDGE, "t/k", "lost");
	halt(ONLY(EDGE), HALT_WIPE);
	start(ONLY(EDGE));
	heal();
	run(MINUTE);
	assert_string_equal(story_of("k"), "put:kept put:lost put:kept");
}

/* As from a holder that still had an earlier lease, and had to repeat itself. */
TEST(a_late_report_of_a_name_that_was_deleted_before_the_watch_is_mended)
{
	struct record late = { .id = id_of_key(bytes_of_string("k")),
		               .version = { 2, 1 },
		               .ttl = NEVER,
		               .key = bytes_of_string("k"),
		               .value = bytes_of_string("v") };

	form(ROUTING_HOP, "");
	put(2, "t/k", "v");
	del(2, "t/k");
	watch((struct collector){ .resumes = true });
	follower_take_notification(collector->follower, &late);
	run(12 * MINUTE);
	assert_string_equal(story_of("k"), "put:v del");
	expect_gap("none");
}

TEST(names_that_expire_are_reported_on_time)
{
	static const char *const options[] = { "", "placement=gossip" };

	for (size_t i = 0; i < COUNT_OF(options); i++) {
		form(ROUTING_HOP, options[i]);
		write_for(REQUEST_PUT, "t/before", "v", MINUTE);
		run(10 * SECOND);
		watch((struct collector){ .expiry = true });

		usec_t due = now() + 2 * MINUTE;

		write_for(REQUEST_PUT, "t/brief", "v", 2 * MINUTE);
		write_for(REQUEST_PUT, "t/renewed", "v", MINUTE);
		write_for(REQUEST_PUT, "t/deleted", "v", MINUTE);
		run(30 * SECOND);
		put(2, "t/renewed", "w");
		del(2, "t/deleted");
		run(3 * MINUTE);
		assert_string_equal(story_of("before"), "expire");
		assert_string_equal(story_of("brief"), "put:v expire");
		assert_string_equal(story_of("renewed"), "put:v put:w");
		assert_string_equal(story_of("deleted"), "put:v del");
		assert_in_range(collector->told[collector->count - 1].at, due - 100 * MILLISECOND,
		                due + SECOND);
		end_test(NULL);
	}
}

TEST(a_watch_that_is_short_of_memory_says_so)
{
	form(ROUTING_HOP, "");
	watch((struct collector){ .resumes = true, .memory = 4 * KIB });
	add_range(2, "t/s", 0, 200);
	run(5 * MINUTE);
	cut_off(EDGE);
	add_range(2, "t/s", 200, 400);
	heal();
	assert_true(collector->budget.used <= 5 * KIB);
	CHECK(collector->count >= 400, "only %zu events were reported", collector->count);

	fill("t", 100);
	run(SECOND);
	collector->gaps = 0;
	cut_off(EDGE);
	heal();
	expect_gap("memory");
	assert_true(collector->budget.used <= 5 * KIB);
}

static uint64_t bytes_read(void)
{
	return traffic_sent(TRAFFIC_READ).bytes + traffic_sent(TRAFFIC_READ_REPLY).bytes;
}

TEST(history_costs_a_watch_little_and_an_idle_one_makes_no_pass)
{
	form(ROUTING_HOP, "placement=fixed");
	for (unsigned i = 0; i < 4000; i++)
		add(1 + i % 4, text("t/s%u", i % 4), "21.5");

	const struct result *shown = ask(1, request_for(REQUEST_TABLE_SHOW, "t"));
	uint64_t stored = 0, before = bytes_read();
	nodes_t others = everyone() & ~holders_of("t/s0");

	for (size_t i = 0; i < shown->shard_count; i++)
		stored += shown->shards[i].bytes;
	collector =
		collector_start((struct collector){ .node = take_first(&others), .prefix = "t/" });
	run(CATCH_UP);

	uint64_t start_cost = bytes_read() - before;

	halt(ONLY(any_of(others)), HALT_CRASH);
	start(everyone() & ~alive());
	settle();
	run(CATCH_UP);

	uint64_t pass_cost = bytes_read() - before - start_cost;

	print_message("%" PRIu64 " bytes stored; %" PRIu64 " read to begin, %" PRIu64
	              " after a restart\n",
	              stored, start_cost, pass_cost);
	assert_in_range(start_cost, 1, stored / 20);
	assert_in_range(pass_cost, 1, stored / 20);
	run(HOUR);
	before = bytes_read();
	run(HOUR);
	/* Renewing a lease looks the table up. A pass would cost as much as the first. */
	assert_true(bytes_read() - before < start_cost);
	assert_int_equal(collector->count, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		WATCH_TEST(a_watch_catches_up_after_its_link_was_down),
		WATCH_TEST(days_alone_cost_no_change_and_invent_none),
		WATCH_TEST(a_collector_gets_what_reached_the_mesh_late),
		WATCH_TEST(a_merge_does_not_report_old_events_again),
		WATCH_TEST(events_that_the_table_did_not_keep_are_a_gap),
		WATCH_TEST(events_that_expired_unseen_are_a_gap),
		WATCH_TEST(an_outage_counts_from_before_the_idle_watcher_noticed_it),
		WATCH_TEST(holders_tell_of_brief_lives_that_the_watch_never_saw),
		WATCH_TEST(what_no_pass_can_find_is_a_gap_after_a_move_or_a_blackout),
		WATCH_TEST(a_drop_is_a_gap_and_deletes_the_names),
		WATCH_TEST(a_watch_does_not_decide_what_a_table_holds),
		WATCH_TEST(options_set_on_a_table_that_a_lone_watch_made_displace_no_other),
		WATCH_TEST(a_write_that_found_too_few_hosts_is_told_because_reads_see_it),
		WATCH_TEST(a_write_that_failed_before_its_notifier_had_it_is_told),
		WATCH_TEST(names_on_nodes_that_start_late_are_not_taken_for_gone),
		WATCH_TEST(a_write_that_was_lost_is_taken_back_while_a_node_is_absent),
		WATCH_TEST(a_late_report_of_a_name_that_was_deleted_before_the_watch_is_mended),
		WATCH_TEST(names_that_expire_are_reported_on_time),
		WATCH_TEST(a_watch_that_is_short_of_memory_says_so),
		WATCH_TEST(history_costs_a_watch_little_and_an_idle_one_makes_no_pass),
	};

	return RUN_MESH_TESTS(tests);
}
