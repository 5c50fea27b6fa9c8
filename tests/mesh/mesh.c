/* The world of a mesh test: its nodes, its faults, and waiting for it to come to rest. */
#include "mesh.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/units.h"
#include "flash.h"

#define POLL_INTERVAL (500 * MILLISECOND)
#define ROUTES_LIMIT  (air_is_routed(air) ? 7 * MINUTE : 90 * SECOND) /* as docs/links.md says */
#define REPAIR_LIMIT  (2 * MINUTE)
#define CALM          (15 * SECOND) /* longer than a node waits before it starts a repair */

uint64_t mesh_seed;
enum routing mesh_routing;
struct world *world;
struct air *air;
struct rng dice;

static struct buf scratch_blocks; /* of pointers */

uint64_t setting(const char *variable, uint64_t otherwise)
{
	const char *given = getenv(variable);
	uint64_t value = otherwise;

	if (given && !parse_count(given, &value)) {
		fprintf(stderr, "%s must be a whole number\n", variable);
		exit(EXIT_FAILURE);
	}
	return value;
}

static void print_log(void *arg, enum log_level level, const char *line)
{
	const char *node = world_running(world);

	(void)arg;
	(void)level;
	printf("%11.6f %-4s %s\n", (double)now() / SECOND, node ? node : "", line);
}

void mesh_configure(void)
{
	const char *routing = getenv("MESH_ROUTING");

	if (routing && !route_parse_routing(routing, &mesh_routing)) {
		fprintf(stderr, "MESH_ROUTING must be the name of a routing\n");
		exit(EXIT_FAILURE);
	}
	setvbuf(stdout, NULL, _IOLBF, 0);
	mesh_seed = setting("MESH_SEED", 1);
	cmocka_set_test_filter(getenv("MESH_TEST"));
	if (setting("MESH_LOG", 0))
		log_set_sink(print_log, NULL, LEVEL_DEBUG);
}

static void destroy_world(void)
{
	if (!world)
		return;
	if (setting("MESH_HASH", 0))
		printf("frames %016" PRIx64 "\n", air_frame_hash(air));
	world_destroy(world);
	world = NULL;
}

int mesh_teardown(void **state)
{
	void **blocks = (void **)scratch_blocks.data;

	(void)state;
	destroy_world();
	flash_remove();
	for (size_t i = 0; i < scratch_blocks.size / sizeof(*blocks); i++)
		free(blocks[i]);
	buf_free(&scratch_blocks);
	return 0;
}

void mesh_fail(const char *file, int line, const char *why)
{
	print_error("MESH_SEED=%" PRIu64 ", at %.3f s: %s\n", mesh_seed, (double)now() / SECOND,
	            why);
	_fail(file, line);
	abort();
}

void *scratch(size_t size)
{
	void *block = mem_alloc(size + 1);

	buf_put(&scratch_blocks, bytes_of((const void *)&block, sizeof(block)));
	return block;
}

void *keep(const void *data, size_t size)
{
	return size ? memcpy(scratch(size), data, size) : scratch(0);
}

struct bytes keep_bytes(struct bytes bytes)
{
	return bytes_of(keep(bytes.data, bytes.size), bytes.size);
}

const char *text(const char *format, ...)
{
	char line[1024];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	return keep(line, strlen(line));
}

void mesh_build(struct topology topology)
{
	assert_in_range(topology.vertex_count, 1, NODES_MAX);
	destroy_world();
	world = world_create(&topology, mesh_seed);
	world_set_routing(world, mesh_routing);
	air = world_air(world);
	if (setting("MESH_ROUTED", 0))
		air_make_routed(air);
	if (setting("MESH_SHARED", 0))
		air_set_medium(air, MEDIUM_WIFI);
	dice = random_stream(mesh_seed, 'd');
	topology_free(&topology);
}

void mesh_form_under(enum routing routing, struct topology topology)
{
	enum routing usual = mesh_routing;

	mesh_routing = routing;
	mesh_form(topology);
	mesh_routing = usual;
}

void mesh_form(struct topology topology)
{
	mesh_build(topology);
	start(everyone());
	settle();
}

struct topology dense_grid(size_t columns, size_t rows)
{
	struct topology topology = topology_grid(columns, rows);

