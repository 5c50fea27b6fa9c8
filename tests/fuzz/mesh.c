/*
 * The targets that read frames and messages. Random bytes seldom get far in a protocol with state,
 * and recorded ones go stale. So real nodes go through a scenario, and what they send is edited on
 * its way. The linker's --wrap lets the edits in at one of three depths.
 *
 * An edit is a u8 kind, a u8 offset and a u8 value. A script is a whole run: the scenario's number
 * as a varint, then each edit after a varint count of what passes untouched before it.
 *
 * A mesh for each input would be too slow. So an input of the fuzzer is the edits to one frame or
 * message, and the mesh goes on from one input to the next. Its script is logged as it grows.
 */
#include <stdio.h>
#include <unistd.h>

#include "base/cursor.h"
#include "base/hash.h"
#include "scenario.h"
#include "targets.h"
#include "wire/frame.h"

#define EDIT_SIZE 3

enum depth {
	DEPTH_SEALED,
	DEPTH_OPENED,
	DEPTH_MESSAGE,
};

static struct {
	enum depth depth;
	struct scenario scenario;
	struct cursor script;
	uint64_t gap, passed; /* to pass untouched before the next edit; since the last */
	bool spent;           /* the script has no edit left */
	size_t edits;

	/* Only under the fuzzer. */
	uint64_t meshes;
	size_t first_step;
	unsigned gap_max;
	FILE *log;
} run;

static void edit(struct buf *text, unsigned kind, size_t offset, uint8_t value)
{
	size_t at = kind & 8 ? text->size - 1 - offset % text->size : offset % text->size;
	size_t rest = text->size - at;

	switch (kind % 8) {
	case 0:
		text->size = MAX(at, 1);
		break;
	case 1:
		buf_put_u8(text, 0);
		memmove(text->data + at + 1, text->data + at, rest);
		text->data[at] = value;
		break;
	case 2:
		memset(text->data + at, value, MIN(rest, 8));
		break;
	case 3: /* a varint as large as they come */
		buf_extend(text, 8);
		memmove(text->data + at + 8, text->data + at, rest);
		memset(text->data + at, value | 0x80, 8);
		break;
	case 4:
		text->data[at] = (uint8_t)(text->data[at] + (value & 1 ? 1 : -1));
		break;
	case 5:
		text->data[at] ^= (uint8_t)(1 << value % 8);
		break;
	default:
		text->data[at] = value;
	}
}

/* At once, for the edit may be the last thing that this process does. */
static void log_script(uint64_t number, struct bytes rest)
{
	struct buf line = { 0 };

	if (!run.log)
		return;
	buf_put_varint(&line, number);
	buf_put(&line, rest);
	REQUIRE(fwrite(line.data, line.size, 1, run.log) == 1 && fflush(run.log) == 0);
	buf_free(&line);
}

