/* What a job writes or asks for, and what it makes of the answer, under any engine. */
#include "base/memory.h"
#include "request/job.h"
#include "table/guard.h"
#include "trust/trust.h"

struct timestamp job_time(const struct job *job)
{
	usec_t now = core_now(job->core);
	struct timestamp time = wall_time(&job->core->wall, now);

	time.ms -= (now - job->submitted_at) / MILLISECOND;
	return time;
}

struct record job_record(struct job *job)
{
	const struct request *request = &job->request;
	struct record record = {
		.id = id_of_key(job->name.key),
		.kind = request->kind == REQUEST_ADD ? RECORD_EVENT : RECORD_VALUE,
		.ttl = request->ttl,
		.key = job->name.key,
		.value = request->value,
	};

	if (request->kind == REQUEST_ADD) {
		record.id.event = record.version = request->version;
		job->extra.size = 0;
		extra_put_time(&job->extra,
		               request->time.kind == TIME_NOW ? job_time(job) : request->time);
		record.extra = buf_bytes(&job->extra);
	} else if (request->restores)
		record.version = request->version;
	if (request->kind == REQUEST_DEL) {
		record.kind = RECORD_DELETED;
		record.ttl = NEVER;
		record.value = NO_BYTES;
	}
	return record;
}

struct item job_item(const struct job *job, const struct record *record)
{
	uint64_t signer = proof_signer(record);
	const struct table *table = signer ? job_table(job) : NULL;
	struct item item = item_of(record);

	if (table && table_is_guarded(table))
		item.writer = trust_find(job->core, signer);
	return item;
}

/* If so, the absent nodes may have a value that replaced it. */
static bool predates_loss(const struct core *core, const struct record *tombstone)
{
	uint64_t clock = store_clock(core->store);

	return (usec_t)(clock - MIN(tombstone->version.clock, clock)) >
	       absence_age(&core->absence, core_now(core));
}

void job_take_value(void *arg, enum outcome outcome, const char *reason, const struct page *page)
{
	struct job *job = arg;
	struct cursor in = cursor_of(page->records);
	struct record record = record_read(&in);
	struct item item = job_item(job, &record);
	bool found = page->count > 0 && record.kind == RECORD_VALUE;

	if (outcome != OUTCOME_OK)
		job_end(job, outcome, reason);
	else if (page->count == 0 && page->gap)
		job_end(job, OUTCOME_UNAVAILABLE, REASON_DAMAGED);
	else if (!found && page->partial && (page->count == 0 || predates_loss(job->core, &record)))
		job_end(job, OUTCOME_UNAVAILABLE, REASON_ABSENT);
	else if (!found)
		job_end(job, OUTCOME_NOT_FOUND, "there is no such value");
	else
		job_finish(job, &(struct result){ .items = &item, .item_count = 1 });
}

struct query job_lookup(const struct job *job)
{
	struct record_id id = id_of_key(job->name.key);

	return (struct query){ .range = { id, id }, .with_values = !job->request.names_only };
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
	struct result result = { .items = items };

	job->partial = page->partial;
	result.caveat = page->gap ? REASON_DAMAGED : job_caveat(job);
	/* A table that nobody has written to is simply empty. */
	if (outcome != OUTCOME_NOT_FOUND) {
		result.outcome = outcome;
		result.reason = reason;
	}
	for (struct cursor in = cursor_of(page->records); cursor_more(&in);) {
		struct record record = record_read(&in);

		/* The last event of this series lacks the field. */
		if (job->request.clauses.field[0] && record.value.size == 0)
			continue;
		items[result.item_count] = job_item(job, &record);
		items[result.item_count++].mark = mark_of(job, &record.id);
	}
	result.more = page->more && range_pass(&job->rest, &until, reverse);
	if (result.more)
		result.next = mark_of(job, reverse ? &job->rest.last : &job->rest.first);
	job_finish(job, &result);
	free(items);
}

struct query job_listing(struct job *job)
{
	const struct request *request = &job->request;
	struct query query = {
		.range = range_of_slots(request->from.major, UINT64_MAX),
		.selection = request->kind == REQUEST_LIST ? SELECT_VALUES : SELECT_SERIES,
		.prefix = job->name.key,
		.with_keys = true,
		.with_values = (request->kind == REQUEST_LIST && !request->names_only) ||
		               request->clauses.shape == SHAPE_LATEST,
		.clauses = request->clauses,
		.limit = page_limit(request->limit),
	};

	job->rest = query.range;
	return query;
}
