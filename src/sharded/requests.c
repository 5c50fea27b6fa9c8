/* Requests about values and events. */
#include "client/read.h"
#include "client/table_probe.h"
#include "client/write.h"
#include "request/job.h"
#include "sharded/sharded.h"

static void take_written(void *arg, enum outcome outcome, const char *reason,
                         UNUSED bool superseded)
{
	job_end(arg, outcome, reason);
}

static void start_write(struct job *job)
{
	struct record record = job_record(job);

	write_start(job->core, job->name.table, &record, job->deadline, take_written, job);
}

static void read_series(struct job *job, const struct query *query, read_done *done)
{
	series_read(job->core, job->name.table, query, job->deadline, done, job);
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

static void start_events(struct job *job)
{
	const struct request *request = &job->request;
	struct record_id id = id_of_key(job->name.key);
	struct query query = {
		.range = range_of_events(&id),
		.reverse = request->newest_first,
		.with_values = !request->names_only,
		.limit = page_limit(request->limit),
	};

	if (request->from.major || request->from.minor)
		(query.reverse ? &query.range.last : &query.range.first)->event =
			(struct version){ request->from.major, request->from.minor };
	job->rest = query.range;
	read_series(job, &query, job_take_items);
}

static void take_summary(void *arg, enum outcome outcome, const char *reason,
                         const struct page *page)
{
	struct job *job = arg;

	if (outcome != OUTCOME_OK && outcome != OUTCOME_NOT_FOUND) {
		job_end(job, outcome, reason);
		return;
	}
	if (page->gap) {
		job_end(job, OUTCOME_UNAVAILABLE, REASON_DAMAGED);
		return;
	}
	job->partial |= page->partial;
	summary_merge(&job->summary, &page->summary);
	job->deadline = core_now(job->core) + NODE_TIMEOUT;

	bool enough = job->request.limit > 0 && job->summary.count >= job->request.limit;

	/* The least of pauses, so that a long series held here does not keep others waiting. */
	if (page->more && !enough && range_pass(&job->rest, &page->until, true))
		timer_start(&job->timer, 1);
	else
		job_finish(job,
		           &(struct result){ .summary = job->summary, .caveat = job_caveat(job) });
}

static void summarize_page(void *arg)
{
	struct job *job = arg;
	uint64_t limit = job->request.limit;
	struct query query = {
		.range = job->rest,
		.reverse = true,
		.summarize = true,
		.limit = limit > 0 ? page_limit(limit - job->summary.count) : 0,
	};

	read_series(job, &query, take_summary);
}

static void start_summary(struct job *job)
{
	struct record_id id = id_of_key(job->name.key);

	job->rest = range_of_events(&id);
	timer_init(&job->timer, job->core->timers, summarize_page, job);
	summarize_page(job);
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
	[REQUEST_PUT] = start_write,        [REQUEST_DEL] = start_write,
	[REQUEST_ADD] = start_write,        [REQUEST_GET] = start_get,
	[REQUEST_SET_TTL] = start_set_ttl,  [REQUEST_LIST] = start_list,
	[REQUEST_LIST_SERIES] = start_list, [REQUEST_EVENTS] = start_events,
	[REQUEST_SUMMARY] = start_summary,  [REQUEST_WHERE] = start_where,
	[REQUEST_TABLE_SHOW] = start_show,
};
