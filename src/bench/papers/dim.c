/*
 * DIM, sections 4.2 and 4.3: skewed readings in three dimensions and small queries, for 20 epochs,
 * on a table that is never rebalanced and on one that is after each epoch.
 */
#include <math.h>

#include "bench/commands.h"
#include "bench/testbed.h"
#include "output/console.h"
#include "placement/list.h"
#include "row/box.h"
#include "row/tuple.h"
#include "sim/random.h"

#define DEGREE     20 /* a range of 40 m, and a node in every 250 square metres */
#define EPOCHS     20
#define INSERTS    10 /* by each node in each epoch */
#define QUERIES    5
#define DIMENSIONS 3

/* Each dimension runs from 0 to 1. */
#define DEVIATION  0.3
#define SWING      0.1 /* of the mean, from end to end */
#define QUERY_SIDE 0.1

#define TEXT_MAX 16

static const char *const names[DIMENSIONS] = { "x", "y", "z" };

struct query_cost {
	double hops;   /* of the questions alone */
	double frames; /* with the answers, and the links' acknowledgements */
	double nodes;  /* that answered */
};

struct figures {
	double deviation, fullest;
	struct query_cost fixed, exponential;
	double hottest_own, hottest_relaying, frames;
	double failed;
};

struct plan {
	uint64_t seed;
	bool rebalance;
};

/* What a node has sent. */
struct output {
	double messages, frames;
};

struct point {
	double at[DIMENSIONS];
};

struct experiment {
	struct testbed *bed;
	struct rng rng;
	struct output *outputs;
	struct figures *figures;
	struct point *rows; /* all that were inserted */
	size_t row_count;
};

struct expectation {
	struct figures *figures;
	size_t rows; /* in the answer to a query */
	bool is_query;
};

static void count_failure(void *arg, const struct result *result)
{
	struct expectation *expected = arg;
	bool right = result->more ? result->item_count <= expected->rows
	                          : result->item_count == expected->rows;

	expected->figures->failed +=
		result->outcome != OUTCOME_OK || (expected->is_query && !right);
	free(expected);
}

static void submit(struct experiment *experiment, size_t node, enum request_kind kind,
                   struct buf *value, size_t rows)
{
	struct expectation expected = { experiment->figures, rows, kind == REQUEST_QUERY };
	struct request request = { .kind = kind,
		                   .name = bytes_of_string(TABLE_NAME),
		                   .value = buf_bytes(value) };

	testbed_submit(experiment->bed, node, &request, count_failure,
	               mem_copy(&expected, sizeof(expected)));
	buf_free(value);
}

/* `*kept` is the value as the text has it. */
static struct bytes format_value(char out[TEXT_MAX], double value, double *kept)
{
	snprintf(out, TEXT_MAX, "%.6f", value);
	*kept = strtod(out, NULL);
	return bytes_of_string(out);
}

static size_t rows_within(const struct experiment *experiment, struct point from, struct point to)
{
	size_t count = 0;

	for (size_t row = 0; row < experiment->row_count; row++) {
		const double *at = experiment->rows[row].at;
		int i = 0;

		while (i < DIMENSIONS && at[i] >= from.at[i] && at[i] <= to.at[i])
			i++;
		count += i == DIMENSIONS;
	}
	return count;
}

/* By Box and Muller's method, and drawn again until it is within range. */
static double draw_reading(struct rng *rng, double mean)
{
	for (;;) {
		double radius = sqrt(-2 * log(1 - random_fraction(rng)));
		double value = mean + DEVIATION * radius * cos(2 * M_PI * random_fraction(rng));

		if (value >= 0 && value < 1)
			return value;
	}
}

static void insert_round(struct experiment *experiment, int epoch)
{
	for (size_t node = 0; node < experiment->bed->size; node++) {
		struct buf tuple = { 0 }, batch = { 0 };
		struct point *row = &experiment->rows[experiment->row_count++];

		for (int i = 0; i < DIMENSIONS; i++) {
			double mean = 0.5 + SWING / 2 * sin(epoch + 2 * i);
			double reading = draw_reading(&experiment->rng, mean);
			char text[TEXT_MAX];

			column_write(&tuple,
			             (struct column){ bytes_of_string(names[i]),
			                              format_value(text, reading, &row->at[i]) });
		}
		batch_put_row(&batch, NO_BYTES, buf_bytes(&tuple));
		buf_free(&tuple);
		submit(experiment, node, REQUEST_INSERT, &batch, 0);
	}
	testbed_await(experiment->bed, 0);
}

