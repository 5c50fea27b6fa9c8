/*
 * Requests wait in line, and only so many run at once, so that a burst from a client cannot flood
 * the mesh's queues. A request's time starts when it runs.
 */
#include "base/memory.h"
#include "base/units.h"
#include "node/internal.h"
#include "place/catalog.h"

#define RUNNING_MAX       256
#define RUNNING_BYTES_MAX MIB

/* A read's reply may be large. This bounds what is on its way back, at some cost in batching. */
#define READ_WEIGHT (16 * KIB)

/* A node that has just started holds requests until it has met the mesh, or given up on that. */
#define FIRST_CONTACT (300 * MILLISECOND)

_Static_assert(VALUE_MAX == 262144, "a message spells it out");

static const struct {
	job_starter *start;
	enum name_form form;
	size_t weight;
} kinds[] = {
	[REQUEST_PUT] = { start_write, NAME_KEY, 0 },
	[REQUEST_DEL] = { start_write, NAME_KEY, 0 },
	[REQUEST_ADD] = { start_write, NAME_KEY, 0 },
	[REQUEST_GET] = { start_get, NAME_KEY, READ_WEIGHT },
	[REQUEST_LIST] = { start_list, NAME_PREFIX, READ_WEIGHT },
	[REQUEST_LIST_SERIES] = { start_list, NAME_PREFIX, READ_WEIGHT },
	[REQUEST_EVENTS] = { start_events, NAME_KEY, READ_WEIGHT },
	[REQUEST_SUMMARY] = { start_summary, NAME_KEY, READ_WEIGHT },
	[REQUEST_WHERE] = { start_where, NAME_KEY, READ_WEIGHT },
	[REQUEST_DESCRIBE] = { start_describe, NAME_NONE, READ_WEIGHT },
	[REQUEST_TABLE_CREATE] = { start_table_change, NAME_TABLE, READ_WEIGHT },
	[REQUEST_TABLE_SET] = { start_table_change, NAME_TABLE, READ_WEIGHT },
	[REQUEST_TABLE_DROP] = { start_table_change, NAME_TABLE, READ_WEIGHT },
	[REQUEST_TABLE_SHOW] = { start_table_survey, NAME_ANY_TABLE, READ_WEIGHT },
	[REQUEST_TABLE_LIST] = { start_table_list, NAME_NONE, READ_WEIGHT },
	[REQUEST_ROTATE] = { start_table_survey, NAME_ANY_TABLE, READ_WEIGHT },
	[REQUEST_INSERT] = { start_insert, NAME_TABLE, READ_WEIGHT },
	[REQUEST_QUERY] = { start_query, NAME_TABLE, 4 * READ_WEIGHT },
	[REQUEST_COUNT_ROWS] = { start_count_rows, NAME_TABLE, READ_WEIGHT },
	[REQUEST_SUMMARIZE_ROWS] = { start_count_rows, NAME_TABLE, READ_WEIGHT },
	[REQUEST_DELETE_ROWS] = { start_delete_rows, NAME_TABLE, 4 * READ_WEIGHT },
	[REQUEST_REBALANCE] = { start_rebalance, NAME_TABLE, READ_WEIGHT },
};

static void free_job(struct job *job)
{
	timer_stop(&job->timer);
	buf_free(&job->tables);
	free((void *)job->request.name.data);
	free((void *)job->request.value.data);
	free(job);
}

static void admit_soon(struct node *node)
{
	if (!TAILQ_EMPTY(&node->queued))
		timer_start_within(&node->admit_timer, node->admit_from - node->timers.now);
}

void job_finish(struct job *job, const struct result *result)
{
	struct node *node = job->node;

	if (result->outcome != OUTCOME_OK && gossip_takes(job))
		return;
	TAILQ_REMOVE(&node->running, job, entry);
	node->jobs_open--;
	node->jobs_running--;
	node->bytes_running -= job->weight;
	admit_soon(node);
	if (job->done)
		job->done(job->arg, result);
	free_job(job);
}

void job_end(struct job *job, enum outcome outcome, const char *reason)
{
	job_finish(job, &(struct result){ .outcome = outcome, .reason = reason });
}

/* The loss of fewer nodes than a table has copies hides none of what it had. */
const char *job_caveat(const struct job *job)
{
	size_t missing = minority_missing(&job->node->minority, job->node->timers.now);

	if (missing == 0 || job->gossip)
		return NULL;

	const struct table *table = catalog_find(&job->node->place, job->name.table);
	struct table_options options =
		table && table_exists(table) ? table->definition.options : options_default();

	return missing >= options.value[OPTION_COPIES] ? REASON_MINORITY : NULL;
}

void job_start_routed(struct job *job)
{
	kinds[job->request.kind].start(job);
}

static const char *check(struct job *job)
{
	const struct request *request = &job->request;

	if (request->value.size > VALUE_MAX)
		return "the value is too large; the limit is 256 KiB (262144 bytes)";
	if (request->ttl < 0 || (request->ttl > DURATION_MAX && request->ttl != NEVER))
		return "the time to live must be above zero and at most 100 years";
	return name_parse(&job->name, request->name, kinds[request->kind].form);
}

static void refuse(void *arg)
{
	struct job *job = arg;

	job_end(job, OUTCOME_INVALID, job->problem);
}

static void admit(void *arg)
{
	struct node *node = arg;
	struct job *job;

	while ((job = TAILQ_FIRST(&node->queued)) && node->jobs_running < RUNNING_MAX &&
	       node->bytes_running < RUNNING_BYTES_MAX) {
		job->problem = check(job);
		TAILQ_REMOVE(&node->queued, job, entry);
		TAILQ_INSERT_TAIL(&node->running, job, entry);
		node->jobs_running++;
		node->bytes_running += job->weight;
		job->deadline = node->timers.now + NODE_PATIENCE;
		if (job->problem)
			timer_start(&job->timer, 0);
		else if (!gossip_takes(job))
			job_start_routed(job);
	}
}

struct job *node_submit(struct node *node, const struct request *request, node_done *done,
                        void *arg)
{
	struct job *job = mem_alloc(sizeof(*job));

	job->node = node;
	job->request = *request;
	job->request.name.data = mem_copy(request->name.data, request->name.size);
	job->request.value.data = mem_copy(request->value.data, request->value.size);
	job->weight = kinds[request->kind].weight + request->value.size;
	job->done = done;
	job->arg = arg;
	timer_init(&job->timer, &node->timers, refuse, job);
	TAILQ_INSERT_TAIL(&node->queued, job, entry);
	node->jobs_open++;
	admit_soon(node);
	return job;
}

void node_forget(struct job *job)
{
	job->done = NULL;
}

void jobs_init(struct node *node, bool expect_peers)
{
	TAILQ_INIT(&node->queued);
	TAILQ_INIT(&node->running);
	timer_init(&node->admit_timer, &node->timers, admit, node);
	node->admit_from = node->timers.now + (expect_peers ? SETTLE_TIME : 0);
}

void jobs_route_changed(struct node *node, unsigned changes)
{
	if (changes & ROUTE_GAINED) {
		node->admit_from = MIN(node->admit_from, node->timers.now + FIRST_CONTACT);
		admit_soon(node);
	}
}

void jobs_free(struct node *node)
{
	struct job *job, *next;

	timer_stop(&node->admit_timer);
	TAILQ_CONCAT(&node->running, &node->queued, entry);
	TAILQ_FOREACH_SAFE (job, &node->running, entry, next)
		free_job(job);
}
