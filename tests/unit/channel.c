/* What one end of a channel sends again, and when, with the test playing the other end. */
#include "wire/channel.h"
#include "base/memory.h"
#include "unit.h"

#define ROOM 1400

struct bench {
	struct timers timers;
	struct lag lag;
	struct channel_usage usage;
	struct channel channel;
	size_t frames;
	size_t pieces, acks; /* in the last of them */
	struct ack ack;
};

static void count_frame(void *arg, struct bytes body, __attribute__((unused)) bool resent)
{
	struct bench *bench = arg;
	struct cursor in = cursor_of(body);

	bench->frames++;
	bench->pieces = bench->acks = 0;
	bench->ack = (struct ack){ 0 };
	for (struct field field; field_next(&in, &field);) {
		bench->pieces += piece_read(&(struct piece){ 0 }, field);
		bench->acks += ack_read(&bench->ack, field);
	}
}

static void ignore_message(void *arg, struct bytes message)
{
	(void)arg, (void)message;
}

static void ignore_health(void *arg, enum channel_health health)
{
	(void)arg, (void)health;
}

static void ignore_sample(void *arg, bool lost)
{
	(void)arg, (void)lost;
}

static int set_up(void **state)
{
	static const struct channel_hooks hooks = { count_frame, ignore_message, ignore_health,
		                                    ignore_sample };
	struct bench *bench = *state = mem_alloc(sizeof(*bench));

	channel_open(&bench->channel, ROOM, &bench->timers, &bench->lag, &bench->usage, &hooks,
	             bench);
	return 0;
}

static int tear_down(void **state)
{
	struct bench *bench = *state;

	channel_close(&bench->channel, NULL);
	free(bench);
	return 0;
}

/* In one frame. */
static void send_pieces(struct bench *bench, size_t count)
{
	for (size_t i = 0; i < count; i++)
		assert_true(channel_send(&bench->channel, bytes_of_string("hi"), NO_BYTES));
	channel_flush(&bench->channel);
}

/* Returns how long that took. */
static usec_t await_frame(struct bench *bench)
{
	usec_t began = bench->timers.now;

	for (size_t before = bench->frames; bench->frames == before;) {
		assert_int_not_equal(timers_next(&bench->timers), NEVER);
		timers_advance(&bench->timers, timers_next(&bench->timers));
		timers_run(&bench->timers);
	}
	return bench->timers.now - began;
}

static void take_piece(struct bench *bench)
{
	struct buf body = { 0 };

	piece_write(&body, &(struct piece){ .total = 2, .data = bytes_of_string("ho") });
	channel_input(&bench->channel, buf_bytes(&body));
	buf_free(&body);
}

static void take_aged_ack(struct bench *bench, uint16_t next, usec_t age)
{
	struct buf body = { 0 };

	ack_write(&body, (struct ack){ .next = next, .age = age });
	channel_input(&bench->channel, buf_bytes(&body));
	buf_free(&body);
}

static void take_ack(struct bench *bench, uint16_t next)
{
	take_aged_ack(bench, next, 0);
}

static size_t acks_in_40_frames(struct bench *bench)
{
	size_t acks = 0;

	take_piece(bench);
	for (int i = 0; i < 40; i++) {
		send_pieces(bench, 1);
		acks += bench->acks;
	}
	return acks;
}

TEST(silence_resends_the_oldest_piece_alone_and_ever_more_slowly)
{
	struct bench *bench = *state;
	usec_t wait = 0;

	send_pieces(bench, 5);
	for (int i = 0; i < 8; i++) {
		wait = await_frame(bench);
		assert_int_equal(bench->pieces, 1);
	}
	assert_int_equal(wait, 200 * MILLISECOND);
}

/* Nothing has been timed, so the round trip is taken to be 20 ms. */
TEST(silence_on_a_lossy_link_mostly_resends_all_pieces_at_a_steady_pace)
{
	struct bench *bench = *state;

	bench->channel.outbox.lossy = true;
	send_pieces(bench, 5);
	for (int i = 1; i <= 8; i++) {
		assert_int_equal(await_frame(bench), (2 * 20 + 25) * MILLISECOND);
		assert_int_equal(bench->pieces, i % 4 == 0 ? 1 : 5);
	}
}

TEST(an_ack_for_a_duplicate_says_how_old_its_news_is)
{
	struct bench *bench = *state;

	take_piece(bench);
	await_frame(bench);
	assert_int_equal(bench->ack.age, 0);
	timers_advance(&bench->timers, 700 * MILLISECOND);
	take_piece(bench);
	await_frame(bench);
	assert_int_equal(bench->ack.age, 700 * MILLISECOND);
}

TEST(the_age_of_an_ack_is_no_lag)
{
	struct bench *bench = *state;

	send_pieces(bench, 1);
	timers_advance(&bench->timers, SECOND);
	take_aged_ack(bench, 1, 990 * MILLISECOND);
	assert_int_equal(lag_of(&bench->lag, bench->timers.now), 10 * MILLISECOND / 2);
}

TEST(an_ack_keeps_within_its_room)
{
	for (unsigned bit = 0; bit < PIECE_WINDOW; bit++) {
		struct buf body = { 0 };

		ack_write(&body, (struct ack){ .ahead = UINT64_C(1) << bit, .age = HOUR });
		assert_in_range(body.size, 1, ACK_SIZE_MAX);
		buf_free(&body);
	}
}

