/*
 * GHT 5.2, Figures 8 and 9: what it costs to get events to an access point, if they are all sent
 * there (external storage), stay where they were seen (local), or are kept in a table.
 *
 * The first two are no part of dcsd, so they are played with bare messages over its routing.
 */
#include <math.h>

#include "bench/commands.h"
#include "bench/papers/ght_run.h"
#include "output/console.h"
#include "placement/list.h"
#include "sim/random.h"

#define TYPES           100
#define EVENTS_PER_TYPE 100
#define EVENTS          ((size_t)TYPES * EVENTS_PER_TYPE)
#define MIRROR_DEPTH    2
#define QUERY_STEP      10
#define POINTS          (TYPES / QUERY_STEP + 1) /* from no type queried to all */

#define ACCESS_POINT 0
#define PACE         (2 * MILLISECOND) /* between events */
#define QUERY_PACE   (20 * MILLISECOND)
#define DRAIN        (500 * MILLISECOND)

struct run;

enum method {
	METHOD_EXTERNAL,
	METHOD_LOCAL,
	METHOD_LISTED,
	METHOD_SUMMARIZED,
	METHOD_MIRRORED,
	METHODS,
};

/* Messages passed on, by all nodes and by the busiest. */
struct load {
	double total, hotspot;
};

struct costs {
	struct load at[METHODS][POINTS];
	struct load lookups; /* for the nodes that see events to learn of the table */
	size_t wrong;        /* requests that failed, or answers that were short */
};

/* A run adds to the costs that it is given. */
struct experiment {
	const struct scenario *scenario;
	struct costs costs;
	void (*run)(struct run *run, struct costs *costs);
};

struct run {
	struct testbed *bed;
	size_t observers[EVENTS];
	uint64_t *passed;        /* by each node, less what is being measured */
	uint64_t *passed_before; /* the queries began */
	size_t wrong;
};

static void reset_meters(struct run *run)
{
	for (size_t node = 0; node < run->bed->size; node++)
		run->passed[node] = inspect_route(run->bed->world, node).messages_passed;
}

/* In a flood every node sends once. */
static struct load read_meters(struct run *run, size_t floods)
{
	struct load load = { 0, 0 };

	testbed_await(run->bed, 0);
	world_run(run->bed->world, DRAIN);
	for (size_t node = 0; node < run->bed->size; node++) {
		double sent = (double)(inspect_route(run->bed->world, node).messages_passed -
		                       run->passed[node] + floods);

		load.total += sent;
		load.hotspot = fmax(load.hotspot, sent);
	}
	return load;
}

/* It is a reply to no call, which the access point drops. */
static void send_home(struct run *run, size_t event)
{
	static const uint8_t message[] = { MESSAGE_REPLY, 0, 0, 0, 0 };
	struct world *world = run->bed->world;
	struct address home = route_self(node_route(world_peek(world, ACCESS_POINT)));

	if (run->observers[event] != ACCESS_POINT)
		route_send(node_route(world_node(world, run->observers[event])), home,
		           bytes_of(message, sizeof(message)));
	world_run(world, PACE);
}

static void take_write(void *arg, const struct result *result)
{
	struct run *run = arg;

	run->wrong += result->outcome != OUTCOME_OK && result->outcome != OUTCOME_NOT_FOUND;
}

static void take_answer(void *arg, const struct result *result)
{
	struct run *run = arg;

	run->wrong += result->item_count + result->summary.count != EVENTS_PER_TYPE;
}

static void submit(struct run *run, size_t node, enum request_kind kind, size_t type,
                   node_done *done)
{
	char name[NUMBERED_NAME_SIZE];

	testbed_submit(run->bed, node,
	               &(struct request){ .kind = kind,
	                                  .name = numbered_name(name, type),
	                                  .value = kind == REQUEST_ADD ? bytes_of_string("21.5")
	                                                               : NO_BYTES },
	               done, run);
}

/* Once every type has been queried, every event has been sent as external storage would. */
static void keep_locally(struct run *run, struct costs *costs)
{
	progress_task("local and external storage");
	reset_meters(run);
	for (size_t asked = 1; asked <= TYPES; asked++) {
		progress("query %zu", asked);
		for (size_t event = asked - 1; event < EVENTS; event += TYPES)
			send_home(run, event);
		if (asked % QUERY_STEP == 0)
			costs->at[METHOD_LOCAL][asked / QUERY_STEP] = read_meters(run, asked);
	}
	costs->at[METHOD_EXTERNAL][0] = read_meters(run, 0);
	for (size_t point = 1; point < POINTS; point++)
		costs->at[METHOD_EXTERNAL][point] = costs->at[METHOD_EXTERNAL][0];
}

/* Has each node that will see an event read the table, which it then knows. */
static struct load introduce_table(struct run *run, uint64_t depth)
{
	struct table_options table = { .given = 1U << OPTION_PLACEMENT | 1U << OPTION_COPIES |
		                                1U << OPTION_DEPTH };
	bool *knows = mem_alloc(run->bed->size * sizeof(*knows));

	table.value[OPTION_PLACEMENT] = PLACEMENT_FIXED;
	table.value[OPTION_COPIES] = 1;
	table.value[OPTION_DEPTH] = depth;
	testbed_create_table(run->bed, TABLE_NAME, &table);
	reset_meters(run);
	for (size_t event = 0; event < EVENTS; event++) {
		if (knows[run->observers[event]])
			continue;
		progress("lookup %zu", event);
		knows[run->observers[event]] = true;
		submit(run, run->observers[event], REQUEST_GET, event % TYPES, take_write);
		world_run(run->bed->world, PACE);
	}
	free(knows);
	return read_meters(run, 0);
}

