#include "sharded/series.h"

#include "client/read.h"
#include "client/write.h"
#include "request/job.h"

/* The least of pauses, so that a long series held here does not keep others waiting. */
#define PAGE_PAUSE 1

static void read_series(struct job *job, struct query query, read_done *done)
{
	query.range = job->rest;
	query.clauses = job->request.clauses;
	series_read(job->core, job->name.table, &query, job->deadline, done, job);
}

static void take_whole_series(struct job *job)
{
	struct record_id id = id_of_key(job->name.key);

	job->rest = range_of_events(&id);
}

static void go_on(struct job *job, void (*step)(void *job))
{
	job->deadline = core_now(job->core) + NODE_TIMEOUT;
	timer_init(&job->timer, job->core->timers, step, job);
	timer_start(&job->timer, PAGE_PAUSE);
}

void series_start_events(struct job *job)
{
	const struct request *request = &job->request;

	take_whole_series(job);
	if (request->from.major || request->from.minor)
		(request->newest_first ? &job->rest.last : &job->rest.first)->event =
			(struct version){ request->from.major, request->from.minor };
	read_series(job,
	            (struct query){ .reverse = request->newest_first,
	                            .with_values = !request->names_only,
	                            .limit = page_limit(request->limit) },
	            job_take_items);
}

/* Ends the job if the page could not be read. A table that nobody has written to is empty. */
static bool has_failed(struct job *job, enum outcome outcome, const char *reason)
{
	if (outcome == OUTCOME_OK || outcome == OUTCOME_NOT_FOUND)
		return false;
	job_end(job, outcome, reason);
	return true;
}

/* The newest few are counted from the end. Groups fill their page sooner from the start. */
static bool sums_backwards(const struct job *job)
{
	return job->request.clauses.shape != SHAPE_GROUPS;
}

static void summarize_page(void *arg);

static void take_summary(void *arg, enum outcome outcome, const char *reason,
                         const struct page *page)
{
	struct job *job = arg;

	if (has_failed(job, outcome, reason))
		return;
	if (page->gap || !groups_merge(&job->groups, page->groups)) {
		job_end(job, OUTCOME_UNAVAILABLE, REASON_DAMAGED);
		return;
	}
	job->partial |= page->partial;
	summary_merge(&job->summary, &page->summary);

	bool enough = job->request.limit > 0 && job->summary.count >= job->request.limit;

	if (page->more && !enough && range_pass(&job->rest, &page->until, sums_backwards(job)))
		go_on(job, summarize_page);
	else
		job_finish(job, &(struct result){ .summary = job->summary,
		                                  .groups = &job->groups,
		                                  .caveat = job_caveat(job) });
}

static void summarize_page(void *arg)
{
	struct job *job = arg;
	uint64_t limit = job->request.limit;

	groups_narrow(&job->groups, &job->request.clauses);
	read_series(
		job,
		(struct query){ .reverse = sums_backwards(job),
	                        .summarize = true,
	                        .limit = limit > 0 ? page_limit(limit - job->summary.count) : 0 },
		take_summary);
}

void series_start_summary(struct job *job)
{
	take_whole_series(job);
	summarize_page(job);
}

/*
 * A series is deleted up to the newest event that the delete finds. Holders erase what a tombstone
 * covers at once, so it is moved there a page at a time.
 */
static void delete_page(void *arg);

static void take_deleted(void *arg, enum outcome outcome, const char *reason,
                         UNUSED bool superseded)
{
	struct job *job = arg;

	if (has_failed(job, outcome, reason))
		return;
	if (job->page.more)
		go_on(job, delete_page);
	else
		job_end(job, OUTCOME_OK, NULL);
}

static void take_page_to_delete(void *arg, enum outcome outcome, const char *reason,
                                const struct page *page)
{
	struct job *job = arg;
	struct record_id last =
		page->more && range_has(&job->rest, &page->until) ? page->until : job->rest.last;

	if (outcome != OUTCOME_OK) {
		job_end(job, outcome, reason);
		return;
	}
	job->page.more = range_pass(&job->rest, &last, false);
	job->extra.size = 0;

	struct record tombstone = series_tombstone(&last, &job->extra);

	tombstone.key = job->name.key;
	write_set_ttl(job_table(job), &tombstone, job->deadline, take_deleted, job);
}

static void delete_page(void *arg)
{
	read_series(arg, (struct query){ .summarize = true }, take_page_to_delete);
}

static void take_newest(void *arg, enum outcome outcome, const char *reason,
                        const struct page *page)
{
	struct job *job = arg;
	struct cursor in = cursor_of(page->records);

	if (has_failed(job, outcome, reason))
		return;
	if (page->count > 0) {
		job->rest.last = record_read(&in).id;
		go_on(job, delete_page);
	} else if (page->partial || page->gap) {
		job_end(job, OUTCOME_UNAVAILABLE, page->gap ? REASON_DAMAGED : REASON_ABSENT);
	} else {
		job_end(job, OUTCOME_NOT_FOUND, "there were no such events");
	}
}

void series_start_delete(struct job *job)
{
	take_whole_series(job);
	read_series(job, (struct query){ .reverse = true, .limit = 1 }, take_newest);
}
