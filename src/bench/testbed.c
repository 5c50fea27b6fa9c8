#include "bench/testbed.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/log.h"
#include "base/memory.h"
#include "bench/console.h"

#define POLL_INTERVAL (100 * MILLISECOND)
#define FORMING_LIMIT (3 * MINUTE)
#define CALM          MINUTE /* for beacons to reach their slowest pace */
#define CREATE_TRIES  5
#define NAMES_MAX     10

static void print_log(void *arg, enum log_level level, const char *line)
{
	const struct world *world = arg;
	const char *node = world_running(world);

	(void)level;
	progress_clear();
	fprintf(stderr, "%11.6f %s: %s\n", (double)world_now(world) / SECOND, node ? node : "-",
	        line);
}

static void set_path(struct path *path, const struct scenario *scenario)
{
	path->loss = 1 - (1 - scenario->loss) * (scenario->recorded_quality ? 1 - path->loss : 1);
	path->delay = scenario->delay;
	path->jitter = scenario->jitter;
}

void rig_start(struct rig *rig, size_t node)
{
	struct buf error = { 0 };

	if (!world_start(rig->world, node, &error))
		quit(EXIT_NO_RESULT, "%s cannot start: %s", rig->topology.vertices[node].name,
		     (char *)error.data);
}

static struct route_status status_of(const struct rig *rig, size_t node)
{
	struct route_status status;

	route_get_status(node_route(world_peek(rig->world, node)), &status);
	return status;
}

/* Sets `short_sight`, and returns the share of the mesh that a node sees, on average. */
static double take_stock(struct rig *rig)
{
	double members = 0;

	rig->short_sight = 0;
	for (size_t i = 0; i < rig->size; i++) {
		struct route_status status = status_of(rig, i);

		rig->routing = status.routing;
		members += (double)status.members;
		rig->short_sight += status.members < rig->size;
	}
	return members / (double)rig->size / (double)rig->size;
}

static int compare_sizes(const void *a, const void *b)
{
	return COMPARE(*(const size_t *)a, *(const size_t *)b);
}

/* The most that any node sees would not do: a few may still count some that have dropped out. */
static size_t median_sight(const struct rig *rig)
{
	size_t *sights = mem_resize(NULL, rig->size, sizeof(*sights));

	for (size_t i = 0; i < rig->size; i++)
		sights[i] = status_of(rig, i).members;
	qsort(sights, rig->size, sizeof(*sights), compare_sizes);

	size_t median = sights[rig->size / 2];

	free(sights);
	return median;
}

static void name_outsiders(struct rig *rig)
{
	size_t usual = median_sight(rig), count = 0;

	for (size_t i = 0; i < rig->size; i++) {
		if (status_of(rig, i).members < usual && ++count <= NAMES_MAX)
			buf_printf(&rig->outsiders, "%s%s", count > 1 ? ", " : "",
			           rig->topology.vertices[i].name);
	}
	if (count > NAMES_MAX)
		buf_printf(&rig->outsiders, " and %zu more", count - NAMES_MAX);
}

static void await_routes(struct rig *rig)
{
	do {
		world_run(rig->world, POLL_INTERVAL);

		double seen = take_stock(rig);

		progress("nodes see %.0f%% of it", 100 * seen);
	} while (rig->short_sight > 0 && world_now(rig->world) < FORMING_LIMIT);
	name_outsiders(rig);
	rig->formed_in = world_now(rig->world);
	rig->formed_bytes = air_traffic(rig->air).bytes_sent;
	for (usec_t waited = 0; waited < CALM; waited += SECOND) {
		progress("coming to rest");
		world_run(rig->world, SECOND);
	}
}

void rig_form(struct rig *rig, const struct scenario *scenario, struct topology topology)
{
	*rig = (struct rig){ .given = topology, .topology = topology_largest_part(&topology) };
	rig->size = rig->topology.vertex_count;
	rig->world = world_create(&rig->topology, scenario->seed);
	world_set_routing(rig->world, scenario->routing);
	rig->air = world_air(rig->world);
	if (scenario->link == LINK_ROUTED)
		air_make_routed(rig->air);
	if (scenario->log)
		log_set_sink(print_log, rig->world, LEVEL_DEBUG);
	for (size_t i = 0; i < rig->topology.edge_count; i++) {
		const struct edge *edge = &rig->topology.edges[i];

		set_path(air_path(rig->air, edge->a, edge->b), scenario);
		set_path(air_path(rig->air, edge->b, edge->a), scenario);
	}
	progress_task("forming a mesh of %zu", rig->size);
	for (size_t i = 0; i < rig->size; i++) {
		struct node_config *config = &world_settings(rig->world, i)->config;

		config->quota = config->memory_quota = scenario->quota;
		air_station(rig->air, i)->bit_rate = scenario->bit_rate;
		rig_start(rig, i);
		progress("%zu started", i);
	}
	await_routes(rig);
}

