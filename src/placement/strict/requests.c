/* Requests about strict tables. */
#include "base/lag.h"
#include "base/memory.h"
#include "client/table_probe.h"
#include "placement/strict/merge.h"
#include "rpc/window.h"
#include "table/changes.h"
#include "table/guard.h"
#include "table/operation.h"

#define REASON_NOT_STRICT                                                                          \
	"this needs a strict table, because other tables accept writes on both sides of a split "  \
	"mesh; make one with 'dcsctl table create TABLE --consistency strict'"

/* Of a request and its answers, beside the value. */
#define REQUEST_COST 256

struct client_op {
	struct operation base;
	struct job *job;
	struct record_id id; /* of a list: where its page starts, and then where it must end */
	struct query query;  /* of a list */
	struct window_ticket ticket;

	/* A node has one write to a name under way, so its latest in an entry is that one's. */
	TAILQ_ENTRY(client_op) entry;
	bool queued, waiting;

	struct buf extra; /* of what it writes, with the proof */
	struct proposal proposal;
	struct merge merge;
};

static bool writes(const struct job *job)
{
	enum request_kind kind = job->request.kind;

	return kind == REQUEST_PUT || kind == REQUEST_DEL || kind == REQUEST_UPDATE ||
	       kind == REQUEST_SET_TTL;
}

/* The first write to the same name, from `from` on. */
static struct client_op *find_write(struct client_op *from, const struct client_op *op)
{
	while (from && (from->base.table != op->base.table || id_compare(&from->id, &op->id) != 0))
		from = TAILQ_NEXT(from, entry);
	return from;
}

static void destroy(void *arg)
{
	struct client_op *op = arg;

	if (op->queued) {
		struct client_op *next = find_write(TAILQ_NEXT(op, entry), op);

		if (next && next->waiting)
			operation_schedule(&next->base, operation_begin, 0);
		TAILQ_REMOVE(&strict_node_of(op->base.core)->writes, op, entry);
	}
	proposal_end(&op->proposal);
	merge_end(&op->merge);
	buf_free(&op->extra);
	window_leave(&op->ticket);
	operation_end(&op->base);
	free(op);
}

static bool lists(const struct job *job)
{
	return job->request.kind == REQUEST_LIST || job->request.kind == REQUEST_CHANGES;
}

static void take_page(struct client_op *op, enum outcome outcome, const char *reason,
                      const struct page *page)
{
	(op->job->request.kind == REQUEST_LIST ? job_take_items
	                                       : job_take_changes)(op->job, outcome, reason, page);
	destroy(op);
}

static void fail(struct operation *base, enum outcome outcome, const char *reason)
{
	struct client_op *op = (struct client_op *)base;
	enum request_kind kind = op->job->request.kind;

	if (lists(op->job)) {
		take_page(op, outcome, reason, &(struct page){ 0 });
		return;
	}
	if (kind == REQUEST_UPDATE && outcome == OUTCOME_NOT_FOUND)
		job_end(op->job, OUTCOME_INVALID, REASON_NOT_STRICT);
	else
		job_end(op->job, outcome, reason);
	destroy(op);
}

static struct record as_shown(struct record record)
{
	record.ttl = ttl_shrink(record.ttl);
	return record;
}

/* As update_apply(), within what the table's writers allow. */
static bool apply(struct client_op *op, const struct record *before, struct record *after,
                  struct buf *space, struct result *result)
{
	if (!update_apply(op->job, before, after, space, result))
		return false;
	result->reason =
		guarding_sign(op->base.table, op->job->name.key, before, after, &op->extra);
	if (result->reason)
		result->outcome = OUTCOME_NOT_PERMITTED;
	return !result->reason;
}

