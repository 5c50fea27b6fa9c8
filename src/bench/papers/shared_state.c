/* SharedState's experiments: sections 5 (the grid), 8 (uniform fields) and 9 (a crowd). */
#include <math.h>

#include "bench/commands.h"
#include "bench/papers/shared_state_run.h"
#include "output/console.h"
#include "sim/random.h"

#define GRID_CACHE   18
#define GRID_WARM_UP 300

#define TERRAIN       100.0 /* metres each way */
#define RANGE         8.8   /* gives 900 nodes the paper's 19 neighbours */
#define FIELD_CACHE   8
#define FIELD_ITEMS   80
#define FIELD_WARM_UP 100
#define SIDE_MIN      10
#define SIDES_MAX     11

#define CROWD_DEVIATION 20.0 /* metres; the paper does not say */
#define CROWD_SPACING   1.0
#define RING_WIDTH      5.0
#define RINGS           10
#define SKIP_BINS       10

#define CURVE_STEP 5

static size_t side_of(const struct scenario *scenario)
{
	size_t side = (size_t)round(sqrt((double)scenario->nodes));

	if (side * side != scenario->nodes || side < SIDE_MIN ||
	    scenario->nodes > SHARED_STATE_NODES)
		fail(EXIT_USAGE, "--nodes needs a square number from %d to %d", SIDE_MIN * SIDE_MIN,
		     SHARED_STATE_NODES);
	return side;
}

/* One node in each cell: at a random place, or with no `rng` in the corner. */
static struct xy *cells(size_t side, struct rng *rng)
{
	struct xy *positions = mem_resize(NULL, side * side, sizeof(*positions));
	double cell = TERRAIN / (double)side;

	for (size_t i = 0; i < side * side; i++) {
		size_t row = i / side;

		positions[i].x = cell * ((double)(i % side) + (rng ? random_fraction(rng) : 0));
		positions[i].y = cell * ((double)row + (rng ? random_fraction(rng) : 0));
	}
	return positions;
}

static void add_curves(struct report *report, const char *key, const char *title,
                       const char *const *names, const struct shared_state_result *results,
                       size_t count)
{
	struct section *curves = report_section(report, SECTION_DATA, key, title);

	for (size_t round = 0; round <= SHARED_STATE_ROUNDS; round += CURVE_STEP) {
		section_count(curves, "round", "round", round);
		for (size_t i = 0; i < count; i++)
			section_share(curves, names[i], names[i], results[i].discovery[round]);
	}
	for (size_t first = 0; first < count; first += SERIES_MAX) {
		struct plot plot = { title, "round", { NULL } };

		for (size_t i = first; i < MIN(first + SERIES_MAX, count); i++)
			plot.y[i - first] = names[i];
		section_plot(curves, plot);
	}
}

static void add_histogram(struct report *report, const struct shared_state_result *result)
{
	struct section *bins =
		report_section(report, SECTION_DATA, "histogram", "Copies of an item");

	for (size_t bin = 0; bin < COPIES_BINS; bin++) {
		section_count(bins, "copies", "copies", bin * COPIES_STEP);
		section_share(bins, "share", "of the items", result->histogram[bin]);
	}
	section_plot(bins, (struct plot){ "Figure 4: copies of an item", "copies", { "share" } });
}

static void run_copies(const struct scenario *scenario, struct report *report)
{
	static const char *const names[] = { "items_1x", "items_2x", "items_4x" };
	struct section *rows =
		report_section(report, SECTION_TABLE, "tables", "With a cache of 18");
	struct shared_state_result results[COUNT_OF(names)];
	size_t side = side_of(scenario);
	struct field field;

	field_form(&field, scenario, cells(side, NULL), side * side, 1.1 * TERRAIN / (double)side);
	shared_state_create_table(&field, GRID_CACHE);
	for (size_t i = 0; i < COUNT_OF(names); i++) {
		size_t items = side * side / 5 << i;

		results[i] = shared_state_run(&(struct shared_state_plan){
			&field, scenario->seed, items, GRID_WARM_UP, true });
		section_count(rows, "items", "items", items);
		section_real(rows, "paper", "fair share",
		             (double)(side * side * GRID_CACHE) / (double)items);
		section_real(rows, "copies", "mean copies", results[i].copies);
		section_real(rows, "deviation", "deviation", results[i].copies_deviation);
		section_share(rows, "discovery_50", "found by round 50",
		              results[i].discovery[SHARED_STATE_WINDOW]);
		section_share(rows, "discovery_200", "by 200",
		              results[i].discovery[SHARED_STATE_ROUNDS]);
	}
	add_curves(report, "discovery", "Figure 3: discovery", names, results, COUNT_OF(names));
	add_histogram(report, &results[0]);
	report_note(report,
	            "A grid of %zu nodes that hear four others, measured after %d rounds, without "
	            "density awareness as in the paper. A publisher's own copy is not counted.",
	            side * side, GRID_WARM_UP);
	field_free(&field);
}

