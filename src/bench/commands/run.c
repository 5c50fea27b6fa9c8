/* `dcssim run`: one workload on one mesh, with whatever faults were asked for. */
#include <inttypes.h>

#include "base/memory.h"
#include "bench/battery.h"
#include "bench/commands.h"
#include "bench/conditions.h"
#include "bench/console.h"
#include "bench/faults.h"
#include "bench/inspect.h"
#include "bench/settle.h"

struct run {
	const struct scenario *scenario;
	struct rig rig;
	struct workload *workload;
	struct ledger ledger;
	struct batteries batteries;
	struct section *results, *load, *storage, *lifetime, *phases, *timeline, *nodes;
};

/* Of the time since `*before`, which moves up to now. */
static void add_period(struct run *run, struct section *table, struct ratio ratio,
                       struct bill *before)
{
	struct bill total = ledger_bill(&run->ledger), bill = total;
	struct arrangement now =
		inspect_table(run->rig.world, TABLE_NAME, (size_t)run->scenario->keys);
	size_t up = 0;

	for (size_t i = 0; i < run->rig.size; i++)
		up += world_peek(run->rig.world, i) != NULL;
	bill_add(&bill, before, -1);
	*before = total;
	section_number(table, "seconds", "until", UNIT_SECONDS, total.seconds);
	section_text(table, "ratio", "r:w", RATIO_FORMAT, ratio.reads, ratio.writes);
	section_number(table, "success", "success", UNIT_SHARE, bill_success(&bill));
	section_number(table, "bytes_per_operation", "bytes/op", UNIT_COUNT,
	               bill.bytes / bill.operations);
	section_number(table, "paper_hops_per_operation", "hops/op", UNIT_REAL,
	               bill.paper_hops / bill.operations);
	section_number(table, "move_bytes", "moved", UNIT_BYTES, bill.move_bytes);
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
	struct bill at_phase = { 0 }, at_sample = { 0 };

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
static double uncounted(const struct run *run, const struct bill *bill)
{
	return (double)(run->scenario->operations * run->scenario->ratios.count) - bill->operations;
}

static void report_results(struct run *run, const struct bill *bill)
{
	struct section *facts = run->results;

	section_number(facts, "seconds", "virtual time", UNIT_SECONDS, bill->seconds);
	section_number(facts, "operations", "operations", UNIT_COUNT, bill->operations);
	section_number(facts, "success", "succeeded", UNIT_SHARE, bill_success(bill));
	section_number(facts, "not_found", "not found", UNIT_COUNT, (double)bill->score.not_found);
	section_number(facts, "unavailable", "unavailable", UNIT_COUNT,
	               (double)bill->score.unavailable);
	section_number(facts, "no_room", "no room", UNIT_COUNT, (double)bill->score.no_room);
	section_number(facts, "node_down", "not counted, node down", UNIT_COUNT,
	               uncounted(run, bill));
	section_number(facts, "latency_median", "median latency", UNIT_SECONDS,
	               workload_latency(run->workload, 0.5));
	section_number(facts, "latency_p99", "99th percentile", UNIT_SECONDS,
	               workload_latency(run->workload, 0.99));
}

static void report_load(struct run *run, const struct bill *bill)
{
	struct balance balance = ledger_balance(&run->ledger, CHARGE_BYTES);
	struct section *facts = run->load;

	section_number(facts, "frames", "frames sent", UNIT_COUNT, bill->frames);
	section_number(facts, "bytes", "bytes sent", UNIT_BYTES, bill->bytes);
	section_number(facts, "paper_hops", "hops of reads, answers, writes", UNIT_COUNT,
	               bill->paper_hops);
	section_number(facts, "move_hops", "hops of moving records", UNIT_COUNT, bill->move_hops);
	section_number(facts, "other_hops", "hops of other messages", UNIT_COUNT, bill->other_hops);
	section_number(facts, "move_bytes", "records moved", UNIT_BYTES, bill->move_bytes);
	section_text(facts, "hot_spot", "hot spot", "%s",
	             run->rig.topology.vertices[balance.busiest].name);
	section_number(facts, "hot_spot_bytes", "it sent and received", UNIT_BYTES, balance.most);
	section_number(facts, "mean_bytes", "the mean node did", UNIT_BYTES, balance.mean);
	section_number(facts, "fairness", "fairness (Jain)", UNIT_REAL, balance.fairness);
}

static void report_nodes(struct run *run)
{
	double records = 0, bytes = 0, most = 0, holders = 0;

	for (size_t i = 0; i < run->rig.size; i++) {
		struct node *node = world_node(run->rig.world, i);
		struct node_status status = { 0 };

		if (node)
			node_get_status(node, &status);

		double stored = (double)(status.disk_bytes + status.memory_bytes);

		section_text(run->nodes, "name", NULL, "%s", run->rig.topology.vertices[i].name);
		section_number(run->nodes, "up", NULL, UNIT_COUNT, node != NULL);
		section_number(run->nodes, "frames", NULL, UNIT_COUNT,
		               ledger_load(&run->ledger, i, CHARGE_FRAMES));
		section_number(run->nodes, "bytes", NULL, UNIT_BYTES,
		               ledger_load(&run->ledger, i, CHARGE_BYTES));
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

static void explain(const struct run *run, const struct bill *bill, struct report *report)
{
	if (uncounted(run, bill) > 0)
		report_note(report,
		            "Operations that count neither as a success nor as a failure, as their "
		            "own node was down: %.0f.",
		            uncounted(run, bill));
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

	rig_describe(&run->rig, run->scenario, report);
	conditions_describe(&run->rig, run->scenario, &run_command.syntax, report);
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

/* All that comes before the measurement. */
static void set_up(struct run *run, struct report *report)
{
	const struct scenario *scenario = run->scenario;

	progress_task("warming up");
	run->workload = workload_create(&run->rig, scenario, TABLE_NAME);
	workload_explain_set_up(workload_set_up(run->workload), report);
	/* A write is answered before all its copies are made. */
	if (!rest_await(&run->rig, scenario))
		report_note(report, "The mesh did not come to rest after the set-up's writes, so "
		                    "the figures may include some of their traffic.");
	workload_run(run->workload, scenario->ratios.each[0], scenario->warm_up);
	workload_finish(run->workload);
	workload_forget_latency(run->workload);
}

static void run_scenario(const struct scenario *scenario, struct report *report)
{
	struct run run = { .scenario = scenario };

	rig_open(&run.rig, scenario);
	lay_out(&run, report);
	set_up(&run, report);

	ledger_open(&run.ledger, &run.rig, run.workload);
	batteries_start(&run.batteries, &run.ledger, scenario);

	struct faults *faults = faults_start(&run.rig, scenario, run.batteries.flat);

	run_phases(&run);

	struct bill bill = ledger_bill(&run.ledger);
	double *loads = ledger_loads(&run.ledger);

	report_results(&run, &bill);
	report_load(&run, &bill);
	report_nodes(&run);
	report_lifetime(&run);
	explain(&run, &bill, report);
	faults_explain(faults, report);
	report_map(report, "Over the whole run", &run.rig.topology, loads);

	free(loads);
	faults_stop(faults);
	batteries_stop(&run.batteries);
	ledger_close(&run.ledger);
	workload_destroy(run.workload);
	rig_free(&run.rig);
}

const struct command run_command = {
	.syntax = { "run",
	            TAKES_MESH | TAKES_TABLE | TAKES_ANY_PLACEMENT | TAKES_WORKLOAD | TAKES_RATIOS |
	                    TAKES_OPERATIONS | TAKES_WARM_UP | TAKES_FAULTS | TAKES_BATTERY,
	            (const char *const[]){ NULL } },
	.title = "A workload on a mesh",
	.run = run_scenario,
};
