#include "sim/trial.h"

#include <inttypes.h>

static void conduct(struct rig *rig, const void *plan, void *result)
{
	const struct trial *trial = plan;
	const struct scenario *scenario = &trial->scenario;
	struct finding *finding = result;
	char table[TABLE_NAME_MAX + 1];
	struct ledger ledger;

	snprintf(table, sizeof(table), TABLE_NAME "%" PRIu64, trial->placement);

	struct workload *workload = workload_create(rig, scenario, table);

	if (trial->flipped)
		workload_run(workload, (struct ratio){ trial->ratio.writes, trial->ratio.reads },
		             scenario->warm_up);
	finding->epochs = -inspect_table(rig->world, table, (size_t)scenario->keys).epoch;
	workload_rewind(workload);
	workload_run(workload, trial->ratio, scenario->warm_up);
	workload_finish(workload);

	ledger_open(&ledger, rig, workload);
	workload_run(workload, trial->ratio, scenario->operations);
	workload_finish(workload);
	finding->bill = ledger_bill(&ledger);
	finding->balance = ledger_balance(&ledger, scenario->charge);
	finding->arrangement = inspect_table(rig->world, table, (size_t)scenario->keys);
	finding->epochs += finding->arrangement.epoch;
	ledger_close(&ledger);
	workload_destroy(workload);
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
		mean.epochs += one.epochs / count;
	}
	return mean;
}
