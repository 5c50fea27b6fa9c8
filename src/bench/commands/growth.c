/*
 * What each of a mesh's jobs costs: to idle, to fill a table, to read it, to list it, and to repair
 * it. Runs on meshes and tables of different sizes show how each cost grows.
 */
#include <math.h>

#include "base/units.h"
#include "bench/commands.h"
#include "bench/keyset.h"
#include "output/console.h"
#include "sim/random.h"

#define IDLE_TIME    (2 * MINUTE)
#define REPAIR_POLL  (250 * MILLISECOND)
#define REPAIR_LIMIT (10 * MINUTE)
#define PATH_SAMPLES 16
#define WARM_CLIENTS 16

struct experiment {
	struct testbed bed;
	struct rng rng;
	struct keyset keyset;
	struct group all;
	struct section *jobs;
	double idle_rate; /* bytes that the whole mesh sends in a microsecond */
	usec_t began_at;
	uint64_t sent_before;
	uint64_t shortfall; /* of all the jobs: records that were not dealt with as asked */
};

static void start_meter(struct experiment *experiment)
{
	experiment->began_at = world_now(experiment->bed.world);
	experiment->sent_before = air_traffic(experiment->bed.air).bytes_sent;
}

static void begin_job(struct experiment *experiment, const char *name)
{
	progress_task("%s", name);
	section_text(experiment->jobs, "job", "job", "%s", name);
	start_meter(experiment);
}

static double bytes_since(const struct experiment *experiment, uint64_t before)
{
	return (double)(air_traffic(experiment->bed.air).bytes_sent - before);
}

/* What the mesh would have sent anyway is not the job's. */
static double job_bytes(const struct experiment *experiment)
{
	double took = (double)(world_now(experiment->bed.world) - experiment->began_at);

	return fmax(bytes_since(experiment, experiment->sent_before) - experiment->idle_rate * took,
	            0);
}

static void end_job(struct experiment *experiment, uint64_t records, uint64_t done)
{
	double took = (double)(world_now(experiment->bed.world) - experiment->began_at);
	double bytes = job_bytes(experiment);

	experiment->shortfall += records - done;
	section_count(experiment->jobs, "records", "records", records);
	section_count(experiment->jobs, "done", "done", done);
	section_seconds(experiment->jobs, "seconds", "took", took / SECOND);
	section_bytes(experiment->jobs, "bytes", "sent", bytes);
	section_bytes(experiment->jobs, "bytes_each", "for each", bytes / (double)records);
}

static double mean_path(struct experiment *experiment)
{
	size_t size = experiment->bed.size;
	struct next_hop *routes = mem_resize(NULL, size, sizeof(*routes));
	double hops = 0;

	for (int sample = 0; sample < PATH_SAMPLES; sample++) {
		air_search(experiment->bed.air, random_below(&experiment->rng, size), routes);
		for (size_t i = 0; i < size; i++)
			hops += routes[i].hops;
	}
	free(routes);
	return hops / PATH_SAMPLES / (double)size;
}

static void idle(struct experiment *experiment, struct section *facts)
{
	struct testbed *bed = &experiment->bed;
	uint64_t before = air_traffic(bed->air).bytes_sent;
	double state = 0;

	progress_task("idling");
	world_run(bed->world, IDLE_TIME);
	experiment->idle_rate = bytes_since(experiment, before) / IDLE_TIME;
	for (size_t i = 0; i < bed->size; i++)
		state += (double)route_footprint(node_route(world_peek(bed->world, i)));
	section_real(facts, "mean_path", "hops between two nodes", mean_path(experiment));
	section_bytes(facts, "idle_bytes", "sent by a node in a minute",
	              experiment->idle_rate * MINUTE / (double)bed->size);
	section_bytes(facts, "state", "routing state of a node", state / (double)bed->size);
}

/* On a large mesh most operations are their node's first, and must find the table. Not these. */
static void use_warm(struct experiment *experiment, struct section *facts)
{
	size_t *order = random_permutation(&experiment->rng, experiment->all.count);
	struct group clients = { order, MIN(experiment->all.count, WARM_CLIENTS) };
	size_t keys = experiment->keyset.count;

	progress_task("regular clients");
	for (size_t i = 0; i < clients.count; i++)
		order[i] = experiment->all.nodes[order[i]];
	keyset_read(&experiment->keyset, &clients);
	start_meter(experiment);

	size_t put = keys - keyset_put(&experiment->keyset, &clients, keys);

	section_bytes(facts, "put_bytes", "a put", job_bytes(experiment) / (double)keys);
	section_share(facts, "put_success", "succeeded", (double)put / (double)keys);
	start_meter(experiment);

	struct readback gets = keyset_read(&experiment->keyset, &clients);

	section_bytes(facts, "get_bytes", "a get", job_bytes(experiment) / (double)gets.tried);
	section_share(facts, "get_success", "had the right value",
	              (double)gets.right / (double)gets.tried);
	experiment->shortfall += keys - put + gets.tried - gets.right;
	free(order);
}

