/* A watcher's request for a page of what it may have missed, under any engine. */
#include "table/changes.h"
#include "request/job.h"

bool job_changes(struct job *job, struct query *query)
{
	struct cursor in = cursor_of(job->request.value);

	*query = (struct query){ .prefix = job->name.key, .with_keys = true };
	query->range = range_read(&in);
	query->changes = in.rest;
	query->with_values = cursor_u8(&in) & CHANGES_IN_FULL;
	if (!in.failed && query->changes.size <= CHANGE_FILTER_MAX &&
	    id_compare(&query->range.first, &query->range.last) <= 0)
		return true;
	job_end(job, OUTCOME_INVALID, "the query is malformed; see dcsd-store(7)");
	return false;
}

void job_take_changes(void *arg, enum outcome outcome, const char *reason, const struct page *page)
{
	struct job *job = arg;
	const struct core *core = job->core;
	const struct table *table = job_table(job);
	struct change_page changes = {
		.records = page->records,
		.more = page->more,
		.until = page->until,
		.sample = job->sample,
		.members = core->members,
		.absent = absence_count(&core->absence, core_now(core)),
	};
	struct buf answer = { 0 };

	job->partial = page->partial;
	/* A table that nobody has written to is simply empty. */
	if (outcome == OUTCOME_OK || outcome == OUTCOME_NOT_FOUND)
		reason = page->gap ? REASON_DAMAGED : job_caveat(job);
	if (reason)
		changes.shortfall = bytes_of_string(reason);
	if (table && table->definition.dropped_count > 0)
		changes.last_drop = table->definition.dropped[0];
	if (table && table_is_sharded(table)) {
		changes.keep = table_option(table, OPTION_KEEP);
		changes.ttl_ms = table_option(table, OPTION_TTL);
	}
	change_page_write(&answer, &changes);

	struct item item = { .value = buf_bytes(&answer) };

	/* A failure stays one, so that the job starts again if its engine was the wrong one. */
	job_finish(job,
	           &(struct result){
			   .outcome = outcome, .reason = reason, .items = &item, .item_count = 1 });
	buf_free(&answer);
}
