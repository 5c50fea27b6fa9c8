/*
 * STARR-DCS 5.2, Tables I and II: how long a grid of batteries lasts with rotating replicas, and
 * with static ones. A cycle, in which each client acts once, takes a second.
 */
#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "bench/battery.h"
#include "bench/commands.h"
#include "bench/inspect.h"
#include "bench/testbed.h"
#include "output/console.h"
#include "sim/random.h"

#define PAPER_NODES   900
#define PAPER_BATTERY 1000000
#define REACH         3 /* a range of 30 m, with a node every 10 */

/* In cycles. A pause rebuilds the routing, which takes as long to simulate as dozens of them. */
#define PAUSE_EVERY 10

struct lifetime_table {
	struct ratio clients; /* among PAPER_NODES */
	double fixed[CRITERIA], rotating[CRITERIA];
};

static const struct lifetime_table table_one = {
	{ 300, 100 },
	{ 2619, 7328, 29086, 47830, 63230, 31668, 47984, 70952 },
	{ 31199, 41124, 66750, 87968, 101523, 65171, 79717, 170950 },
};

static const struct lifetime_table table_two = {
	{ 30, 300 },
	{ 8341, 10518, 53140, 84625, 109070, 51491, 82987, 105310 },
	{ 78941, 109034, 160851, 192810, 231511, 141823, 164982, 327523 },
};

/*
 * The static replicas of Tug-of-War, which STARR-DCS compares itself with. As in GHT's structured
 * replication, a root is hashed into one quarter of a square field, and has a mirror at the same
 * place in each of the others. A near node takes over from a dead one.
 */
#define TUG_OF_WAR_ROOTS 4

/* From the corner of its quarter, in sixteenths of the field. */
struct tug_of_war_root {
	unsigned x, y;
	const char *name;
};

#define QUARTERS     4
#define QUARTER_SIDE 8 /* sixteenths */

/* Nearest to the clients. */
static const struct tug_of_war_root tug_of_war_centred = { 4, 4, "static" };

/* The middles of a quarter's sixteen squares; the other twelve are reflections of these. */
static const struct tug_of_war_root tug_of_war_roots[TUG_OF_WAR_ROOTS] = {
	{ 1, 1, "static at 1,1" },
	{ 1, 3, "static at 1,3" },
	{ 3, 1, "static at 3,1" },
	{ 3, 3, "static at 3,3" },
};

static bool is_near(unsigned sixteenth, unsigned offset)
{
	return sixteenth % QUARTER_SIDE == offset || sixteenth % QUARTER_SIDE + 1 == offset;
}

/* The bit of the quarter whose replica the point is near, or 0. */
static unsigned quarter_around(const struct tug_of_war_root *root, point_t point)
{
	unsigned axes[2] = { 0, 0 };

	for (unsigned bit = 0; bit < 8; bit++)
		axes[bit % 2] = axes[bit % 2] << 1 | (unsigned)(point >> (63 - bit) & 1);
	if (!is_near(axes[0], root->x) || !is_near(axes[1], root->y))
		return 0;
	return 1U << (axes[0] / QUARTER_SIDE * 2 + axes[1] / QUARTER_SIDE);
}

/* For `geo`: a table whose replicas hash to within a sixteenth of the root and its mirrors. */
static void tug_of_war_table_name(const struct tug_of_war_root *root, char name[TABLE_NAME_MAX + 1])
{
	point_t points[QUARTERS];

	for (unsigned tries = 0, quarters = 0; quarters != (1U << QUARTERS) - 1; tries++) {
		snprintf(name, TABLE_NAME_MAX + 1, TABLE_NAME "%u", tries);
		inspect_first_points(name, QUARTERS, points);
		quarters = 0;
		for (size_t i = 0; i < QUARTERS; i++)
			quarters |= quarter_around(root, points[i]);
	}
}

static double coordinate(size_t side, unsigned offset, bool far_half)
{
	return (double)(side - 1) * (offset + (far_half ? QUARTER_SIDE : 0)) / (2 * QUARTER_SIDE);
}

static size_t nearest_free_place(const struct tug_of_war_root *root, size_t side, size_t quarter,
                                 const bool *taken)
{
	double x = coordinate(side, root->x, quarter & 1),
	       y = coordinate(side, root->y, quarter & 2);
	double least = INFINITY;
	size_t nearest = 0;

	for (size_t place = 0; place < side * side; place++) {
		size_t row = place / side;
		double distance = hypot((double)(place % side) - x, (double)row - y);

		if (!taken[place] && distance < least) {
			least = distance;
			nearest = place;
		}
	}
	return nearest;
}

