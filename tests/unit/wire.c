/* Sealing, the replay window, and what the neighbour layer makes of frames built by hand. */
#include <sodium.h>

#include "base/memory.h"
#include "unit.h"
#include "wire/internal.h"

#define OUR_ID  1
#define ITS_ID  2
#define SESSION UINT64_C(0x1122334455667788)
#define ITS_MAC ((struct mac){ { 2, 0, 0, 0, 0, 2 } })

static const uint8_t mesh_key[MESH_KEY_SIZE];

static struct bytes reopen(const struct frame_header *header, struct bytes raw, uint8_t *space)
{
	struct frame_key key;
	struct frame frame;

	frame_derive_key(&key, mesh_key);
	if (!frame_parse(&frame, header->from, raw))
		return NO_BYTES;
	if (frame.header.is_short) {
		frame.header.session = header->session;
		frame.header.sender_token = header->sender_token;
		frame.header.receiver_token = header->receiver_token;
	}
	return frame_open(&frame, &key, space);
}

static struct buf sealed(const struct frame_header *header, struct bytes body)
{
	struct frame_key key;
	struct buf raw = { 0 };

	frame_derive_key(&key, mesh_key);
	frame_seal(&raw, &key, header, body);
	return raw;
}

TEST(padding_does_not_break_a_seal)
{
	static const uint8_t body[64] = { 1, 2, 3 };
	uint8_t space[FRAME_MAX];

	for (size_t i = 2; i < 2 * sizeof(body); i++) {
		struct frame_header header = { .is_short = i % 2, .session = 5, .counter = 6 };
		struct buf raw = sealed(&header, bytes_of(body, i / 2));

		while (raw.size < 50)
			buf_put_u8(&raw, 0xee);
		assert_true(bytes_equal(reopen(&header, buf_bytes(&raw), space),
		                        bytes_of(body, i / 2)));
		buf_free(&raw);
	}
}

TEST(a_seal_covers_every_bit_the_sender_and_the_tokens)
{
	const struct frame_header header = { true, false, ITS_MAC, SESSION, 1, 2, 3 };
	struct frame_header others[] = { header, header, header, header };
	struct buf raw = sealed(&header, bytes_of_string("hello"));
	uint8_t space[FRAME_MAX];

	others[0].from.octets[5]++;
	others[1].session++;
	others[2].sender_token++;
	others[3].receiver_token++;
	for (size_t i = 0; i < COUNT_OF(others); i++)
		assert_int_equal(reopen(&others[i], buf_bytes(&raw), space).size, 0);
	for (size_t bit = 0; bit < 8 * raw.size; bit++) {
		raw.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
		assert_int_equal(reopen(&header, buf_bytes(&raw), space).size, 0);
		raw.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
	}
	assert_int_equal(reopen(&header, buf_bytes(&raw), space).size, 5);
	buf_free(&raw);
}

TEST(the_example_in_the_manual_holds)
{
	const struct frame_header header = { false, false, ITS_MAC, SESSION, 1, 0, 0 };
	struct buf body = { 0 };
	char hex[128];

	control_write(&body, &(struct control){ .id = ITS_ID });

	struct buf raw = sealed(&header, buf_bytes(&body));

	assert_string_equal(sodium_bin2hex(hex, sizeof(hex), raw.data, raw.size),
	                    "4a112233445566778800000001"
	                    "94b6e7f0ceff12c6001e6e9b92c311b2e53daddb882d03d197ab");
	buf_free(&body);
	buf_free(&raw);
}

TEST(a_counter_passes_once_in_any_order)
{
	struct replay replay;

	replay_init(&replay, 10);
	assert_false(replay_accept(&replay, 10));
	assert_false(replay_accept(&replay, 9));
	assert_true(replay_accept(&replay, 1000));
	assert_false(replay_accept(&replay, 1000 - REPLAY_WINDOW));
	for (uint32_t counter = 999; counter > 1000 - REPLAY_WINDOW; counter--) {
		assert_true(replay_accept(&replay, counter));
		assert_false(replay_accept(&replay, counter));
	}
	assert_true(replay_accept(&replay, UINT32_MAX));
	assert_false(replay_accept(&replay, 0));
}

/* One wire, and the test playing its neighbour. */
struct bench {
	struct timers timers;
	struct rng rng;
	struct wire *wire;
	struct frame_header header;
	size_t received, last_size;
};

static void ignore_frame(void *arg, unsigned link, struct mac to, struct bytes frame)
{
	(void)arg, (void)link, (void)to, (void)frame;
}

