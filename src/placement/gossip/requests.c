/* Requests about gossip tables. */
#include <bsd/string.h>

#include "placement/gossip/internal.h"

/* The table is everywhere, so it is shown as one shard that this node holds. */
static void report_here(struct job *job)
{
	struct table *table = job_table(job);
	struct gossip_status status = gossip_get_status(table);
	struct table_report report =
		table_report_of(bytes_of_string(table->name), &table->definition);
	struct holder_report holder = { .id = store_node_id(job->core->store),
		                        .current = !status.sampled,
		                        .records = status.items,
		                        .bytes = status.bytes };
	struct shard_report shard = { .changes_in = NEVER,
		                      .records = status.items,
		                      .bytes = status.bytes,
		                      .holders = &holder,
		                      .holder_count = 1 };

	strlcpy(holder.name, job->core->name, sizeof(holder.name));
	job_finish(job, &(struct result){ .tables = &report,
	                                  .table_count = 1,
	                                  .shards = &shard,
	                                  .shard_count = 1 });
}

static void refuse_events(struct job *job)
{
	job_end(job, OUTCOME_INVALID,
	        "a gossip table holds no events; any that it had under another placement return "
	        "when that is set again");
}

static void refuse_ttl(struct job *job)
{
	job_end(job, OUTCOME_INVALID,
	        "in a gossip table a time to live is part of what is published; put the value "
	        "again");
}

/* Requests of the other kinds are the same for every placement. */
job_starter *const gossip_starters[REQUEST_KINDS] = {
	[REQUEST_PUT] = gossip_write,          [REQUEST_DEL] = gossip_write,
	[REQUEST_ADD] = gossip_write,          [REQUEST_GET] = gossip_read,
	[REQUEST_SET_TTL] = refuse_ttl,        [REQUEST_LIST] = gossip_read,
	[REQUEST_LIST_SERIES] = refuse_events, [REQUEST_EVENTS] = refuse_events,
	[REQUEST_SUMMARY] = refuse_events,     [REQUEST_DEL_EVENTS] = refuse_events,
	[REQUEST_WHERE] = report_here,         [REQUEST_TABLE_SHOW] = report_here,
	[REQUEST_CHANGES] = gossip_read,
};