/* The one place where a reader takes a value. It works the write out again, for its result. */
static void take_outcome(void *arg, enum outcome outcome, const char *reason)
{
	struct client_op *op = arg;
	const struct proposal *proposal = &op->proposal;

	if (outcome != OUTCOME_OK) {
		fail(&op->base, outcome, reason);
		return;
	}

	struct record before = as_shown(proposal->before);
	struct record after = { .id = op->id, .version = proposal->written };
	struct result result = { 0 };
	struct buf space = { 0 };
	bool wrote = apply(op, &proposal->before, &after, &space, &result);

	if (after.ttl == TTL_KEPT)
		after.ttl = proposal->before.ttl;
	if (wrote)
		proposal_tell_watchers(proposal, after, op->job->name.key);
	after = as_shown(after);

	struct item found = job_item(op->job, &before), written = item_of(&after);

	result.items = &found;
	result.item_count = before.kind == RECORD_VALUE;
	result.written = wrote && after.kind == RECORD_VALUE ? &written : NULL;
	job_finish(op->job, &result);
	buf_free(&space);
	destroy(op);
}

static bool change(void *arg, const struct record *before, struct record *after, struct buf *space)
{
	struct result result;

	return apply(arg, before, after, space, &result);
}

static bool is_listed(const struct query *query, const struct record *record)
{
	if (!record_has_writer(record))
		return false;
	if (query->changes.size > 0)
		return change_filter_wants(query->changes, query->prefix, record);
	return record->kind == RECORD_VALUE && bytes_start_with(record->key, query->prefix);
}

/* A page that fails leads past its shard. */
static void take_lines(void *arg, enum outcome outcome, const char *reason)
{
	struct client_op *op = arg;
	const struct merge *merge = &op->merge;
	struct page page = { .until = merge->more ? merge->until : op->id };
	struct buf records = { 0 };

	page.more = id_compare(&page.until, &op->query.range.last) < 0;
	for (size_t i = 0; i < merge->count; i++) {
		struct record record = as_shown(merge->lines[i].tally.entry.record);

		if (!is_listed(&op->query, &record))
			continue;
		if (!op->query.with_values)
			record.value = NO_BYTES;
		record_write(&records, &record);
		page.count++;
	}
	page.records = buf_bytes(&records);
	take_page(op, outcome, reason, &page);
	buf_free(&records);
}

static void start_listing(struct client_op *op, struct strict_shard *shard)
{
	struct id_range range = even_range(shard->table, shard->number);

	range_clip(&range, &op->query.range);
	op->id = range.last;
	op->merge = (struct merge){ .range = range,
		                    .prefix = op->query.prefix,
		                    .limit = op->query.limit,
		                    .with_values = op->query.with_values,
		                    .done = take_lines,
		                    .arg = op };
	merge_start(&op->merge, shard);
}

static void take_report(void *arg, enum outcome outcome, const char *reason,
                        const struct shard_report *report)
{
	struct client_op *op = arg;

	job_report_table(op->job, outcome, reason, report, 1);
	destroy(op);
}

static void take_reports(void *arg, enum outcome outcome, const char *reason, struct table *table,
                         const struct shard_report *reports, size_t count)
{
	struct client_op *op = arg;

	job_take_reports(op->job, outcome, reason, table, reports, count);
	destroy(op);
}

static void admit(void *arg)
{
	struct client_op *op = arg;
	const struct job *job = op->job;
	struct table *table = op->base.table;
	enum request_kind kind = job->request.kind;
	usec_t deadline = core_now(table->core) + NODE_TIMEOUT;
	const struct probe_options options = { .report = true,
		                               .usage = true,
		                               .recover = kind == REQUEST_RECOVER };

	if (!strict_of(table)) {
		operation_schedule(&op->base, operation_begin, 0);
		return;
	}

	struct strict_shard *shard = &strict_of(table)->shards[even_shard_of(table, op->id.slot)];

	if (lists(job)) {
		start_listing(op, shard);
	} else if (kind == REQUEST_WHERE) {
		strict_probe(table, shard->number, &options, deadline, take_report, op);
	} else if (kind == REQUEST_TABLE_SHOW || kind == REQUEST_RECOVER) {
		table_probe_start(table->core, table->name, &options, deadline, take_reports, op);
	} else {
		op->proposal = (struct proposal){
			.id = op->id,
			.size = kind == REQUEST_SET_TTL
			                ? 0
			                : job->name.key.size + job->request.value.size,
			.change = writes(job) ? change : NULL,
			.done = take_outcome,
			.arg = op,
		};
		proposal_start(&op->proposal, shard,
		               NODE_TIMEOUT + (usec_t)job->request.value.size * SLOW_BYTE_TIME);
	}
}

