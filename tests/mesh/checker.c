/* The checker of histories, on some that are made up. scripts/plant-bugs tries it on real ones. */
#include "history.h"
#include "mesh.h"

#define LENGTH 4

static struct operation history[LENGTH];
static struct operation *const last = &history[LENGTH - 1];
static struct observation saw[2];

/* One after another, each on its own node of a healthy mesh. The last one sees the third. */
static void make_up(enum op_kind first, enum op_kind write, enum op_kind read)
{
	const enum op_kind kinds[LENGTH] = { first, write, write, read };

	for (unsigned i = 0; i < LENGTH; i++) {
		history[i] = (struct operation){ .kind = kinds[i],
			                         .author = i,
			                         .begun = i * MINUTE,
			                         .ended = i * MINUTE + 1,
			                         .public = i * MINUTE + 1 };
	}
	saw[0] = (struct observation){ &history[2], NEVER };
	saw[1] = (struct observation){ &history[1], NEVER };
	last->saw = saw;
	last->saw_count = read == OP_GATHER ? 2 : 1;
}

static const char *verdict(void)
{
	const char *broken = history_check(history, 0, LENGTH).broken;

	return broken ? broken : "sound";
}

TEST(stale_and_invented_values_are_caught)
{
	make_up(OP_DEL, OP_PUT, OP_GET);
	assert_string_equal(verdict(), "sound");
	saw->write = NULL;
	assert_string_equal(verdict(), "a read returned what nobody had put there");
	saw->write = &history[1];
	assert_string_equal(verdict(), "a read missed an acknowledged write");
	history[2].mesh_state = MESH_SPLIT;
	assert_string_equal(verdict(), "sound");
	history[2].author = history[1].author;
	assert_string_equal(verdict(), "a read missed an acknowledged write");
	history[2].public = last->ended;
	assert_string_equal(verdict(), "sound");
}

TEST(losses_and_undue_refusals_are_caught)
{
	make_up(OP_DEL, OP_PUT, OP_LIST);
	last->saw_count = 0;
	assert_string_equal(verdict(), "a stored name was not listed");
	last->kind = OP_GET;
	last->outcome = OUTCOME_NOT_FOUND;
	last->mesh_state = MESH_CONNECTED;
	assert_string_equal(verdict(), "a stored name was not found");
	history[0].ended = history[0].public = NEVER;
	history[0].outcome = OUTCOME_UNAVAILABLE;
	assert_string_equal(verdict(), "a healthy mesh did not answer");
	history[0].mesh_state = MESH_SPLIT;
	assert_string_equal(verdict(), "one side of a partition did not accept a write");
	history[0].mesh_state = MESH_CHAOTIC;
	assert_string_equal(verdict(), "sound");
	history[0].outcome = OUTCOME_NO_ROOM;
	assert_string_equal(verdict(), "a sound request was refused");
	history[0].short_of_room = true;
	assert_string_equal(verdict(), "sound");
}

TEST(wrong_sets_of_events_and_rows_are_caught)
{
	make_up(OP_REMOVE, OP_ADD, OP_GATHER);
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

TEST(a_wrong_time_to_live_is_caught)
{
	make_up(OP_DEL, OP_PUT, OP_GET);
	saw->ttl = 4 * MINUTE;
	assert_string_equal(verdict(), "a lasting record is to expire");
	history[2].ttl = 5 * MINUTE;
	assert_string_equal(verdict(), "sound");
	saw->ttl = 3 * MINUTE;
	assert_string_equal(verdict(), "time to live was cut");
	saw->ttl = 5 * MINUTE;
	assert_string_equal(verdict(), "time to live was stretched");
	history[2].ttl_slack = MINUTE;
	assert_string_equal(verdict(), "sound");
	last->saw_count = 0;
	assert_string_equal(verdict(), "a stored name was not found");
	history[2].ttl = MINUTE;
	assert_string_equal(verdict(), "sound");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(stale_and_invented_values_are_caught),
		cmocka_unit_test(losses_and_undue_refusals_are_caught),
		cmocka_unit_test(wrong_sets_of_events_and_rows_are_caught),
		cmocka_unit_test(a_wrong_time_to_live_is_caught),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