static void query_round(struct experiment *experiment, bool exponential)
{
	struct rng *rng = &experiment->rng;

	for (size_t node = 0; node < experiment->bed->size; node++) {
		struct buf box = { 0 };
		struct point from, to;

		for (int i = 0; i < DIMENSIONS; i++) {
			double side = exponential
			                      ? fmin(-QUERY_SIDE * log(1 - random_fraction(rng)), 1)
			                      : QUERY_SIDE;
			double start = (1 - side) * random_fraction(rng);
			char low[TEXT_MAX], high[TEXT_MAX];

			condition_write(
				&box,
				(struct condition){ bytes_of_string(names[i]),
			                            format_value(low, start, &from.at[i]),
			                            format_value(high, start + side, &to.at[i]) });
		}
		submit(experiment, node, REQUEST_QUERY, &box, rows_within(experiment, from, to));
	}
	testbed_await(experiment->bed, 0);
}

static void add_cost(const struct testbed *bed, struct query_cost *cost, int sign)
{
	double weight = sign / ((double)bed->size * EPOCHS * QUERIES);
	struct traffic traffic[TRAFFIC_KINDS];

	world_traffic(bed->world, traffic);
	cost->hops +=
		weight * (double)hop_counter_total(world_hop_counter(bed->world), TRAFFIC_READ);
	cost->nodes += weight * (double)traffic[TRAFFIC_READ_REPLY].messages;
	cost->frames += weight * (double)air_traffic(bed->air).frames_sent;
}

static void run_queries(struct experiment *experiment, bool exponential, struct query_cost *cost)
{
	add_cost(experiment->bed, cost, -1);
	for (int i = 0; i < QUERIES; i++)
		query_round(experiment, exponential);
	add_cost(experiment->bed, cost, 1);
}

static void add_outputs(struct experiment *experiment, int sign)
{
	struct testbed *bed = experiment->bed;

	for (size_t node = 0; node < bed->size; node++) {
		struct node_status status = inspect_node(bed->world, node);
		struct output *output = &experiment->outputs[node];

		for (size_t kind = 0; kind < TRAFFIC_KINDS; kind++)
			output->messages += sign * (double)status.traffic[kind].messages;
		output->frames += sign * (double)air_station(bed->air, node)->traffic.frames_sent;
	}
}

static void sum_up(const struct experiment *experiment)
{
	struct figures *figures = experiment->figures;
	double size = (double)experiment->bed->size, sum = 0, squares = 0;

	for (size_t node = 0; node < experiment->bed->size; node++) {
		const struct output *output = &experiment->outputs[node];
		double rows = (double)inspect_node(experiment->bed->world, node).records;

		sum += rows;
		squares += rows * rows;
		figures->fullest = fmax(figures->fullest, rows);
		figures->hottest_own = fmax(figures->hottest_own, output->messages);
		figures->hottest_relaying = fmax(figures->hottest_relaying, output->frames);
		figures->frames += output->frames;
	}
	figures->deviation = sqrt(squares / size - sum / size * sum / size);
}

static void create_table(struct testbed *bed)
{
	struct table_options options = options_default();

	options.value[OPTION_PLACEMENT] = PLACEMENT_RANGE;
	options.value[OPTION_REBALANCE] = REBALANCE_MANUAL;
	options.value[OPTION_COPIES] = 1;
	options.value[OPTION_SHARDS] = MIN(bed->size, SHARDS_MAX);
	snprintf(options.dimensions, sizeof(options.dimensions), "%s:0:1\n%s:0:1\n%s:0:1\n",
	         names[0], names[1], names[2]);
	testbed_create_table(bed, TABLE_NAME, &options);
}

