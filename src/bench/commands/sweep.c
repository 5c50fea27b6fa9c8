/*
 * `dcssim sweep`: the count that a table chooses, against every count that it could be pinned to.
 * All of them see the same operations, and their replicas are at the same points.
 */
#include <inttypes.h>
#include <math.h>

#include "bench/commands.h"
#include "bench/steady.h"
#include "output/console.h"

/* Counts are tried in ever larger steps, until two in a row are this much dearer than the best. */
#define STEP_DIVISOR 4
#define HOPELESS     1.25

/* A fixed count has only its mode to choose, and its clients have to find it. */
#define FIXED_WARM_UP 600

struct sweep {
	struct testbed bed;
	struct section *summary, *points;
	double worst, worst_flipped, longest_lead;
	struct outcomes worst_set_up;
};

static struct steady_result try_count(struct sweep *sweep, struct steady_plan plan, uint64_t count)
{
	progress_task(RATIO_FORMAT ", --replicas %" PRIu64, plan.ratio.reads, plan.ratio.writes,
	              count);
	plan.scenario.table.value[OPTION_REPLICAS] = count;
	if (count > 0)
		plan.scenario.warm_up =
			MIN(plan.scenario.warm_up, FIXED_WARM_UP + 2 * sweep->bed.size);

	struct steady_result result = steady_average(&sweep->bed, plan);
	struct section *row = sweep->points;

	section_text(row, "ratio", NULL, RATIO_FORMAT, plan.ratio.reads, plan.ratio.writes);
	section_text(row, "count", NULL, "%s",
	             count          ? "fixed"
	             : plan.flipped ? "flipped"
	                            : "adaptive");
	section_real(row, "replicas", NULL, result.table.replicas);
	section_share(row, "spread", NULL, result.table.spread);
	section_count(row, "bytes_per_operation", NULL, steady_bytes(&result));
	section_real(row, "paper_hops_per_operation", NULL, steady_hops(&result));
	section_bytes(row, "move_bytes", NULL, result.usage.move_bytes);
	section_count(row, "other_hops", NULL, result.usage.other_hops);
	section_share(row, "success", NULL, usage_success(&result.usage));
	section_real(row, "epochs", NULL, result.epochs);
	sweep->worst_set_up = outcomes_worse(sweep->worst_set_up, result.set_up);
	return result;
}

static struct steady_result best_fixed(struct sweep *sweep, const struct steady_plan *plan)
{
	uint64_t count = plan->scenario.table.value[OPTION_COPIES];
	uint64_t most = MIN(sweep->bed.size, REPLICAS_MAX);
	struct steady_result best = try_count(sweep, *plan, count);

	for (int hopeless = 0; hopeless < 2 && count < most;) {
		count = MIN(count + MAX(count / STEP_DIVISOR, 1), most);

		struct steady_result result = try_count(sweep, *plan, count);

		hopeless =
			steady_bytes(&result) > HOPELESS * steady_bytes(&best) ? hopeless + 1 : 0;
		if (steady_bytes(&result) < steady_bytes(&best))
			best = result;
	}
	return best;
}

static void sweep_ratio(struct sweep *sweep, struct steady_plan plan)
{
	struct steady_result best = best_fixed(sweep, &plan);
	struct steady_result chosen = try_count(sweep, plan, 0), flipped = chosen;
	struct section *row = sweep->summary;

	plan.flipped = true;
	if (plan.ratio.reads != plan.ratio.writes)
		flipped = try_count(sweep, plan, 0);

	double excess = steady_bytes(&chosen) / steady_bytes(&best) - 1;
	double excess_flipped = steady_bytes(&flipped) / steady_bytes(&best) - 1;

	section_text(row, "ratio", "r:w", RATIO_FORMAT, plan.ratio.reads, plan.ratio.writes);
	section_count(row, "best_replicas", "best", best.table.replicas);
	section_count(row, "best_bytes", "bytes/op", steady_bytes(&best));
	section_real(row, "replicas", "chosen", chosen.table.replicas);
	section_share(row, "spread", "spread", chosen.table.spread);
	section_count(row, "bytes", NULL, steady_bytes(&chosen));
	section_share(row, "excess", "excess", excess);
	section_real(row, "flipped_replicas", "flipped", flipped.table.replicas);
	section_share(row, "flipped_excess", "its excess", excess_flipped);
	section_count(row, "flipped_operations", "after", flipped.lead);
	section_share(row, "success", "success",
	              fmin(usage_success(&best.usage),
	                   fmin(usage_success(&chosen.usage), usage_success(&flipped.usage))));
	sweep->worst = fmax(sweep->worst, excess);
	sweep->worst_flipped = fmax(sweep->worst_flipped, excess_flipped);
	sweep->longest_lead = fmax(sweep->longest_lead, (double)flipped.lead);
}

static void run_sweep(const struct scenario *scenario, struct report *report)
{
	struct sweep sweep = { .worst = NAN, .worst_flipped = NAN };

	if (scenario->table.value[OPTION_REPLICAS] != 0)
		fail(EXIT_USAGE, "a sweep tries every count, so leave out --replicas");
	conditions_open(&sweep.bed, scenario, &sweep_command.syntax, report);
	workload_describe(scenario, report);

	struct section *worst = report_section(report, SECTION_FACTS, "worst", "At worst");

	sweep.summary = report_section(report, SECTION_TABLE, "ratios",
	                               "The best fixed count, and the chosen one");
	sweep.points = report_section(report, SECTION_DATA, "points", "Every trial");
	for (size_t i = 0; i < scenario->ratios.count; i++)
		sweep_ratio(&sweep,
		            (struct steady_plan){ *scenario, scenario->ratios.each[i], false, 0 });
	section_plot(
		sweep.summary,
		(struct plot){ "Bytes above the best", "ratio", { "excess", "flipped_excess" } });
	section_plot(sweep.summary,
	             (struct plot){ "Replicas",
	                            "ratio",
	                            { "replicas", "flipped_replicas", "best_replicas" } });
	section_share(worst, "excess", "excess", sweep.worst);
	section_share(worst, "flipped_excess", "after a flip", sweep.worst_flipped);
	section_count(worst, "flipped_operations", "operations since the flip", sweep.longest_lead);
	report_note(report, "Excess is bytes on the air above those of the best fixed count. A "
	                    "flipped table ran at the inverse ratio first. A table that changes "
	                    "its count while it is measured is measured again, twice at most.");
	workload_explain_set_up(sweep.worst_set_up, report);
	testbed_free(&sweep.bed);
}

const struct command sweep_command = {
	.syntax = { "sweep",
	            TAKES_MESH | TAKES_TABLE | TAKES_WORKLOAD | TAKES_RATIOS | TAKES_OPERATIONS |
	                    TAKES_WARM_UP | TAKES_TRIALS,
	            (const char *const[]){ "ratio=1:40,1:10,1:3,1:1,3:1,10:1,40:1", "shards=1",
	                                   "keys=8", "warm-up=8000", "epoch-messages=4294967295",
	                                   "operations=1640", NULL } },
	.title = "The adaptive replica count against fixed ones",
	.run = run_sweep,
};
