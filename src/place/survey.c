#include "place/survey.h"

#include "base/memory.h"
#include "place/meta.h"
#include "place/rotate.h"

struct survey {
	struct task task;
	struct place *place;
	struct table *table;
	struct probe_wish wish;
	bool advance;
	bool reshaped; /* under the probes */
	usec_t deadline;
	struct timer timer; /* bounds the lookup; the probes have deadlines of their own */
	struct meta_wait lookup;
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
	meta_cancel(&survey->lookup);
	timer_stop(&survey->timer);
	if (survey->table)
		table_release(survey->table);
	task_end(survey->place, &survey->task);
	free(survey->reports);
	free(survey);
}

static void finish(struct survey *survey, enum outcome outcome, const char *reason)
{
	survey->done(survey->arg, outcome, reason, survey->table, survey->reports, survey->count);
	free_survey(survey);
}

static probe_done take_report;
static outcome_done take_lookup;

/* A range table changes its shards by itself, which is no reason to fail. */
static void start_over(struct survey *survey)
{
	for (size_t i = 0; i < survey->count; i++)
		free((void *)survey->reports[i].holders);
	survey->count = survey->started = 0;
	survey->reshaped = false;
	survey->outcome = OUTCOME_OK;
	survey->reason = NULL;
	timer_start(&survey->timer, MAX(survey->deadline - place_now(survey->place), 0));
	meta_lookup(&survey->lookup, survey->table, false, take_lookup, survey);
}

static void start_probes(struct survey *survey)
{
	struct table *table = survey->table;

	while (survey->outcome == OUTCOME_OK && survey->started < survey->count &&
	       survey->pending < SURVEY_WIDTH) {
		uint64_t slot =
			table->placement->range(table, (unsigned)survey->started).first.slot;

		if (survey->started++ >= SURVEY_WIDTH)
			survey->deadline = place_now(survey->place) + BACKGROUND_PATIENCE;
		survey->pending++;
		if (survey->advance)
			rotate_start(table, slot, survey->deadline, take_report, survey);
		else
			probe_start(survey->place, table->name, slot, &survey->wish,
			            survey->deadline, take_report, survey);
	}
	if (survey->pending == 0 && survey->reshaped && !survey->advance)
		start_over(survey);
	else if (survey->pending == 0)
		finish(survey, survey->outcome, survey->reason);
}

static void take_report(void *arg, enum outcome outcome, const char *reason,
                        const struct shard_report *report)
{
	struct survey *survey = arg;

	if (outcome != OUTCOME_OK) {
		survey->outcome = outcome;
		survey->reason = reason;
	} else if (table_shard_count(survey->table) != survey->count ||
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

static void take_lookup(void *arg, enum outcome outcome, const char *reason)
{
	struct survey *survey = arg;
	struct table *table = survey->table;

	timer_stop(&survey->timer);
	if (outcome != OUTCOME_OK) {
		finish(survey, outcome, reason);
		return;
	}
	if (table_is_gossip(table)) {
		finish(survey, survey->advance ? OUTCOME_INVALID : OUTCOME_OK,
		       survey->advance ? "a gossip table has no epochs to rotate" : NULL);
		return;
	}
	if (!table->placement) {
		finish(survey, OUTCOME_INVALID, REASON_TOO_NEW);
		return;
	}
	if (survey->advance && !table->placement->has_views) {
		finish(survey, OUTCOME_INVALID, "only an adaptive table has epochs to rotate");
		return;
	}
	survey->count = table_shard_count(table);
	survey->reports = mem_resize(survey->reports, survey->count, sizeof(*survey->reports));
	for (size_t i = 0; i < survey->count; i++)
		survey->reports[i] = (struct shard_report){ 0 };
	start_probes(survey);
}

static void run_out(void *arg)
{
	struct survey *survey = arg;

	if (survey->table)
		finish(survey, OUTCOME_UNAVAILABLE, REASON_TIMEOUT);
	else
		finish(survey, OUTCOME_NO_ROOM, REASON_TOO_MANY_TABLES);
}

void survey_start(struct place *place, const char *table, const struct probe_wish *wish,
                  usec_t deadline, survey_done *done, void *arg)
{
	struct survey *survey = mem_alloc(sizeof(*survey));

	survey->place = place;
	survey->table = catalog_open(place, table);
	survey->advance = !wish;
	if (wish)
		survey->wish = *wish;
	survey->deadline = deadline;
	survey->done = done;
	survey->arg = arg;
	task_begin(place, &survey->task, free_survey, survey);
	timer_init(&survey->timer, place->timers, run_out, survey);
	timer_start(&survey->timer, survey->table ? deadline - place_now(place) : 0);
	if (survey->table)
		meta_lookup(&survey->lookup, table_hold(survey->table), survey->wish.create,
		            take_lookup, survey);
}
