#include "client/table_probe.h"

#include "base/memory.h"
#include "table/engine.h"
#include "table/operation.h"

struct table_probe {
	struct operation base; /* its deadline bounds the lookup; the probes have their own */
	struct probe_options options;
	const struct table_probe_action *action; /* in place of the probe, or NULL */
	bool reshaped;                           /* under the probes */
	usec_t deadline;

	table_probe_done *done;
	void *arg;

	struct shard_report *reports;
	size_t count, started, pending;
	enum outcome outcome;
	const char *reason;
};

static void destroy(void *arg)
{
	struct table_probe *probe = arg;

	for (size_t i = 0; i < probe->count; i++)
		free((void *)probe->reports[i].holders);
	operation_end(&probe->base);
	free(probe->reports);
	free(probe);
}

static void finish(struct operation *base, enum outcome outcome, const char *reason)
{
	struct table_probe *probe = (struct table_probe *)base;

	probe->done(probe->arg, outcome, reason, probe->base.table, probe->reports, probe->count);
	destroy(probe);
}

static bool has_own_probe(const struct table *table)
{
	return table->placement && table->placement->engine->probe;
}

static size_t shards_of(const struct table *table)
{
	return has_own_probe(table) ? even_shard_count(table) : table_shard_count(table);
}

static probe_done take_report;

/* A table may change its shards by itself, which is no reason to fail. */
static void start_over(struct table_probe *probe)
{
	for (size_t i = 0; i < probe->count; i++)
		free((void *)probe->reports[i].holders);
	probe->count = probe->started = 0;
	probe->reshaped = false;
	probe->outcome = OUTCOME_OK;
	probe->reason = NULL;
	probe->base.creates = CREATE_NONE;
	operation_limit(&probe->base, probe->deadline);
	operation_look_up(&probe->base, operation_begin);
}

static void start_probes(struct table_probe *probe)
{
	struct table *table = probe->base.table;

	while (probe->outcome == OUTCOME_OK && probe->started < probe->count &&
	       probe->pending < TABLE_PROBE_WIDTH) {
		unsigned shard = (unsigned)probe->started;
		uint64_t slot =
			has_own_probe(table) ? 0 : table->placement->range(table, shard).first.slot;

		if (probe->started++ >= TABLE_PROBE_WIDTH)
			probe->deadline = core_now(probe->base.core) + BACKGROUND_TIMEOUT;
		probe->pending++;
		if (probe->action)
			probe->action->start(table, slot, probe->deadline, take_report, probe);
		else if (has_own_probe(table))
			table->placement->engine->probe(table, shard, &probe->options,
			                                probe->deadline, take_report, probe);
		else
			probe_start(probe->base.core, table->name, slot, &probe->options,
			            probe->deadline, take_report, probe);
	}
	if (probe->pending == 0 && probe->reshaped && !probe->action)
		start_over(probe);
	else if (probe->pending == 0)
		finish(&probe->base, probe->outcome, probe->reason);
}

static void take_report(void *arg, enum outcome outcome, const char *reason,
                        const struct shard_report *report)
{
	struct table_probe *probe = arg;

	if (outcome != OUTCOME_OK) {
		probe->outcome = outcome;
		probe->reason = reason;
	} else if (shards_of(probe->base.table) != probe->count || report->shard >= probe->count ||
	           probe->reports[report->shard].holders) {
		probe->reshaped = true;
		probe->outcome = OUTCOME_UNAVAILABLE;
		probe->reason = "the table's shards have just been changed; try again";
	} else {
		probe->reports[report->shard] = *report;
		probe->reports[report->shard].holders =
			mem_copy(report->holders, report->holder_count * sizeof(*report->holders));
	}
	probe->pending--;
	start_probes(probe);
}

static const char *refuse(struct operation *base)
{
	const struct table_probe_action *action = ((struct table_probe *)base)->action;

	return action ? action->refuse(base->table) : NULL;
}

static void begin(struct operation *base)
{
	struct table_probe *probe = (struct table_probe *)base;

	timer_stop(&base->deadline);
	probe->count = shards_of(base->table);
	probe->reports = mem_resize(probe->reports, probe->count, sizeof(*probe->reports));
	for (size_t i = 0; i < probe->count; i++)
		probe->reports[i] = (struct shard_report){ 0 };
	start_probes(probe);
}

static void start(const struct table_probe *wanted, struct core *core, const char *table)
{
	static const struct operation_kind probing = { refuse, begin, finish, destroy, false };
	struct table_probe *probe = mem_copy(wanted, sizeof(*wanted));

	operation_start(&probe->base, &probing, core, table, probe->deadline);
	probe->base.creates = probe->options.create ? CREATE_TO_WATCH : CREATE_NONE;
	if (probe->base.table)
		operation_look_up(&probe->base, operation_begin);
}

void table_probe_start(struct core *core, const char *table, const struct probe_options *options,
                       usec_t deadline, table_probe_done *done, void *arg)
{
	start(
		&(struct table_probe){
			.options = *options, .deadline = deadline, .done = done, .arg = arg },
		core, table);
}

void table_probe_act(struct core *core, const char *table, const struct table_probe_action *action,
                     usec_t deadline, table_probe_done *done, void *arg)
{
	start(
		&(struct table_probe){
			.action = action, .deadline = deadline, .done = done, .arg = arg },
		core, table);
}
