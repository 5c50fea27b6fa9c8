/* `dcssim run`: one workload on one mesh, with whatever faults were asked for. */
#include <inttypes.h>

#include "base/memory.h"
#include "bench/airtime.h"
#include "bench/battery.h"
#include "bench/commands.h"
#include "bench/conditions.h"
#include "bench/faults.h"
#include "bench/inspect.h"
#include "output/console.h"

struct run {
	const struct scenario *scenario;
	struct testbed bed;
	struct workload *workload;
	struct meter meter;
	struct airtime_meter radios;
	struct batteries batteries;
	struct section *results, *load, *storage, *lifetime, *phases, *timeline, *nodes;
};

/* Of the time since `*before`, which moves up to now. */
static void add_period(struct run *run, struct section *table, struct ratio ratio,
                       struct usage *before)
{
	struct usage total = meter_usage(&run->meter), usage = total;
	struct table_summary now =
		inspect_table(run->bed.world, TABLE_NAME, (size_t)run->scenario->keys);
	size_t up = 0;

	for (size_t i = 0; i < run->bed.size; i++)
		up += world_peek(run->bed.world, i) != NULL;
	usage_add(&usage, before, -1);
	*before = total;
	section_number(table, "seconds", "until", UNIT_SECONDS, total.seconds);
	section_text(table, "ratio", "r:w", RATIO_FORMAT, ratio.reads, ratio.writes);
	section_number(table, "success", "success", UNIT_SHARE, usage_success(&usage));
	section_number(table, "bytes_per_operation", "bytes/op", UNIT_COUNT,
	               usage.bytes / usage.operations);
	section_number(table, "paper_hops_per_operation", "hops/op", UNIT_REAL,
	               usage.paper_hops / usage.operations);
	section_number(table, "move_bytes", "moved", UNIT_BYTES, usage.move_bytes);
	section_number(table, "replicas", "replicas", UNIT_REAL, now.replicas);
	section_number(table, "spread", "spread", UNIT_SHARE, now.spread);
	section_number(table, "epoch", "epoch", UNIT_REAL, now.epoch);
	section_number(table, "revision", NULL, UNIT_REAL, now.revision);
	section_number(table, "up", "up", UNIT_COUNT, (double)up);
}

static void run_phases(struct run *run)
{
	const struct scenario *scenario = run->scenario;
	uint64_t samples = MIN(scenario->samples, scenario->operations);
	uint64_t periods = scenario->ratios.count * samples, done = 0;
	struct usage at_phase = { 0 }, at_sample = { 0 };

	for (size_t phase = 0; phase < scenario->ratios.count; phase++) {
		struct ratio ratio = scenario->ratios.each[phase];

		for (uint64_t i = 0; i < samples; i++, done++) {
			progress_task("%" PRIu64 "%% done", 100 * done / periods);
			workload_run(run->workload, ratio,
			             scenario->operations * (i + 1) / samples -
			                     scenario->operations * i / samples);
			/* No later period would count those that are still open. */
			if (done + 1 == periods)
				workload_finish(run->workload);
			add_period(run, run->timeline, ratio, &at_sample);
		}
		add_period(run, run->phases, ratio, &at_phase);
	}
}

/* The operations whose own node was down, or went down. */
static double uncounted(const struct run *run, const struct usage *usage)
{
	return (double)(run->scenario->operations * run->scenario->ratios.count) -
	       usage->operations;
}

static void report_results(struct run *run, const struct usage *usage)
{
	struct section *facts = run->results;

	section_number(facts, "seconds", "virtual time", UNIT_SECONDS, usage->seconds);
	section_number(facts, "operations", "operations", UNIT_COUNT, usage->operations);
	section_number(facts, "success", "succeeded", UNIT_SHARE, usage_success(usage));
	section_number(facts, "not_found", "not found", UNIT_COUNT,
	               (double)usage->outcomes.not_found);
	section_number(facts, "unavailable", "unavailable", UNIT_COUNT,
	               (double)usage->outcomes.unavailable);
	section_number(facts, "no_room", "no room", UNIT_COUNT, (double)usage->outcomes.no_room);
	section_number(facts, "wrong", usage->outcomes.wrong ? "wrong values" : NULL, UNIT_COUNT,
	               (double)usage->outcomes.wrong);
	section_number(facts, "node_down", "not counted, node down", UNIT_COUNT,
	               uncounted(run, usage));
	section_number(facts, "latency_median", "median latency", UNIT_SECONDS,
	               workload_latency(run->workload, 0.5));
	section_number(facts, "latency_p99", "99th percentile", UNIT_SECONDS,
	               workload_latency(run->workload, 0.99));
}

static void report_load(struct run *run, const struct usage *usage)
{
	struct balance balance = meter_balance(&run->meter, CHARGE_BYTES);
	struct section *facts = run->load;

	section_number(facts, "frames", "frames sent", UNIT_COUNT, usage->frames);
	section_number(facts, "bytes", "bytes sent", UNIT_BYTES, usage->bytes);
	section_number(facts, "paper_hops", "hops of reads, answers, writes", UNIT_COUNT,
	               usage->paper_hops);
	section_number(facts, "move_hops", "hops of moving records", UNIT_COUNT, usage->move_hops);
	section_number(facts, "other_hops", "hops of other messages", UNIT_COUNT,
	               usage->other_hops);
	section_number(facts, "move_bytes", "records moved", UNIT_BYTES, usage->move_bytes);
	section_text(facts, "hot_spot", "hot spot", "%s",
	             run->bed.topology.vertices[balance.busiest].name);
	section_number(facts, "hot_spot_bytes", "it sent and received", UNIT_BYTES, balance.most);
	section_number(facts, "mean_bytes", "the mean node did", UNIT_BYTES, balance.mean);
	section_number(facts, "fairness", "fairness (Jain)", UNIT_REAL, balance.fairness);
}

