/* Requests about values and events. */
#include "base/memory.h"
#include "node/internal.h"
#include "place/listing.h"
#include "place/series.h"
#include "place/shortcut.h"
#include "place/write.h"

static void take_written(void *arg, enum outcome outcome, const char *reason,
                         __attribute__((unused)) bool superseded)
{
	job_end(arg, outcome, reason);
}

struct record job_record(const struct job *job)
{
	const struct request *request = &job->request;
	struct record record = {
		.id = id_of_key(job->name.key),
		.kind = request->kind == REQUEST_ADD ? RECORD_EVENT : RECORD_VALUE,
		.ttl = request->ttl,
		.key = job->name.key,
		.value = request->value,
	};

	if (request->kind == REQUEST_ADD)
		record.id.event = record.version = request->version;
	if (request->kind == REQUEST_DEL) {
		record.kind = RECORD_DELETED;
		record.ttl = NEVER;
		record.value = NO_BYTES;
	}
	return record;
}

void start_write(struct job *job)
{
	struct record record = job_record(job);

	write_start(&job->node->place, job->name.table, &record, job->deadline, take_written, job);
}

static void read_series(struct job *job, const struct query *query, read_done *done)
{
	series_read(&job->node->place, job->name.table, query, job->deadline, done, job);
}

void job_take_value(void *arg, enum outcome outcome, const char *reason, const struct page *page)
{
	struct cursor in = cursor_of(page->records);
	struct record record = record_read(&in);
	struct item item = item_of(&record);

	if (outcome != OUTCOME_OK)
		job_end(arg, outcome, reason);
	else if (page->count == 0 || record.kind != RECORD_VALUE)
		job_end(arg, OUTCOME_NOT_FOUND, "there is no such value");
	else
		job_finish(arg, &(struct result){ .items = &item, .item_count = 1 });
}

struct query job_lookup(const struct job *job)
{
	struct record_id id = id_of_key(job->name.key);

	return (struct query){ .range = { id, id }, .with_values = !job->request.names_only };
}

void start_get(struct job *job)
{
	struct place *place = &job->node->place;
	struct query query = job_lookup(job);

	if (!shortcut_read(place, job->name.table, &query, job_take_value, job))
		read_start(place, job->name.table, &query, RIGOUR_LOOKUP, job->deadline,
		           job_take_value, job);
}

static struct page_mark mark_of(const struct job *job, const struct record_id *id)
{
	if (job->request.kind == REQUEST_EVENTS)
		return (struct page_mark){ id->event.clock, id->event.node };
	return (struct page_mark){ id->slot, 0 };
}

void job_take_items(void *arg, enum outcome outcome, const char *reason, const struct page *page)
{
	struct job *job = arg;
	bool events = job->request.kind == REQUEST_EVENTS;
	bool reverse = events && job->request.newest_first;
	struct item *items = mem_resize(NULL, page->count, sizeof(*items));
	struct record_id until =
		events ? page->until : range_of_slots(page->until.slot, page->until.slot).last;
	struct result result = { .items = items, .caveat = job_caveat(job) };

	/* A table that nobody has written to is simply empty. */
	if (outcome != OUTCOME_NOT_FOUND) {
		result.outcome = outcome;
		result.reason = reason;
	}
	for (struct cursor in = cursor_of(page->records); cursor_more(&in);) {
		struct record record = record_read(&in);

		items[result.item_count] = item_of(&record);
		items[result.item_count++].mark = mark_of(job, &record.id);
	}
	result.more = page->more && range_pass(&job->rest, &until, reverse);
	if (result.more)
		result.next = mark_of(job, reverse ? &job->rest.last : &job->rest.first);
	job_finish(job, &result);
	free(items);
}

static uint32_t page_limit(uint64_t wanted)
{
	return (uint32_t)MIN(wanted, UINT32_MAX);
}

struct query job_listing(struct job *job)
{
	const struct request *request = &job->request;
	struct query query = {
		.range = range_of_slots(request->from.major, UINT64_MAX),
		.selection = request->kind == REQUEST_LIST ? SELECT_VALUES : SELECT_SERIES,
		.prefix = job->name.key,
		.with_keys = true,
		.with_values = request->kind == REQUEST_LIST && !request->names_only,
		.limit = page_limit(request->limit),
	};

	job->rest = query.range;
	return query;
}

void start_list(struct job *job)
{
	struct query query = job_listing(job);

	listing_read(&job->node->place, job->name.table, &query, job->deadline, job_take_items,
	             job);
}

void start_events(struct job *job)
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
	summary_merge(&job->summary, &page->summary);
	job->deadline = job->node->timers.now + NODE_PATIENCE;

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

void start_summary(struct job *job)
{
	struct record_id id = id_of_key(job->name.key);

	job->rest = range_of_events(&id);
	timer_init(&job->timer, &job->node->timers, summarize_page, job);
	summarize_page(job);
}
