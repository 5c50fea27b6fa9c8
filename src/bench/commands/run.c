/* `dcssim run`: one workload on one mesh, with whatever faults were asked for. */
#include <inttypes.h>

#include "base/memory.h"
#include "bench/airtime.h"
#include "bench/battery.h"
#include "bench/commands.h"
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
	section_seconds(table, "seconds", "until", total.seconds);
	section_text(table, "ratio", "r:w", RATIO_FORMAT, ratio.reads, ratio.writes);
	section_share(table, "success", "success", usage_success(&usage));
	section_count(table, "bytes_per_operation", "bytes/op", usage.bytes / usage.operations);
	section_real(table, "paper_hops_per_operation", "hops/op",
	             usage.paper_hops / usage.operations);
	section_bytes(table, "move_bytes", "moved", usage.move_bytes);
	section_real(table, "replicas", "replicas", now.replicas);
	section_share(table, "spread", "spread", now.spread);
	section_real(table, "epoch", "epoch", now.epoch);
	section_real(table, "revision", NULL, now.revision);
	section_count(table, "up", "up", up);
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

	section_seconds(facts, "seconds", "virtual time", usage->seconds);
	section_count(facts, "operations", "operations", usage->operations);
	section_share(facts, "success", "succeeded", usage_success(usage));
	section_count(facts, "not_found", "not found", usage->outcomes.not_found);
	section_count(facts, "unavailable", "unavailable", usage->outcomes.unavailable);
	section_count(facts, "no_room", "no room", usage->outcomes.no_room);
	section_count(facts, "wrong", usage->outcomes.wrong ? "wrong values" : NULL,
	              usage->outcomes.wrong);
	section_count(facts, "node_down", "not counted, node down", uncounted(run, usage));
	section_seconds(facts, "latency_median", "median latency",
	                workload_latency(run->workload, 0.5));
	section_seconds(facts, "latency_p99", "99th percentile",
	                workload_latency(run->workload, 0.99));
}

static void report_load(struct run *run, const struct usage *usage)
{
	struct balance balance = meter_balance(&run->meter, CHARGE_BYTES);
	struct section *facts = run->load;

	section_count(facts, "frames", "frames sent", usage->frames);
	section_bytes(facts, "bytes", "bytes sent", usage->bytes);
	section_count(facts, "paper_hops", "hops of reads, answers, writes", usage->paper_hops);
	section_count(facts, "move_hops", "hops of moving records", usage->move_hops);
	section_count(facts, "other_hops", "hops of other messages", usage->other_hops);
	section_bytes(facts, "move_bytes", "records moved", usage->move_bytes);
	section_text(facts, "hot_spot", "hot spot", "%s",
	             run->bed.topology.vertices[balance.busiest].name);
	section_bytes(facts, "hot_spot_bytes", "it sent and received", balance.most);
	section_bytes(facts, "mean_bytes", "the mean node did", balance.mean);
	section_real(facts, "fairness", "fairness (Jain)", balance.fairness);
}

static void report_nodes(struct run *run)
{
	double records = 0, bytes = 0, most = 0, holders = 0;

	for (size_t i = 0; i < run->bed.size; i++) {
		bool up = world_peek(run->bed.world, i);
		struct node_status status = inspect_node(run->bed.world, i);
		double stored = (double)(status.disk_bytes + status.memory_bytes);

		section_text(run->nodes, "name", NULL, "%s", run->bed.topology.vertices[i].name);
		section_count(run->nodes, "up", NULL, up);
		section_count(run->nodes, "frames", NULL,
		              meter_load(&run->meter, i, CHARGE_FRAMES));
		section_bytes(run->nodes, "bytes", NULL, meter_load(&run->meter, i, CHARGE_BYTES));
		section_count(run->nodes, "records", NULL, status.records);
		section_bytes(run->nodes, "stored_bytes", NULL, stored);
		records += (double)status.records;
		holders += status.records > 0;
		bytes += stored;
		most = MAX(most, stored);
	}
	section_count(run->storage, "records", "records", records);
	section_count(run->storage, "holders", "nodes with any", holders);
	section_bytes(run->storage, "bytes", "bytes", bytes);
	section_bytes(run->storage, "most_bytes", "on the fullest node", most);
}

static void report_lifetime(struct run *run)
{
	for (size_t i = 0; run->scenario->battery > 0 && i < CRITERIA; i++) {
		section_text(run->lifetime, "criterion", "until", "%s", criteria[i].name);
		section_seconds(run->lifetime, "seconds", "time",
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

	report_results(&run, &usage);
	report_load(&run, &usage);
	report_nodes(&run);
	report_lifetime(&run);
	airtime_describe(&airtime, &run.bed, report);
	explain(&run, &usage, report);
	faults_explain(faults, report);
	report_map(report, "Over the whole run", &run.bed.topology, meter_loads(&run.meter));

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