/* Runs without density awareness and with it, and adds a row. */
static void compare(struct field *field, uint64_t seed, struct section *rows,
                    struct shared_state_result *plain, struct shared_state_result *aware)
{
	struct shared_state_plan plan = { field, seed, FIELD_ITEMS, FIELD_WARM_UP, true };

	shared_state_create_table(field, FIELD_CACHE);
	*plain = shared_state_run(&plan);
	plan.never_skip = false;
	*aware = shared_state_run(&plan);
	section_count(rows, "nodes", "nodes", field->bed.size);
	section_real(rows, "plain_heard", "heard", plain->heard);
	section_real(rows, "aware_heard", "aware", aware->heard);
	section_count(rows, "plain_sent", "sent", plain->frames);
	section_count(rows, "aware_sent", "aware", aware->frames);
	section_real(rows, "sent_ratio", "ratio", aware->frames / plain->frames);
	section_share(rows, "plain_discovery", "found by round 50",
	              plain->discovery[SHARED_STATE_WINDOW]);
	section_share(rows, "aware_discovery", "aware", aware->discovery[SHARED_STATE_WINDOW]);
}

static struct section *add_comparison(struct report *report)
{
	report_note(report,
	            "%d publishers and a cache of %d, measured after %d rounds. Heard is by a node "
	            "in a "
	            "round; sent is every gossip broadcast of the mesh in a round.",
	            FIELD_ITEMS, FIELD_CACHE, FIELD_WARM_UP);
	report_note(
		report,
		"The paper's radios fade and collide. These reach %.1f m and lose nothing, which "
		"gives its densest uniform field the same number of neighbours.",
		RANGE);
	report_note(report, "In both, an item that has been by lately makes way in a full input "
	                    "buffer. The paper drops the newcomer.");
	return report_section(report, SECTION_TABLE, "fields",
	                      "Without density awareness, and with it");
}

static void run_density(const struct scenario *scenario, struct report *report)
{
	static const char *const names[SIDES_MAX] = { "n100", "n144", "n196", "n256",
		                                      "n324", "n400", "n484", "n576",
		                                      "n676", "n784", "n900" };
	struct shared_state_result *plain = mem_alloc(2 * sizeof(*plain) * SIDES_MAX);
	struct shared_state_result *aware = plain + SIDES_MAX;
	struct section *rows = add_comparison(report);
	size_t last = (side_of(scenario) - SIDE_MIN) / 2, count = 0;
	size_t step = (size_t)scenario->step;
	const char *chosen[SIDES_MAX];

	for (size_t n = last % step; n <= last; n += step, count++) {
		size_t side = SIDE_MIN + 2 * n;
		struct field field;
		struct rng rng = random_stream(scenario->seed, 't');

		field_form(&field, scenario, cells(side, &rng), side * side, RANGE);
		compare(&field, scenario->seed, rows, &plain[count], &aware[count]);
		chosen[count] = names[n];
		field_free(&field);
	}
	section_plot(rows, (struct plot){ "Figure 9: broadcasts heard",
	                                  "nodes",
	                                  { "plain_heard", "aware_heard" } });
	section_plot(rows, (struct plot){ "Figure 10: broadcasts sent",
	                                  "nodes",
	                                  { "plain_sent", "aware_sent" } });
	add_curves(report, "plain", "Figure 5: discovery", chosen, plain, count);
	add_curves(report, "aware", "Figure 8: discovery, density-aware", chosen, aware, count);
	free(plain);
}

