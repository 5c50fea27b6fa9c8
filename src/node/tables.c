/* Requests about tables and where they are. */
#include <stdlib.h>

#include "node/internal.h"
#include "place/admin.h"
#include "place/meta.h"
#include "place/read.h"
#include "place/survey.h"

static struct table_report report_of(struct bytes name, const struct definition *definition)
{
	struct table_report report = { .declared = definition->state == TABLE_DECLARED,
		                       .options = definition->options };

	if (name.size > 0)
		memcpy(report.name, name.data, MIN(name.size, TABLE_NAME_MAX));
	return report;
}

static void report_table(struct job *job, enum outcome outcome, const char *reason,
                         const struct shard_report *shards, size_t count)
{
	if (outcome != OUTCOME_OK) {
		job_end(job, outcome, reason);
		return;
	}

	/* The operation that has just ended still holds it. */
	const struct table *table = catalog_find(&job->node->place, job->name.table);
	struct table_report report = report_of(bytes_of_string(table->name), &table->definition);

	job_finish(job, &(struct result){ .tables = &report,
	                                  .table_count = table_exists(table),
	                                  .shards = shards,
	                                  .shard_count = count });
}

static void take_probe(void *arg, enum outcome outcome, const char *reason,
                       const struct shard_report *report)
{
	report_table(arg, outcome, reason, report, 1);
}

void start_where(struct job *job)
{
	probe_start(&job->node->place, job->name.table, id_of_key(job->name.key).slot,
	            &(struct probe_wish){ .report = true, .usage = true }, job->deadline,
	            take_probe, job);
}

static void take_survey(void *arg, enum outcome outcome, const char *reason,
                        __attribute__((unused)) struct table *table,
                        const struct shard_report *reports, size_t count)
{
	report_table(arg, outcome, reason, reports, count);
}

void start_table_survey(struct job *job)
{
	const struct probe_wish wish = { .report = true, .usage = true };

	survey_start(&job->node->place, job->name.table,
	             job->request.kind == REQUEST_ROTATE ? NULL : &wish, job->deadline, take_survey,
	             job);
}

static void take_change(void *arg, enum outcome outcome, const char *reason)
{
	report_table(arg, outcome, reason, NULL, 0);
}

void start_table_change(struct job *job)
{
	enum request_kind kind = job->request.kind;
	enum admin_action action = kind == REQUEST_TABLE_CREATE ? ADMIN_CREATE
	                           : kind == REQUEST_TABLE_SET  ? ADMIN_SET
	                                                        : ADMIN_DROP;

	admin_start(&job->node->place, job->name.table, action, &job->request.options,
	            job->deadline, take_change, job);
}

static void note_table(struct job *job, const struct record *record)
{
	struct definition definition;

	if (record->id.check != META_DEFINITION || !definition_decode(&definition, record->value))
		return;

	struct table_report report = report_of(record->key, &definition);

	if (definition.state != TABLE_DROPPED)
		buf_put(&job->tables, bytes_of(&report, sizeof(report)));
	buf_free(&definition.encoded);
}

static int compare_names(const void *a, const void *b)
{
	return strcmp(((const struct table_report *)a)->name,
	              ((const struct table_report *)b)->name);
}

static read_done take_definitions;

static void read_definitions(struct job *job)
{
	struct query query = { .range = job->rest, .with_keys = true, .with_values = true };

	read_start(&job->node->place, META_TABLE, &query, RIGOUR_LIST, job->deadline,
	           take_definitions, job);
}

static void take_definitions(void *arg, enum outcome outcome, const char *reason,
                             const struct page *page)
{
	struct job *job = arg;

	if (outcome != OUTCOME_OK) {
		job_end(job, outcome, reason);
		return;
	}
	for (struct cursor in = cursor_of(page->records); cursor_more(&in);) {
		struct record record = record_read(&in);

		note_table(job, &record);
	}
	if (page->more && range_pass(&job->rest, &page->until, false)) {
		read_definitions(job);
		return;
	}

	void *reports = job->tables.data;
	size_t count = job->tables.size / sizeof(struct table_report);

	if (count > 1)
		qsort(reports, count, sizeof(struct table_report), compare_names);
	job_finish(job, &(struct result){ .caveat = job_caveat(job),
	                                  .tables = reports,
	                                  .table_count = count });
}

void start_table_list(struct job *job)
{
	job->rest = range_of_slots(0, UINT64_MAX);
	read_definitions(job);
}
