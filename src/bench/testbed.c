#include "bench/testbed.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/log.h"
#include "base/memory.h"
#include "output/console.h"

#define POLL_INTERVAL (100 * MILLISECOND)
#define CALM          MINUTE /* for beacons to reach their slowest pace */
#define CREATE_TRIES  5
#define NAMES_MAX     10

static void print_log(void *arg, UNUSED enum log_level level, const char *line)
{
	const struct world *world = arg;
	const char *node = world_running(world);

	progress_clear();
	fprintf(stderr, "%11.6f %s: %s\n", (double)world_now(world) / SECOND, node ? node : "-",
	        line);
}

static void set_path(struct path *path, const struct edge *edge, const struct scenario *scenario)
{
	path->loss = 1 - (1 - scenario->loss) * (scenario->recorded_quality ? 1 - path->loss : 1);
	path->delay = scenario->delay;
	path->jitter = scenario->jitter;
	if (edge->wired && scenario->medium == MEDIUM_SHARED)
		path->bit_rate = scenario->wire_rate;
}

void testbed_set_up_air(const struct testbed *bed, const struct scenario *scenario, struct air *air)
{
	struct medium medium =
		scenario->medium == MEDIUM_SHARED ? MEDIUM_WIFI : (struct medium){ 0 };

	medium.retries = scenario->retries;
	medium.base_rate = scenario->base_rate;
	medium.fifo = scenario->fifo;
	if (scenario->flood_copies > 0)
		medium.flood_copies = (unsigned)scenario->flood_copies;
	air_set_medium(air, medium);
	if (scenario->link == LINK_ROUTED)
		air_make_routed(air);
	for (size_t i = 0; i < bed->topology.edge_count; i++) {
		const struct edge *edge = &bed->topology.edges[i];

		set_path(air_path(air, edge->a, edge->b), edge, scenario);
		set_path(air_path(air, edge->b, edge->a), edge, scenario);
	}
	for (size_t i = 0; i < bed->size; i++) {
		air_station(air, i)->bit_rate = scenario->bit_rate;
		air_station(air, i)->queue = scenario->queue;
	}
}

void testbed_start(struct testbed *bed, size_t node)
{
	struct buf error = { 0 };

	if (!world_start(bed->world, node, &error))
		fail(EXIT_UNAVAILABLE, "%s cannot start: %s", bed->topology.vertices[node].name,
		     (char *)error.data);
}

/* Sets `partial_views`, and returns the share of the mesh that a node sees, on average. */
static double count_members(struct testbed *bed)
{
	double members = 0;

	bed->partial_views = 0;
	for (size_t i = 0; i < bed->size; i++) {
		struct route_status status = inspect_route(bed->world, i);

		bed->routing = status.routing;
		members += (double)status.members;
		bed->partial_views += status.members < bed->size;
	}
	return members / (double)bed->size / (double)bed->size;
}

static int compare_sizes(const void *a, const void *b)
{
	return COMPARE(*(const size_t *)a, *(const size_t *)b);
}

/* The most that any node sees would not do: a few may still count some that have dropped out. */
static size_t median_members(const struct testbed *bed)
{
	size_t *members = mem_resize(NULL, bed->size, sizeof(*members));

	for (size_t i = 0; i < bed->size; i++)
		members[i] = inspect_route(bed->world, i).members;
	qsort(members, bed->size, sizeof(*members), compare_sizes);

	size_t median = members[bed->size / 2];

	free(members);
	return median;
}

static void name_outsiders(struct testbed *bed)
{
	size_t usual = median_members(bed), count = 0;

	for (size_t i = 0; i < bed->size; i++) {
		if (inspect_route(bed->world, i).members < usual && ++count <= NAMES_MAX)
			buf_printf(&bed->outsiders, "%s%s", count > 1 ? ", " : "",
			           bed->topology.vertices[i].name);
	}
	if (count > NAMES_MAX)
		buf_printf(&bed->outsiders, " and %zu more", count - NAMES_MAX);
}

static void await_routes(struct testbed *bed, usec_t limit)
{
	do {
		world_run(bed->world, POLL_INTERVAL);

		double seen = count_members(bed);

		progress("nodes see %.0f%% of it", 100 * seen);
	} while (bed->partial_views > 0 && world_now(bed->world) < limit);
	name_outsiders(bed);
	bed->formed_in = world_now(bed->world);
	bed->formed_bytes = air_traffic(bed->air).bytes_sent;
	for (usec_t waited = 0; waited < CALM; waited += SECOND) {
		progress("settling");
		world_run(bed->world, SECOND);
	}
}

void testbed_form(struct testbed *bed, const struct scenario *scenario, struct topology topology)
{
	*bed = (struct testbed){ .given = topology, .topology = topology_largest_part(&topology) };
	bed->size = bed->topology.vertex_count;
	bed->world = world_create(&bed->topology, scenario->seed);
	world_set_routing(bed->world, scenario->routing);
	bed->air = world_air(bed->world);
	testbed_set_up_air(bed, scenario, bed->air);
	if (scenario->log)
		log_set_sink(print_log, bed->world, LEVEL_DEBUG);
	progress_task("forming a mesh of %zu", bed->size);
	for (size_t i = 0; i < bed->size; i++) {
		struct node_config *config = &world_settings(bed->world, i)->config;

		config->quota = config->memory_quota = scenario->quota;
		testbed_start(bed, i);
		progress("%zu started", i);
	}
	await_routes(bed, scenario->start_limit);
}

