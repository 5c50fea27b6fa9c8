/*
 * GHT 5.2, Figures 8 and 9: what it costs to get events to an access point, if they are all sent
 * there (external storage), stay where they were seen (local), or are kept in a table.
 *
 * The first two are no part of dcsd, so they are played with bare messages over its routing.
 */
#include <math.h>

#include "place/call.h"
#include "sim/chance.h"
#include "sim/commands.h"
#include "sim/console.h"
#include "sim/sensornet.h"

#define TYPES           100
#define EVENTS_PER_TYPE 100
#define EVENTS          ((size_t)TYPES * EVENTS_PER_TYPE)
#define QUERY_STEP      10
#define POINTS          (TYPES / QUERY_STEP + 1) /* from no type queried to all */

#define ACCESS_POINT 0
#define PACE         (2 * MILLISECOND) /* between events */
#define QUERY_PACE   (100 * MILLISECOND)
#define DRAIN        (2 * SECOND)
#define NAME_SIZE    32

enum method {
	METHOD_EXTERNAL,
	METHOD_LOCAL,
	METHOD_LISTED,
	METHOD_SUMMARIZED,
};

/* Messages passed on, by all nodes and by the busiest. */
struct load {
	double total, hotspot;
};

struct costs {
	struct load at[POINTS];
	size_t wrong; /* requests that failed, or answers that were short */
};

struct study {
	enum method method;
	uint64_t depth, seed;
};

struct run {
	struct rig *rig;
	size_t observers[EVENTS];
	uint64_t *passed; /* by each node, before what is being measured */
	size_t open, wrong;
};

static uint64_t passed_by(const struct run *run, size_t node)
{
	struct route_status status;

	route_get_status(node_route(world_peek(run->rig->world, node)), &status);
	return status.messages_passed;
}

static void reset_meters(struct run *run)
{
	for (size_t node = 0; node < run->rig->size; node++)
		run->passed[node] = passed_by(run, node);
}

static bool is_idle(void *run)
{
	return ((struct run *)run)->open == 0;
}

/* In a flood every node sends once. */
static struct load read_meters(struct run *run, size_t floods)
{
	struct load load = { 0, 0 };

	world_run_until(run->rig->world, is_idle, run, HOUR);
	world_run(run->rig->world, DRAIN);
	for (size_t node = 0; node < run->rig->size; node++) {
		double sent = (double)(passed_by(run, node) - run->passed[node] + floods);

		load.total += sent;
		load.hotspot = fmax(load.hotspot, sent);
	}
	return load;
}

/* It is a reply to no call, which the access point drops. */
static void send_home(struct run *run, size_t event)
{
	static const uint8_t message[] = { MESSAGE_REPLY, 0, 0, 0, 0 };
	struct world *world = run->rig->world;
	struct address home = route_self(node_route(world_peek(world, ACCESS_POINT)));

	if (run->observers[event] != ACCESS_POINT)
		route_send(node_route(world_node(world, run->observers[event])), home,
		           bytes_of(message, sizeof(message)));
	world_run(world, PACE);
}

static void take_receipt(void *arg, const struct result *result)
{
	struct run *run = arg;

	run->open--;
	run->wrong += result->outcome != OUTCOME_OK && result->outcome != OUTCOME_NOT_FOUND;
}

static void take_answer(void *arg, const struct result *result)
{
	struct run *run = arg;

	run->open--;
	run->wrong += result->item_count + result->summary.count != EVENTS_PER_TYPE;
}

static void submit(struct run *run, size_t node, enum request_kind kind, size_t type,
                   node_done *done)
{
	char name[NAME_SIZE];

	snprintf(name, sizeof(name), TABLE_NAME "/%zu", type);
	run->open++;
	node_submit(world_node(run->rig->world, node),
	            &(struct request){ .kind = kind,
	                               .name = bytes_of_string(name),
	                               .value = kind == REQUEST_ADD ? bytes_of_string("21.5")
	                                                            : NO_BYTES },
	            done, run);
}

static void create_table(struct run *run, uint64_t depth)
{
	struct table_options table = { .given = 1U << OPTION_PLACEMENT | 1U << OPTION_COPIES |
		                                1U << OPTION_DEPTH };

	table.value[OPTION_PLACEMENT] = PLACEMENT_FIXED;
	table.value[OPTION_COPIES] = 1;
	table.value[OPTION_DEPTH] = depth;
	rig_create_table(run->rig, TABLE_NAME, &table);
}

static void store_events(struct run *run, enum method method)
{
	for (size_t event = 0; event < EVENTS && method != METHOD_LOCAL; event++) {
		progress("event %zu", event);
		if (method == METHOD_EXTERNAL) {
			send_home(run, event);
		} else {
			submit(run, run->observers[event], REQUEST_ADD, event % TYPES,
			       take_receipt);
			world_run(run->rig->world, PACE);
		}
	}
}