TEST(an_ack_on_a_clean_link_is_sent_once)
{
	assert_int_equal(acks_in_40_frames(*state), 1);
}

TEST(an_ack_on_a_lossy_link_is_repeated_for_a_while)
{
	struct bench *bench = *state;

	bench->channel.outbox.lossy = true;
	assert_int_equal(acks_in_40_frames(bench), 16);
}

TEST(a_lost_ack_does_not_make_a_lossy_link_seem_slow)
{
	struct bench *bench = *state;

	bench->channel.outbox.lossy = true;
	send_pieces(bench, 1);
	timers_advance(&bench->timers, 60 * MILLISECOND);
	send_pieces(bench, 1);
	timers_advance(&bench->timers, 62 * MILLISECOND);
	take_ack(bench, 2);
	assert_false(outbox_waiting(&bench->channel.outbox));
	assert_in_range(lag_of(&bench->lag, bench->timers.now), 1, 2 * MILLISECOND);
}

TEST(silence_on_a_routed_link_doubles_the_wait_up_to_many_seconds)
{
	struct bench *bench = *state;

	bench->channel.outbox.routed = true;
	send_pieces(bench, 1);

	usec_t first = await_frame(bench);

	for (int i = 1; i <= 10; i++)
		assert_int_equal(await_frame(bench), MIN(first << i, 16 * SECOND));
}

static usec_t lag_after_three_repeats(struct bench *bench, usec_t trip, uint16_t number)
{
	channel_take_trip(&bench->channel, trip);
	send_pieces(bench, 1);
	for (int i = 0; i < 3; i++)
		await_frame(bench);
	take_ack(bench, number);
	return lag_of(&bench->lag, bench->timers.now);
}

TEST(repeats_on_a_routed_link_count_as_lag_only_beside_a_queue)
{
	struct bench *bench = *state;

	bench->channel.outbox.routed = true;
	assert_int_equal(lag_after_three_repeats(bench, 10 * MILLISECOND, 1), 0);
	/* The path's delay is now about 200 ms, and the repeats count for at most 16 times that. */
	assert_in_range(lag_after_three_repeats(bench, 400 * MILLISECOND, 2), 1500 * MILLISECOND,
	                1700 * MILLISECOND);
}

TEST(a_question_brings_a_late_repeat_forward_until_a_piece_is_acknowledged)
{
	struct bench *bench = *state;

	bench->channel.outbox.routed = true;
	lag_sample(&bench->lag, 10 * SECOND, bench->timers.now);
	send_pieces(bench, 1);
	await_frame(bench);
	channel_take_question(&bench->channel);
	assert_in_range(await_frame(bench), 1, 100 * MILLISECOND);

	take_ack(bench, 1);
	send_pieces(bench, 1);
	await_frame(bench);
	channel_take_question(&bench->channel);
	assert_int_equal(await_frame(bench), 8 * SECOND);
}

TEST(a_long_lag_puts_the_first_repeat_off_by_four_seconds_at_most)
{
	struct bench *bench = *state;

	bench->channel.outbox.routed = true;
	lag_sample(&bench->lag, 10 * SECOND, bench->timers.now);
	send_pieces(bench, 1);
	for (int i = 0; i < 3; i++)
		assert_int_equal(await_frame(bench), 4 * SECOND << i);
}

TEST(a_message_is_held_until_it_is_acknowledged)
{
	struct bench *bench = *state;
	const struct outbox *outbox = &bench->channel.outbox;
	struct bytes head = bytes_of_string("h");

	send_pieces(bench, 1);
	assert_true(outbox_holds(outbox, head, bytes_of_string("i")));
	assert_false(outbox_holds(outbox, head, bytes_of_string("o")));
	assert_false(outbox_holds(outbox, head, bytes_of_string("ill")));
	take_ack(bench, 1);
	assert_false(outbox_holds(outbox, head, bytes_of_string("i")));
}

#define BENCH_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(silence_resends_the_oldest_piece_alone_and_ever_more_slowly),
		BENCH_TEST(silence_on_a_lossy_link_mostly_resends_all_pieces_at_a_steady_pace),
		BENCH_TEST(an_ack_for_a_duplicate_says_how_old_its_news_is),
		BENCH_TEST(the_age_of_an_ack_is_no_lag),
		BENCH_TEST(an_ack_keeps_within_its_room),
		BENCH_TEST(an_ack_on_a_clean_link_is_sent_once),
		BENCH_TEST(an_ack_on_a_lossy_link_is_repeated_for_a_while),
		BENCH_TEST(a_lost_ack_does_not_make_a_lossy_link_seem_slow),
		BENCH_TEST(silence_on_a_routed_link_doubles_the_wait_up_to_many_seconds),
		BENCH_TEST(repeats_on_a_routed_link_count_as_lag_only_beside_a_queue),
		BENCH_TEST(a_question_brings_a_late_repeat_forward_until_a_piece_is_acknowledged),
		BENCH_TEST(a_long_lag_puts_the_first_repeat_off_by_four_seconds_at_most),
		BENCH_TEST(a_message_is_held_until_it_is_acknowledged),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