/* Returns each node's place. */
static size_t *stand_in_succession(const struct tug_of_war_root *root, struct testbed *bed,
                                   size_t side)
{
	size_t *successors = mem_alloc(QUARTERS * bed->size * sizeof(*successors));
	size_t *places = mem_alloc(bed->size * sizeof(*places));
	bool *taken = mem_alloc(2 * bed->size * sizeof(*taken)), *stood = taken + bed->size;

	for (size_t quarter = 0; quarter < QUARTERS; quarter++)
		inspect_successors(bed->world, 0, TABLE_NAME, quarter,
		                   successors + quarter * bed->size);
	for (size_t turn = 0; turn < QUARTERS * bed->size; turn++) {
		size_t quarter = turn % QUARTERS;
		size_t node = successors[quarter * bed->size + turn / QUARTERS];

		if (stood[node])
			continue;
		places[node] = nearest_free_place(root, side, quarter, taken);
		stood[node] = taken[places[node]] = true;
	}
	free(taken);
	free(successors);
	return places;
}

/* A node's id depends only on the seed and its number, so a cheap mesh can tell the succession. */
/*
 * For `hop`, where the order of succession comes from the nodes' ids: the square lattice `grid`,
 * with its nodes stood so that the successors of each replica of TABLE_NAME are around its place.
 */
static struct topology tug_of_war_arrange(const struct tug_of_war_root *root,
                                          const struct scenario *scenario,
                                          const struct topology *grid, size_t side)
{
	struct testbed bed;

	testbed_form(&bed, scenario, topology_grid(side, side));
	testbed_create_table(&bed, TABLE_NAME, &scenario->table);

	size_t *places = stand_in_succession(root, &bed, side);
	struct topology arranged = topology_select(grid, places, bed.size);

	free(places);
	testbed_free(&bed);
	return arranged;
}

struct experiment {
	struct scenario scenario;
	size_t side;
	struct ratio clients;
	struct buf readers, writers; /* their names, which stay with the places on the grid */
	char table[TABLE_NAME_MAX + 1];
	struct report *report;
	struct section *costs;
};

static void choose_clients(struct experiment *experiment, const struct lifetime_table *table)
{
	size_t size = experiment->side * experiment->side;
	struct ratio *clients = &experiment->clients;
	struct rng rng = random_stream(experiment->scenario.seed, 'l');

	size_t *order = random_permutation(&rng, size);

	clients->reads = MAX(table->clients.reads * size / PAPER_NODES, 1);
	clients->writes = MAX(table->clients.writes * size / PAPER_NODES, 1);
	for (size_t i = 0; i < clients->reads + clients->writes; i++)
		buf_printf(i < clients->reads ? &experiment->readers : &experiment->writers,
		           "n%zu,", order[i]);
	experiment->scenario.readers = (const char *)experiment->readers.data;
	experiment->scenario.writers = (const char *)experiment->writers.data;
	experiment->scenario.rate = (double)(clients->reads + clients->writes);
	free(order);
}

static struct topology grid_for_static(struct experiment *experiment,
                                       const struct tug_of_war_root *root)
{
	const struct scenario *scenario = &experiment->scenario;
	struct topology grid = topology_lattice(experiment->side, experiment->side, REACH);

	if (scenario->baseline == BASELINE_HASHED)
		return grid;
	if (scenario->routing != ROUTING_HOP) {
		tug_of_war_table_name(root, experiment->table);
		return grid;
	}

	struct topology arranged = tug_of_war_arrange(root, scenario, &grid, experiment->side);

	topology_free(&grid);
	return arranged;
}

static void report_costs(struct experiment *experiment, const char *name, const struct meter *meter)
{
	struct usage usage = meter_usage(meter);
	struct section *row = experiment->costs;

	section_text(row, "replicas", "replicas", "%s", name);
	section_count(row, "epochs", "epochs",
	              inspect_table(meter->bed->world, experiment->table, 1).epoch + 1);
	section_count(row, "paper_hops", "paper's hops",
	              (usage.paper_hops + usage.move_hops) / usage.seconds);
	section_count(row, "frames", "all frames", usage.frames / usage.seconds);
	section_bytes(row, "bytes", "all bytes", usage.bytes / usage.seconds);
	section_real(row, "fairness", "fairness",
	             meter_balance(meter, experiment->scenario.charge).fairness);
	section_share(row, "success", "success", usage_success(&usage));
	report_map(experiment->report, name, &meter->bed->topology, meter_loads(meter));
}

