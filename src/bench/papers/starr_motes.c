/*
 * STARR-DCS section 6: twenty motes for three hours, each adding an event every 45 seconds and
 * reading the latest every 15.
 */
#include <inttypes.h>
#include <math.h>

#include "bench/commands.h"
#include "bench/steady.h"
#include "output/console.h"

#define COLUMNS 5
#define ROWS    4
#define MIX     ((struct ratio){ 3, 1 })

static void set_up(struct testbed *bed, const struct scenario *scenario, struct report *report)
{
	testbed_form(bed, scenario, topology_grid(COLUMNS, ROWS));
	testbed_describe(bed, scenario, report);
	workload_describe(scenario, report);
	report_note(report,
	            "The paper's grid has irregular links, which it does not list; here a node "
	            "hears the "
	            "four beside it. The paper ran each case once; these are means over %" PRIu64
	            " placements.",
	            scenario->trials);
}

static struct steady_result try_table(struct testbed *bed, const struct scenario *scenario,
                                      uint64_t replicas, uint64_t threshold)
{
	struct steady_plan plan = { .scenario = *scenario, .ratio = MIX };

	progress_task("%" PRIu64 " replicas, threshold %" PRIu64, replicas, threshold);
	plan.scenario.table.value[OPTION_REPLICAS] = replicas;
	plan.scenario.table.value[OPTION_EPOCH_MESSAGES] = threshold;
	return steady_average(bed, plan);
}

static void run_count(const struct scenario *scenario, struct report *report)
{
	static const double paper_extra[] = { 0.2, 0.05, 0, 0.005, 0.01, 0.05, NAN };
	struct steady_result results[COUNT_OF(paper_extra)];
	double least_hops = INFINITY, least_bytes = INFINITY;
	struct testbed bed;

	set_up(&bed, scenario, report);
	for (size_t i = 0; i < COUNT_OF(results); i++) {
		results[i] =
			try_table(&bed, scenario, isnan(paper_extra[i]) ? 0 : i + 1, NEVER_ROTATE);
		if (!isnan(paper_extra[i])) {
			least_hops = fmin(least_hops, steady_hops(&results[i]));
			least_bytes = fmin(least_bytes, steady_bytes(&results[i]));
		}
	}

	struct section *row = report_section(report, SECTION_TABLE, "counts",
	                                     "Traffic above the best fixed count's");

	for (size_t i = 0; i < COUNT_OF(results); i++) {
		section_text(row, "count", "count", "%s",
		             isnan(paper_extra[i]) ? "adaptive" : "fixed");
		section_real(row, "replicas", "replicas", results[i].table.replicas);
		section_share(row, "paper", "in the paper", paper_extra[i]);
		section_share(row, "hops", "as it counts",
		              steady_hops(&results[i]) / least_hops - 1);
		section_share(row, "bytes", "all bytes",
		              steady_bytes(&results[i]) / least_bytes - 1);
	}
	testbed_free(&bed);
}

static void run_fairness(const struct scenario *scenario, struct report *report)
{
	static const struct {
		uint64_t threshold;
		double fairness, overhead, longer_life;
	} cases[] = { { NEVER_ROTATE, 0.59, 0, 0 },
		      { 240, 0.83, 0.1053, 0.49 },
		      { 360, 0.81, 0.0704, 0.31 } };
	struct steady_result fixed;
	struct testbed bed;

	set_up(&bed, scenario, report);

	struct section *even = report_section(report, SECTION_TABLE, "fairness",
	                                      "Fairness, and time to the first death");
	struct section *cost = report_section(report, SECTION_TABLE, "overhead",
	                                      "Traffic above the static case's");

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		struct steady_result found = try_table(&bed, scenario, 4, cases[i].threshold);
		double threshold = i == 0 ? NAN : (double)cases[i].threshold;

		if (i == 0)
			fixed = found;
		section_count(even, "threshold", "threshold", threshold);
		section_count(even, "epochs", "swaps", found.epochs);
		section_real(even, "fairness", "fairness", found.balance.fairness);
		section_real(even, "paper_fairness", "in the paper", cases[i].fairness);
		section_share(even, "longer_life", "longer life",
		              fixed.balance.most / found.balance.most - 1);
		section_share(even, "paper_longer_life", "in the paper", cases[i].longer_life);
		section_share(even, "success", "success", usage_success(&found.usage));

		section_count(cost, "threshold", "threshold", threshold);
		section_share(cost, "paper", "in the paper", cases[i].overhead);
		section_share(cost, "hops", "data and swaps",
		              (found.usage.paper_hops + found.usage.move_hops) /
		                              fixed.usage.paper_hops -
		                      1);
		section_share(cost, "messages", "all messages",
		              usage_hops(&found.usage) / usage_hops(&fixed.usage) - 1);
		section_share(cost, "frames", "all frames",
		              found.usage.frames / fixed.usage.frames - 1);
		section_share(cost, "bytes", "all bytes",
		              found.usage.bytes / fixed.usage.bytes - 1);
	}
	report_note(report,
	            "Every case has 4 replicas, the count that the paper's motes chose. Fairness "
	            "is over the unicast frames that each node sent and received. Longer life is "
	            "how much later the busiest node would reach the static case's greatest load.");
	testbed_free(&bed);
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
