/* Requests that define and list tables. */
#include <stdlib.h>

#include "client/read.h"
#include "meta/meta.h"
#include "request/job.h"
#include "table/guard.h"
#include "trust/trust.h"

static void note_table(struct job *job, const struct record *record)
{
	struct definition definition;

	if (record->id.check != META_DEFINITION || !definition_decode(&definition, record->value))
		return;

	struct table_report report = table_report_of(record->key, &definition);

	/* A holder's word does not count against an admin's. */
	if (definition_judge(job->core, report.name, &definition) < STANDING_USUAL) {
		buf_free(&definition.encoded);
		if (!definition_decode(&definition, trust_definition(job->core, report.name)))
			return;
		report = table_report_of(record->key, &definition);
	}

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

	read_start(job->core, META_TABLE, &query, READ_LIST, job->deadline, take_definitions, job);
}

static void take_definitions(void *arg, enum outcome outcome, const char *reason,
                             const struct page *page)
{
	struct job *job = arg;

	if (outcome != OUTCOME_OK) {
		job_end(job, outcome, reason);
		return;
	}
	job->partial |= page->partial;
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

static void start_table_list(struct job *job)
{
	job->rest = range_of_slots(0, UINT64_MAX);
	read_definitions(job);
}

void meta_requests_init(struct core *core)
{
	jobs_register(core, REQUEST_TABLE_CREATE, admin_change_table);
	jobs_register(core, REQUEST_TABLE_SET, admin_change_table);
	jobs_register(core, REQUEST_TABLE_DROP, admin_change_table);
	jobs_register(core, REQUEST_TABLE_LIST, start_table_list);
}