/* With no client left, nothing more would happen. */
static bool is_over(const struct batteries *batteries)
{
	double enough = batteries->scenario->deaths * (double)batteries->meter->bed->size;

	return batteries_spent(batteries) || batteries->dead_clients == batteries->clients ||
	       (double)batteries->dead >= fmax(enough, 1);
}

/* With no `root` the replicas rotate. */
static void run_down(struct experiment *experiment, struct testbed *bed,
                     const struct tug_of_war_root *root, struct lifetime lifetimes[CRITERIA])
{
	const char *name = root ? root->name : "rotating";
	struct scenario scenario = experiment->scenario;
	struct batteries batteries;
	struct meter meter;
	bool reported = false;

	if (root)
		scenario.table.value[OPTION_EPOCH_MESSAGES] = NEVER_ROTATE;

	struct workload *workload = workload_create(bed, &scenario, experiment->table);

	meter_start(&meter, bed, workload);
	batteries_start(&batteries, &meter, &scenario);
	for (uint64_t cycle = 1; !is_over(&batteries); cycle++) {
		progress_task("%s, %zu of %zu dead", name, batteries.dead, bed->size);
		workload_run(workload, experiment->clients, (uint64_t)scenario.rate);

		bool pause =
			scenario.pauses && cycle % PAUSE_EVERY == 0 && batteries_due(&batteries);

		if ((pause || batteries.dead > 0) && !reported)
			report_costs(experiment, name, &meter);
		if (pause)
			batteries_kill_in_pause(&batteries, workload);
		reported = batteries.dead > 0;
	}
	memcpy(lifetimes, batteries.lifetimes, sizeof(batteries.lifetimes));
	batteries_stop(&batteries);
	meter_free(&meter);
	workload_destroy(workload);
	testbed_free(bed);
}

static void report_root(struct section *rows, const struct tug_of_war_root *root,
                        const struct lifetime lifetimes[CRITERIA])
{
	for (size_t i = 0; i < CRITERIA; i++) {
		section_text(rows, "replicas", "replicas", "%s", root->name);
		section_text(rows, "criterion", "until", "%s", criteria[i].name);
		section_count(rows, "cycles", "cycles", lifetimes[i].seconds);
	}
}

static void run_static(struct experiment *experiment, const struct tug_of_war_root *root,
                       struct lifetime lifetimes[CRITERIA])
{
	struct testbed bed;

	testbed_form(&bed, &experiment->scenario, grid_for_static(experiment, root));
	run_down(experiment, &bed, root, lifetimes);
}

static void run_each_root(struct experiment *experiment, struct lifetime means[CRITERIA])
{
	struct section *rows = report_section(experiment->report, SECTION_TABLE, "roots",
	                                      "Cycles of life for each place of the root");
	struct lifetime lifetimes[CRITERIA];

	for (const struct tug_of_war_root *root = tug_of_war_roots;
	     root < tug_of_war_roots + TUG_OF_WAR_ROOTS; root++) {
		run_static(experiment, root, lifetimes);
		report_root(rows, root, lifetimes);
		for (size_t i = 0; i < CRITERIA; i++) {
			means[i].seconds += lifetimes[i].seconds / TUG_OF_WAR_ROOTS;
			means[i].readers += lifetimes[i].readers / TUG_OF_WAR_ROOTS;
		}
	}
}

static void report_readers(struct report *report, const struct lifetime fixed[CRITERIA],
                           const struct lifetime rotating[CRITERIA])
{
	struct section *rows =
		report_section(report, SECTION_TABLE, "readers", "Readers left by then");

	for (size_t i = 0; i < CRITERIA; i++) {
		section_text(rows, "criterion", "until", "%s", criteria[i].name);
		section_count(rows, "static", "static", fixed[i].readers);
		section_count(rows, "rotating", "rotating", rotating[i].readers);
	}
}