static void ignore_neighbour(void *arg, struct neighbour *neighbour)
{
	(void)arg, (void)neighbour;
}

static void ignore_bytes(void *arg, uint64_t id, struct bytes bytes)
{
	(void)arg, (void)id, (void)bytes;
}

static void write_nothing(void *arg, struct buf *out)
{
	(void)arg, (void)out;
}

static void receive(void *arg, struct neighbour *from, struct bytes message)
{
	struct bench *bench = arg;

	assert_int_equal(from->id, ITS_ID);
	bench->received++;
	bench->last_size = message.size;
}

static void inject(struct bench *bench, bool is_short, struct buf *body)
{
	bench->header.is_short = is_short;
	bench->header.counter++;

	struct buf raw = sealed(&bench->header, buf_bytes(body));

	wire_input(bench->wire, 0, ITS_MAC, buf_bytes(&raw));
	buf_free(&raw);
	buf_free(body);
}

static void send_control(struct bench *bench, const struct control *control)
{
	struct buf body = { 0 };

	field_put(&body, 200, bytes_of_string("from a later release"));
	control_write(&body, control);
	inject(bench, false, &body);
}

static void shake_hands(struct bench *bench, uint8_t routing)
{
	struct control control = {
		.id = ITS_ID,
		.has_hello = true,
		.hello = { .flags = HELLO_ASK, .token = 7, .mtu = 1500, .routing = routing },
	};

	send_control(bench, &control);
	assert_null(wire_find(bench->wire, ITS_ID));
	control.hello.echo = peer_first_at(bench->wire->ports[0], ITS_MAC)->our_token;
	bench->header.sender_token = control.hello.token;
	bench->header.receiver_token = control.hello.echo;
	send_control(bench, &control);
}

static int set_up(void **state)
{
	struct bench *bench = *state = mem_alloc(sizeof(*bench));
	static const struct wire_routing_hooks routing = { .down = ignore_neighbour,
		                                           .write_state = write_nothing,
		                                           .read_state = receive };
	struct wire_config config = { OUR_ID, "us", mesh_key, 0, 1 };
	struct wire_hooks hooks = {
		.arg = bench,
		.transmit = ignore_frame,
		.up = ignore_neighbour,

		.receive = receive,
		.returned = ignore_bytes,
		.write_notice = write_nothing,
		.read_notice = ignore_bytes,
		.router = bench,
		.routing = &routing,
	};

	rng_init(&bench->rng, mesh_key);
	bench->header = (struct frame_header){ .from = ITS_MAC, .session = SESSION };
	bench->wire = wire_create(&config, &bench->timers, &bench->rng, &hooks);
	wire_link_up(bench->wire, 0, &(struct link_info){ .name = "air0", .mtu = 1500 });
	return 0;
}

static int tear_down(void **state)
{
	struct bench *bench = *state;

	wire_destroy(bench->wire);
	free(bench);
	return 0;
}

TEST(unknown_fields_are_skipped)
{
	struct bench *bench = *state;
	struct buf body = { 0 };

	shake_hands(bench, 0);
	field_put(&body, 9, bytes_of_string("from a later release"));
	piece_write(&body, &(struct piece){ .total = 2, .data = bytes_of_string("hi") });
	inject(bench, true, &body);
	assert_int_equal(bench->received, 1);
	assert_int_equal(bench->last_size, 2);
}

TEST(another_routing_is_no_neighbour)
{
	struct bench *bench = *state;

	shake_hands(bench, 1);
	assert_null(wire_find(bench->wire, ITS_ID));
	assert_int_equal(bench->wire->status.routing_clashes, 1);
}

TEST(a_broadcast_is_joined_only_from_consecutive_frames)
{
	struct bench *bench = *state;
	struct control first = { .broadcast = bytes_of_string("abc"), .span = { 5, 0 } };
	struct control second = { .broadcast = bytes_of_string("de"), .span = { 5, 3 } };

	shake_hands(bench, 0);
	send_control(bench, &first);
	bench->header.counter += 2;
	send_control(bench, &second);
	assert_int_equal(bench->received, 0);
	send_control(bench, &first);
	send_control(bench, &second);
	assert_int_equal(bench->received, 1);
	assert_int_equal(bench->last_size, 5);
	assert_int_equal(bench->wire->broadcast_bytes, 0);
}

TEST(a_session_ends_before_its_counter_does)
{
	struct bench *bench = *state;
	struct port *port = bench->wire->ports[0];
	uint64_t session = port->session;

	port->counter = UINT32_MAX;
	shake_hands(bench, 0);
	assert_int_equal(bench->wire->status.frames_sent, 0);
	timers_advance(&bench->timers, SECOND);
	timers_run(&bench->timers);
	assert_int_not_equal(port->session, session);
	assert_in_range(port->counter, 0, 1);
}