static void query(struct run *run, enum method method, size_t type)
{
	progress("query %zu", type);
	if (method == METHOD_LOCAL) {
		for (size_t event = type; event < EVENTS; event += TYPES)
			send_home(run, event);
	} else if (method != METHOD_EXTERNAL) {
		submit(run, ACCESS_POINT,
		       method == METHOD_LISTED ? REQUEST_EVENTS : REQUEST_SUMMARY, type,
		       take_answer);
		world_run(run->rig->world, QUERY_PACE);
	}
}

static void try_study(struct rig *rig, const void *arg, void *result)
{
	const struct study *study = arg;
	struct costs *costs = result;
	struct run *run = mem_alloc(sizeof(*run));
	struct rng rng;

	run->rig = rig;
	run->passed = mem_alloc(rig->size * sizeof(*run->passed));
	chance_seed(&rng, study->seed, 'l');
	for (size_t event = 0; event < EVENTS; event++)
		run->observers[event] = chance_below(&rng, rig->size);
	if (study->method >= METHOD_LISTED)
		create_table(run, study->depth);
	reset_meters(run);
	store_events(run, study->method);
	for (size_t asked = 0; asked <= TYPES; asked++) {
		if (asked % QUERY_STEP == 0)
			costs->at[asked / QUERY_STEP] =
				read_meters(run, study->method == METHOD_LOCAL ? asked : 0);
		if (asked < TYPES)
			query(run, study->method, asked);
	}
	costs->wrong = run->wrong;
	free(run->passed);
	free(run);
}

static const struct variant {
	const char *key, *label;
	enum method method;
	uint64_t depth;
} variants[] = {
	{ "external", "external", METHOD_EXTERNAL, 0 },
	{ "local", "local", METHOD_LOCAL, 0 },
	{ "listed", "listed", METHOD_LISTED, 0 },
	{ "summarized", "summarized", METHOD_SUMMARIZED, 0 },
	{ "depth_1", "depth 1", METHOD_SUMMARIZED, 1 },
	{ "depth_2", "depth 2", METHOD_SUMMARIZED, 2 },
	{ "depth_3", "depth 3", METHOD_SUMMARIZED, 3 },
};

static void add_figure(struct report *report, const struct costs *costs, bool hotspot)
{
	const char *title =
		hotspot ? "Figure 9: messages of the busiest node" : "Figure 8: messages in all";
	struct section *rows =
		report_section(report, SECTION_TABLE, hotspot ? "hotspot" : "total", title);

	for (size_t point = 0; point < POINTS; point++) {
		section_number(rows, "queried", "types queried", UNIT_COUNT,
		               (double)(point * QUERY_STEP));
		for (size_t i = 0; i < COUNT_OF(variants); i++)
			section_number(rows, variants[i].key, variants[i].label, UNIT_COUNT,
			               hotspot ? costs[i].at[point].hotspot
			                       : costs[i].at[point].total);
	}
	section_plot(
		rows,
		(struct plot){ title, "queried", { "external", "local", "listed", "summarized" } });
	section_plot(rows, (struct plot){ "With mirrors",
	                                  "queried",
	                                  { "summarized", "depth_1", "depth_2", "depth_3" } });
}

static void run_storage(const struct scenario *scenario, struct report *report)
{
	struct section *facts = report_section(report, SECTION_FACTS, "mesh", "Mesh");
	struct costs costs[COUNT_OF(variants)];
	size_t wrong = 0;
	struct field field;

	sensornet_form(&field, scenario, (size_t)scenario->nodes);
	for (size_t i = 0; i < COUNT_OF(variants); i++) {
		progress_task("%s", variants[i].label);
		rig_try(&field.rig, try_study,
		        &(struct study){ variants[i].method, variants[i].depth, scenario->seed },
		        &costs[i], sizeof(costs[i]));
		wrong += costs[i].wrong;
	}
	section_number(facts, "nodes", "nodes", UNIT_COUNT, (double)field.rig.size);
	section_number(facts, "events", "events", UNIT_COUNT, EVENTS);
	section_number(facts, "wrong", "requests that failed or fell short", UNIT_COUNT,
	               (double)wrong);
	add_figure(report, costs, false);
	add_figure(report, costs, true);
	field_free(&field);
}

const struct command storage_command = {
	.syntax = { "paper storage", TAKES_NODES,
	            (const char *const[]){ "routing=geo", "nodes=10000", NULL } },
	.title = "GHT Figures 8, 9: external, local and data-centric storage",
	.run = run_storage,
};