static void explain(const struct scenario *scenario, struct report *report)
{
	static const char *const charges[] = {
		[CHARGE_FRAMES] = "frames of any kind",
		[CHARGE_UNICAST] =
			"unicast frames, acknowledgements and control included; beacons and "
			"floods are free, as routing is in the paper",
		[CHARGE_BYTES] = "bytes of any kind",
		[CHARGE_DATA] = "data messages, with everything else free, as in the paper",
	};
	static const char *const baselines[] = {
		[BASELINE_TOW] =
			"Static replicas start in the middle of each quarter, and a near node "
			"takes over from a dead one, as in ToW. --static mirrored tries other "
			"places.",
		[BASELINE_HASHED] =
			"Static replicas are wherever the hash puts them, and so is whoever "
			"takes over from a dead one.",
		[BASELINE_MIRRORED] =
			"Static replicas start at about the same place in each quarter, and a near "
			"node takes over from a dead one, as in ToW. Their figures are means over "
			"four such places, in sixteenths of the field from the quarter's corner.",
	};

	report_note(
		report,
		"The paper has %d nodes, each good for a million data messages. Here a battery is "
		"%.3g times smaller, and sends and receives %" PRIu64 " %s.",
		PAPER_NODES, PAPER_BATTERY / (double)scenario->battery, scenario->battery,
		charges[scenario->charge]);
	report_note(report, "%s", baselines[scenario->baseline]);
	if (scenario->drain > 0)
		report_note(report,
		            "Nodes drain in both meshes, which the paper's do not. A static "
		            "replica then moves before its holder dies.");
	if (scenario->pauses)
		report_note(
			report,
			"Nodes die after every %dth cycle, and the next begins once routing knows.",
			PAUSE_EVERY);
	else
		report_note(report,
		            "Requests are repeated to the dead until routing knows of them, "
		            "which the paper's does at once. --pauses leaves that out.");
	report_note(report, "A dead client asks nothing more, which spares the others.");
	report_note(report,
	            "A swap packs many events into a frame, where the paper sends each alone.");
	if (scenario->routing == ROUTING_HOP)
		report_note(report, "Routing takes shortest paths, not greedy ones.");
}

static void run_table(const struct scenario *scenario, const struct lifetime_table *table,
                      struct report *report)
{
	struct experiment experiment = { .scenario = *scenario,
		                         .table = TABLE_NAME,
		                         .report = report };
	size_t side = experiment.side = (size_t)round(sqrt((double)scenario->nodes));
	struct lifetime fixed[CRITERIA] = { 0 }, rotating[CRITERIA];
	struct testbed bed;

	if (scenario->battery == 0)
		fail(EXIT_USAGE, "--battery must be above 0");
	if (scenario->baseline != BASELINE_HASHED && scenario->routing == ROUTING_CORD)
		fail(EXIT_USAGE, "a cord has no quarters; add --static hashed");
	choose_clients(&experiment, table);
	testbed_form(&bed, scenario, topology_lattice(side, side, REACH));
	testbed_describe(&bed, scenario, report);

	struct section *rows = report_section(report, SECTION_TABLE, "lifetime", "Cycles of life");

	experiment.costs = report_section(report, SECTION_TABLE, "costs",
	                                  "Traffic in a cycle, up to the first death");
	run_down(&experiment, &bed, NULL, rotating);
	if (scenario->baseline == BASELINE_MIRRORED)
		run_each_root(&experiment, fixed);
	else
		run_static(&experiment, &tug_of_war_centred, fixed);
	for (size_t i = 0; i < CRITERIA; i++) {
		section_text(rows, "criterion", "until", "%s", criteria[i].name);
		section_count(rows, "static", "static", fixed[i].seconds);
		section_count(rows, "rotating", "rotating", rotating[i].seconds);
		section_share(rows, "gain", "gain", rotating[i].seconds / fixed[i].seconds - 1);
		section_share(rows, "paper_gain", "in the paper",
		              table->rotating[i] / table->fixed[i] - 1);
	}
	report_readers(report, fixed, rotating);
	explain(scenario, report);
	buf_free(&experiment.readers);
	buf_free(&experiment.writers);
}

static void run_table_one(const struct scenario *scenario, struct report *report)
{
	run_table(scenario, &table_one, report);
}

static void run_table_two(const struct scenario *scenario, struct report *report)
{
	run_table(scenario, &table_two, report);
}

#define GROUPS (TAKES_TABLE | TAKES_BATTERY | TAKES_NODES | TAKES_LIFETIME)

static const char *const defaults[] = {
	"nodes=900",
	"battery=100000",
	"charge=unicast",
	"shards=1",
	"copies=1",
	"replicas=4",
	"epoch-messages=8000",
	"ttl=10s",
	"data=events",
	"keys=1",
	"size=12",
	"last=1",
	NULL,
};

const struct command lifetime_reads_command = {
	.syntax = { "paper lifetime-reads", GROUPS, defaults },
	.title = "STARR-DCS Table I: lifetime with rotation, reads dominate",
	.run = run_table_one,
};

const struct command lifetime_writes_command = {
	.syntax = { "paper lifetime-writes", GROUPS, defaults },
	.title = "STARR-DCS Table II: the same when writes dominate",
	.run = run_table_two,
};
