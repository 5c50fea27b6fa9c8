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
static void report_here(struct job *job, struct table *table)
{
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

static void attend(void *arg)
{
	struct job *job = arg;
	struct table *table = find_table(job->node, job->name.table);

	if (table && is_write(job) && must_wait(job)) {
		timer_start(&job->timer, TURN_POLL);
		return;
	}
	job->gossip = table;
	switch (job->request.kind) {
	case REQUEST_PUT:
	case REQUEST_DEL:
	case REQUEST_ADD:
		start_write(job);
		break;
	case REQUEST_GET:
		start_get(job);
		break;
	case REQUEST_LIST:
		start_list(job);
		break;
	case REQUEST_WHERE:
	case REQUEST_TABLE_SHOW:
		if (table)
			report_here(job, table);
		else
			job_end(job, OUTCOME_UNAVAILABLE, REASON_TABLE_CHANGED);
		break;
	default:
		job_end(job, OUTCOME_INVALID,
		        "a gossip table holds no events; any that it had under another placement "
		        "return when that is set again");
	}
}

bool gossip_takes(struct job *job)
{
	switch (job->request.kind) {
	case REQUEST_PUT:
	case REQUEST_DEL:
	case REQUEST_ADD:
	case REQUEST_GET:
	case REQUEST_LIST:
	case REQUEST_LIST_SERIES:
	case REQUEST_EVENTS:
	case REQUEST_SUMMARY:
	case REQUEST_WHERE:
	case REQUEST_TABLE_SHOW:
		break;
	default:
		return false;
	}
	if (job->gossip || job->problem || !find_table(job->node, job->name.table))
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