/* Returns whether `copy` now holds an edited `original`. A count of 0 edits the same one again. */
static bool tamper(enum depth depth, struct bytes original, struct buf *copy)
{
	if (depth != run.depth || original.size == 0)
		return false;
	if (run.spent || run.passed < run.gap || run.scenario.step < run.first_step) {
		run.passed++;
		return false;
	}
	buf_put(copy, original);
	do {
		uint8_t bytes[EDIT_SIZE];

		for (size_t i = 0; i < EDIT_SIZE; i++)
			bytes[i] = cursor_u8(&run.script);
		log_script(run.passed, bytes_of(bytes, EDIT_SIZE));
		edit(copy, bytes[0], bytes[1], bytes[2]);
		run.edits++;
		run.passed = 0;
		run.gap = cursor_varint(&run.script);
		run.spent = !cursor_more(&run.script);
	} while (run.gap == 0 && !run.spent);
	return true;
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names. */
__typeof__(node_input) __real_node_input, __wrap_node_input;
__typeof__(frame_seal) __real_frame_seal, __wrap_frame_seal;
__typeof__(route_send) __real_route_send, __wrap_route_send;
__typeof__(route_broadcast) __real_route_broadcast, __wrap_route_broadcast;

/* The forgery comes first, and the true frame all the same. */
void __wrap_node_input(struct node *node, unsigned link, struct mac from, struct bytes frame)
{
	struct buf forged = { 0 };

	if (tamper(DEPTH_SEALED, frame, &forged))
		__real_node_input(node, link, from, buf_bytes(&forged));
	__real_node_input(node, link, from, frame);
	buf_free(&forged);
}

void __wrap_frame_seal(struct buf *out, const struct frame_key *key,
                       const struct frame_header *header, struct bytes body)
{
	struct buf edited = { 0 };

	/* It may not grow beyond what the link was promised. */
	if (tamper(DEPTH_OPENED, body, &edited))
		body = bytes_of(edited.data, MIN(edited.size, MAX(body.size, 200)));
	__real_frame_seal(out, key, header, body);
	buf_free(&edited);
}

void __wrap_route_send(struct route *route, struct address to, struct bytes message)
{
	struct buf edited = { 0 };

	__real_route_send(route, to,
	                  tamper(DEPTH_MESSAGE, message, &edited) ? buf_bytes(&edited) : message);
	buf_free(&edited);
}

void __wrap_route_broadcast(struct route *route, struct bytes message)
{
	struct buf edited = { 0 };

	__real_route_broadcast(route, tamper(DEPTH_MESSAGE, message, &edited) ? buf_bytes(&edited)
	                                                                      : message);
	buf_free(&edited);
}
/* NOLINTEND(bugprone-reserved-identifier) */

static void run_scenario(const bool *stop)
{
	scenario_run(&run.scenario, stop);
	/* Without the key, nobody can make a request fail, but by delaying a newcomer's knocks. */
	if (!run.scenario.world && run.depth == DEPTH_SEALED && !run.scenario.has_authority)
		REQUIRE(run.scenario.open == 0 && run.scenario.failed == 0);
}

static bool play_script(enum depth depth, struct bytes script)
{
	run.depth = depth;
	run.script = cursor_of(script);
	run.edits = 0;
	run.passed = 0;

	uint64_t number = cursor_varint(&run.script);

	run.gap = cursor_varint(&run.script);
	run.spent = !cursor_more(&run.script);
	scenario_start(&run.scenario, number);
	run_scenario(&(bool){ false });
	return run.edits > 0;
}

/*
 * Heavy damage keeps a mesh from getting far, so some get less, and some get none at first. That
 * does not go for forgeries, which come on top of the true frames.
 */
static void start_next_mesh(void)
{
	static const unsigned gaps[] = { 1, 2, 4, 4, 8, 32 };
	uint64_t number = run.meshes++, choice = hash_add(0, number);
	bool harmless = run.depth == DEPTH_SEALED;

	rewind(run.log);
	REQUIRE(ftruncate(fileno(run.log), 0) == 0);
	log_script(number, NO_BYTES);
	run.passed = 0;
	run.first_step = SIZE_MAX;
	scenario_start(&run.scenario, number);
	run.first_step =
		harmless || choice % 2 ? 0 : (size_t)(choice >> 8 & 0xff) % run.scenario.step_count;
	run.gap_max = harmless ? 2 : gaps[(choice >> 16) % COUNT_OF(gaps)];
}

/* The first byte of the input says how many to let pass, and the rest is edits. */
static void feed(enum depth depth, struct bytes input, FILE *log)
{
	struct cursor in = cursor_of(input);
	struct buf script = { 0 };
	unsigned gap = cursor_u8(&in);

	do {
		for (size_t i = 0; i < EDIT_SIZE; i++)
			buf_put_u8(&script, cursor_u8(&in));
		buf_put_varint(&script, 0);
	} while (in.rest.size >= EDIT_SIZE);
	run.depth = depth;
	run.log = log;
	run.script = cursor_of(buf_bytes(&script));
	for (run.spent = false; !run.spent; run_scenario(&run.spent)) {
		if (!run.scenario.world)
			start_next_mesh();
		run.gap = 1 + gap % run.gap_max;
	}
	buf_free(&script);
}

bool fuzz_sealed(struct bytes script)
{
	return play_script(DEPTH_SEALED, script);
}

void feed_sealed(struct bytes input, FILE *log)
{
	feed(DEPTH_SEALED, input, log);
}

bool fuzz_opened(struct bytes script)
{
	return play_script(DEPTH_OPENED, script);
}

void feed_opened(struct bytes input, FILE *log)
{
	feed(DEPTH_OPENED, input, log);
}

bool fuzz_messages(struct bytes script)
{
	return play_script(DEPTH_MESSAGE, script);
}

void feed_messages(struct bytes input, FILE *log)
{
	feed(DEPTH_MESSAGE, input, log);
}
