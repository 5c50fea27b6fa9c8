#include "request/job.h"

#include "base/memory.h"
#include "base/units.h"
#include "trust/trust.h"

#define RUNNING_MAX       256
#define RUNNING_BYTES_MAX MIB

/* A read's reply may be large. This bounds what is on its way back, at some cost in batching. */
#define READ_WEIGHT   (16 * KIB)
#define GROUPS_WEIGHT (256 * KIB)

/* A node that has just started holds requests until it has met the mesh, or given up on that. */
#define FIRST_CONTACT (300 * MILLISECOND)

_Static_assert(VALUE_MAX == 262144, "a message spells it out");

#define ORDER_POLL (10 * MILLISECOND)

/* Writes have a lane of their own, because they may wait long for the mesh to take them. */
struct lane {
	TAILQ_HEAD(, job) queued, running;
	size_t running_count, running_bytes;
};

struct jobs {
	struct core *core;
	struct lane writes, others;
	size_t open;
	struct timer admit_timer;
	usec_t admit_from;
	job_starter *starters[REQUEST_KINDS];
	struct latencies latencies;
};

static const struct {
	enum name_form form;
	size_t weight;
} kinds[] = {
	[REQUEST_PUT] = { NAME_KEY, 0 },
	[REQUEST_DEL] = { NAME_KEY, 0 },
	[REQUEST_ADD] = { NAME_KEY, 0 },
	[REQUEST_GET] = { NAME_KEY, READ_WEIGHT },
	[REQUEST_SET_TTL] = { NAME_KEY, READ_WEIGHT },
	[REQUEST_UPDATE] = { NAME_KEY, 0 },
	[REQUEST_RECOVER] = { NAME_TABLE, READ_WEIGHT },
	[REQUEST_LIST] = { NAME_PREFIX, READ_WEIGHT },
	[REQUEST_LIST_SERIES] = { NAME_PREFIX, READ_WEIGHT },
	[REQUEST_EVENTS] = { NAME_KEY, READ_WEIGHT },
	[REQUEST_SUMMARY] = { NAME_KEY, READ_WEIGHT },
	[REQUEST_DEL_EVENTS] = { NAME_KEY, READ_WEIGHT },
	[REQUEST_CHANGES] = { NAME_PREFIX, READ_WEIGHT },
	[REQUEST_WHERE] = { NAME_KEY, READ_WEIGHT },
	[REQUEST_DESCRIBE] = { NAME_NONE, READ_WEIGHT },
	[REQUEST_TABLE_CREATE] = { NAME_TABLE, READ_WEIGHT },
	[REQUEST_TABLE_SET] = { NAME_TABLE, READ_WEIGHT },
	[REQUEST_TABLE_DROP] = { NAME_TABLE, READ_WEIGHT },
	[REQUEST_TABLE_SHOW] = { NAME_ANY_TABLE, READ_WEIGHT },
	[REQUEST_TABLE_LIST] = { NAME_NONE, READ_WEIGHT },
	[REQUEST_ROTATE] = { NAME_ANY_TABLE, READ_WEIGHT },
	[REQUEST_INSERT] = { NAME_TABLE, READ_WEIGHT },
	[REQUEST_QUERY] = { NAME_TABLE, 4 * READ_WEIGHT },
	[REQUEST_COUNT_ROWS] = { NAME_TABLE, READ_WEIGHT },
	[REQUEST_SUMMARIZE_ROWS] = { NAME_TABLE, READ_WEIGHT },
	[REQUEST_DELETE_ROWS] = { NAME_TABLE, 4 * READ_WEIGHT },
	[REQUEST_REBALANCE] = { NAME_TABLE, READ_WEIGHT },
};

static void free_job(struct job *job)
{
	timer_stop(&job->timer);
	buf_free(&job->tables);
	groups_free(&job->groups);
	buf_free(&job->extra);
	buf_free(&job->found);
	free((void *)job->request.name.data);
	free((void *)job->request.value.data);
	free((void *)job->request.update.value.data);
	free(job);
}

static struct lane *lane_of(const struct job *job)
{
	enum request_kind kind = job->request.kind;
	bool writes = kind == REQUEST_PUT || kind == REQUEST_DEL || kind == REQUEST_ADD ||
	              kind == REQUEST_INSERT || kind == REQUEST_UPDATE;

	return writes ? &job->core->jobs->writes : &job->core->jobs->others;
}

