/* The linearizability checker, on histories that are known to be right or wrong. */
#include "linearize.h"
#include "mesh.h"

#define RIGHT(...) assert_true(judge(__VA_ARGS__))
#define WRONG(...) assert_false(judge(__VA_ARGS__))
#define judge(...)                                                                                 \
	is_linearizable((struct act[]){ __VA_ARGS__ }, COUNT_OF(((struct act[]){ __VA_ARGS__ })))

static struct act act_of(enum verb verb, usec_t began, usec_t ended, int64_t value, int64_t found)
{
	return (struct act){ .verb = verb,
		             .began = began,
		             .ended = ended,
		             .value = value,
		             .found = found,
		             .wrote = verb == VERB_CLAIM ? found == 0 : verb != VERB_GET };
}

static struct act got(usec_t began, usec_t ended, int64_t found)
{
	return act_of(VERB_GET, began, ended, 0, found);
}

static struct act with_ttl(struct act act, usec_t ttl)
{
	act.ttl = ttl;
	return act;
}

static struct act with_version(struct act act, uint64_t version)
{
	*(act.wrote ? &act.version : &act.found_version) = version;
	return act;
}

TEST(a_name_has_one_winner)
{
	RIGHT(act_of(VERB_CLAIM, 0, 9, 1, 2), act_of(VERB_CLAIM, 1, 8, 2, 0));
	WRONG(act_of(VERB_CLAIM, 0, 9, 1, 0), act_of(VERB_CLAIM, 1, 8, 2, 0));
	WRONG(act_of(VERB_CLAIM, 0, 9, 1, 2), act_of(VERB_CLAIM, 1, 8, 2, 1));
	WRONG(act_of(VERB_PUT, 0, 1, 1, 0), act_of(VERB_TAKE, 2, 5, 0, 1),
	      act_of(VERB_TAKE, 3, 4, 0, 1));
}

TEST(a_read_is_never_stale_and_never_goes_back)
{
	RIGHT(act_of(VERB_PUT, 0, 9, 1, 0), got(1, 2, 0), got(3, 4, 1));
	WRONG(act_of(VERB_PUT, 0, 9, 1, 0), got(1, 2, 1), got(3, 4, 0));
	WRONG(act_of(VERB_PUT, 0, 1, 1, 0), got(2, 3, 0));
	WRONG(got(0, 1, 1), act_of(VERB_PUT, 2, 3, 1, 0));
}

TEST(an_unknown_write_takes_effect_once_or_never)
{
	struct act lost = act_of(VERB_INCR, 0, NEVER, 5, 0);

	RIGHT(lost, got(1, 2, 0));
	RIGHT(lost, got(1, 2, 0), got(3, 4, 5));
	WRONG(lost, got(1, 2, 5), got(3, 4, 0));
	WRONG(lost, got(1, 2, 10));
	WRONG(act_of(VERB_INCR, 0, 1, 5, 0), got(2, 3, 10));
}

TEST(a_swap_needs_the_value_that_it_expects)
{
	struct act swap = act_of(VERB_SWAP, 2, 3, 2, 1);

	swap.expected = 1;
	RIGHT(act_of(VERB_PUT, 0, 1, 1, 0), swap, got(4, 5, 2));
	swap.expected = 7;
	WRONG(act_of(VERB_PUT, 0, 1, 1, 0), swap);
}

TEST(a_lock_ends_once_and_not_early)
{
	struct act lock = with_ttl(act_of(VERB_CLAIM, 0, 1, 1, 0), 10);

	RIGHT(lock, got(2, 10, 0));
	WRONG(lock, got(2, 9, 0));
	WRONG(lock, got(11, 12, 0), got(13, 14, 1));
	WRONG(lock, with_ttl(act_of(VERB_RENEW, 5, 6, 0, 1), 10), got(12, 13, 0));
}

TEST(versions_rise_and_stay)
{
	struct act first = with_version(act_of(VERB_PUT, 0, 1, 1, 0), 5);

	RIGHT(first, with_version(got(2, 3, 1), 5), with_version(act_of(VERB_PUT, 4, 5, 2, 1), 6));
	WRONG(first, with_version(got(2, 3, 1), 6));
	WRONG(first, act_of(VERB_TAKE, 2, 3, 0, 1), with_version(act_of(VERB_PUT, 4, 5, 2, 0), 5));
}

/* Increments that overlap at random are right as they happened, and wrong with any answer off. */
TEST(every_altered_answer_of_a_random_history_is_caught)
{
	struct rng rng = random_stream(mesh_seed, 'c');
	struct act acts[60];
	int64_t sum = 0;

	for (size_t i = 0; i < COUNT_OF(acts); i++) {
		usec_t moment = 50 + 10 * (usec_t)i;

		acts[i] = act_of(VERB_INCR, moment - 50, moment + rng_between(&rng, 0, 50),
		                 rng_between(&rng, 2, 1000), sum);
		sum += acts[i].value;
	}
	assert_true(is_linearizable(acts, COUNT_OF(acts)));
	for (size_t i = 0; i < COUNT_OF(acts); i++) {
		acts[i].found++;
		assert_false(is_linearizable(acts, COUNT_OF(acts)));
		acts[i].found--;
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_name_has_one_winner),
		cmocka_unit_test(a_read_is_never_stale_and_never_goes_back),
		cmocka_unit_test(an_unknown_write_takes_effect_once_or_never),
		cmocka_unit_test(a_swap_needs_the_value_that_it_expects),
		cmocka_unit_test(a_lock_ends_once_and_not_early),
		cmocka_unit_test(versions_rise_and_stay),
		cmocka_unit_test(every_altered_answer_of_a_random_history_is_caught),
	};

	return RUN_MESH_TESTS(tests);
}
