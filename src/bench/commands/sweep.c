/*
 * `dcssim sweep`: the count that a table chooses, against every count that it could be pinned to.
 * All of them see the same operations, and their replicas are at the same points.
 */
#include <inttypes.h>
#include <math.h>

#include "bench/commands.h"
#include "bench/conditions.h"
#include "bench/console.h"
#include "bench/steady.h"

/* Counts are tried in ever larger steps, until two in a row are this much dearer than the best. */
#define STEP_DIVISOR 4
#define HOPELESS     1.25

/* A fixed count has only its mode to choose, and its clients have to find it. */
#define FIXED_WARM_UP 600

struct sweep {
	struct rig rig;
	struct section *summary, *points;
	double worst, worst_flipped, longest_lead;
	struct score worst_set_up;
};

static struct finding try_count(struct sweep *sweep, struct trial trial, uint64_t count)
{
	progress_task(RATIO_FORMAT ", --replicas %" PRIu64, trial.ratio.reads, trial.ratio.writes,
	              count);
	trial.scenario.table.value[OPTION_REPLICAS] = count;
	if (count > 0)
		trial.scenario.warm_up =
			MIN(trial.scenario.warm_up, FIXED_WARM_UP + 2 * sweep->rig.size);

	struct finding finding = trial_average(&sweep->rig, trial);
	struct section *row = sweep->points;

	section_text(row, "ratio", NULL, RATIO_FORMAT, trial.ratio.reads, trial.ratio.writes);
	section_text(row, "count", NULL, "%s",
	             count           ? "fixed"
	             : trial.flipped ? "flipped"
	                             : "adaptive");
	section_number(row, "replicas", NULL, UNIT_REAL, finding.arrangement.replicas);
	section_number(row, "spread", NULL, UNIT_SHARE, finding.arrangement.spread);
	section_number(row, "bytes_per_operation", NULL, UNIT_COUNT, finding_bytes(&finding));
	section_number(row, "paper_hops_per_operation", NULL, UNIT_REAL, finding_hops(&finding));
	section_number(row, "move_bytes", NULL, UNIT_BYTES, finding.bill.move_bytes);
	section_number(row, "other_hops", NULL, UNIT_COUNT, finding.bill.other_hops);
	section_number(row, "success", NULL, UNIT_SHARE, bill_success(&finding.bill));
	section_number(row, "epochs", NULL, UNIT_REAL, finding.epochs);
	sweep->worst_set_up = score_worse(sweep->worst_set_up, finding.set_up);
	return finding;
}

static struct finding best_fixed(struct sweep *sweep, const struct trial *trial)
{
	uint64_t count = trial->scenario.table.value[OPTION_COPIES];
	uint64_t most = MIN(sweep->rig.size, REPLICAS_MAX);
	struct finding best = try_count(sweep, *trial, count);

	for (int hopeless = 0; hopeless < 2 && count < most;) {
		count = MIN(count + MAX(count / STEP_DIVISOR, 1), most);

		struct finding finding = try_count(sweep, *trial, count);

		hopeless = finding_bytes(&finding) > HOPELESS * finding_bytes(&best) ? hopeless + 1
		                                                                     : 0;
		if (finding_bytes(&finding) < finding_bytes(&best))
			best = finding;
	}
	return best;
}

static void sweep_ratio(struct sweep *sweep, struct trial trial)
{
	struct finding best = best_fixed(sweep, &trial);
	struct finding chosen = try_count(sweep, trial, 0), flipped = chosen;
	struct section *row = sweep->summary;

	trial.flipped = true;
	if (trial.ratio.reads != trial.ratio.writes)
		flipped = try_count(sweep, trial, 0);

	double excess = finding_bytes(&chosen) / finding_bytes(&best) - 1;
	double excess_flipped = finding_bytes(&flipped) / finding_bytes(&best) - 1;

	section_text(row, "ratio", "r:w", RATIO_FORMAT, trial.ratio.reads, trial.ratio.writes);
	section_number(row, "best_replicas", "best", UNIT_COUNT, best.arrangement.replicas);
	section_number(row, "best_bytes", "bytes/op", UNIT_COUNT, finding_bytes(&best));
	section_number(row, "replicas", "chosen", UNIT_REAL, chosen.arrangement.replicas);
	section_number(row, "spread", "spread", UNIT_SHARE, chosen.arrangement.spread);
	section_number(row, "bytes", NULL, UNIT_COUNT, finding_bytes(&chosen));
	section_number(row, "excess", "excess", UNIT_SHARE, excess);
	section_number(row, "flipped_replicas", "flipped", UNIT_REAL, flipped.arrangement.replicas);
	section_number(row, "flipped_excess", "its excess", UNIT_SHARE, excess_flipped);
	section_number(row, "flipped_operations", "after", UNIT_COUNT, (double)flipped.lead);
	section_number(row, "success", "success", UNIT_SHARE,
	               fmin(bill_success(&chosen.bill), bill_success(&flipped.bill)));
	sweep->worst = fmax(sweep->worst, excess);
	sweep->worst_flipped = fmax(sweep->worst_flipped, excess_flipped);
	sweep->longest_lead = fmax(sweep->longest_lead, (double)flipped.lead);
}

static void run_sweep(const struct scenario *scenario, struct report *report)
{
	struct sweep sweep = { .worst = NAN, .worst_flipped = NAN };

	if (scenario->table.value[OPTION_REPLICAS] != 0)
		quit(EXIT_USAGE, "a sweep tries every count, so leave out --replicas");
	rig_open(&sweep.rig, scenario);
	rig_describe(&sweep.rig, scenario, report);
	conditions_describe(&sweep.rig, scenario, &sweep_command.syntax, report);
	workload_describe(scenario, report);

	struct section *worst = report_section(report, SECTION_FACTS, "worst", "At worst");

	sweep.summary = report_section(report, SECTION_TABLE, "ratios",
	                               "The best fixed count, and the chosen one");
	sweep.points = report_section(report, SECTION_DATA, "points", "Every trial");
	for (size_t i = 0; i < scenario->ratios.count; i++)
		sweep_ratio(&sweep,
		            (struct trial){ *scenario, scenario->ratios.each[i], false, 0 });
	section_plot(
		sweep.summary,
		(struct plot){ "Bytes above the best", "ratio", { "excess", "flipped_excess" } });
	section_plot(sweep.summary,
	             (struct plot){ "Replicas",
	                            "ratio",
	                            { "replicas", "flipped_replicas", "best_replicas" } });
	section_number(worst, "excess", "excess", UNIT_SHARE, sweep.worst);
	section_number(worst, "flipped_excess", "after a flip", UNIT_SHARE, sweep.worst_flipped);
	section_number(worst, "flipped_operations", "operations since the flip", UNIT_COUNT,
	               sweep.longest_lead);
	report_note(report, "Excess is bytes on the air above those of the best fixed count. A "
	                    "flipped table ran at the inverse ratio first. A table that changes "
	                    "its count while it is measured is measured again, twice at most.");
	workload_explain_set_up(sweep.worst_set_up, report);
	rig_free(&sweep.rig);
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
