/*
 * Clients at work while faults are drawn from a seed, round after round, with an audit after each.
 * MESH_SEEDS=N runs that many seeds, from MESH_SEED on.
 */
#include <inttypes.h>

#include "clients.h"

#define ROUNDS 5
#define TABLE  "t"

static void run_between(usec_t low, usec_t high)
{
	run(rng_between(&dice, low, high));
}

/* Nobody waits for it, so the next fault may strike in the middle. */
static void maybe_swap(void)
{
	const char *table = chance_of(&dice, 0.25) ? META_TABLE : TABLE;

	if (alive() && chance_of(&dice, 0.6))
		submit(any_of(alive()), request_for(REQUEST_ROTATE, table));
	run_between(0, chance_of(&dice, 0.5) ? 20 * MILLISECOND : 3 * SECOND);
}

static enum halt any_halt(enum halt worst)
{
	return (enum halt)rng_between(&dice, HALT_STOP, worst);
}

static nodes_t some_nodes(void)
{
	return (nodes_t)rng_between(&dice, 1, (int64_t)everyone() - 1);
}

static void cut_a_link(void)
{
	size_t a;
	size_t b;

	do {
		a = any_of(everyone());
		b = any_of(everyone());
	} while (!air_path(air, a, b));
	air_cut(air, a, b, true);
}

static void one_failure(void)
{
	clients_set_weather(WEATHER_CONNECTED);
	if (chance_of(&dice, 0.8))
		clients_halt(ONLY(any_of(everyone())), any_halt(HALT_WIPE));
	else
		cut_a_link();
	assert_true(air_connected(air));
	maybe_swap();
	run_between(0, MINUTE);
}

static void partition(void)
{
	clients_set_weather(WEATHER_STORM);
	split_off(some_nodes());
	await_routes();
	run(5 * SECOND);
	clients_set_weather(WEATHER_SPLIT);
	for (int i = 0; i < 3; i++) {
		maybe_swap();
		run_between(0, 8 * SECOND);
	}
	clients_set_weather(WEATHER_STORM);
}

static void blackout(void)
{
	clients_set_weather(WEATHER_STORM);
	clients_halt(everyone(), chance_of(&dice, 0.5) ? HALT_CRASH : HALT_POWER_CUT);
	run_between(0, MINUTE);
	while (alive() != everyone()) {
		start(ONLY(any_of(everyone() & ~alive())));
		run_between(0, 4 * SECOND);
	}
}

static void storm(void)
{
	clients_set_weather(WEATHER_STORM);
	for (int i = 0; i < 10; i++) {
		size_t node = any_of(everyone());

		if (chance_of(&dice, 0.2))
			split_off(some_nodes());
		else if (chance_of(&dice, 0.2))
			air_heal(air);
		else if (chance_of(&dice, 0.3))
			cut_a_link();
		else if (alive() & ONLY(node))
			clients_halt(ONLY(node), any_halt(HALT_POWER_CUT));
		else
			start(ONLY(node));
		run_between(0, 8 * SECOND);
		maybe_swap();
	}
}

static void play_round(unsigned copies)
{
	static void (*const faults[])(void) = { one_failure, one_failure, partition, blackout,
		                                storm };

	for (int i = 0; i < 4; i++)
		maybe_swap();
	faults[chance_below(&dice, COUNT_OF(faults))]();
	air_heal(air);
	start(everyone() & ~alive());
	run_between(0, 15 * SECOND);
	clients_audit(copies);
	clients_resume();
}

static void play_seed(void)
{
	static const char *const mixes[] = { "gggggpppda", "gggggggggggggggggggp", "aaaaaaaagp" };
	unsigned copies = 2 + (unsigned)(mesh_seed % 3);

	mesh_form(dense_grid(3 + (size_t)(mesh_seed % 2), 3));
	air_set_paths(air, (struct path){ .loss = 0.02 * chance_fraction(&dice),
	                                  .duplication = 0.02,
	                                  .delay = MILLISECOND,
	                                  .jitter = 4 * MILLISECOND });
	create_table(0, TABLE,
	             text("copies=%u shards=%zu epoch-messages=%d", copies,
	                  1 + chance_below(&dice, 4), mesh_seed % 4 == 0 ? 150 : 0));
	clients_start(TABLE, SECOND);
	for (int round = 0; round < ROUNDS; round++) {
		/* So that the faults meet changes of count and of mode. */
		clients_set_mix(mixes[chance_below(&dice, COUNT_OF(mixes))]);
		play_round(copies);
	}
}

TEST(promises_hold_under_random_faults)
{
	for (uint64_t left = setting("MESH_SEEDS", 3); left > 0; left--, mesh_seed++) {
		/* Said beforehand, for a crash would not say it. */
		print_message("MESH_SEED=%" PRIu64 "\n", mesh_seed);
		play_seed();
		mesh_teardown(NULL);
	}
}

/* Four operations on one name, one after another, each on its own node of a healthy mesh. */
static struct operation *sound_history(void)
{
	static const enum request_kind kinds[] = { REQUEST_DEL, REQUEST_PUT, REQUEST_PUT,
		                                   REQUEST_GET };
	struct operation *history = scratch(COUNT_OF(kinds) * sizeof(*history));

	for (unsigned i = 0; i < COUNT_OF(kinds); i++) {
		history[i] = (struct operation){
			.kind = kinds[i], .author = i, .begun = i * MINUTE, .ended = i * MINUTE + 1
		};
	}
	history[3].saw = &history[2];
	return history;
}

static const char *verdict(struct operation *history)
{
	const struct operation *culprit;
	const char *broken = history_check(history, 4, &culprit);

	return broken ? broken : "sound";
}

TEST(the_checker_catches_stale_and_invented_values)
{
	struct operation *history = sound_history();

	assert_string_equal(verdict(history), "sound");
	history[3].saw = NULL;
	assert_string_equal(verdict(history), "a get returned what nobody had put there");
	history[3].saw = &history[1];
	assert_string_equal(verdict(history), "a get missed an acknowledged write");
	history[2].weather = WEATHER_SPLIT;
	assert_string_equal(verdict(history), "sound");
	history[2].author = history[1].author;
	assert_string_equal(verdict(history), "a get missed an acknowledged write");
}

TEST(the_checker_catches_losses_and_refusals)
{
	struct operation *history = sound_history();

	history[3].saw = NULL;
	history[3].outcome = OUTCOME_NOT_FOUND;
	history[3].weather = WEATHER_CONNECTED;
	assert_string_equal(verdict(history), "a stored name was not found");
	history[0].ended = NEVER;
	history[0].outcome = OUTCOME_UNAVAILABLE;
	assert_string_equal(verdict(history), "a healthy mesh did not answer");
	history[0].weather = WEATHER_SPLIT;
	assert_string_equal(verdict(history), "one side of a partition did not accept a write");
	history[0].weather = WEATHER_STORM;
	assert_string_equal(verdict(history), "sound");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(the_checker_catches_stale_and_invented_values),
		MESH_TEST(the_checker_catches_losses_and_refusals),
		MESH_TEST(promises_hold_under_random_faults),
	};

	return RUN_MESH_TESTS(tests);
}
