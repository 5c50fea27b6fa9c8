/* Requests about rows. */
#include "base/memory.h"
#include "placement/range/batch.h"
#include "placement/range/range.h"
#include "placement/range/rebalance.h"
#include "placement/range/walk.h"
#include "request/job.h"

static void take_inserted(void *arg, enum outcome outcome, const char *reason, uint64_t rows)
{
	job_finish(arg, &(struct result){ .outcome = outcome, .reason = reason, .rows = rows });
}

static void start_insert(struct job *job)
{
	batch_insert(job->core, job->name.table, job->request.value, job->request.ttl,
	             job_time(job), job->request.restores, take_inserted, job);
}

static void ask(struct job *job, enum want want, zone_walk_done *done)
{
	const struct request *request = &job->request;
	struct row_query query = { .want = want,
		                   .box = request->value,
		                   .clauses = request->clauses };
	struct record_id from = { 0 };

	query.amount = page_limit(request->limit);
	if (row_query_is_paged(&query))
		from = (struct record_id){ .slot = request->from.major,
			                   .check = request->from.minor };
	zone_walk_start(job->core, job->name.table, &query, from, done, job);
}

static struct page_mark mark_of(const struct record_id *id)
{
	return (struct page_mark){ id->slot, id->check };
}

static const char *caveat_of(struct job *job, const struct page *page)
{
	job->partial = page->partial;
	return page->gap ? REASON_DAMAGED : job_caveat(job);
}

/* Sets where the next page starts. */
static struct result result_of(struct job *job, enum outcome outcome, const char *reason,
                               const struct page *page)
{
	struct id_range rest = range_of_slots(0, UINT64_MAX);
	struct record_id until = range_of_events(&page->until).last;
	struct result result = { .outcome = outcome, .reason = reason };

	result.caveat = caveat_of(job, page);
	result.more = page->more && range_pass(&rest, &until, false);
	result.next = mark_of(&rest.first);
	return result;
}

static void take_rows(void *arg, enum outcome outcome, const char *reason, const struct page *page,
                      struct aggregate *aggregate)
{
	struct item *items = NULL;
	struct result result = result_of(arg, outcome, reason, page);

	for (struct cursor in = cursor_of(page->records); cursor_more(&in);) {
		struct record record = record_read(&in);

		*APPEND(items, result.item_count) = item_of(&record);
		items[result.item_count - 1].mark = mark_of(&record.id);
	}
	result.rows = aggregate->count;
	result.items = items;
	job_finish(arg, &result);
	free(items);
}

static void start_query(struct job *job)
{
	ask(job, WANT_ROWS, take_rows);
}

static void take_profile(void *arg, enum outcome outcome, const char *reason,
                         const struct page *page, struct aggregate *aggregate)
{
	job_finish(arg, &(struct result){ .outcome = outcome,
	                                  .reason = reason,
	                                  .caveat = caveat_of(arg, page),
	                                  .rows = aggregate->count,
	                                  .groups = &aggregate->groups,
	                                  .columns = aggregate->columns,
	                                  .column_count = aggregate->column_count });
}

static void start_count_rows(struct job *job)
{
	ask(job, job->request.kind == REQUEST_COUNT_ROWS ? WANT_COUNT : WANT_SUMMARY, take_profile);
}

static void take_deleted(void *arg, enum outcome outcome, const char *reason, uint64_t rows)
{
	struct job *job = arg;
	struct result result = job->page;

	/* A page of which some rows are left is to be tried again, not passed. */
	if (outcome != OUTCOME_OK)
		result = (struct result){ .outcome = outcome, .reason = reason };
	result.rows = rows;
	job_finish(job, &result);
}

static void take_ids_to_delete(void *arg, enum outcome outcome, const char *reason,
                               const struct page *page, UNUSED struct aggregate *aggregate)
{
	struct job *job = arg;

	job->page = result_of(job, outcome, reason ? REASON_TIMEOUT : NULL, page);
	if (outcome == OUTCOME_OK || outcome == OUTCOME_UNAVAILABLE)
		batch_delete(job->core, job->name.table, page->records, take_deleted, job);
	else
		job_end(job, outcome, reason);
}

static void start_delete_rows(struct job *job)
{
	ask(job, WANT_IDS, take_ids_to_delete);
}

static void take_balance(void *arg, enum outcome outcome, const char *reason,
                         const struct balance_report *balance)
{
	job_finish(arg,
	           &(struct result){ .outcome = outcome, .reason = reason, .balance = *balance });
}

static void start_rebalance(struct job *job)
{
	rebalance_start(job->core, job->name.table, take_balance, job);
}

void range_requests_init(struct core *core)
{
	jobs_register(core, REQUEST_INSERT, start_insert);
	jobs_register(core, REQUEST_QUERY, start_query);
	jobs_register(core, REQUEST_COUNT_ROWS, start_count_rows);
	jobs_register(core, REQUEST_SUMMARIZE_ROWS, start_count_rows);
	jobs_register(core, REQUEST_DELETE_ROWS, start_delete_rows);
	jobs_register(core, REQUEST_REBALANCE, start_rebalance);
}
