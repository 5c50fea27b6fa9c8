#include "bench/steady.h"

#include <inttypes.h>

#define REMEASURES_MAX 2

struct run {
	struct testbed *bed;
	const struct steady_plan *plan;
	char table[TABLE_NAME_MAX + 1];
	struct workload *workload;
};

static struct table_summary summary_of(const struct run *run)
{
	return inspect_table(run->bed->world, run->table, (size_t)run->plan->scenario.keys);
}

/* Every run measures the same operations, however long it warmed up. */
static void measure(const struct run *run, struct steady_result *result)
{
	const struct scenario *scenario = &run->plan->scenario;
	struct meter meter;

	workload_finish(run->workload);
	workload_rewind(run->workload);
	meter_start(&meter, run->bed, run->workload);
	workload_run(run->workload, run->plan->ratio, scenario->operations);
	workload_finish(run->workload);
	result->usage = meter_usage(&meter);
	result->balance = meter_balance(&meter, scenario->charge);
	result->table = summary_of(run);
	meter_free(&meter);
}

/*
 * The price of a new count or epoch is paid once, and is not what that layout costs. Part of it
 * falls on each client's next operation, so those that will be measured are rehearsed first.
 */
static void measure_steadily(const struct run *run, struct steady_result *result)
{
	const struct steady_plan *plan = run->plan;
	uint64_t tail = MIN(plan->scenario.warm_up, plan->scenario.operations);

	result->lead = plan->scenario.warm_up - tail;
	workload_run(run->workload, plan->ratio, result->lead);
	for (int again = 0;; again++) {
		struct table_summary before = summary_of(run);

		workload_rewind(run->workload);
		workload_run(run->workload, plan->ratio, tail);
		result->lead += tail;
		measure(run, result);
		if (again == REMEASURES_MAX || tail == 0 ||
		    (result->table.epoch == before.epoch &&
		     result->table.revision == before.revision))
			return;
		result->lead += plan->scenario.operations;
	}
}

static void run_plan(struct testbed *bed, const void *arg, void *out)
{
	const struct steady_plan *plan = arg;
	struct run run = { .bed = bed, .plan = plan };
	struct steady_result *result = out;

	snprintf(run.table, sizeof(run.table), TABLE_NAME "%" PRIu64, plan->placement);
	run.workload = workload_create(bed, &plan->scenario, run.table);
	result->set_up = workload_set_up(run.workload);
	if (plan->flipped)
		workload_run(run.workload, (struct ratio){ plan->ratio.writes, plan->ratio.reads },
		             plan->scenario.warm_up);

	double first_epoch = summary_of(&run).epoch;

	measure_steadily(&run, result);
	result->epochs = result->table.epoch - first_epoch;
	workload_destroy(run.workload);
}

struct steady_result steady_average(struct testbed *bed, struct steady_plan plan)
{
	double count = (double)plan.scenario.trials;
	struct steady_result mean = { 0 };

	for (uint64_t i = 0; i < plan.scenario.trials; i++, plan.placement++) {
		struct steady_result one;

		testbed_fork(bed, run_plan, &plan, &one, sizeof(one));
		usage_add(&mean.usage, &one.usage, 1);
		mean.balance.most += one.balance.most / count;
		mean.balance.mean += one.balance.mean / count;
		mean.balance.fairness += one.balance.fairness / count;
		mean.table.replicas += one.table.replicas / count;
		mean.table.spread += one.table.spread / count;
		mean.set_up = outcomes_worse(mean.set_up, one.set_up);
		mean.lead = MAX(mean.lead, one.lead);
		mean.epochs += one.epochs / count;
	}
	return mean;
}