static void admit_soon(struct jobs *jobs)
{
	if (!TAILQ_EMPTY(&jobs->writes.queued) || !TAILQ_EMPTY(&jobs->others.queued))
		timer_start_within(&jobs->admit_timer, jobs_held_for(jobs->core));
}

struct table *job_table(const struct job *job)
{
	return catalog_find(job->core, job->name.table);
}

static const struct engine *engine_for(const struct job *job)
{
	const struct table *table = job_table(job);
	const struct engine *engine =
		(table && table->placement ? table->placement : placements[0])->engine;

	return engine->starters[job->request.kind] ? engine : NULL;
}

static bool is_write(const struct job *job)
{
	return job->request.kind == REQUEST_PUT || job->request.kind == REQUEST_DEL ||
	       job->request.kind == REQUEST_UPDATE;
}

/* An earlier write that began under another engine has yet to start again, and must come first. */
static bool must_wait(const struct job *job, const struct engine *engine)
{
	const struct job *earlier = TAILQ_FIRST(&lane_of(job)->running);

	for (; earlier != job; earlier = TAILQ_NEXT(earlier, entry)) {
		if (!earlier->problem &&
		    (earlier->engine != engine || timer_running(&earlier->timer)) &&
		    is_write(earlier) && strcmp(earlier->name.table, job->name.table) == 0 &&
		    bytes_equal(earlier->name.key, job->name.key))
			return true;
	}
	return false;
}

/* Only an observer can be in a mesh without holders. */
static bool lacks_holders(const struct job *job)
{
	if (!route_is_observer(job->core->route) || route_mesh_size(job->core->route) > 0 ||
	    job->request.kind == REQUEST_DESCRIBE)
		return false;

	const struct table *table = job_table(job);

	return !table || !table->placement || table_is_sharded(table);
}

/* What the node's role does not let it do. A kind that is not named here takes a member. */
static const char *refusal(const struct job *job)
{
	switch (job->request.kind) {
	case REQUEST_DESCRIBE:
		return NULL;
	case REQUEST_GET:
	case REQUEST_LIST:
	case REQUEST_LIST_SERIES:
	case REQUEST_EVENTS:
	case REQUEST_SUMMARY:
	case REQUEST_CHANGES:
	case REQUEST_WHERE:
	case REQUEST_TABLE_SHOW:
	case REQUEST_TABLE_LIST:
	case REQUEST_QUERY:
	case REQUEST_COUNT_ROWS:
	case REQUEST_SUMMARIZE_ROWS:
		return trust_refusal(job->core, ROLE_READER);
	default:
		return trust_refusal(job->core, ROLE_MEMBER);
	}
}

static void start(void *arg)
{
	struct job *job = arg;
	const struct engine *engine = engine_for(job);

	if (job->problem) {
		job_end(job, OUTCOME_INVALID, job->problem);
		return;
	}
	if (refusal(job)) {
		job_end(job, OUTCOME_NOT_PERMITTED, refusal(job));
		return;
	}
	if (lacks_holders(job)) {
		job_end(job, OUTCOME_UNAVAILABLE,
		        "this node holds nothing, and none that does is in reach; see 'dcsctl "
		        "status'");
		return;
	}
	if (is_write(job) && must_wait(job, engine)) {
		timer_start(&job->timer, ORDER_POLL);
		return;
	}
	job->engine = engine;
	(engine ? engine->starters : job->core->jobs->starters)[job->request.kind](job);
}

void job_finish(struct job *job, const struct result *result)
{
	struct jobs *jobs = job->core->jobs;

	if (result->outcome != OUTCOME_OK && job->engine && engine_for(job) != job->engine) {
		timer_stop(&job->timer);
		timer_init(&job->timer, job->core->timers, start, job);
		timer_start(&job->timer, 0);
		return;
	}
	TAILQ_REMOVE(&lane_of(job)->running, job, entry);
	latencies_add(&jobs->latencies, job);
	jobs->open--;
	lane_of(job)->running_count--;
	lane_of(job)->running_bytes -= job->weight;
	admit_soon(jobs);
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
	size_t missing = absence_of_majority(&job->core->absence, core_now(job->core));
	const struct table *table = missing > 0 ? job_table(job) : NULL;

	if (table && table->placement && !table_is_sharded(table))
		return NULL;

	struct table_options options =
		table && table_exists(table) ? table->definition.options : options_default();

	if (missing >= options.value[OPTION_COPIES])
		return REASON_MINORITY;
	return job->partial ? REASON_ABSENT : NULL;
}

