/*
 * STARR-DCS section 6: twenty motes for three hours, each adding an event every 45 seconds and
 * reading the latest every 15.
 */
#include <inttypes.h>
#include <math.h>

#include "bench/commands.h"
#include "bench/console.h"
#include "bench/steady.h"

#define COLUMNS 5
#define ROWS    4
#define MIX     ((struct ratio){ 3, 1 })

static void set_up(struct rig *rig, const struct scenario *scenario, struct report *report)
{
	rig_form(rig, scenario, topology_grid(COLUMNS, ROWS));
	rig_describe(rig, scenario, report);
	workload_describe(scenario, report);
	report_note(report,
	            "The paper's grid has irregular links, which it does not list; here a node "
	            "hears the "
	            "four beside it. The paper ran each case once; these are means over %" PRIu64
	            " placements.",
	            scenario->trials);
}

static struct finding try_table(struct rig *rig, const struct scenario *scenario, uint64_t replicas,
                                uint64_t threshold)
{
	struct trial trial = { .scenario = *scenario, .ratio = MIX };

	progress_task("%" PRIu64 " replicas, threshold %" PRIu64, replicas, threshold);
	trial.scenario.table.value[OPTION_REPLICAS] = replicas;
	trial.scenario.table.value[OPTION_EPOCH_MESSAGES] = threshold;
	return trial_average(rig, trial);
}

static void run_count(const struct scenario *scenario, struct report *report)
{
	static const double paper_extra[] = { 0.2, 0.05, 0, 0.005, 0.01, 0.05, NAN };
	struct finding findings[COUNT_OF(paper_extra)];
	double least_hops = INFINITY, least_bytes = INFINITY;
	struct rig rig;

	set_up(&rig, scenario, report);
	for (size_t i = 0; i < COUNT_OF(findings); i++) {
		findings[i] =
			try_table(&rig, scenario, isnan(paper_extra[i]) ? 0 : i + 1, NEVER_ROTATE);
		if (!isnan(paper_extra[i])) {
			least_hops = fmin(least_hops, finding_hops(&findings[i]));
			least_bytes = fmin(least_bytes, finding_bytes(&findings[i]));
		}
	}

	struct section *row = report_section(report, SECTION_TABLE, "counts",
	                                     "Traffic above the best fixed count's");

	for (size_t i = 0; i < COUNT_OF(findings); i++) {
		section_text(row, "count", "count", "%s",
		             isnan(paper_extra[i]) ? "adaptive" : "fixed");
		section_number(row, "replicas", "replicas", UNIT_REAL,
		               findings[i].arrangement.replicas);
		section_number(row, "paper", "in the paper", UNIT_SHARE, paper_extra[i]);
		section_number(row, "hops", "as it counts", UNIT_SHARE,
		               finding_hops(&findings[i]) / least_hops - 1);
		section_number(row, "bytes", "all bytes", UNIT_SHARE,
		               finding_bytes(&findings[i]) / least_bytes - 1);
	}
	rig_free(&rig);
}

static void run_fairness(const struct scenario *scenario, struct report *report)
{
	static const struct {
		uint64_t threshold;
		double fairness, overhead, longer_life;
	} cases[] = { { NEVER_ROTATE, 0.59, 0, 0 },
		      { 240, 0.83, 0.1053, 0.49 },
		      { 360, 0.81, 0.0704, 0.31 } };
	struct finding fixed;
	struct rig rig;

	set_up(&rig, scenario, report);

	struct section *even = report_section(report, SECTION_TABLE, "fairness",
	                                      "Fairness, and time to the first death");
	struct section *cost = report_section(report, SECTION_TABLE, "overhead",
	                                      "Traffic above the static case's");

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		struct finding found = try_table(&rig, scenario, 4, cases[i].threshold);
		double threshold = i == 0 ? NAN : (double)cases[i].threshold;

		if (i == 0)
			fixed = found;
		section_number(even, "threshold", "threshold", UNIT_COUNT, threshold);
		section_number(even, "epochs", "swaps", UNIT_COUNT, found.epochs);
		section_number(even, "fairness", "fairness", UNIT_REAL, found.balance.fairness);
		section_number(even, "paper_fairness", "in the paper", UNIT_REAL,
		               cases[i].fairness);
		section_number(even, "longer_life", "longer life", UNIT_SHARE,
		               fixed.balance.most / found.balance.most - 1);
		section_number(even, "paper_longer_life", "in the paper", UNIT_SHARE,
		               cases[i].longer_life);
		section_number(even, "success", "success", UNIT_SHARE, bill_success(&found.bill));

		section_number(cost, "threshold", "threshold", UNIT_COUNT, threshold);
		section_number(cost, "paper", "in the paper", UNIT_SHARE, cases[i].overhead);
		section_number(
			cost, "hops", "data and swaps", UNIT_SHARE,
			(found.bill.paper_hops + found.bill.move_hops) / fixed.bill.paper_hops - 1);
		section_number(cost, "messages", "all messages", UNIT_SHARE,
		               bill_hops(&found.bill) / bill_hops(&fixed.bill) - 1);
		section_number(cost, "frames", "all frames", UNIT_SHARE,
		               found.bill.frames / fixed.bill.frames - 1);
		section_number(cost, "bytes", "all bytes", UNIT_SHARE,
		               found.bill.bytes / fixed.bill.bytes - 1);
	}
	report_note(report,
	            "Every case has 4 replicas, the count that the paper's motes chose. Fairness "
	            "is over the unicast frames that each node sent and received. Longer life is "
	            "how much later the busiest node would reach the static case's greatest load.");
	rig_free(&rig);
}

static const char *const defaults[] = {
	"shards=1", "copies=1",      "keep=20",          "data=events",    "keys=1",    "size=12",
	"last=1",   "rate=1.777778", "operations=19200", "charge=unicast", "trials=10", NULL,
};

const struct command count_command = {
	.syntax = { "paper count", TAKES_OPERATIONS | TAKES_TRIALS, defaults },
	.title = "STARR-DCS Figure 16: the best replica count on 20 motes",
	.run = run_count,
};

const struct command fairness_command = {
	.syntax = { "paper fairness", TAKES_OPERATIONS | TAKES_TRIALS, defaults },
	.title = "STARR-DCS Tables III and IV: fairness and its price on 20 motes",
	.run = run_fairness,
};