static bool is_free(const struct xy *positions, size_t count, struct xy xy)
{
	for (size_t i = 0; i < count; i++) {
		if (xy_distance(positions[i], xy) < CROWD_SPACING)
			return false;
	}
	return fabs(xy.x) <= TERRAIN / 2 && fabs(xy.y) <= TERRAIN / 2;
}

/* Round the origin, at a normally distributed distance (Box and Muller). */
static struct xy *crowd(size_t count, struct rng *rng)
{
	struct xy *positions = mem_resize(NULL, count, sizeof(*positions));

	for (size_t i = 0; i < count; i += is_free(positions, i, positions[i])) {
		double magnitude = sqrt(-2 * log(1 - random_fraction(rng)));
		double radius = CROWD_DEVIATION * magnitude * cos(2 * M_PI * random_fraction(rng));
		double angle = 2 * M_PI * random_fraction(rng);

		positions[i] = (struct xy){ radius * cos(angle), radius * sin(angle) };
	}
	return positions;
}

static void add_skipping(struct report *report, const struct field *field, const double *skip)
{
	struct section *bins =
		report_section(report, SECTION_DATA, "skipping", "Chance of skipping");
	struct section *rings =
		report_section(report, SECTION_TABLE, "rings", "By distance from the centre");
	double share[SKIP_BINS] = { 0 }, sum[RINGS] = { 0 }, count[RINGS] = { 0 };

	for (size_t node = 0; node < field->bed.size; node++) {
		double away = xy_distance(field->positions[node], (struct xy){ 0, 0 });
		size_t ring = MIN((size_t)(away / RING_WIDTH), RINGS - 1);

		share[MIN((size_t)(skip[node] * SKIP_BINS), SKIP_BINS - 1)] +=
			1 / (double)field->bed.size;
		sum[ring] += skip[node];
		count[ring]++;
	}
	for (size_t bin = 0; bin < SKIP_BINS; bin++) {
		section_share(bins, "chance", "chance", ((double)bin + 0.5) / SKIP_BINS);
		section_share(bins, "share", "of the nodes", share[bin]);
	}
	for (size_t ring = 0; ring < RINGS; ring++) {
		section_count(rings, "metres", "from metres", (double)ring * RING_WIDTH);
		section_count(rings, "nodes", "nodes", count[ring]);
		section_share(rings, "chance", "chance of skipping",
		              count[ring] > 0 ? sum[ring] / count[ring] : NAN);
	}
	section_plot(bins, (struct plot){ "Figure 12: chance of skipping", "chance", { "share" } });
	section_plot(rings, (struct plot){ "Figure 13: by distance", "metres", { "chance" } });
}

static void run_crowd(const struct scenario *scenario, struct report *report)
{
	static const char *const names[] = { "plain", "aware" };
	struct shared_state_result results[COUNT_OF(names)];
	size_t count = side_of(scenario) * side_of(scenario);
	struct field field;
	struct rng rng = random_stream(scenario->seed, 't');

	field_form(&field, scenario, crowd(count, &rng), count, RANGE);
	compare(&field, scenario->seed, add_comparison(report), &results[0], &results[1]);
	add_curves(report, "discovery", "Figure 11: discovery", names, results, COUNT_OF(names));
	add_skipping(report, &field, results[1].skip);
	report_note(report,
	            "Distances from the centre have a deviation of %.0f m; the paper names none.",
	            CROWD_DEVIATION);
	field_free(&field);
}

const struct command copies_command = {
	.syntax = { "paper copies", TAKES_NODES, (const char *const[]){ "nodes=900", NULL } },
	.title = "SharedState Figures 3, 4: copies and discovery on a grid",
	.run = run_copies,
};

const struct command density_command = {
	.syntax = { "paper density", TAKES_NODES | TAKES_STEP,
	            (const char *const[]){ "nodes=900", NULL } },
	.title = "SharedState Figures 5-10: density awareness on uniform fields",
	.run = run_density,
};

const struct command crowd_command = {
	.syntax = { "paper crowd", TAKES_NODES, (const char *const[]){ "nodes=576", NULL } },
	.title = "SharedState Figures 11-13: the same round a centre of attraction",
	.run = run_crowd,
};
