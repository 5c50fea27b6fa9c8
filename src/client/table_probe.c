#include "client/table_probe.h"

#include "base/memory.h"
#include "table/operation.h"

struct survey {
	struct operation base; /* its deadline bounds the lookup; the probes have their own */
	struct probe_wish wish;
	const struct survey_action *action; /* in place of the probe, or NULL */
	bool reshaped;                      /* under the probes */
	usec_t deadline;

	survey_done *done;
	void *arg;

	struct shard_report *reports;
	size_t count, started, pending;
	enum outcome outcome;
	const char *reason;
};

static void free_survey(void *arg)
{
	struct survey *survey = arg;

	for (size_t i = 0; i < survey->count; i++)
		free((void *)survey->reports[i].holders);
	operation_end(&survey->base);
	free(survey->reports);
	free(survey);
}

static void finish(struct operation *base, enum outcome outcome, const char *reason)
{
	struct survey *survey = (struct survey *)base;

	survey->done(survey->arg, outcome, reason, survey->base.table, survey->reports,
	             survey->count);
	free_survey(survey);
}

static probe_done take_report;

/* A table may change its shards by itself, which is no reason to fail. */
static void start_over(struct survey *survey)
{
	for (size_t i = 0; i < survey->count; i++)
		free((void *)survey->reports[i].holders);
	survey->count = survey->started = 0;
	survey->reshaped = false;
	survey->outcome = OUTCOME_OK;
	survey->reason = NULL;
	survey->base.creates = false;
	timer_start(&survey->base.deadline, survey->deadline - place_now(survey->base.place));
	operation_look_up(&survey->base, operation_begin);
}

static void start_probes(struct survey *survey)
{
	struct table *table = survey->base.table;

	while (survey->outcome == OUTCOME_OK && survey->started < survey->count &&
	       survey->pending < SURVEY_WIDTH) {
		uint64_t slot =
			table->placement->range(table, (unsigned)survey->started).first.slot;

		if (survey->started++ >= SURVEY_WIDTH)
			survey->deadline = place_now(survey->base.place) + BACKGROUND_PATIENCE;
		survey->pending++;
		if (survey->action)
			survey->action->start(table, slot, survey->deadline, take_report, survey);
		else
			probe_start(survey->base.place, table->name, slot, &survey->wish,
			            survey->deadline, take_report, survey);
	}
	if (survey->pending == 0 && survey->reshaped && !survey->action)
		start_over(survey);
	else if (survey->pending == 0)
		finish(&survey->base, survey->outcome, survey->reason);
}

static void take_report(void *arg, enum outcome outcome, const char *reason,
                        const struct shard_report *report)
{
	struct survey *survey = arg;

	if (outcome != OUTCOME_OK) {
		survey->outcome = outcome;
		survey->reason = reason;
	} else if (table_shard_count(survey->base.table) != survey->count ||
	           report->shard >= survey->count || survey->reports[report->shard].holders) {
		survey->reshaped = true;
		survey->outcome = OUTCOME_UNAVAILABLE;
		survey->reason = "the table's shards have just been changed; try again";
	} else {
		survey->reports[report->shard] = *report;
		survey->reports[report->shard].holders =
			mem_copy(report->holders, report->holder_count * sizeof(*report->holders));
	}
	survey->pending--;
	start_probes(survey);
}

static const char *refuse(struct operation *base)
{
	const struct survey_action *action = ((struct survey *)base)->action;

	return action ? action->refuse(base->table) : NULL;
}

static void begin(struct operation *base)
{
	struct survey *survey = (struct survey *)base;

	timer_stop(&base->deadline);
	survey->count = table_shard_count(base->table);
	survey->reports = mem_resize(survey->reports, survey->count, sizeof(*survey->reports));
	for (size_t i = 0; i < survey->count; i++)
		survey->reports[i] = (struct shard_report){ 0 };
	start_probes(survey);
}

static void start(const struct survey *wanted, struct place *place, const char *table)
{
	static const struct operation_kind surveying = { refuse, begin, finish, free_survey,
		                                         false };
	struct survey *survey = mem_copy(wanted, sizeof(*wanted));

	operation_start(&survey->base, &surveying, place, table, survey->deadline);
	survey->base.creates = survey->wish.create;
	if (survey->base.table)
		operation_look_up(&survey->base, operation_begin);
}

void survey_start(struct place *place, const char *table, const struct probe_wish *wish,
                  usec_t deadline, survey_done *done, void *arg)
{
	start(&(struct survey){ .wish = *wish, .deadline = deadline, .done = done, .arg = arg },
	      place, table);
}

void survey_act(struct place *place, const char *table, const struct survey_action *action,
                usec_t deadline, survey_done *done, void *arg)
{
	start(&(struct survey){ .action = action, .deadline = deadline, .done = done, .arg = arg },
	      place, table);
}