static void report_nodes(struct run *run)
{
	double records = 0, bytes = 0, most = 0, holders = 0;

	for (size_t i = 0; i < run->bed.size; i++) {
		bool up = world_peek(run->bed.world, i);
		struct node_status status = inspect_node(run->bed.world, i);
		double stored = (double)(status.disk_bytes + status.memory_bytes);

		section_text(run->nodes, "name", NULL, "%s", run->bed.topology.vertices[i].name);
		section_number(run->nodes, "up", NULL, UNIT_COUNT, up);
		section_number(run->nodes, "frames", NULL, UNIT_COUNT,
		               meter_load(&run->meter, i, CHARGE_FRAMES));
		section_number(run->nodes, "bytes", NULL, UNIT_BYTES,
		               meter_load(&run->meter, i, CHARGE_BYTES));
		section_number(run->nodes, "records", NULL, UNIT_COUNT, (double)status.records);
		section_number(run->nodes, "stored_bytes", NULL, UNIT_BYTES, stored);
		records += (double)status.records;
		holders += status.records > 0;
		bytes += stored;
		most = MAX(most, stored);
	}
	section_number(run->storage, "records", "records", UNIT_COUNT, records);
	section_number(run->storage, "holders", "nodes with any", UNIT_COUNT, holders);
	section_number(run->storage, "bytes", "bytes", UNIT_BYTES, bytes);
	section_number(run->storage, "most_bytes", "on the fullest node", UNIT_BYTES, most);
}

static void report_lifetime(struct run *run)
{
	for (size_t i = 0; run->scenario->battery > 0 && i < CRITERIA; i++) {
		section_text(run->lifetime, "criterion", "until", "%s", criteria[i].name);
		section_number(run->lifetime, "seconds", "time", UNIT_SECONDS,
		               run->batteries.lifetimes[i].seconds);
	}
}

static void explain(const struct run *run, const struct usage *usage, struct report *report)
{
	if (uncounted(run, usage) > 0)
		report_note(report,
		            "Operations that count neither as a success nor as a failure, as their "
		            "own node was down: %.0f.",
		            uncounted(run, usage));
	if (run->scenario->battery > 0 && run->batteries.dead == 0)
		report_note(report, "The run ended before any --battery was flat.");
	if (run->scenario->battery == 0 && run->scenario->drain > 0)
		report_note(report, "--drain changes nothing without --battery.");
}

static void lay_out(struct run *run, struct report *report)
{
	static const struct plot plots[] = {
		{ "Bytes on the air for each operation", "seconds", { "bytes_per_operation" } },
		{ "Replicas and epoch", "seconds", { "replicas", "epoch" } },
		{ "Success, and keys in spread mode", "seconds", { "success", "spread" } },
		{ "Nodes that are up", "seconds", { "up" } },
	};

	conditions_open(&run->bed, run->scenario, &run_command.syntax, report);
	workload_describe(run->scenario, report);
	run->results = report_section(report, SECTION_FACTS, "results", "Results");
	run->load = report_section(report, SECTION_FACTS, "load", "Load");
	run->storage = report_section(report, SECTION_FACTS, "storage", "Storage at the end");
	run->lifetime = report_section(report, SECTION_TABLE, "lifetime", "Lifetime");
	run->phases = report_section(report,
	                             run->scenario->ratios.count > 1 ? SECTION_TABLE : SECTION_DATA,
	                             "phases", "Phases");
	run->timeline = report_section(report, SECTION_TABLE, "timeline", "Timeline");
	run->nodes = report_section(report, SECTION_DATA, "nodes", "Nodes");
	for (size_t i = 0; i < COUNT_OF(plots); i++)
		section_plot(run->timeline, plots[i]);
}

static void run_scenario(const struct scenario *scenario, struct report *report)
{
	struct run run = { .scenario = scenario };

	lay_out(&run, report);
	run.workload = workload_prepare(&run.bed, scenario, report);

	meter_start(&run.meter, &run.bed, run.workload);
	airtime_start(&run.radios, &run.bed);
	batteries_start(&run.batteries, &run.meter, scenario);

	struct faults *faults = faults_start(&run.bed, scenario, run.batteries.flat);

	run_phases(&run);

	struct usage usage = meter_usage(&run.meter);
	struct airtime airtime = airtime_read(&run.radios);
	double *loads = meter_loads(&run.meter);

	report_results(&run, &usage);
	report_load(&run, &usage);
	report_nodes(&run);
	report_lifetime(&run);
	airtime_describe(&airtime, &run.bed, report);
	explain(&run, &usage, report);
	faults_explain(faults, report);
	report_map(report, "Over the whole run", &run.bed.topology, loads);

	free(loads);
	faults_stop(faults);
	batteries_stop(&run.batteries);
	airtime_free(&run.radios);
	meter_free(&run.meter);
	workload_destroy(run.workload);
	testbed_free(&run.bed);
}

const struct command run_command = {
	.syntax = { "run",
	            TAKES_MESH | TAKES_TABLE | TAKES_ANY_PLACEMENT | TAKES_WORKLOAD | TAKES_RATIOS |
	                    TAKES_OPERATIONS | TAKES_WARM_UP | TAKES_FAULTS | TAKES_BATTERY,
	            (const char *const[]){ NULL } },
	.title = "A workload on a mesh",
	.run = run_scenario,
};