void testbed_open(struct testbed *bed, const struct scenario *scenario)
{
	struct topology topology;
	struct buf error = { 0 };

	if (!scenario->mesh)
		fail(EXIT_USAGE, "name a mesh: a NetJSON file, or a shape such as grid:8x8, "
		                 "random:200 or clustered:200:5");
	if (!topology_open(&topology, scenario->mesh, scenario->seed, &error))
		fail(EXIT_USAGE, "%s", (char *)error.data);
	/* The order of the links decides which of them draws which random number. */
	if (scenario->recorded_quality && topology.rated_edges > 0)
		topology_sort_edges(&topology);
	testbed_form(bed, scenario, topology);
}

void testbed_free(struct testbed *bed)
{
	log_set_sink(NULL, NULL, LEVEL_ERROR);
	world_destroy(bed->world);
	topology_free(&bed->topology);
	topology_free(&bed->given);
	buf_free(&bed->outsiders);
}

struct pending {
	struct testbed *bed;
	node_done *done;
	void *arg;
};

static void end_request(void *arg, const struct result *result)
{
	struct pending *pending = arg;

	pending->bed->open--;
	pending->done(pending->arg, result);
	free(pending);
}

void testbed_submit(struct testbed *bed, size_t node, const struct request *request,
                    node_done *done, void *arg)
{
	bed->open++;
	node_submit(world_node(bed->world, node), request, end_request,
	            mem_copy(&(struct pending){ bed, done, arg }, sizeof(struct pending)));
}

struct wait {
	const size_t *open;
	size_t most;
};

static bool is_over(void *arg)
{
	const struct wait *wait = arg;

	return *wait->open <= wait->most;
}

void testbed_await(struct testbed *bed, size_t open)
{
	if (!world_run_until(bed->world, is_over, &(struct wait){ &bed->open, open }, DAY))
		fail(EXIT_UNAVAILABLE, "a request never ended");
}

static void take_failure(void *why, const struct result *result)
{
	buf_free(why);
	if (result->outcome != OUTCOME_OK)
		buf_printf(why, "%s", result->reason);
}

bool testbed_try_table(struct testbed *bed, const char *table, const struct table_options *options,
                       struct buf *why)
{
	struct request request = { .kind = REQUEST_TABLE_CREATE,
		                   .name = bytes_of_string(table),
		                   .options = *options };

	for (int i = 0; i < CREATE_TRIES; i++) {
		testbed_submit(bed, 0, &request, take_failure, why);
		testbed_await(bed, 0);
		if (why->size == 0)
			return true;
	}
	return false;
}

void testbed_create_table(struct testbed *bed, const char *table,
                          const struct table_options *options)
{
	struct buf why = { 0 };

	if (!testbed_try_table(bed, table, options, &why))
		fail(EXIT_UNAVAILABLE, "cannot create the table: %s", (char *)why.data);
}

void testbed_split(struct testbed *bed, size_t node)
{
	size_t *hops = mem_resize(NULL, bed->size, sizeof(*hops)), taken = 0;

	topology_hops(&bed->topology, node, hops);
	for (size_t ring = 0; taken < bed->size / 2; ring++) {
		for (size_t i = 0; i < bed->size && taken < bed->size / 2; i++) {
			air_station(bed->air, i)->side |= hops[i] == ring;
			taken += hops[i] == ring;
		}
	}
	free(hops);
}

bool testbed_can_lose(struct testbed *bed, size_t node)
{
	air_station(bed->air, node)->listening = false;

	bool connected = air_connected(bed->air);

	air_station(bed->air, node)->listening = true;
	return connected;
}

void testbed_fork(struct testbed *bed,
                  void (*run)(struct testbed *bed, const void *plan, void *result),
                  const void *plan, void *result, size_t result_size)
{
	void *shared =
		mmap(NULL, result_size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	pid_t child = shared == MAP_FAILED ? -1 : fork();
	int status;

	if (child == 0) {
		run(bed, plan, shared);
		_Exit(EXIT_SUCCESS);
	}
	if (child < 0 || waitpid(child, &status, 0) < 0)
		fail(EXIT_UNAVAILABLE, "cannot fork a run: %s", strerror(errno));
	if (WIFSIGNALED(status))
		fail(EXIT_UNAVAILABLE, "a run was ended: %s", strsignal(WTERMSIG(status)));
	if (WEXITSTATUS(status) != EXIT_SUCCESS)
		_Exit(WEXITSTATUS(status));
	memcpy(result, shared, result_size);
	munmap(shared, result_size);
}

void testbed_describe(const struct testbed *bed, const struct scenario *scenario,
                      struct report *report)
{
	struct section *mesh = report_section(report, SECTION_FACTS, "mesh", "Mesh");

	if (scenario->mesh)
		section_text(mesh, "name", "name", "%s", scenario->mesh);
	section_count(mesh, "nodes", "nodes", bed->size);
	section_count(mesh, "links", "links", bed->topology.edge_count);
	section_text(mesh, "routing", "routing", "%s", bed->routing);
	section_text(mesh, "link", "kind of link", "%s",
	             scenario->link == LINK_ROUTED ? "routed" : "direct");
	section_seconds(mesh, "formed_seconds", "cold start took", (double)bed->formed_in / SECOND);
	section_bytes(mesh, "formed_bytes", "cold start sent", bed->formed_bytes);
	section_count(mesh, "formed_nodes", NULL, bed->size - bed->partial_views);
	section_count(mesh, "seed", "seed", scenario->seed);
	if (bed->given.vertex_count > bed->size)
		report_note(report,
		            "Nodes left out, as no link joins them to the largest part: %zu.",
		            bed->given.vertex_count - bed->size);
	if (bed->partial_views > 0)
		report_note(report,
		            "The mesh did not form in full. Nodes that saw only part of it: %zu.",
		            bed->partial_views);
	if (bed->outsiders.size > 0)
		report_note(report,
		            "These saw less of it than most, so what they ask may fail or not be "
		            "found: %s.",
		            (const char *)bed->outsiders.data);
}
