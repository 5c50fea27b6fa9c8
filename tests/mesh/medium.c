/* The shared medium, retries and wires, with no node on them, against what 802.11's timing gives.
 */
#include "../unit/unit.h"
#include "sim/air.h"

#define STATIONS_MAX 6
#define FRAME_SIZE   1000
#define BIT_RATE     6000000

/* In microseconds: the preamble and 1,050 bytes; then SIFS, the ack, DIFS and 7.5 slots. */
#define FRAME_TIME    (20 + 1400)
#define ACK_TIME      (20 + 18)
#define EXCHANGE_TIME (FRAME_TIME + 16 + ACK_TIME + 34 + 68)

#define assert_near(value, expected, percent)                                                      \
	assert_in_range(value, (expected) * (100 - (percent)) / 100,                               \
	                (expected) * (100 + (percent)) / 100)

static struct timers timers;
static struct air *air;

static struct {
	unsigned frames;
	usec_t last_delay;
} heard[STATIONS_MAX];

static void hear(__attribute__((unused)) void *arg, size_t station,
                 __attribute__((unused)) struct mac from, struct bytes frame)
{
	usec_t sent_at;

	memcpy(&sent_at, frame.data, sizeof(sent_at));
	heard[station].frames++;
	heard[station].last_delay = timers.now - sent_at;
}

static int close_air(__attribute__((unused)) void **state)
{
	if (air)
		air_destroy(air);
	air = NULL;
	return 0;
}

static void open_air(struct topology topology, struct medium medium)
{
	close_air(NULL);
	timers = (struct timers){ 0 };
	memset(heard, 0, sizeof(heard));
	air = air_create(&topology, &timers, 1, hear, NULL);
	air_set_medium(air, medium);
	air_set_paths(air, (struct path){ 0 });
	for (size_t i = 0; i < topology.vertex_count; i++)
		*air_station(air, i) =
			(struct station){ .listening = true, .bit_rate = BIT_RATE, .queue = HOUR };
	topology_free(&topology);
}

static void send_frames(size_t from, struct mac to, unsigned count)
{
	uint8_t frame[FRAME_SIZE] = { 0 };

	memcpy(frame, &timers.now, sizeof(timers.now));
	for (unsigned i = 0; i < count; i++)
		air_send(air, from, to, bytes_of(frame, sizeof(frame)));
}

/* NEVER stops at the last event. */
static void run_until(usec_t end)
{
	while (timers_next(&timers) < end) {
		timers_advance(&timers, timers_next(&timers));
		timers_run(&timers);
	}
	if (end != NEVER)
		timers_advance(&timers, end);
}

static const struct medium fifo = { .shared = true, .fifo = true };

TEST(a_lone_sender_pays_for_preamble_ack_and_backoff)
{
	open_air(topology_line(4), fifo);
	send_frames(1, air_mac(0), 500);
	run_until(NEVER);
	assert_int_equal(heard[0].frames, 500);
	assert_near(timers.now, 500 * EXCHANGE_TIME, 1);
	assert_int_equal(air_counters(air, 1).airtime, 500 * FRAME_TIME);
	assert_int_equal(air_counters(air, 0).airtime, 500 * ACK_TIME);
	assert_near(air_counters(air, 2).channel_busy, 500 * (FRAME_TIME + ACK_TIME), 2);
	assert_int_equal(air_counters(air, 3).channel_busy, 0);
}

TEST(neighbours_share_the_channel_evenly)
{
	open_air(topology_clique(4), fifo);
	send_frames(0, air_mac(1), 2000);
	send_frames(2, air_mac(3), 2000);
	run_until(INT64_C(2000) * EXCHANGE_TIME);
	assert_near(heard[1].frames, 950, 10);
	assert_near(heard[3].frames, 950, 10);
}

TEST(distant_senders_do_not_delay_each_other)
{
	open_air(topology_line(6), fifo);
	send_frames(0, air_mac(1), 500);
	send_frames(5, air_mac(4), 500);
	run_until(NEVER);
	assert_near(timers.now, 500 * EXCHANGE_TIME, 1);
	assert_int_equal(air_traffic(air).collisions, 0);
}

static uint64_t collisions_between_ends(struct topology topology)
{
	open_air(topology, fifo);
	send_frames(0, air_mac(1), 10000);
	send_frames(2, air_mac(1), 10000);
	run_until(NEVER);
	assert_int_equal(heard[1].frames + air_traffic(air).frames_failed, 20000);
	return air_counters(air, 1).collisions;
}

TEST(hidden_senders_collide_far_more_than_neighbours)
{
	/* By Bianchi's model, 10.5% of two neighbours' attempts collide. */
	assert_near(collisions_between_ends(topology_clique(3)), 2340, 10);
	assert_true(collisions_between_ends(topology_line(3)) > 20000);
}

TEST(a_unicast_gets_seven_attempts_and_arrives_at_most_once)
{
	const struct medium media[] = { fifo, { .retries = true } };

	for (size_t i = 0; i < COUNT_OF(media); i++) {
		open_air(topology_line(3), media[i]);
		air_path(air, 1, 0)->loss = 0.5;
		send_frames(1, air_mac(0), 12800);
		run_until(NEVER);
		assert_near(air_traffic(air).frames_failed, 100, 30);
		assert_int_equal(heard[0].frames + air_traffic(air).frames_failed, 12800);

		open_air(topology_line(3), media[i]);
		air_path(air, 2, 1)->loss = 1; /* of every ack */
		send_frames(1, air_mac(2), 10);
		run_until(NEVER);
		assert_int_equal(heard[2].frames, 10);
		assert_int_equal(air_traffic(air).frames_sent, 70);
		assert_int_equal(air_traffic(air).retries, 60);
	}
}