static const char *check(struct job *job)
{
	const struct request *request = &job->request;

	if (request->value.size > VALUE_MAX)
		return "the value is too large; the limit is 256 KiB (262144 bytes)";
	if (request->ttl < 0 || (request->ttl > DURATION_MAX && request->ttl != NEVER))
		return "the time to live must be above zero and at most 100 years";
	if ((clauses_any(&request->clauses) || request->kind == REQUEST_DEL_EVENTS) &&
	    route_level(job->core->route) < LEVEL_0_2)
		return REASON_UPGRADE;
	return name_parse(&job->name, request->name, kinds[request->kind].form);
}

static void admit_lane(struct lane *lane)
{
	struct job *job;

	while ((job = TAILQ_FIRST(&lane->queued)) && lane->running_count < RUNNING_MAX &&
	       lane->running_bytes < RUNNING_BYTES_MAX) {
		job->problem = check(job);

		TAILQ_REMOVE(&lane->queued, job, entry);
		TAILQ_INSERT_TAIL(&lane->running, job, entry);
		lane->running_count++;
		lane->running_bytes += job->weight;
		job->admitted_at = core_now(job->core);
		job->deadline = core_now(job->core) + NODE_TIMEOUT;
		if (job->problem || refusal(job))
			timer_start(&job->timer, 0);
		else
			start(job);
	}
}

static void admit(void *arg)
{
	struct jobs *jobs = arg;

	admit_lane(&jobs->writes);
	admit_lane(&jobs->others);
}

struct job *job_submit(struct core *core, const struct request *request, node_done *done, void *arg)
{
	struct job *job = mem_alloc(sizeof(*job));
	struct jobs *jobs = core->jobs;

	job->core = core;
	job->submitted_at = core_now(core);
	job->request = *request;
	job->request.name.data = mem_copy(request->name.data, request->name.size);
	job->request.value.data = mem_copy(request->value.data, request->value.size);
	job->request.update.value.data =
		mem_copy(request->update.value.data, request->update.value.size);
	job->weight =
		kinds[request->kind].weight + request->value.size + request->update.value.size;
	job->weight += request->clauses.shape == SHAPE_GROUPS ? GROUPS_WEIGHT : 0;
	job->done = done;
	job->arg = arg;
	timer_init(&job->timer, core->timers, start, job);
	TAILQ_INSERT_TAIL(&lane_of(job)->queued, job, entry);
	jobs->open++;
	admit_soon(jobs);
	return job;
}

void jobs_register(struct core *core, enum request_kind kind, job_starter *starter)
{
	core->jobs->starters[kind] = starter;
}

size_t jobs_open(const struct core *core)
{
	return core->jobs->open;
}

const struct latencies *jobs_latencies(const struct core *core)
{
	return &core->jobs->latencies;
}

void jobs_hold(struct core *core)
{
	core->jobs->admit_from = core_now(core) + SETTLE_TIME;
	timer_stop(&core->jobs->admit_timer);
	admit_soon(core->jobs);
}

usec_t jobs_held_for(const struct core *core)
{
	return core->jobs->admit_from - core_now(core);
}

void jobs_init(struct core *core, usec_t hold)
{
	struct jobs *jobs = core->jobs = core_alloc(core, sizeof(*jobs));

	jobs->core = core;
	TAILQ_INIT(&jobs->writes.queued);
	TAILQ_INIT(&jobs->writes.running);
	TAILQ_INIT(&jobs->others.queued);
	TAILQ_INIT(&jobs->others.running);
	timer_init(&jobs->admit_timer, core->timers, admit, jobs);
	jobs->admit_from = core_now(core) + hold;
}

void jobs_route_changed(struct core *core, unsigned changes)
{
	struct jobs *jobs = core->jobs;

	if (changes & ROUTE_GAINED) {
		jobs->admit_from = MIN(jobs->admit_from, core_now(core) + FIRST_CONTACT);
		admit_soon(jobs);
	}
}

static void free_lane(struct lane *lane)
{
	struct job *job, *next;

	TAILQ_CONCAT(&lane->running, &lane->queued, entry);
	TAILQ_FOREACH_SAFE (job, &lane->running, entry, next)
		free_job(job);
}

void jobs_free(struct core *core)
{
	timer_stop(&core->jobs->admit_timer);
	free_lane(&core->jobs->writes);
	free_lane(&core->jobs->others);
}
