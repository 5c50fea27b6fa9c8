/*
 * STARR-DCS 5.1: what replicas save against one home node, as GHT has it, while reads dominate
 * (Figure 9) and while writes do (Figure 10).
 */
#include <inttypes.h>
#include <math.h>

#include "bench/commands.h"
#include "bench/steady.h"
#include "output/console.h"

#define FIELD_METRES 1000.0
#define RANGE_METRES 50.0
#define DEGREE_MIN   10
#define RATIO_MAX    40

/* A home in a corner costs twice what one in the middle does, so many are tried, briefly. */
#define HOMES_PER_TRIAL    10
#define HOME_TRIAL_DIVISOR 4

static struct topology field_of(const struct scenario *scenario, unsigned *degree)
{
	double covered = M_PI * RANGE_METRES * RANGE_METRES / (FIELD_METRES * FIELD_METRES);

	*degree = (unsigned)fmax(round(covered * (double)scenario->nodes), DEGREE_MIN);
	return topology_random((size_t)scenario->nodes, *degree, scenario->seed);
}

/* It has nothing to adapt, so its clients need only find it. */
static struct steady_result try_homes(struct testbed *bed, struct steady_plan plan)
{
	struct scenario *scenario = &plan.scenario;

	scenario->trials *= HOMES_PER_TRIAL;
	plan.placement *= HOMES_PER_TRIAL;
	scenario->operations = MAX(scenario->operations / HOME_TRIAL_DIVISOR, 1);
	scenario->warm_up = MIN(scenario->warm_up, scenario->operations);
	scenario->table.value[OPTION_COPIES] = scenario->table.value[OPTION_REPLICAS] = 1;
	scenario->table.value[OPTION_EPOCH_MESSAGES] = NEVER_ROTATE;
	return steady_average(bed, plan);
}

/* Adds a row, and how many times dearer the home node was to `hops` and `bytes`. */
static void compare(struct testbed *bed, struct steady_plan plan, struct section *row, double *hops,
                    double *bytes)
{
	progress_task("ratio " RATIO_FORMAT, plan.ratio.reads, plan.ratio.writes);

	struct steady_result ours = steady_average(bed, plan);
	struct steady_result home = try_homes(bed, plan);
	double hops_ratio = steady_hops(&home) / steady_hops(&ours);
	double bytes_ratio = steady_bytes(&home) / steady_bytes(&ours);

	section_text(row, "ratio", "r:w", RATIO_FORMAT, plan.ratio.reads, plan.ratio.writes);
	section_real(row, "replicas", "replicas", ours.table.replicas);
	section_real(row, "epochs", "swaps", ours.epochs);
	section_real(row, "home_hops", "home hops", steady_hops(&home));
	section_real(row, "hops", "our hops", steady_hops(&ours));
	section_real(row, "hops_ratio", "by hops", hops_ratio);
	section_count(row, "home_bytes", "home bytes", steady_bytes(&home));
	section_count(row, "bytes", "our bytes", steady_bytes(&ours));
	section_real(row, "bytes_ratio", "by bytes", bytes_ratio);
	section_share(row, "success", "success",
	              fmin(usage_success(&ours.usage), usage_success(&home.usage)));
	*hops += hops_ratio;
	*bytes += bytes_ratio;
}

static void explain(const struct scenario *scenario, unsigned degree, struct report *report)
{
	report_note(report,
	            "Hops are those of reads, their answers and writes, as the paper counts. "
	            "Bytes are everything on the air.");
	report_note(
		report,
		"The paper has 5,000 nodes of degree 39, geographic routing and 50 fields for each "
		"ratio. This is one field of %" PRIu64 " nodes of degree %u; every "
		"trial has other clients and points, and a ratio has %" PRIu64
		", against %d times as many home nodes.",
		scenario->nodes, degree, scenario->trials, HOMES_PER_TRIAL);
	report_note(
		report,
		"The paper sets the count by its formula. Here the table starts at `copies` and "
		"finds its own during a warm-up of %" PRIu64
		" operations, which is left out. It also chooses its holders, unless "
		"--epoch-messages keeps them at hashed places as in the paper.",
		scenario->warm_up);
}

static void run_ratios(const struct scenario *scenario, bool writes_dominate, double in_paper,
                       struct report *report)
{
	double hops = 0, bytes = 0, count = 0;
	unsigned degree;
	struct testbed bed;

	testbed_form(&bed, scenario, field_of(scenario, &degree));
	testbed_describe(&bed, scenario, report);
	workload_describe(scenario, report);

	struct section *mean = report_section(report, SECTION_FACTS, "mean",
	                                      "One home node costs this many times ours");
	struct section *rows =
		report_section(report, SECTION_TABLE, "ratios", "For each operation");

	/* Centred, so that a coarser step favours neither end. */
	for (uint64_t n = 1 + (RATIO_MAX - 1) % scenario->step / 2; n <= RATIO_MAX;
	     n += scenario->step) {
		struct ratio ratio = { writes_dominate ? 1 : n, writes_dominate ? n : 1 };

		compare(&bed, (struct steady_plan){ *scenario, ratio, false, n * scenario->trials },
		        rows, &hops, &bytes);
		count++;
	}
	section_real(mean, "paper", "in the paper", in_paper);
	section_real(mean, "hops", "here, as the paper counts", hops / count);
	section_real(mean, "bytes", "here, at the full cost", bytes / count);
	section_plot(rows, (struct plot){ "Hops", "ratio", { "hops", "home_hops" } });
	section_plot(rows, (struct plot){ "Replicas", "ratio", { "replicas" } });
	explain(scenario, degree, report);
	testbed_free(&bed);
}

static void run_reads(const struct scenario *scenario, struct report *report)
{
	run_ratios(scenario, false, 2.37, report);
}

static void run_writes(const struct scenario *scenario, struct report *report)
{
	run_ratios(scenario, true, 1.37, report);
}

#define GROUPS                                                                                     \
	(TAKES_TABLE | TAKES_WORKLOAD | TAKES_OPERATIONS | TAKES_WARM_UP | TAKES_NODES |           \
	 TAKES_TRIALS | TAKES_STEP)

#define DEFAULTS                                                                                   \
	"nodes=2000", "shards=1", "copies=1", "keys=1", "size=12", "last=1", "readers=10%",        \
		"writers=10%", "rate=200", "warm-up=20000", "operations=600"

const struct command reads_command = {
	.syntax = { "paper reads", GROUPS, (const char *const[]){ DEFAULTS, NULL } },
	.title = "STARR-DCS Figure 9: replicas against a home node, reads dominate",
	.run = run_reads,
};

const struct command writes_command = {
	.syntax = { "paper writes", GROUPS,
	            (const char *const[]){ DEFAULTS, "data=events", "keep=16", NULL } },
	.title = "STARR-DCS Figure 10: the same when writes dominate",
	.run = run_writes,
};