static uint64_t path_of(void *arg)
{
	const struct client_op *op = arg;
	struct table *table = op->base.table;

	return table->hash + (strict_of(table) ? even_shard_of(table, op->id.slot) : 0);
}

/* Its time starts again when its turn has come. */
static void begin(struct operation *base)
{
	static const struct window_user user = { admit, path_of };
	struct client_op *op = (struct client_op *)base;
	const char *refusal = op->queued ? guard_refusal(base->table, op->job->name.key) : NULL;

	if (refusal) {
		fail(base, OUTCOME_NOT_PERMITTED, refusal);
		return;
	}
	timer_stop(&base->deadline);
	op->waiting = op->queued &&
	              find_write(TAILQ_FIRST(&strict_node_of(base->core)->writes), op) != op;
	if (op->waiting)
		return;
	window_leave(&op->ticket);
	window_enter(&op->ticket, base->core, op->queued ? CLASS_WRITE : CLASS_READ,
	             REQUEST_COST + op->job->request.value.size, &user, op);
}

static const char *refuse(struct operation *base)
{
	if (strict_of(base->table))
		return NULL;
	return ((struct client_op *)base)->job->request.kind == REQUEST_RECOVER
	               ? "only a strict table needs this; for others see 'dcsctl give-up'"
	               : REASON_NOT_STRICT;
}

static void start(struct job *job)
{
	static const struct operation_kind kind = { refuse, begin, fail, destroy, false };
	struct query query = job->request.kind == REQUEST_LIST ? job_listing(job) : job_lookup(job);

	if (job->request.kind == REQUEST_CHANGES && !job_changes(job, &query))
		return;

	struct client_op *op = mem_alloc(sizeof(*op));

	op->job = job;
	op->query = query;
	op->id = query.range.first;
	operation_start(&op->base, &kind, job->core, job->name.table, job->deadline);
	op->queued = writes(job);
	if (op->queued)
		TAILQ_INSERT_TAIL(&strict_node_of(job->core)->writes, op, entry);
}

static void refuse_events(struct job *job)
{
	job_end(job, OUTCOME_INVALID, "a strict table holds no events; keep them in another table");
}

static void list_no_series(struct job *job)
{
	job_finish(job, &(struct result){ .outcome = OUTCOME_OK });
}

job_starter *const strict_starters[REQUEST_KINDS] = {
	[REQUEST_PUT] = start,
	[REQUEST_DEL] = start,
	[REQUEST_GET] = start,
	[REQUEST_SET_TTL] = start,
	[REQUEST_UPDATE] = start,
	[REQUEST_LIST] = start,
	[REQUEST_CHANGES] = start,
	[REQUEST_WHERE] = start,
	[REQUEST_DEL_EVENTS] = refuse_events,
	[REQUEST_TABLE_SHOW] = start,
	[REQUEST_ADD] = refuse_events,
	[REQUEST_EVENTS] = refuse_events,
	[REQUEST_SUMMARY] = refuse_events,
	[REQUEST_LIST_SERIES] = list_no_series,
};

void requests_init(struct core *core)
{
	jobs_register(core, REQUEST_UPDATE, start);
	jobs_register(core, REQUEST_RECOVER, start);
}
