/*
 * `dcssim overload`: the rate that a mesh delivers, from a light load to ten times its capacity.
 * Every load meets the same mesh, with its table filled and at rest.
 */
#include <math.h>

#include "bench/airtime.h"
#include "bench/commands.h"
#include "bench/membership.h"
#include "bench/settle.h"
#include "bench/workload.h"
#include "output/console.h"

/* The load doubles in every two steps, until less than this share of it is delivered. */
#define SATURATED 0.8

#define RATE_MAX 20000
#define RECOVERY MINUTE

struct plan {
	struct scenario *scenario; /* the workload's */
	struct workload *workload;
	double rate;
};

struct step {
	double delivered;          /* a second, while the load lasted */
	struct outcomes outcomes;  /* of all that was offered */
	double median, p99, share; /* latencies, and the busiest channel's */
	uint64_t given_up;
	double afterwards; /* the share of gets at the lightest load that succeed after a pause */
};

struct series {
	struct testbed bed;
	struct plan plan;
	struct section *rows;
	double best;
	uint64_t given_up, wrong;
};

static struct outcomes outcomes_since(const struct workload *workload, struct outcomes before)
{
	struct outcomes now = workload_outcomes(workload);

	outcomes_add(&now, &before, -1);
	return now;
}

static double check_recovery(struct testbed *bed, const struct plan *plan, struct step *step)
{
	struct outcomes before = workload_outcomes(plan->workload);

	world_run(bed->world, RECOVERY);
	workload_run(plan->workload, (struct ratio){ 1, 0 }, plan->scenario->keys);
	workload_finish(plan->workload);

	struct outcomes gets = outcomes_since(plan->workload, before);

	step->outcomes.wrong += gets.wrong;
	return (double)gets.succeeded / (double)plan->scenario->keys;
}

static void offer(struct testbed *bed, const void *arg, void *result)
{
	const struct plan *plan = arg;
	struct scenario *scenario = plan->scenario;
	struct outcomes before = workload_outcomes(plan->workload);
	struct membership_watch *watch = membership_watch(bed);
	double lightest = scenario->rate;
	struct step *step = result;
	struct airtime_meter radios;

	airtime_start(&radios, bed);
	scenario->rate = plan->rate;
	workload_run(plan->workload, scenario->ratios.each[0],
	             (uint64_t)ceil(plan->rate * (double)scenario->duration / SECOND));

	struct airtime airtime = airtime_read(&radios);

	step->delivered =
		(double)outcomes_since(plan->workload, before).succeeded / airtime.seconds;
	step->share = airtime.busiest_share;
	workload_finish(plan->workload);
	step->outcomes = outcomes_since(plan->workload, before);
	step->median = workload_latency(plan->workload, 0.5);
	step->p99 = workload_latency(plan->workload, 0.99);
	scenario->rate = lightest;
	step->afterwards = check_recovery(bed, plan, step);
	step->given_up = membership_losses(watch);
	airtime_free(&radios);
}

/* Returns the rate that was delivered. */
static double add_step(struct series *series, double rate)
{
	struct section *row = series->rows;
	struct step step;

	progress_task("%.3g operations a second", rate);
	series->plan.rate = rate;
	testbed_fork(&series->bed, offer, &series->plan, &step, sizeof(step));
	section_real(row, "offered", "offered", rate);
	section_real(row, "delivered", "delivered", step.delivered);
	section_share(row, "success", "success",
	              (double)step.outcomes.succeeded / (double)outcomes_ended(&step.outcomes));
	section_seconds(row, "latency_median", "median", step.median);
	section_seconds(row, "latency_p99", "99%", step.p99);
	section_share(row, "busiest_share", "channel", step.share);
	section_count(row, "given_up", "given up", step.given_up);
	section_share(row, "afterwards", "gets after", step.afterwards);
	series->best = fmax(series->best, step.delivered);
	series->given_up += step.given_up;
	series->wrong += step.outcomes.wrong;
	return step.delivered;
}

/* The most that is delivered up to saturation. NAN, with a note, if that is not found. */
static double find_capacity(struct series *series, double lightest, struct report *report)
{
	for (int step = 0; lightest * exp2(step / 2.0) <= RATE_MAX; step++) {
		double rate = lightest * exp2(step / 2.0);

		if (add_step(series, rate) >= SATURATED * rate)
			continue;
		if (step > 0)
			return series->best;
		report_note(report, "The mesh does not carry even the first load; lower --rate.");
		return NAN;
	}
	report_note(report, "No load of up to %d operations a second saturates the mesh.",
	            RATE_MAX);
	return NAN;
}

static void run_overload(const struct scenario *given, struct report *report)
{
	static const double multiples[] = { 3, 10 };
	struct scenario scenario = *given;
	struct series series = { .plan.scenario = &scenario };
	double last = NAN;

	if (scenario.ratios.count > 1)
		fail(EXIT_USAGE, "'overload' takes one --ratio");
	conditions_open(&series.bed, &scenario, &overload_command.syntax, report);
	workload_describe(&scenario, report);

	struct section *facts = report_section(report, SECTION_FACTS, "results", "Results");

	series.rows = report_section(report, SECTION_TABLE, "loads", "Operations a second");
	series.plan.workload = workload_prepare(&series.bed, &scenario, report);

	double capacity = find_capacity(&series, scenario.rate, report);

	for (size_t i = 0; i < COUNT_OF(multiples) && !isnan(capacity); i++)
		last = add_step(&series, multiples[i] * capacity);
	section_real(facts, "capacity", "capacity", capacity);
	section_real(facts, "delivered", "delivered at ten times that", last);
	section_share(facts, "share_of_best", "of the best rate", last / series.best);
	section_count(facts, "given_up", "members given up", series.given_up);
	section_count(facts, "wrong", "wrong values", series.wrong);
	section_plot(series.rows, (struct plot){ "Delivered", "offered", { "delivered" } });
	workload_destroy(series.plan.workload);
	testbed_free(&series.bed);
}

/* Only puts, as a get on a holder needs no radio. A pinned count keeps the capacity the same. */
static const char *const defaults[] = { "link=routed", "medium=shared", "bit-rate=1000000",
	                                "size=1K",     "ratio=0:1",     "rate=1",
	                                "replicas=3",  "duration=1m",   NULL };

const struct command overload_command = {
	.syntax = { "overload",
	            TAKES_MESH | TAKES_TABLE | TAKES_WORKLOAD | TAKES_RATIOS | TAKES_WARM_UP |
	                    TAKES_DURATION,
	            defaults },
	.title = "What a mesh delivers at up to ten times its capacity",
	.run = run_overload,
};
