/* The checker of histories, on some that are made up. scripts/plant-bugs tries it on real ones. */
#include "history.h"
#include "mesh.h"

#define LENGTH 4

static struct operation history[LENGTH];
static struct operation *const last = &history[LENGTH - 1];
static struct sighting saw[2];

/* One after another, each on its own node of a healthy mesh. The last one sees the third. */
static void make_up(enum deed first, enum deed write, enum deed read)
{
	const enum deed deeds[LENGTH] = { first, write, write, read };

	for (unsigned i = 0; i < LENGTH; i++) {
		history[i] = (struct operation){ .deed = deeds[i],
			                         .author = i,
			                         .begun = i * MINUTE,
			                         .ended = i * MINUTE + 1,
			                         .public = i * MINUTE + 1 };
	}
	saw[0] = (struct sighting){ &history[2], NEVER };
	saw[1] = (struct sighting){ &history[1], NEVER };
	last->saw = saw;
	last->saw_count = read == DEED_GATHER ? 2 : 1;
}

static const char *verdict(void)
{
	const char *broken = history_check(history, 0, LENGTH).broken;

	return broken ? broken : "sound";
}

TEST(stale_and_invented_values)
{
	make_up(DEED_DEL, DEED_PUT, DEED_GET);
	assert_string_equal(verdict(), "sound");
	saw->write = NULL;
	assert_string_equal(verdict(), "a read returned what nobody had put there");
	saw->write = &history[1];
	assert_string_equal(verdict(), "a read missed an acknowledged write");
	history[2].weather = WEATHER_SPLIT;
	assert_string_equal(verdict(), "sound");
	history[2].author = history[1].author;
	assert_string_equal(verdict(), "a read missed an acknowledged write");
	history[2].public = last->ended;
	assert_string_equal(verdict(), "sound");
}

TEST(losses_and_refusals)
{
	make_up(DEED_DEL, DEED_PUT, DEED_LIST);
	last->saw_count = 0;
	assert_string_equal(verdict(), "a stored name was not listed");
	last->deed = DEED_GET;
	last->outcome = OUTCOME_NOT_FOUND;
	last->weather = WEATHER_CONNECTED;
	assert_string_equal(verdict(), "a stored name was not found");
	history[0].ended = history[0].public = NEVER;
	history[0].outcome = OUTCOME_UNAVAILABLE;
	assert_string_equal(verdict(), "a healthy mesh did not answer");
	history[0].weather = WEATHER_SPLIT;
	assert_string_equal(verdict(), "one side of a partition did not accept a write");
	history[0].weather = WEATHER_STORM;
	assert_string_equal(verdict(), "sound");
	history[0].outcome = OUTCOME_NO_ROOM;
	assert_string_equal(verdict(), "a sound request was refused");
	history[0].cramped = true;
	assert_string_equal(verdict(), "sound");
}

TEST(events_and_rows)
{
	make_up(DEED_REMOVE, DEED_ADD, DEED_GATHER);
	assert_string_equal(verdict(), "sound");
	history[1].removal = &history[0];
	assert_string_equal(verdict(), "a deleted row is back");
	last->saw_count = 1;
	assert_string_equal(verdict(), "sound");
	history[1].removal = NULL;
	assert_string_equal(verdict(), "an acknowledged event or row is missing");
	last->saw_count = 2;
	saw[1] = saw[0];
	assert_string_equal(verdict(), "a read returned something twice");
}

TEST(time_to_live)
{
	make_up(DEED_DEL, DEED_PUT, DEED_GET);
	saw->ttl = 4 * MINUTE;
	assert_string_equal(verdict(), "a lasting record is to expire");
	history[2].ttl = 5 * MINUTE;
	assert_string_equal(verdict(), "sound");
	saw->ttl = 3 * MINUTE;
	assert_string_equal(verdict(), "time to live was cut");
	saw->ttl = 5 * MINUTE;
	assert_string_equal(verdict(), "time to live was stretched");
	history[2].reprieve = MINUTE;
	assert_string_equal(verdict(), "sound");
	last->saw_count = 0;
	assert_string_equal(verdict(), "a stored name was not found");
	history[2].ttl = MINUTE;
	assert_string_equal(verdict(), "sound");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(stale_and_invented_values),
		cmocka_unit_test(losses_and_refusals),
		cmocka_unit_test(events_and_rows),
		cmocka_unit_test(time_to_live),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
