/* Requests about values and events. */
#include "client/read.h"
#include "client/table_probe.h"
#include "client/write.h"
#include "request/job.h"
#include "sharded/series.h"
#include "sharded/sharded.h"

static void take_written(void *arg, enum outcome outcome, const char *reason,
                         UNUSED bool superseded)
{
	job_end(arg, outcome, reason);
}

static void take_restored(void *arg, enum outcome outcome, const char *reason, bool superseded)
{
	if (outcome == OUTCOME_OK && superseded)
		job_end(arg, OUTCOME_UNMET, REASON_SUPERSEDED);
	else
		job_end(arg, outcome, reason);
}

static void start_write(struct job *job)
{
	struct record record = job_record(job);

	if (job->request.restores)
		write_restore(job->core, job->name.table, &record, job->deadline, take_restored,
		              job);
	else
		write_start(job->core, job->name.table, &record, job->deadline, take_written, job);
}

static void read_value(struct job *job, read_done *done)
{
	struct query query = job_lookup(job);

	if (!local_read(job->core, job->name.table, &query, done, job))
		read_start(job->core, job->name.table, &query, READ_LOOKUP, job->deadline, done,
		           job);
}

static void start_get(struct job *job)
{
	read_value(job, job_take_value);
}

static void take_ttl_written(void *arg, enum outcome outcome, const char *reason,
                             UNUSED bool superseded)
{
	struct job *job = arg;

	job_take_value(job, outcome, reason,
	               &(struct page){ .records = buf_bytes(&job->found), .count = 1 });
}

static void take_value_for_ttl(void *arg, enum outcome outcome, const char *reason,
                               const struct page *page)
{
	struct job *job = arg;
	struct cursor in = cursor_of(page->records);
	struct record value = record_read(&in);

	if (outcome != OUTCOME_OK || page->count == 0 || value.kind != RECORD_VALUE ||
	    (value.ttl == NEVER && job->request.ttl == NEVER)) {
		job_take_value(job, outcome, reason, page);
		return;
	}
	job->found.size = 0;
	buf_put(&job->found, page->records);
	value.key = job->name.key;
	value.ttl = job->request.ttl;
	write_set_ttl(job_table(job), &value, job->deadline, take_ttl_written, job);
}

static void start_set_ttl(struct job *job)
{
	job->request.names_only = false;
	read_value(job, take_value_for_ttl);
}

static void start_list(struct job *job)
{
	struct query query = job_listing(job);

	listing_read(job->core, job->name.table, &query, job->deadline, job_take_items, job);
}

static void start_changes(struct job *job)
{
	struct query query;

	if (job_changes(job, &query))
		listing_read(job->core, job->name.table, &query, job->deadline, job_take_changes,
		             job);
}

static void take_probe(void *arg, enum outcome outcome, const char *reason,
                       const struct shard_report *report)
{
	job_report_table(arg, outcome, reason, report, 1);
}

static void start_where(struct job *job)
{
	probe_start(job->core, job->name.table, id_of_key(job->name.key).slot,
	            &(struct probe_options){ .report = true, .usage = true }, job->deadline,
	            take_probe, job);
}

static void start_show(struct job *job)
{
	const struct probe_options options = { .report = true, .usage = true };

	table_probe_start(job->core, job->name.table, &options, job->deadline, job_take_reports,
	                  job);
}

job_starter *const sharded_starters[REQUEST_KINDS] = {
	[REQUEST_PUT] = start_write,
	[REQUEST_DEL] = start_write,
	[REQUEST_ADD] = start_write,
	[REQUEST_GET] = start_get,
	[REQUEST_SET_TTL] = start_set_ttl,
	[REQUEST_LIST] = start_list,
	[REQUEST_LIST_SERIES] = start_list,
	[REQUEST_EVENTS] = series_start_events,
	[REQUEST_SUMMARY] = series_start_summary,
	[REQUEST_DEL_EVENTS] = series_start_delete,
	[REQUEST_WHERE] = start_where,
	[REQUEST_TABLE_SHOW] = start_show,
	[REQUEST_CHANGES] = start_changes,
};
