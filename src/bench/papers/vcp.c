/*
 * VCP section V: three nodes each add an item a second to one of a few series, for 310 seconds, and
 * a base station counts the series meanwhile. Every node has room for 20 items.
 */
#include <math.h>

#include "base/memory.h"
#include "bench/commands.h"
#include "bench/fill.h"
#include "output/console.h"
#include "sim/random.h"

#define SOURCES 3
#define ROOM    20
#define DEGREE  12

#define STAGES       10
#define STAGE_LENGTH 31 /* seconds */
#define QUERY_EVERY  3  /* seconds */

struct plan {
	uint64_t seed;
	size_t nodes, keys;
	struct overflow_settings settings;
};

/* Each figure is a sum over the trials. */
struct stage {
	double stored; /* by its end */
	double insert_hops;
	double queries, query_hops, returned; /* the last adds up the shares of a series */
};

struct results {
	struct stage stages[STAGES];
	double read_back; /* at the end */
};

static void query(struct testbed *bed, size_t station, uint64_t key, uint64_t made,
                  struct stage *stage)
{
	struct fill_result reply = fill_request(bed, station, REQUEST_SUMMARY, key);

	stage->queries++;
	stage->query_hops += (double)reply.hops;
	stage->returned += made > 0 ? (double)reply.items / (double)made : 1;
}

static void run_plan(struct testbed *bed, const void *arg, void *result)
{
	const struct plan *plan = arg;
	struct results *results = result;
	uint64_t *made = mem_alloc(plan->keys * sizeof(*made)), stored = 0;
	uint64_t first_key = plan->seed * plan->keys; /* so that each trial has other points */
	size_t sources[SOURCES], station;
	struct rng rng = random_stream(plan->seed, 'o');

	for (size_t i = 0; i < SOURCES; i++)
		sources[i] = random_below(&rng, bed->size);
	station = random_below(&rng, bed->size);
	fill_begin(bed, ROOM, plan->settings, 0);
	for (size_t second = 0; second < (size_t)STAGES * STAGE_LENGTH; second++) {
		struct stage *stage = &results->stages[second / STAGE_LENGTH];
		usec_t next = world_now(bed->world) + SECOND;
		size_t key;

		for (size_t i = 0; i < SOURCES; i++) {
			key = random_below(&rng, plan->keys);

			struct fill_result reply =
				fill_request(bed, sources[i], REQUEST_ADD, first_key + key);

			made[key]++;
			stored += reply.outcome == OUTCOME_OK;
			stage->insert_hops += (double)reply.hops;
		}
		stage->stored = (double)stored;
		key = random_below(&rng, plan->keys);
		if (second % QUERY_EVERY == 0)
			query(bed, station, first_key + key, made[key], stage);
		world_run(bed->world, MAX(next - world_now(bed->world), 0));
	}
	for (uint64_t key = 0; key < plan->keys; key++)
		results->read_back +=
			(double)fill_request(bed, station, REQUEST_SUMMARY, first_key + key).items;
	free(made);
}

static void add_results(struct results *sum, const struct results *more)
{
	sum->read_back += more->read_back;
	for (size_t i = 0; i < STAGES; i++) {
		sum->stages[i].stored += more->stages[i].stored;
		sum->stages[i].insert_hops += more->stages[i].insert_hops;
		sum->stages[i].queries += more->stages[i].queries;
		sum->stages[i].query_hops += more->stages[i].query_hops;
		sum->stages[i].returned += more->stages[i].returned;
	}
}

/* Plans that follow one another with the same size share a mesh. */
static void run_plans(const struct scenario *scenario, const struct plan *plans, size_t count,
                      struct results *sums)
{
	for (uint64_t trial = 0; trial < scenario->trials; trial++) {
		struct scenario variant = *scenario;
		struct testbed bed;

		variant.seed += trial;
		for (size_t i = 0; i < count; i++) {
			struct plan plan = plans[i];
			struct results found;

			if (i == 0 || plan.nodes != plans[i - 1].nodes)
				testbed_form(&bed, &variant,
				             topology_random(plan.nodes, DEGREE, variant.seed));
			progress_task("trial %" PRIu64 ", case %zu of %zu", trial + 1, i + 1,
			              count);
			plan.seed = variant.seed;
			testbed_fork(&bed, run_plan, &plan, &found, sizeof(found));
			add_results(&sums[i], &found);
			if (i + 1 == count || plan.nodes != plans[i + 1].nodes)
				testbed_free(&bed);
		}
	}
}

enum measure {
	STORED,
	RETURNED,
	INSERT_HOPS,
	QUERY_HOPS,
};

struct figure {
	const char *key, *title;
	enum measure measure;
	struct {
		const char *key, *label;
		size_t plan;
	} curves[SERIES_MAX];
};

static double measure(const struct stage *stage, enum measure which, double trials)
{
	switch (which) {
	case STORED:
		return stage->stored / trials;
	case RETURNED:
		return stage->returned / stage->queries;
	case INSERT_HOPS:
		return stage->insert_hops / (trials * SOURCES * STAGE_LENGTH);
	default:
		return stage->query_hops / stage->queries;
	}
}