TEST(a_broadcast_goes_once_at_the_base_rate)
{
	open_air(topology_line(3),
	         (struct medium){ .shared = true, .fifo = true, .base_rate = 1000000 });
	air_path(air, 1, 0)->loss = 0.5;
	send_frames(1, MAC_BROADCAST, 1000);
	run_until(NEVER);
	assert_near(heard[0].frames, 500, 10);
	assert_int_equal(heard[2].frames, 1000);
	assert_int_equal(air_traffic(air).airtime, 1000 * (192 + 1050 * 8));
}

TEST(a_flood_takes_three_copies_on_each_radio_that_leads_on_and_one_on_a_wire)
{
	open_air(topology_line(5), MEDIUM_WIFI);
	air_link(air, 2, 3, (struct path){ .bit_rate = BIT_RATE });
	air_make_routed(air);
	send_frames(0, MAC_BROADCAST, 1);
	run_until(NEVER);
	for (size_t i = 0; i < 5; i++) {
		assert_int_equal(heard[i].frames, i > 0);
		assert_int_equal(air_counters(air, i).frames_sent, "33130"[i] - '0');
	}
}

TEST(a_wire_has_its_own_rate_and_queue_and_takes_no_airtime)
{
	const struct medium media[] = { MEDIUM_WIFI, { 0 } };

	for (size_t i = 0; i < COUNT_OF(media); i++) {
		open_air(topology_line(3), media[i]);
		air_link(air, 0, 1, (struct path){ .bit_rate = 811200, .queue = 95 * MILLISECOND });
		send_frames(1, air_mac(0), 25); /* of 10 ms each */
		send_frames(1, air_mac(2), 1);
		run_until(NEVER);
		assert_int_equal(heard[0].frames, 10);
		assert_int_equal(heard[0].last_delay, 100 * MILLISECOND);
		assert_int_equal(air_traffic(air).frames_overflowed, 15);
		assert_in_range(heard[2].last_delay, 1, 2 * EXCHANGE_TIME);
		assert_int_equal(air_counters(air, 0).channel_busy, 0);
	}
}

TEST(a_link_silently_drops_frames_over_its_mtu)
{
	open_air(topology_line(3), MEDIUM_WIFI);
	air_path(air, 1, 0)->mtu = FRAME_SIZE - 1;
	air_path(air, 1, 2)->mtu = FRAME_SIZE;
	send_frames(1, air_mac(0), 1);
	send_frames(1, MAC_BROADCAST, 1);
	run_until(NEVER);
	assert_int_equal(heard[0].frames, 0);
	assert_int_equal(heard[2].frames, 1);
}

/* Of the last frame, after 20 s in which a twentieth more is offered than the channel carries. */
static usec_t delay_under_overload(struct medium medium)
{
	open_air(topology_line(2), medium);
	air_station(air, 0)->queue = 500 * MILLISECOND;
	while (timers.now < 20 * SECOND) {
		send_frames(0, air_mac(1), 1);
		run_until(timers.now + EXCHANGE_TIME * 20 / 21);
	}
	assert_near(heard[1].frames, 20 * SECOND / EXCHANGE_TIME, 1);
	return heard[1].last_delay;
}

TEST(a_fifo_fills_to_its_bound_and_codel_keeps_the_queue_short)
{
	assert_near(delay_under_overload(fifo), 500 * MILLISECOND * EXCHANGE_TIME / FRAME_TIME, 2);
	assert_in_range(delay_under_overload(MEDIUM_WIFI), 0, 50 * MILLISECOND);
}

TEST(a_power_cut_loses_the_queue_but_not_the_frame_on_the_air)
{
	open_air(topology_line(2), fifo);
	send_frames(0, air_mac(1), 10);
	run_until(FRAME_TIME / 2);
	air_flush(air, 0);
	run_until(NEVER);
	assert_int_equal(heard[1].frames, 1);

	send_frames(0, air_mac(1), 10);
	air_flush(air, 0);
	send_frames(0, air_mac(1), 2);
	run_until(NEVER);
	assert_int_equal(heard[1].frames, 3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_lone_sender_pays_for_preamble_ack_and_backoff),
		cmocka_unit_test(neighbours_share_the_channel_evenly),
		cmocka_unit_test(distant_senders_do_not_delay_each_other),
		cmocka_unit_test(hidden_senders_collide_far_more_than_neighbours),
		cmocka_unit_test(a_unicast_gets_seven_attempts_and_arrives_at_most_once),
		cmocka_unit_test(a_broadcast_goes_once_at_the_base_rate),
		cmocka_unit_test(
			a_flood_takes_three_copies_on_each_radio_that_leads_on_and_one_on_a_wire),
		cmocka_unit_test(a_wire_has_its_own_rate_and_queue_and_takes_no_airtime),
		cmocka_unit_test(a_link_silently_drops_frames_over_its_mtu),
		cmocka_unit_test(a_fifo_fills_to_its_bound_and_codel_keeps_the_queue_short),
		cmocka_unit_test(a_power_cut_loses_the_queue_but_not_the_frame_on_the_air),
	};

	return cmocka_run_group_tests(tests, NULL, close_air);
}