static void add_events(struct run *run)
{
	reset_meters(run);
	for (size_t event = 0; event < EVENTS; event++) {
		progress("event %zu", event);
		submit(run, run->observers[event], REQUEST_ADD, event % TYPES, take_write);
		world_run(run->bed->world, PACE);
	}
}

/* Leaves the meters as they were. */
static void query_all(struct run *run, enum request_kind kind, struct load *points)
{
	points[0] = read_meters(run, 0);
	for (size_t node = 0; node < run->bed->size; node++)
		run->passed_before[node] = inspect_route(run->bed->world, node).messages_passed;
	for (size_t asked = 1; asked <= TYPES; asked++) {
		progress("query %zu", asked);
		submit(run, ACCESS_POINT, kind, asked - 1, take_answer);
		world_run(run->bed->world, QUERY_PACE);
		if (asked % QUERY_STEP == 0)
			points[asked / QUERY_STEP] = read_meters(run, 0);
	}
	for (size_t node = 0; node < run->bed->size; node++)
		run->passed[node] += inspect_route(run->bed->world, node).messages_passed -
		                     run->passed_before[node];
}

static void keep_in_table(struct run *run, struct costs *costs)
{
	progress_task("data-centric storage");
	costs->lookups = introduce_table(run, 0);
	add_events(run);
	query_all(run, REQUEST_EVENTS, costs->at[METHOD_LISTED]);
	query_all(run, REQUEST_SUMMARY, costs->at[METHOD_SUMMARIZED]);
}

static void keep_in_mirrors(struct run *run, struct costs *costs)
{
	progress_task("structured replication");
	introduce_table(run, MIRROR_DEPTH);
	add_events(run);
	query_all(run, REQUEST_SUMMARY, costs->at[METHOD_MIRRORED]);
}

static void run_method(struct testbed *bed, const void *arg, void *result)
{
	const struct experiment *experiment = arg;
	struct costs *costs = result;
	struct run *run = mem_alloc(sizeof(*run));
	struct rng rng = random_stream(experiment->scenario->seed, 'l');

	run->bed = bed;
	run->passed = mem_alloc(2 * bed->size * sizeof(*run->passed));
	run->passed_before = run->passed + bed->size;
	for (size_t event = 0; event < EVENTS; event++)
		run->observers[event] = random_below(&rng, bed->size);
	*costs = experiment->costs;
	experiment->run(run, costs);
	costs->wrong += run->wrong;
	free(run->passed);
	free(run);
}

static void add_figure(struct report *report, const struct costs *costs, bool hotspot)
{
	static const char *const keys[METHODS] = { "external", "local", "listed", "summarized",
		                                   "mirrored" };
	const char *title =
		hotspot ? "Figure 9: messages of the busiest node" : "Figure 8: messages in all";
	struct section *rows =
		report_section(report, SECTION_TABLE, hotspot ? "hotspot" : "total", title);

	for (size_t point = 0; point < POINTS; point++) {
		section_count(rows, "queried", "types queried", point * QUERY_STEP);
		for (size_t i = 0; i < METHODS; i++)
			section_count(rows, keys[i], keys[i],
			              hotspot ? costs->at[i][point].hotspot
			                      : costs->at[i][point].total);
	}
	section_plot(rows, (struct plot){ title,
	                                  "queried",
	                                  { "external", "local", "summarized", "mirrored" } });
}

static void explain(struct report *report)
{
	report_note(report,
	            "Listed and summarized are a fixed table with one copy, and mirrored is the "
	            "same with depth %d, summarized.",
	            MIRROR_DEPTH);
	report_note(report, "A table acknowledges each event, which the paper does not, and lists "
	                    "a type's events in one message, where the paper sends one for each. A "
	                    "flood is counted as one message from each node, and not played.");
	report_note(report, "A node looks a table up once. That is done beforehand, with a get, "
	                    "and shown apart. The paper averages ten fields; this is one.");
}

static void run_storage(const struct scenario *scenario, struct report *report)
{
	void (*const runs[])(struct run *, struct costs *) = { keep_locally, keep_in_table,
		                                               keep_in_mirrors };
	struct section *facts = report_section(report, SECTION_FACTS, "mesh", "Mesh");
	struct experiment experiment = { .scenario = scenario };
	const struct costs *costs = &experiment.costs;
	struct field field;

	ght_form(&field, scenario, (size_t)scenario->nodes);
	for (size_t i = 0; i < COUNT_OF(runs); i++) {
		experiment.run = runs[i];
		testbed_fork(&field.bed, run_method, &experiment, &experiment.costs,
		             sizeof(experiment.costs));
	}
	section_count(facts, "nodes", "nodes", field.bed.size);
	section_count(facts, "events", "events", EVENTS);
	section_count(facts, "wrong", "requests that failed or fell short", costs->wrong);
	section_count(facts, "lookups", "messages for first lookups", costs->lookups.total);
	section_count(facts, "lookups_hotspot", "of the busiest node", costs->lookups.hotspot);
	add_figure(report, costs, false);
	add_figure(report, costs, true);
	explain(report);
	field_free(&field);
}

const struct command storage_command = {
	.syntax = { "paper storage", TAKES_NODES,
	            (const char *const[]){ "routing=geo", "nodes=10000", NULL } },
	.title = "GHT Figures 8, 9: external, local and data-centric storage",
	.run = run_storage,
};
