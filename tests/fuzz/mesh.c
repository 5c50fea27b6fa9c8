/*
 * The targets that read frames and messages. Random bytes seldom get far in a protocol with state,
 * and recorded ones go stale. So real nodes go through a fixed scenario, and the input is a list of
 * edits to what they send. The linker's --wrap lets the edits in at one of three depths.
 *
 * The first byte chooses the routing, the kind of link, the placement and the size. Each edit then
 * has a u8 count of what passes untouched before it, a u8 kind, a u8 offset and a u8 value.
 */
#include "base/cursor.h"
#include "placement/list.h"
#include "row/box.h"
#include "row/tuple.h"
#include "sim/world.h"
#include "targets.h"
#include "wire/frame.h"

#define FEW_NODES  4
#define MANY_NODES 6 /* all of them holders, so that a write has relays */

enum depth {
	DEPTH_SEALED,
	DEPTH_OPENED,
	DEPTH_MESSAGE,
};

static struct {
	enum depth depth;
	struct cursor script;
	unsigned passing;
	size_t edits, open, failed;
	struct world *world;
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

/* Returns whether `copy` now holds an edited `original`. A count of 0 edits the same one again. */
static bool tamper(enum depth depth, struct bytes original, struct buf *copy)
{
	if (depth != run.depth || !cursor_more(&run.script) || original.size == 0 ||
	    run.passing-- > 0)
		return false;
	buf_put(copy, original);
	do {
		unsigned kind = cursor_u8(&run.script), offset = cursor_u8(&run.script);

		edit(copy, kind, offset, cursor_u8(&run.script));
		run.edits++;
		run.passing = cursor_u8(&run.script);
	} while (run.passing == 0 && cursor_more(&run.script));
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

static void take_result(__attribute__((unused)) void *arg, const struct result *result)
{
	run.open--;
	run.failed += result->outcome == OUTCOME_UNAVAILABLE;
}

static bool all_answered(__attribute__((unused)) void *arg)
{
	return run.open == 0;
}

static void submit(size_t node, struct request request)
{
	run.open++;
	node_submit(world_node(run.world, node), &request, take_result, NULL);
	world_run_until(run.world, all_answered, NULL, 2 * NODE_TIMEOUT);
}

static void ask(size_t node, enum request_kind kind, const char *name, struct bytes value)
{
	submit(node,
	       (struct request){ .kind = kind, .name = bytes_of_string(name), .value = value });
}

static void create_table(enum placement_kind placement, size_t nodes)
{
	struct request request = { .kind = REQUEST_TABLE_CREATE, .name = bytes_of_string("t") };
	struct buf error = { 0 };

	REQUIRE(options_parse(&request.options, "placement",
	                      option_word(OPTION_PLACEMENT, placement), &error));
	if (placement == PLACEMENT_RANGE)
		REQUIRE(options_parse(&request.options, "dim", "x:0:9", &error));
	else if (placement != PLACEMENT_GOSSIP)
		REQUIRE(options_parse(&request.options, "shards", "2", &error));
	if (placement == PLACEMENT_ADAPTIVE && nodes == MANY_NODES)
		REQUIRE(options_parse(&request.options, "replicas", "6", &error));
	submit(0, request);
	world_run(run.world, 2 * SECOND);
}

static void use_rows(void)
{
	struct buf batch = { 0 }, tuple = { 0 }, box = { 0 };

	for (uint8_t digit = '1'; digit <= '8'; digit++, tuple.size = 0) {
		column_write(&tuple, (struct column){ bytes_of_string("x"), bytes_of(&digit, 1) });
		batch_put_row(&batch, NO_BYTES, buf_bytes(&tuple));
	}
	condition_write(&box,
	                (struct condition){ bytes_of_string("x"), bytes_of_string("3"), NO_BYTES });
	ask(1, REQUEST_INSERT, "t", buf_bytes(&batch));
	ask(0, REQUEST_QUERY, "t", buf_bytes(&box));
	ask(2, REQUEST_SUMMARIZE_ROWS, "t", buf_bytes(&box));
	ask(3, REQUEST_REBALANCE, "t", NO_BYTES);
	ask(0, REQUEST_DELETE_ROWS, "t", buf_bytes(&box));
	buf_free(&batch);
	buf_free(&tuple);
	buf_free(&box);
}

static void take_change(__attribute__((unused)) void *arg,
                        __attribute__((unused)) enum change_kind kind, const struct item *item)
{
	REQUIRE(item->key.size <= KEY_MAX);
}

static void use_names(void)
{
	static const uint8_t large[3000];

	run.open++;
	node_watch(world_node(run.world, 2), bytes_of_string("t/"),
	           &(struct node_watcher){ .ready = take_result, .changed = take_change });
	ask(0, REQUEST_PUT, "t/a", bytes_of_string("1"));
	ask(1, REQUEST_PUT, "t/b", bytes_of(large, sizeof(large)));
	ask(3, REQUEST_ADD, "t/s", bytes_of_string("21.5"));
	ask(3, REQUEST_GET, "t/b", NO_BYTES);
	ask(2, REQUEST_LIST, "t/", NO_BYTES);
	ask(0, REQUEST_SUMMARY, "t/s", NO_BYTES);
	ask(1, REQUEST_ROTATE, "t", NO_BYTES);
	ask(0, REQUEST_EVENTS, "t/s", NO_BYTES);
	ask(2, REQUEST_DEL, "t/a", NO_BYTES);
}

static void start(size_t node)
{
	struct buf error = { 0 };

	REQUIRE(world_start(run.world, node, &error));
}

static void run_scenario(unsigned choice)
{
	size_t nodes = choice / (6 * PLACEMENT_KINDS) % 2 ? MANY_NODES : FEW_NODES;
	struct topology line = topology_line(nodes);
	enum placement_kind placement = choice / 6 % PLACEMENT_KINDS;

	run.world = world_create(&line, 1);
	world_set_routing(run.world, choice % 3);
	if (choice / 3 % 2)
		air_make_routed(world_air(run.world));
	for (size_t i = 0; i < nodes; i++)
		start(i);
	world_run(run.world, 20 * SECOND);
	create_table(placement, nodes);
	if (placement == PLACEMENT_RANGE)
		use_rows();
	else
		use_names();
	ask(3, REQUEST_TABLE_SHOW, "t", NO_BYTES);
	world_halt(run.world, nodes - 1, HALT_WIPE);
	start(nodes - 1);
	world_run(run.world, 20 * SECOND);
	world_destroy(run.world);
	topology_free(&line);
}

static bool fuzz(enum depth depth, struct bytes input)
{
	run.depth = depth;
	run.script = cursor_of(input);
	run.edits = run.open = run.failed = 0;

	unsigned choice = cursor_u8(&run.script);

	run.passing = cursor_u8(&run.script);
	run_scenario(choice);
	return run.edits > 0;
}

/* Without the key, nobody can make a request fail. */
bool fuzz_sealed(struct bytes input)
{
	bool edited = fuzz(DEPTH_SEALED, input);

	REQUIRE(run.open == 0 && run.failed == 0);
	return edited;
}

bool fuzz_opened(struct bytes input)
{
	return fuzz(DEPTH_OPENED, input);
}

bool fuzz_messages(struct bytes input)
{
	return fuzz(DEPTH_MESSAGE, input);
}