TEST(a_neighbour_that_talks_but_never_answers_gets_64_hellos)
{
	struct bench *bench = *state;

	shake_hands(bench, 0);
	wire_probe(wire_find(bench->wire, ITS_ID));
	while (wire_find(bench->wire, ITS_ID) && bench->timers.now < MINUTE) {
		send_control(bench, &(struct control){ .id = ITS_ID });
		timers_advance(&bench->timers, bench->timers.now + 10 * MILLISECOND);
		timers_run(&bench->timers);
	}
	assert_in_range(bench->timers.now, 9 * SECOND, 10 * SECOND);
}

static void inject_fragment(struct bench *bench, uint8_t count, uint8_t index, uint16_t total,
                            struct bytes data)
{
	struct buf body = { 0 };
	size_t start = field_begin(&body, FIELD_FRAGMENT);

	buf_put_u8(&body, 1);
	buf_put_u16(&body, total);
	buf_put_u8(&body, count);
	buf_put_u8(&body, index);
	buf_put(&body, data);
	buf_wrap_blob(&body, start);
	inject(bench, true, &body);
}

TEST(fragments_join_in_any_order_and_those_that_do_not_fit_are_ignored)
{
	struct bench *bench = *state;
	struct buf whole = { 0 };

	shake_hands(bench, 0);
	piece_write(&whole, &(struct piece){ .total = 5, .data = bytes_of_string("hello") });
	assert_int_equal(whole.size, 9);
	inject_fragment(bench, 2, 1, 9, bytes_of(whole.data + 5, 4));
	inject_fragment(bench, 2, 1, 9, bytes_of(whole.data + 5, 4));
	inject_fragment(bench, 2, 0, 9, bytes_of(whole.data, 6));
	inject_fragment(bench, 2, 2, 9, bytes_of(whole.data, 5));
	inject_fragment(bench, 0, 0, 9, bytes_of(whole.data, 5));
	inject_fragment(bench, 8, 7, 9, bytes_of(whole.data, 2));
	inject_fragment(bench, 1, 0, 0, NO_BYTES);
	assert_int_equal(bench->received, 0);
	inject_fragment(bench, 2, 0, 9, bytes_of(whole.data, 5));
	assert_int_equal(bench->received, 1);
	assert_int_equal(bench->last_size, 5);
	buf_free(&whole);
}

TEST(nonsense_under_the_right_key_stays_within_bounds)
{
	struct bench *bench = *state;

	shake_hands(bench, 0);
	for (uint16_t i = 0; i < 20000; i++) {
		uint8_t noise[40];
		struct buf body = { 0 };
		bool is_short = i % 2;
		int64_t type = is_short ? rng_between(&bench->rng, FIELD_ACK, FIELD_PART)
		                        : rng_between(&bench->rng, FIELD_ID, FIELD_BROADCAST_PART);
		struct piece piece = { i / 2, i, 300000, 0, bytes_of(noise, sizeof(noise)) };

		rng_fill(&bench->rng, noise, sizeof(noise));
		piece_write(&body, &piece);
		if (type != FIELD_GOODBYE)
			field_put(&body, (uint8_t)type, bytes_of(noise, i % sizeof(noise)));
		inject(bench, is_short, &body);
		wire_input(bench->wire, 0, ITS_MAC, bytes_of(noise, i % sizeof(noise)));
	}
	assert_in_range(bench->wire->usage.inboxes, MIB, INBOX_BUDGET);
}

#define BENCH_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(padding_does_not_break_a_seal),
		cmocka_unit_test(a_seal_covers_every_bit_the_sender_and_the_tokens),
		cmocka_unit_test(the_example_in_the_manual_holds),
		cmocka_unit_test(a_counter_passes_once_in_any_order),
		BENCH_TEST(unknown_fields_are_skipped),
		BENCH_TEST(another_routing_is_no_neighbour),
		BENCH_TEST(a_broadcast_is_joined_only_from_consecutive_frames),
		BENCH_TEST(a_session_ends_before_its_counter_does),
		BENCH_TEST(a_neighbour_that_talks_but_never_answers_gets_64_hellos),
		BENCH_TEST(fragments_join_in_any_order_and_those_that_do_not_fit_are_ignored),
		BENCH_TEST(nonsense_under_the_right_key_stays_within_bounds),
	};

	return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
