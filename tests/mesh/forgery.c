/*
 * A stranger who has recorded all of a mesh's frames, and hands them to its nodes again: as they
 * were, altered, or from a mesh that has another key. The program is linked with --wrap=air_send.
 */
#include <inttypes.h>

#include "flash.h"

#define TAPE_MAX 4000
#define PLAYS    10

struct recording {
	size_t from;
	struct bytes frame;
};

static struct {
	bool running;
	struct recording frames[TAPE_MAX];
	size_t count;
} tape;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
void __real_air_send(struct air *medium, size_t from, struct mac to, struct bytes frame);
void __wrap_air_send(struct air *medium, size_t from, struct mac to, struct bytes frame);

void __wrap_air_send(struct air *medium, size_t from, struct mac to, struct bytes frame)
{
	if (tape.running && tape.count < TAPE_MAX)
		tape.frames[tape.count++] = (struct recording){ from, keep_bytes(frame) };
	__real_air_send(medium, from, to, frame);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void form(const char *routing, bool routed, uint8_t key)
{
	assert_true(route_parse_routing(routing, &mesh_routing));
	mesh_build(topology_line(3));
	if (routed && !air_is_routed(air))
		air_make_routed(air);
	flash_fit();
	for (size_t node = 0; node < world_size(world); node++)
		world_settings(world, node)->config.key[0] = key;
	start(everyone());
	settle();
}

/* From the first handshake to a goodbye. Each request, if it were obeyed again, would show. */
static void record_a_life(const char *routing, bool routed, uint8_t key)
{
	tape.count = 0;
	tape.running = true;
	form(routing, routed, key);
	create_table(0, "notices", "placement=gossip");
	put(1, "notices/k", "old");
	put(0, "t/k", "old");
	add(2, "t/k", "event");
	rotate(2, "t");
	run(SECOND);
	halt(ONLY(2), HALT_STOP);
	tape.running = false;
	start(ONLY(2));
	settle();
	assert_in_range(tape.count, 100, TAPE_MAX - 1);
}

static void play_tape(bool altered)
{
	for (const struct recording *each = tape.frames; each < tape.frames + tape.count; each++) {
		uint8_t *frame = keep(each->frame.data, each->frame.size);

		if (altered)
			frame[random_below(&dice, each->frame.size)] ^=
				(uint8_t)(1 << random_below(&dice, 8));
		for (size_t node = 0; node < world_size(world); node++)
			node_input(world_node(world, node), 0, air_mac(each->from),
			           bytes_of(frame, each->frame.size));
		run(MILLISECOND);
	}
}

/* Rises with any write to flash, and any message about a table but gossip's own adverts. */
static uint64_t activity(void)
{
	uint64_t sum = table_messages();

	for (size_t node = 0; node < world_size(world); node++)
		sum += flash_syncs(node);
	return sum;
}

static void expect_no_effect(bool altered)
{
	uint64_t before = activity(), frames = air_traffic(air).frames_sent;
	size_t injected = PLAYS * tape.count * world_size(world);

	for (int i = 0; i < PLAYS; i++)
		play_tape(altered);
	for (int second = 0; second < 10; second++, run(SECOND)) {
		for (size_t node = 0; node < world_size(world); node++)
			assert_int_equal(route_mesh_size(node_route(world_node(world, node))), 3);
	}
	assert_int_equal(activity(), before);
	frames = air_traffic(air).frames_sent - frames;
	CHECK(frames < injected / 10, "%zu frames brought %" PRIu64 " answers", injected, frames);
}

static void in_every_setup(void (*test)(const char *routing, bool routed))
{
	static const char *const routings[] = { "hop", "geo", "cord" };

	for (size_t i = 0; i < 2 * COUNT_OF(routings); i++) {
		test(routings[i / 2], i % 2);
		mesh_teardown(NULL);
	}
}

static void replay_and_forge(const char *routing, bool routed)
{
	record_a_life(routing, routed, 1);
	put(2, "notices/k", "new");
	del(1, "t/k");
	settle();
	expect_no_effect(false);
	expect_no_effect(true);

	/* Blank disks leave nothing that could outrank the old writes. */
	for (enum halt how = HALT_POWER_CUT; how <= HALT_WIPE; how++) {
		expect_get(everyone(), "notices/k", "new");
		halt(everyone(), how);
		start(everyone());
		settle();
		expect_no_effect(false);
		expect_get(everyone(), "t/k", NULL);
	}
	assert_int_equal(records_on(everyone()), 0);
}

TEST(replayed_and_forged_frames_change_nothing_even_after_restarts)
{
	in_every_setup(replay_and_forge);
}

/* The twin has the same seed, so the same ids, addresses and sessions. */
static void play_a_twin(const char *routing, bool routed)
{
	record_a_life(routing, routed, 1);
	form(routing, routed, 2);
	expect_no_effect(false);
	assert_int_equal(records_on(everyone()), 0);
}

TEST(frames_under_another_key_change_nothing)
{
	in_every_setup(play_a_twin);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(replayed_and_forged_frames_change_nothing_even_after_restarts),
		MESH_TEST(frames_under_another_key_change_nothing),
	};

	return RUN_MESH_TESTS(tests);
}
