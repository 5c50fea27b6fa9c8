#include "bench/steady.h"

#include <inttypes.h>

#define REMEASURES_MAX 2

struct bench {
	struct rig *rig;
	const struct trial *trial;
	char table[TABLE_NAME_MAX + 1];
	struct workload *workload;
};

static struct arrangement arrangement_of(const struct bench *bench)
{
	return inspect_table(bench->rig->world, bench->table, (size_t)bench->trial->scenario.keys);
}

/* Every trial measures the same operations, however long it warmed up. */
static void measure(const struct bench *bench, struct finding *finding)
{
	const struct scenario *scenario = &bench->trial->scenario;
	struct ledger ledger;

	workload_finish(bench->workload);
	workload_rewind(bench->workload);
	ledger_open(&ledger, bench->rig, bench->workload);
	workload_run(bench->workload, bench->trial->ratio, scenario->operations);
	workload_finish(bench->workload);
	finding->bill = ledger_bill(&ledger);
	finding->balance = ledger_balance(&ledger, scenario->charge);
	finding->arrangement = arrangement_of(bench);
	ledger_close(&ledger);
}

/*
 * The price of a new count or epoch is paid once, and is not what that layout costs. Part of it
 * falls on each client's next operation, so those that will be measured are rehearsed first.
 */
static void measure_steadily(const struct bench *bench, struct finding *finding)
{
	const struct trial *trial = bench->trial;
	uint64_t tail = MIN(trial->scenario.warm_up, trial->scenario.operations);

	finding->lead = trial->scenario.warm_up - tail;
	workload_run(bench->workload, trial->ratio, finding->lead);
	for (int again = 0;; again++) {
		struct arrangement before = arrangement_of(bench);

		workload_rewind(bench->workload);
		workload_run(bench->workload, trial->ratio, tail);
		finding->lead += tail;
		measure(bench, finding);
		if (again == REMEASURES_MAX || tail == 0 ||
		    (finding->arrangement.epoch == before.epoch &&
		     finding->arrangement.revision == before.revision))
			return;
		finding->lead += trial->scenario.operations;
	}
}

static void conduct(struct rig *rig, const void *plan, void *result)
{
	const struct trial *trial = plan;
	struct bench bench = { .rig = rig, .trial = trial };
	struct finding *finding = result;

	snprintf(bench.table, sizeof(bench.table), TABLE_NAME "%" PRIu64, trial->placement);
	bench.workload = workload_create(rig, &trial->scenario, bench.table);
	finding->set_up = workload_set_up(bench.workload);
	if (trial->flipped)
		workload_run(bench.workload,
		             (struct ratio){ trial->ratio.writes, trial->ratio.reads },
		             trial->scenario.warm_up);

	double first_epoch = arrangement_of(&bench).epoch;

	measure_steadily(&bench, finding);
	finding->epochs = finding->arrangement.epoch - first_epoch;
	workload_destroy(bench.workload);
}

struct finding trial_run(struct rig *rig, const struct trial *trial)
{
	struct finding finding;

	rig_try(rig, conduct, trial, &finding, sizeof(finding));
	return finding;
}

struct finding trial_average(struct rig *rig, struct trial trial)
{
	double count = (double)trial.scenario.trials;
	struct finding mean = { 0 };

	for (uint64_t i = 0; i < trial.scenario.trials; i++, trial.placement++) {
		struct finding one = trial_run(rig, &trial);

		bill_add(&mean.bill, &one.bill, 1);
		mean.balance.most += one.balance.most / count;
		mean.balance.mean += one.balance.mean / count;
		mean.balance.fairness += one.balance.fairness / count;
		mean.arrangement.replicas += one.arrangement.replicas / count;
		mean.arrangement.spread += one.arrangement.spread / count;
		mean.set_up = score_worse(mean.set_up, one.set_up);
		mean.lead = MAX(mean.lead, one.lead);
		mean.epochs += one.epochs / count;
	}
	return mean;
}