static uint64_t records_held(const struct testbed *bed)
{
	uint64_t records = 0;

	for (size_t i = 0; i < bed->size; i++)
		records += inspect_node(bed->world, i).records;
	return records;
}

/* Of those that the rest can do without; the mesh's size if none of those holds anything. */
static size_t fullest_node(struct testbed *bed)
{
	size_t fullest = bed->size;
	uint64_t most = 0;

	for (size_t i = 0; i < bed->size; i++) {
		uint64_t records = inspect_node(bed->world, i).records;

		if (records > most && testbed_can_lose(bed, i)) {
			fullest = i;
			most = records;
		}
	}
	return fullest;
}

static void explain_unfinished(const struct experiment *experiment, uint64_t missing,
                               struct report *report)
{
	char limit[UNITS_TEXT_MAX];

	report_note(report,
	            "The repair was given up after %s, so its time and bytes are not those of a "
	            "repair. Copies still missing: %" PRIu64 ". Nodes left to hold them: %zu.",
	            format_duration(limit, REPAIR_LIMIT), missing, experiment->bed.size - 1);
}

/* Nobody reads or writes meanwhile, so the time includes that of missing an idle node. */
static void repair(struct experiment *experiment, struct report *report)
{
	struct testbed *bed = &experiment->bed;
	size_t victim = fullest_node(bed);

	if (victim == bed->size) {
		report_note(report, "No repair was tried: no node that the rest can do without "
		                    "holds a record.");
		return;
	}

	uint64_t wanted = records_held(bed), lost = inspect_node(bed->world, victim).records,
		 held = 0;

	begin_job(experiment, "repair");
	world_halt(bed->world, victim, HALT_POWER_CUT);
	for (usec_t waited = 0; held < wanted && waited < REPAIR_LIMIT; waited += REPAIR_POLL) {
		world_run(bed->world, REPAIR_POLL);
		held = records_held(bed);
	}
	end_job(experiment, lost, lost - MIN(wanted - MIN(held, wanted), lost));
	if (held < wanted)
		explain_unfinished(experiment, wanted - held, report);
}

/* A repair counts copies, which does not show that they are the right ones. */
static void check(struct experiment *experiment, struct report *report)
{
	struct section *facts = report_section(report, SECTION_FACTS, "check", "In the end");
	struct group left = group_largest(&experiment->bed, 0);

	progress_task("reading back");

	struct readback gets = keyset_read(&experiment->keyset, &left);

	experiment->shortfall += gets.tried - gets.right;
	section_count(facts, "keys", "keys acknowledged", gets.tried);
	section_count(facts, "read", "read back", gets.right);
	section_count(facts, "failures", "failures in all jobs", experiment->shortfall);
	if (experiment->shortfall > 0)
		report_note(report,
		            "Some jobs fell short, so their costs are not those of the whole job.");
	free(left.nodes);
}

static void run_growth(const struct scenario *scenario, struct report *report)
{
	struct experiment experiment = { 0 };
	size_t keys = (size_t)scenario->operations;

	experiment.rng = random_stream(scenario->seed, 'G');
	experiment.keyset = (struct keyset){ .bed = &experiment.bed, .rng = &experiment.rng };
	conditions_open(&experiment.bed, scenario, &growth_command.syntax, report);
	experiment.all = group_largest(&experiment.bed, 0);
	idle(&experiment, report_section(report, SECTION_FACTS, "idle", "At rest"));
	experiment.jobs = report_section(report, SECTION_TABLE, "jobs", "Jobs");
	testbed_create_table(&experiment.bed, TABLE_NAME, &scenario->table);

	begin_job(&experiment, "put");
	end_job(&experiment, keys, keys - keyset_put(&experiment.keyset, &experiment.all, keys));
	settle_group(&experiment.bed, &experiment.all);
	begin_job(&experiment, "get");
	end_job(&experiment, keys, keyset_read(&experiment.keyset, &experiment.all).right);
	settle_group(&experiment.bed, &experiment.all);
	begin_job(&experiment, "list");
	end_job(&experiment, keys, keyset_list(&experiment.keyset, 0));
	use_warm(&experiment,
	         report_section(report, SECTION_FACTS, "warm", "From regular clients"));
	settle_group(&experiment.bed, &experiment.all);
	repair(&experiment, report);
	check(&experiment, report);

	free(experiment.all.nodes);
	keyset_free(&experiment.keyset);
	testbed_free(&experiment.bed);
}

/* A pinned count keeps the cost of changing it out of the jobs. */
static const char *const defaults[] = { "operations=1000", "replicas=3", NULL };

const struct command growth_command = {
	.syntax = { "growth", TAKES_MESH | TAKES_TABLE | TAKES_ANY_PLACEMENT | TAKES_OPERATIONS,
	            defaults },
	.title = "The cost of idling, puts, gets, a list and a repair",
	.run = run_growth,
};