static void run_plan(struct testbed *bed, const void *arg, void *figures)
{
	const struct plan *plan = arg;
	struct experiment experiment = { .bed = bed, .figures = figures };

	experiment.outputs = mem_alloc(bed->size * sizeof(*experiment.outputs));
	experiment.rows = mem_resize(NULL, bed->size * EPOCHS * INSERTS, sizeof(struct point));
	experiment.rng = random_stream(plan->seed, 'r');
	create_table(bed);
	for (int epoch = 0; epoch < EPOCHS; epoch++) {
		size_t starter = random_below(&experiment.rng, bed->size);

		progress("epoch %d of %d", epoch + 1, EPOCHS);
		add_outputs(&experiment, -1);
		for (int i = 0; i < INSERTS; i++)
			insert_round(&experiment, epoch);
		run_queries(&experiment, false, &experiment.figures->fixed);
		if (plan->rebalance) {
			submit(&experiment, starter, REQUEST_REBALANCE, &(struct buf){ 0 }, 0);
			testbed_await(bed, 0);
		}
		add_outputs(&experiment, 1);
		/* The paper finds its hot spots with queries of one size, so these are left out. */
		run_queries(&experiment, true, &experiment.figures->exponential);
	}
	sum_up(&experiment);
	free(experiment.rows);
	free(experiment.outputs);
}

struct comparison {
	const char *name;
	double original, rebalanced;
	double paper; /* the one over the other */
};

static void describe(struct report *report, const struct figures *original,
                     const struct figures *rebalanced, size_t size)
{
	/* The paper gives 4 at 50 nodes and nearly 8 at 200, and no figure in between. */
	double cooler = size == 50 ? 4 : size == 200 ? 8 : NAN;
	const struct comparison comparisons[] = {
		{ "deviation of storage", original->deviation, rebalanced->deviation, 7 },
		{ "rows on the fullest node", original->fullest, rebalanced->fullest, NAN },
		{ "hottest node's own messages", original->hottest_own, rebalanced->hottest_own,
		  NAN },
		{ "hottest node's frames, relaying too", original->hottest_relaying,
		  rebalanced->hottest_relaying, cooler },
		{ "all frames", original->frames, rebalanced->frames, NAN },
		{ "query hops, exponential size", original->exponential.hops,
		  rebalanced->exponential.hops, 1 },
		{ "query hops, fixed size", original->fixed.hops, rebalanced->fixed.hops, NAN },
		{ "query frames, exponential size", original->exponential.frames,
		  rebalanced->exponential.frames, NAN },
		{ "query frames, fixed size", original->fixed.frames, rebalanced->fixed.frames,
		  NAN },
	};
	struct section *row = report_section(report, SECTION_TABLE, "figures", "After 20 epochs");

	for (const struct comparison *each = comparisons;
	     each < comparisons + COUNT_OF(comparisons); each++) {
		section_text(row, "figure", "figure", "%s", each->name);
		section_real(row, "original", "never rebalanced", each->original);
		section_real(row, "rebalanced", "rebalanced", each->rebalanced);
		section_real(row, "ratio", "times fewer", each->original / each->rebalanced);
		section_real(row, "paper", "in the paper", each->paper);
	}

	struct section *reach = report_section(report, SECTION_FACTS, "queries",
	                                       "A query of a tenth of each dimension, rebalanced");

	section_real(reach, "nodes", "other nodes that it asks", rebalanced->fixed.nodes);
	section_share(reach, "share", "their share of a flood's",
	              rebalanced->fixed.nodes / (double)(size - 1));
	section_count(reach, "failed", "requests that failed, or missed a row",
	              original->failed + rebalanced->failed);
}

static void run_dim(const struct scenario *scenario, struct report *report)
{
	struct figures figures[2];
	struct testbed bed;

	testbed_form(&bed, scenario,
	             topology_random((size_t)scenario->nodes, DEGREE, scenario->seed));
	testbed_describe(&bed, scenario, report);
	for (size_t i = 0; i < COUNT_OF(figures); i++) {
		progress_task("%s rebalancing", i ? "with" : "without");
		testbed_fork(&bed, run_plan, &(struct plan){ scenario->seed, i > 0 }, &figures[i],
		             sizeof(figures[i]));
	}
	describe(report, &figures[0], &figures[1], bed.size);
	report_note(
		report,
		"Both tables have one copy and start with as many equal zones as there are nodes. "
		"The paper does not say where its readings' mean lies; here it is the middle. "
		"Hops count only a query's requests, as the paper does. Frames count everything "
		"on the air, and the hot spots and the total include the rebalancing itself.");
	testbed_free(&bed);
}

static const char *const defaults[] = { "nodes=100", NULL };

const struct command dim_command = {
	.syntax = { "paper dim", TAKES_NODES, defaults },
	.title = "DIM Figures 8 to 13: what rebalancing a range table gains and costs",
	.run = run_dim,
};