static void add_figure(struct report *report, const struct figure *figure,
                       const struct results *sums, uint64_t trials)
{
	struct section *row = report_section(report, SECTION_TABLE, figure->key, figure->title);
	enum unit unit = figure->measure == RETURNED ? UNIT_SHARE : UNIT_REAL;
	struct plot plot = { .title = figure->title, .x = "items" };

	for (size_t stage = 0; stage < STAGES; stage++) {
		section_count(row, "items", "items made",
		              (double)(stage + 1) * SOURCES * STAGE_LENGTH);
		for (size_t i = 0; i < SERIES_MAX && figure->curves[i].key; i++) {
			plot.y[i] = figure->curves[i].key;
			section_number(row, plot.y[i], figure->curves[i].label, unit,
			               measure(&sums[figure->curves[i].plan].stages[stage],
			                       figure->measure, (double)trials));
		}
	}
	section_plot(row, plot);
}

static void note_method(const struct scenario *scenario, struct report *report)
{
	report_note(report,
	            "Means over %" PRIu64
	            " random meshes. Hops are those of every message that the "
	            "mesh carried during a request, answers included; the paper counts only the "
	            "item's way out, so about half as many.",
	            scenario->trials);
}

static void run_overflow(const struct scenario *scenario, struct report *report)
{
	static const char *const names[] = { "off", "line", "ring" };
	static const char *const papers[] = { "350 to 400", "nearly all", "all" };
	const struct plan plans[] = {
		{ 0, (size_t)scenario->nodes, (size_t)scenario->keys, { .reach = OVERFLOW_OFF } },
		{ 0, (size_t)scenario->nodes, (size_t)scenario->keys, { .reach = OVERFLOW_LINE } },
		{ 0, (size_t)scenario->nodes, (size_t)scenario->keys, { .reach = OVERFLOW_RING } },
	};
	struct figure figures[] = {
		{ .key = "stored", .title = "Figure 5: items stored", .measure = STORED },
		{ .key = "success",
		  .title = "Figure 6: share of a series returned",
		  .measure = RETURNED },
		{ .key = "insert_hops",
		  .title = "Figure 7: hops of an insertion",
		  .measure = INSERT_HOPS },
		{ .key = "query_hops",
		  .title = "Figure 8: hops of a query",
		  .measure = QUERY_HOPS },
	};
	struct section *row = report_section(report, SECTION_TABLE, "totals", "Items at the end");
	struct results sums[COUNT_OF(plans)] = { 0 };
	double trials = (double)scenario->trials;

	run_plans(scenario, plans, COUNT_OF(plans), sums);
	for (size_t i = 0; i < COUNT_OF(plans); i++) {
		section_text(row, "overflow", "overflow", "%s", names[i]);
		section_count(row, "made", "made", SOURCES * STAGES * STAGE_LENGTH);
		section_real(row, "stored", "stored", sums[i].stages[STAGES - 1].stored / trials);
		section_real(row, "read_back", "read back", sums[i].read_back / trials);
		section_text(row, "paper", "in the paper", "%s", papers[i]);
	}
	for (struct figure *figure = figures; figure < figures + COUNT_OF(figures); figure++) {
		for (size_t i = 0; i < COUNT_OF(plans); i++) {
			figure->curves[i].key = figure->curves[i].label = names[i];
			figure->curves[i].plan = i;
		}
		add_figure(report, figure, sums, scenario->trials);
	}
	note_method(scenario, report);
}

static void run_paths(const struct scenario *scenario, struct report *report)
{
	static const struct plan plans[] = {
		{ .nodes = 100, .keys = 20 }, { .nodes = 100, .keys = 20, .settings.withheld = 50 },
		{ .nodes = 200, .keys = 5 },  { .nodes = 200, .keys = 10 },
		{ .nodes = 200, .keys = 20 }, { .nodes = 400, .keys = 20 },
	};
	static const struct figure figures[] = {
		{ "sizes",
		  "Figure 9: hops of an insertion, by the mesh's size",
		  INSERT_HOPS,
		  { { "nodes_100", "100 nodes", 0 },
		    { "nodes_200", "200 nodes", 4 },
		    { "nodes_400", "400 nodes", 5 } } },
		{ "keys",
		  "Figure 10: the same, by the number of keys",
		  INSERT_HOPS,
		  { { "keys_5", "5 keys", 2 },
		    { "keys_10", "10 keys", 3 },
		    { "keys_20", "20 keys", 4 } } },
		{ "offers",
		  "Figure 11: the same, by the share that 100 nodes offer",
		  INSERT_HOPS,
		  { { "offer_100", "100%", 0 }, { "offer_50", "50%", 1 } } },
	};
	struct results sums[COUNT_OF(plans)] = { 0 };
	double least = INFINITY;

	run_plans(scenario, plans, COUNT_OF(plans), sums);
	for (size_t i = 0; i < COUNT_OF(plans); i++)
		least = fmin(least, sums[i].read_back / (double)scenario->trials);
	section_share(report_section(report, SECTION_FACTS, "totals", "Items at the end"),
	              "read_back", "read back, in the worst case",
	              least / (SOURCES * STAGES * STAGE_LENGTH));
	for (size_t i = 0; i < COUNT_OF(figures); i++)
		add_figure(report, &figures[i], sums, scenario->trials);
	note_method(scenario, report);
}

static const char *const defaults[] = { "routing=cord", "nodes=200", "keys=20", "trials=5", NULL };

const struct command overflow_command = {
	.syntax = { "paper overflow", TAKES_NODES | TAKES_TRIALS, defaults },
	.title = "VCP Figures 5 to 8: small nodes with and without cooperation",
	.run = run_overflow,
};

const struct command paths_command = {
	.syntax = { "paper paths", TAKES_TRIALS, defaults },
	.title = "VCP Figures 9 to 11: path lengths by size, keys and offer",
	.run = run_paths,
};