void rig_open(struct rig *rig, const struct scenario *scenario)
{
	struct topology topology;
	struct buf error = { 0 };

	if (!scenario->mesh)
		quit(EXIT_USAGE, "name a mesh: a NetJSON file, or a shape such as grid:8x8, "
		                 "random:200 or clustered:200:5");
	if (!topology_open(&topology, scenario->mesh, scenario->seed, &error))
		quit(EXIT_USAGE, "%s", (char *)error.data);
	/* The order of the links decides which of them draws which chance. */
	if (scenario->recorded_quality && topology.rated_edges > 0)
		topology_sort_edges(&topology);
	rig_form(rig, scenario, topology);
}

void rig_free(struct rig *rig)
{
	log_set_sink(NULL, NULL, LEVEL_ERROR);
	world_destroy(rig->world);
	topology_free(&rig->topology);
	topology_free(&rig->given);
	buf_free(&rig->outsiders);
}

struct answer {
	bool done;
	enum outcome outcome;
	char reason[256];
};

static void take_answer(void *arg, const struct result *result)
{
	struct answer *answer = arg;

	answer->done = true;
	answer->outcome = result->outcome;
	snprintf(answer->reason, sizeof(answer->reason), "%s",
	         result->reason ? result->reason : "");
}

static bool is_answered(void *arg)
{
	return ((struct answer *)arg)->done;
}

void rig_create_table(struct rig *rig, const char *table, const struct table_options *options)
{
	struct request request = { .kind = REQUEST_TABLE_CREATE,
		                   .name = bytes_of_string(table),
		                   .options = *options };
	struct answer answer;

	for (int i = 0; i < CREATE_TRIES; i++) {
		answer.done = false;
		node_submit(world_node(rig->world, 0), &request, take_answer, &answer);
		world_run_until(rig->world, is_answered, &answer, HOUR);
		if (answer.outcome == OUTCOME_OK)
			return;
	}
	quit(EXIT_NO_RESULT, "cannot create the table: %s", answer.reason);
}

void rig_try(struct rig *rig, void (*trial)(struct rig *rig, const void *plan, void *result),
             const void *plan, void *result, size_t result_size)
{
	void *shared =
		mmap(NULL, result_size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	pid_t child = shared == MAP_FAILED ? -1 : fork();
	int status;

	if (child == 0) {
		trial(rig, plan, shared);
		_Exit(EXIT_SUCCESS);
	}
	if (child < 0 || waitpid(child, &status, 0) < 0)
		quit(EXIT_NO_RESULT, "cannot run a trial: %s", strerror(errno));
	if (WIFSIGNALED(status))
		quit(EXIT_NO_RESULT, "a trial was ended: %s", strsignal(WTERMSIG(status)));
	if (WEXITSTATUS(status) != EXIT_SUCCESS)
		_Exit(WEXITSTATUS(status));
	memcpy(result, shared, result_size);
	munmap(shared, result_size);
}

void rig_describe(const struct rig *rig, const struct scenario *scenario, struct report *report)
{
	struct section *mesh = report_section(report, SECTION_FACTS, "mesh", "Mesh");

	if (scenario->mesh)
		section_text(mesh, "name", "name", "%s", scenario->mesh);
	section_number(mesh, "nodes", "nodes", UNIT_COUNT, (double)rig->size);
	section_number(mesh, "links", "links", UNIT_COUNT, (double)rig->topology.edge_count);
	section_text(mesh, "routing", "routing", "%s", rig->routing);
	section_text(mesh, "link", "kind of link", "%s",
	             scenario->link == LINK_ROUTED ? "routed" : "direct");
	section_number(mesh, "formed_seconds", "cold start took", UNIT_SECONDS,
	               (double)rig->formed_in / SECOND);
	section_number(mesh, "formed_bytes", "cold start sent", UNIT_BYTES,
	               (double)rig->formed_bytes);
	section_number(mesh, "seed", "seed", UNIT_COUNT, (double)scenario->seed);
	if (rig->given.vertex_count > rig->size)
		report_note(report,
		            "Nodes left out, as no link joins them to the largest part: %zu.",
		            rig->given.vertex_count - rig->size);
	if (rig->short_sight > 0)
		report_note(report,
		            "The mesh did not form in full. Nodes that saw only part of it: %zu.",
		            rig->short_sight);
	if (rig->outsiders.size > 0)
		report_note(report,
		            "These saw less of it than most, so what they ask may fail or not be "
		            "found: %s.",
		            (const char *)rig->outsiders.data);
}
