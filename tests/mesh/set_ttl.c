/* A new time to live for a stored value, against everything that can happen to that value. */
#include "mesh.h"

#define ROUNDS 60

static struct request set_ttl(const char *name, usec_t ttl)
{
	struct request request = request_for(REQUEST_SET_TTL, name);

	request.ttl = ttl;
	return request;
}

static usec_t ttl_at(size_t node, const char *name)
{
	return ask(node, request_for(REQUEST_GET, name))->items[0].ttl;
}

/* To within a second. */
static void expect_ttl(nodes_t nodes, const char *name, usec_t ttl)
{
	usec_t end = ttl == NEVER ? NEVER : now() + ttl;

	while (nodes) {
		size_t node = take_first(&nodes);
		usec_t left = ttl_at(node, name);

		CHECK(ttl == NEVER ? left == NEVER
		                   : left != NEVER && llabs(now() + left - end) < SECOND,
		      "%s has %.1f s left at n%zu", name, (double)left / SECOND, node);
	}
}

/* Links slow enough for other requests to fit between the read and the write. */
static void form_slow_line(void)
{
	mesh_form(topology_line(7));
	air_set_paths(air, (struct path){ .delay = 5 * MILLISECOND });
}

static void run_a_moment(void)
{
	run(rng_between(&dice, 0, 60 * MILLISECOND));
}

TEST(the_last_of_successive_changes_holds_everywhere)
{
	const usec_t ttls[] = { HOUR, MINUTE, NEVER, 2 * HOUR, NEVER, 30 * SECOND };

	mesh_form(topology_line(6));
	create_table(0, "t", "ttl=10s");
	put(0, "t/k", "v");
	for (size_t i = 0; i < COUNT_OF(ttls); i++) {
		ask(any_of(everyone()), set_ttl("t/k", ttls[i]));
		expect_ttl(everyone(), "t/k", ttls[i]);
	}
	run(25 * SECOND);
	expect_get(everyone(), "t/k", "v");
	run(6 * SECOND);
	expect(0, set_ttl("t/k", HOUR), OUTCOME_NOT_FOUND);
	expect_get(everyone(), "t/k", NULL);
}

TEST(a_concurrent_put_or_delete_is_never_undone)
{
	form_slow_line();
	for (int round = 0; round < 2 * ROUNDS; round++) {
		const char *name = text("t/%d", round), *value = round % 2 ? "new" : NULL;
		size_t node = any_of(everyone());
		struct reply *change, *write;

		put(any_of(everyone()), name, "old");
		change = submit(node, set_ttl(name, HOUR));
		run_a_moment();
		write = submit(round % 3 ? any_of(everyone()) : node,
		               value ? write_of(REQUEST_PUT, name, value)
		                     : request_for(REQUEST_DEL, name));
		await_outcome(write, OUTCOME_OK);
		expect_get(ONLY(node), name, value);
		await(change);
		expect_get(everyone(), name, value);
	}
}

TEST(a_concurrent_drop_is_never_undone)
{
	form_slow_line();
	for (int round = 0; round < ROUNDS; round++) {
		const char *table = text("t%d", round), *name = text("%s/k", table);
		size_t dropper = any_of(everyone());

		put(any_of(everyone()), name, "old");

		/* One end is so far off that the table can be dropped and made anew meanwhile. */
		air_link(air, 0, 1, (struct path){ .delay = 300 * MILLISECOND });

		struct reply *change = submit(0, set_ttl(name, HOUR));

		run(rng_between(&dice, 0, 1500 * MILLISECOND));
		ask(dropper, request_for(REQUEST_TABLE_DROP, table));
		if (round % 2)
			put(dropper, text("%s/other", table), "v");
		await(change);
		air_link(air, 0, 1, (struct path){ .delay = 5 * MILLISECOND });
		settle();
		expect_get(everyone(), name, NULL);
	}
}

TEST(concurrent_changes_settle_on_one)
{
	form_slow_line();
	for (int round = 0; round < ROUNDS; round++) {
		put(0, "t/k", "v");

		struct reply *first = submit(0, set_ttl("t/k", HOUR));
		struct reply *second = submit(6, set_ttl("t/k", DAY));

		await_outcome(first, OUTCOME_OK);
		await_outcome(second, OUTCOME_OK);
		expect_ttl(everyone(), "t/k", ttl_at(3, "t/k"));
	}
}

TEST(a_later_change_across_a_split_loses_to_a_put_and_to_a_delete)
{
	const nodes_t west = ONLY(0) | ONLY(1) | ONLY(2);
	const char *const names[] = { "t/put", "t/deleted", "t/kept" };

	mesh_form(topology_line(6));
	create_table(0, "t", "copies=6");
	for (size_t i = 0; i < COUNT_OF(names); i++) {
		put(0, names[i], "old");
		ask(0, set_ttl(names[i], 10 * MINUTE));
	}
	split_off(west);
	settle();
	put(0, "t/put", "new");
	del(0, "t/deleted");
	run(MINUTE);
	for (size_t i = 0; i < 10 * COUNT_OF(names); i++)
		ask(5, set_ttl(names[i % COUNT_OF(names)], DAY));
	run(20 * MINUTE);
	expect_get(west, "t/kept", NULL);
	split_off(0);
	settle();
	expect_get(everyone(), "t/put", "new");
	expect_ttl(everyone(), "t/put", NEVER);
	expect_get(everyone(), "t/deleted", NULL);
	expect_get(everyone(), "t/kept", "old");
}

TEST(a_holder_that_was_away_does_not_restore_the_longer_time)
{
	mesh_form(dense_grid(3, 2));
	put(0, "t/k", "v");

	nodes_t away = ONLY(any_of(holders_of("t/k")));

	halt(away, HALT_STOP);
	settle();
	ask(any_of(alive()), set_ttl("t/k", MINUTE));
	run(2 * MINUTE);
	start(away);
	settle();
	expect_get(everyone(), "t/k", NULL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(the_last_of_successive_changes_holds_everywhere),
		MESH_TEST(a_concurrent_put_or_delete_is_never_undone),
		MESH_TEST(a_concurrent_drop_is_never_undone),
		MESH_TEST(concurrent_changes_settle_on_one),
		MESH_TEST(a_later_change_across_a_split_loses_to_a_put_and_to_a_delete),
		MESH_TEST(a_holder_that_was_away_does_not_restore_the_longer_time),
	};

	return RUN_MESH_TESTS(tests);
}
