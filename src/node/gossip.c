/*
 * Requests about gossip tables. A node that does not know a table takes it for a routed one, and
 * learns better on the way; the request then starts over here.
 */
#include "node/gossip.h"

#include <bsd/string.h>

#include "node/internal.h"

#define TURN_POLL (10 * MILLISECOND)

static struct table *find_table(struct node *node, const char *name)
{
	struct table *table = catalog_find(&node->place, name);

	return table && table_is_gossip(table) ? table : NULL;
}

/* The table is everywhere, so it is shown as one shard that this node holds. */
static void report_here(struct job *job)
{
	struct table *table = job->gossip;
	struct gossip_status status = gossip_get_status(table);
	struct table_report report = { .declared = true, .options = table->definition.options };
	struct holder_report holder = { .id = store_node_id(job->node->store),
		                        .current = !status.sampled,
		                        .records = status.items,
		                        .bytes = status.bytes };
	struct shard_report shard = { .changes_in = NEVER,
		                      .records = status.items,
		                      .bytes = status.bytes,
		                      .holders = &holder,
		                      .holder_count = 1 };

	strlcpy(report.name, table->name, sizeof(report.name));
	strlcpy(holder.name, job->node->name, sizeof(holder.name));
	job_finish(job, &(struct result){ .tables = &report,
	                                  .table_count = 1,
	                                  .shards = &shard,
	                                  .shard_count = 1 });
}

static bool is_write(const struct job *job)
{
	return job->request.kind == REQUEST_PUT || job->request.kind == REQUEST_DEL;
}

/* An earlier write that set out as a routed one has yet to be stamped, and must come first. */
static bool must_wait(const struct job *job)
{
	const struct job *earlier = TAILQ_FIRST(&job->node->running);

	for (; earlier != job; earlier = TAILQ_NEXT(earlier, entry)) {
		if (!earlier->gossip && !earlier->problem && is_write(earlier) &&
		    strcmp(earlier->name.table, job->name.table) == 0 &&
		    bytes_equal(earlier->name.key, job->name.key))
			return true;
	}
	return false;
}

static void take_published(void *arg, enum outcome outcome, const char *reason)
{
	job_end(arg, outcome, reason);
}

static void publish(struct job *job)
{
	struct record record = job_record(job);

	gossip_write(job->gossip, &record, take_published, job);
}

static void look_up(struct job *job)
{
	struct query query = job_lookup(job);

	gossip_read(job->gossip, &query, job->request.hops, job_take_value, job);
}

static void list(struct job *job)
{
	struct query query = job_listing(job);

	gossip_read(job->gossip, &query, job->request.hops, job_take_items, job);
}

static void refuse_events(struct job *job)
{
	job_end(job, OUTCOME_INVALID,
	        "a gossip table holds no events; any that it had under another placement return "
	        "when that is set again");
}

/* Requests of the other kinds are the same for every placement. */
static job_starter *const starters[] = {
	[REQUEST_PUT] = publish,
	[REQUEST_DEL] = publish,
	[REQUEST_ADD] = publish,
	[REQUEST_GET] = look_up,
	[REQUEST_LIST] = list,
	[REQUEST_LIST_SERIES] = refuse_events,
	[REQUEST_EVENTS] = refuse_events,
	[REQUEST_SUMMARY] = refuse_events,
	[REQUEST_WHERE] = report_here,
	[REQUEST_TABLE_SHOW] = report_here,
};

static void attend(void *arg)
{
	struct job *job = arg;
	struct table *table = find_table(job->node, job->name.table);

	if (!table) {
		job_start_routed(job);
	} else if (is_write(job) && must_wait(job)) {
		timer_start(&job->timer, TURN_POLL);
	} else {
		job->gossip = table;
		starters[job->request.kind](job);
	}
}

bool gossip_takes(struct job *job)
{
	enum request_kind kind = job->request.kind;

	if (kind >= COUNT_OF(starters) || !starters[kind] || job->gossip || job->problem ||
	    !find_table(job->node, job->name.table))
		return false;
	timer_stop(&job->timer);
	timer_init(&job->timer, &job->node->timers, attend, job);
	timer_start(&job->timer, 0);
	return true;
}

bool node_gossip_status(struct node *node, const char *name, struct gossip_status *out)
{
	struct table *table = find_table(node, name);

	*out = table ? gossip_get_status(table) : (struct gossip_status){ 0 };
	return table != NULL;
}

void node_gossip_each_cached(struct node *node, const char *name,
                             void (*visit)(void *arg, struct bytes key), void *arg)
{
	struct table *table = find_table(node, name);

	if (table)
		gossip_each_cached(table, visit, arg);
}

void node_gossip_never_skip(struct node *node)
{
	gossip_never_skip(&node->place);
}