	for (size_t i = columns; i < columns * rows; i++) {
		if (i % columns == 0)
			continue;
		topology_add_edge(&topology, (struct edge){ i, i - columns - 1, 1, 1, false });
		topology_add_edge(&topology, (struct edge){ i - 1, i - columns, 1, 1, false });
	}
	return topology;
}

size_t take_first(nodes_t *nodes)
{
	size_t first = (size_t)__builtin_ctzll(*nodes);

	*nodes &= *nodes - 1;
	return first;
}

nodes_t everyone(void)
{
	return ONLY(world_size(world)) - 1;
}

nodes_t alive(void)
{
	nodes_t nodes = 0;

	for (size_t i = 0; i < world_size(world); i++)
		nodes |= air_station(air, i)->listening ? ONLY(i) : 0;
	return nodes;
}

size_t count_of(nodes_t nodes)
{
	return (size_t)__builtin_popcountll(nodes);
}

size_t any_of(nodes_t nodes)
{
	CHECK(nodes, "there is no node to choose");
	for (size_t skip = random_below(&dice, count_of(nodes)); skip > 0; skip--)
		take_first(&nodes);
	return take_first(&nodes);
}

void start(nodes_t nodes)
{
	struct buf error = { 0 };

	while (nodes) {
		size_t node = take_first(&nodes);

		log_debug("n%zu starts", node);
		CHECK(world_start(world, node, &error), "n%zu: %s", node, (char *)error.data);
	}
}

void halt(nodes_t nodes, enum halt how)
{
	static const char *const ways[] = { "stops", "crashes", "loses power", "is wiped" };

	while (nodes) {
		size_t node = take_first(&nodes);

		log_debug("n%zu %s", node, ways[how]);
		if (how != HALT_STOP)
			flash_freeze(node);
		world_halt(world, node, how);
		flash_thaw(node, how);
	}
}

void split_off(nodes_t nodes)
{
	log_debug("nodes %#" PRIx64 " are split off", nodes);
	for (size_t i = 0; i < world_size(world); i++)
		air_station(air, i)->side = (nodes & ONLY(i)) != 0;
}

void run(usec_t span)
{
	world_run(world, span);
}

usec_t now(void)
{
	return world ? world_now(world) : 0;
}

struct node_status status_of(size_t node)
{
	return node_get_status(world_node(world, node));
}

uint64_t records_on(nodes_t nodes)
{
	uint64_t sum = 0;

	while (nodes)
		sum += status_of(take_first(&nodes)).records;
	return sum;
}

struct traffic traffic_sent(enum traffic_kind kind)
{
	struct traffic traffic[TRAFFIC_KINDS];

	world_traffic(world, traffic);
	return traffic[kind];
}

uint64_t hops_made(enum traffic_kind kind)
{
	return hop_counter_total(world_hop_counter(world), kind);
}

uint64_t table_messages(void)
{
	struct traffic traffic[TRAFFIC_KINDS];
	uint64_t sum = 0;

	world_traffic(world, traffic);
	for (size_t kind = 0; kind < TRAFFIC_KINDS; kind++)
		sum += kind == TRAFFIC_GOSSIP ? 0 : traffic[kind].messages;
	return sum;
}

static nodes_t misinformed(void)
{
	nodes_t found = 0;

	for (nodes_t rest = alive(); rest;) {
		size_t node = take_first(&rest);

		found |= route_get_status(node_route(world_node(world, node))).members !=
		                         air_reach(air, node)
		                 ? ONLY(node)
		                 : 0;
	}
	return found;
}

static nodes_t moving(void)
{
	nodes_t found = 0;

	for (nodes_t rest = alive(); rest;) {
		size_t node = take_first(&rest);

		found |= status_of(node).shards_moving > 0 ? ONLY(node) : 0;
	}
	return found;
}

void await_routes(void)
{
	for (usec_t end = now() + ROUTES_LIMIT; misinformed(); run(POLL_INTERVAL))
		CHECK(now() < end, "nodes %#" PRIx64 " miscount the members", misinformed());
}

void settle(void)
{
	usec_t end;

	await_routes();
	end = now() + REPAIR_LIMIT;
	for (usec_t calm_since = now(); now() - calm_since < CALM; run(POLL_INTERVAL)) {
		if (!moving())
			continue;
		CHECK(now() < end, "nodes %#" PRIx64 " are still moving shards", moving());
		calm_since = now();
	}
}
