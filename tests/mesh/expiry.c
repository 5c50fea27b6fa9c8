/* Time to live, on nodes whose clocks have nothing in common. */
#include "mesh.h"

#define TOLERANCE SECOND

/* Returns when it should expire. Its life starts when it is submitted. */
static usec_t write_for(enum request_kind kind, const char *name, usec_t ttl)
{
	struct request request = write_of(kind, name, "brief");
	usec_t end = now() + ttl;

	request.ttl = ttl;
	ask(any_of(alive()), request);
	return end;
}

static void expect_end_between(const char *name, usec_t earliest, usec_t latest)
{
	for (size_t node = 0; node < world_size(world); node++) {
		usec_t left;

		if (!(alive() & ONLY(node)))
			continue;
		left = ask(node, request_for(REQUEST_GET, name))->items[0].ttl;
		CHECK(left >= earliest - now() - TOLERANCE && left <= latest - now() + TOLERANCE,
		      "%s has %.3f s left at n%zu, not %.3f", name, (double)left / SECOND, node,
		      (double)(earliest - now()) / SECOND);
	}
}

static void expect_expiry(const char *name, usec_t end)
{
	expect_end_between(name, end, end);
	run(end - now() - 2 * TOLERANCE);
	expect_get(alive(), name, "brief");
	run(3 * TOLERANCE);
	expect_get(alive(), name, NULL);
}

TEST(time_to_live_counts_down)
{
	usec_t end;

	mesh_form(topology_line(5));
	put(0, "t/lasting", "v");
	write_for(REQUEST_ADD, "t/s", MINUTE);
	add(0, "t/s", "lasting");
	end = write_for(REQUEST_PUT, "t/k", 2 * MINUTE);
	expect_expiry("t/k", end);
	assert_true(ask(4, request_for(REQUEST_GET, "t/lasting"))->items[0].ttl == NEVER);
	assert_int_equal(all_pages(4, request_for(REQUEST_LIST, "t/"))->item_count, 1);
	assert_int_equal(all_pages(4, request_for(REQUEST_EVENTS, "t/s"))->item_count, 1);
	run(2 * HOUR);
	assert_int_equal(records_on(everyone()), 3 * 2);
}

TEST(a_table_gives_its_ttl_to_writes_that_name_none)
{
	usec_t end;
	usec_t own_end;

	mesh_form(topology_line(5));
	create_table(0, "t", "ttl=1m");
	put(4, "t/k", "brief");
	end = now() + MINUTE;
	own_end = write_for(REQUEST_PUT, "t/own", 3 * MINUTE);
	expect_expiry("t/k", end);
	expect_expiry("t/own", own_end);
}

TEST(swaps_over_slow_links_do_not_stretch_time_to_live)
{
	usec_t end;

	mesh_form(topology_line(7));
	create_table(0, "t", "shards=1");
	end = write_for(REQUEST_PUT, "t/k", 15 * MINUTE);
	air_set_paths(air, (struct path){ .delay = 20 * MILLISECOND });
	for (int i = 0; i < 20; i++) {
		rotate(any_of(everyone()), "t");
		settle();
	}
	air_set_paths(air, (struct path){ .delay = MILLISECOND });
	expect_expiry("t/k", end);
}

TEST(restarts_do_not_stretch_time_to_live)
{
	usec_t end;

	mesh_form(topology_line(4));
	end = write_for(REQUEST_PUT, "t/k", 20 * MINUTE);
	write_for(REQUEST_PUT, "t/gone", 2 * MINUTE);
	for (int i = 0; i < 4; i++) {
		run(MINUTE);
		halt(everyone(), i % 2 ? HALT_STOP : HALT_CRASH);
		run(2 * MINUTE);
		start(everyone());
		expect_get(everyone(), "t/gone", NULL);
		settle();
	}
	expect_expiry("t/k", end);
}

TEST(peers_tell_how_long_the_power_was_off)
{
	usec_t end;

	mesh_form(topology_clique(3));
	end = write_for(REQUEST_PUT, "t/k", 30 * MINUTE);
	write_for(REQUEST_PUT, "t/gone", 10 * MINUTE);
	run(3 * MINUTE);
	halt(ONLY(0), HALT_POWER_CUT);
	run(15 * MINUTE);
	start(ONLY(0));
	settle();
	expect_get(everyone(), "t/gone", NULL);
	expect_end_between("t/k", end, end);

	halt(ONLY(1) | ONLY(2), HALT_STOP);
	settle();
	expect_get(ONLY(0), "t/gone", NULL);
	expect_expiry("t/k", end);
}

TEST(a_blackout_adds_at_most_its_length_and_an_hour_to_a_ttl)
{
	const usec_t outage = 20 * MINUTE;
	usec_t end;

	mesh_form(topology_clique(3));
	end = write_for(REQUEST_PUT, "t/k", 5 * HOUR);
	run(3 * HOUR + 30 * MINUTE);
	halt(everyone(), HALT_POWER_CUT);
	run(outage);
	start(everyone());
	settle();
	expect_end_between("t/k", end, end + outage + HOUR);
}

TEST(an_expired_overwrite_does_not_revive_the_older_value)
{
	nodes_t away;

	mesh_form(topology_clique(5));
	put(0, "t/k", "old");
	away = ONLY(any_of(holders_of("t/k")));
	halt(away, HALT_CRASH);
	expect_expiry("t/k", write_for(REQUEST_PUT, "t/k", MINUTE));
	rotate(any_of(alive()), "t");
	run(3 * HOUR);
	start(away);
	expect_get(everyone(), "t/k", NULL);
	settle();
	expect_get(everyone(), "t/k", NULL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(time_to_live_counts_down),
		MESH_TEST(a_table_gives_its_ttl_to_writes_that_name_none),
		MESH_TEST(swaps_over_slow_links_do_not_stretch_time_to_live),
		MESH_TEST(restarts_do_not_stretch_time_to_live),
		MESH_TEST(peers_tell_how_long_the_power_was_off),
		MESH_TEST(a_blackout_adds_at_most_its_length_and_an_hour_to_a_ttl),
		MESH_TEST(an_expired_overwrite_does_not_revive_the_older_value),
	};

	return RUN_MESH_TESTS(tests);
}
