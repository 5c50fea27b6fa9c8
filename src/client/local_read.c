/*
 * A get on a node that is a current holder and has the value. A read would ask that node first and
 * believe it, so this comes to the same answer without the calls, timers and copies.
 */
#include "client/read.h"
#include "replica/replica.h"
#include "replica/reply_head.h"
#include "table/request_head.h"

/* NULL unless this node has a replica that could hold the slot, and reads need not wait. */
static struct replica *replica_for(struct table *table, uint64_t slot)
{
	if (!table || !table_is_sharded(table))
		return NULL;

	uint64_t resharded = table->definition.resharded;

	if (resharded > 0 && store_clock(table->core->store) < resharded + SETTLE_TIME)
		return NULL;
	return table_shard(table, table->placement->shard_of(table, slot))->replica;
}

/* What the replica would tell a client that sees the holders as this node does now. */
static bool answers_alone(struct replica *replica, const struct query *query, struct buf *scratch)
{
	struct address holders[REPLICAS_MAX];
	size_t count = table_layout(replica->table, replica->shard, holders).count;
	struct asker asker = { .stripes = ALL_STRIPES,
		               .name = name_hash_of_range(&query->range),
		               .knows_next_view = true };

	for (size_t i = 0; i < count; i++)
		asker.asked += ask_set_hash(holders[i]);
	return reply_head_write(scratch, replica->table, replica->shard, &asker);
}

/* The planner weighs a read by the bytes that it would take if the holder were elsewhere. */
static void write_request(struct buf *out, struct replica *replica, const struct query *query)
{
	request_head_write(out, replica->table, replica->shard, false);
	buf_put_u32(out, 0);
	query_write(out, query);
}

static bool answer(struct replica *replica, const struct query *query, struct buf *exchange,
                   read_done *done, void *arg)
{
	struct core *core = replica_core(replica);

	exchange->size = 0;
	write_request(exchange, replica, query);

	size_t start = exchange->size;

	if (!page_fill(exchange, replica->table->local, query, false))
		return false;

	struct cursor in = cursor_of(bytes_of(exchange->data + start, exchange->size - start));
	struct page page = { .records = cursor_blob(&in, SIZE_MAX), .count = 1 };
	struct cursor records = cursor_of(page.records);
	struct record record = record_read(&records);

	if (records.failed || record.kind != RECORD_VALUE)
		return false;
	store_show(core->store, record.version);
	stats_count(replica, &(struct service){ .client = route_self(core->route),
	                                        .demand = DEMAND_GET,
	                                        .bytes = exchange->size,
	                                        .first = true });
	done(arg, OUTCOME_OK, NULL, &page);
	return true;
}

bool local_read(struct core *core, const char *table, const struct query *query, read_done *done,
                void *arg)
{
	struct replica *replica = replica_for(catalog_find(core, table), query->range.first.slot);
	struct buf scratch = { 0 };
	bool answered = replica && answers_alone(replica, query, &scratch) &&
	                answer(replica, query, &scratch, done, arg);

	buf_free(&scratch);
	return answered;
}
