#include "client/gather.h"

#include "base/memory.h"
#include "replica/replica.h"
#include "replica/reply_head.h"
#include "replica/response.h"
#include "rpc/fanout.h"

struct gather {
	struct fanout fanout;
	struct table *table;
	unsigned shard;
	struct query query;

	stripes_t stripes; /* answered for so far */
	bool spoiled;
	struct buf pages;

	/* The client has a callback; a relay has a caller. */
	gather_done *done;
	void *arg;
	struct caller caller;
};

/* The newest few events must be found before they can be summed up. */
static bool summed_by_holders(const struct query *query)
{
	return query->summarize && query->limit == 0;
}

static void answer_caller(struct gather *gather)
{
	struct query query = gather->query;
	struct buf reply = { 0 }, records = { 0 };

	query.summarize = summed_by_holders(&query);

	struct page page = page_merge(buf_bytes(&gather->pages), &query, PAGE_BYTES, &records);

	reply_begin(&reply, &gather->caller);
	buf_put_u8(&reply, ANSWER_OK);
	stripes_write(&reply, gather->spoiled ? 0 : gather->stripes);
	buf_put_varint(&reply, records.size); /* only 0.1.0 reads it */
	page_write(&reply, &page);
	reply_send(gather->table->core, &gather->caller, &reply);
	buf_free(&records);
}

static void answer_client(struct gather *gather)
{
	struct buf records = { 0 };
	struct page page =
		page_merge(buf_bytes(&gather->pages), &gather->query, SIZE_MAX, &records);

	gather->done(gather->arg,
	             !gather->spoiled && gather->stripes == ALL_STRIPES ? &page : NULL);
	buf_free(&records);
}

static void finish(struct fanout *fanout)
{
	struct gather *gather = (struct gather *)fanout;

	(gather->done ? answer_client : answer_caller)(gather);
}

static void add_page(struct gather *gather, stripes_t stripes, struct bytes page)
{
	gather->spoiled |= stripes == 0 || (stripes & gather->stripes) != 0;
	gather->stripes |= stripes;

	if (!gather->spoiled)
		buf_put(&gather->pages, page);
}

static bool take_answer(struct branch *branch, enum call_end end, struct cursor *reply)
{
	struct gather *gather = (struct gather *)branch->fanout;
	bool served = end == CALL_ANSWERED &&
	              answer_read(reply, gather->table, gather->shard) == ANSWER_OK;
	stripes_t stripes = stripes_read(reply);

	cursor_varint(reply);

	struct bytes page = reply->rest;

	page_read(reply);
	page.size -= reply->rest.size;
	add_page(gather, served && !reply->failed ? stripes : 0, page);
	return !gather->spoiled;
}

static size_t compose(struct branch *branch, const struct multicast_tree *tree, size_t child,
                      struct buf *out)
{
	struct gather *gather = (struct gather *)branch->fanout;

	request_head_write(out, gather->table, gather->shard, false);
	buf_put_u8(out, gather->done && !SLIST_NEXT(branch, entry) ? REQUEST_FIRST : 0);
	multicast_write_onward(out, tree, child);
	query_write(out, &gather->query);
	return 0;
}

static void destroy(void *arg)
{
	struct gather *gather = arg;

	table_release(gather->table);
	buf_free(&gather->pages);
	free(gather);
}

static struct gather *new_gather(struct table *table, unsigned shard, const struct query *query)
{
	static const struct fanout_kind gathering = { 0, compose, take_answer, finish, destroy };
	struct gather *gather = mem_alloc(sizeof(*gather));

	*gather = (struct gather){ .table = table_hold(table), .shard = shard, .query = *query };
	gather->query.prefix = gather->query.changes = NO_BYTES;
	fanout_start(&gather->fanout, &gathering, table->core, MESSAGE_GATHER);
	return gather;
}

void gather_start(struct table *table, unsigned shard, const struct query *query, gather_done *done,
                  void *arg)
{
	struct gather *gather = new_gather(table, shard, query);
	struct address holders[REPLICAS_MAX];
	struct layout layout = table_layout(table, shard, holders);
	struct multicast_tree tree = { .count = 0 };

	gather->done = done;
	gather->arg = arg;
	for (holders_t servers = layout_servers(&layout, NULL); servers;)
		tree.nodes[tree.count++] = holders[take_lowest(&servers)];
	multicast_plan(table->core, &tree);

	fanout_along(&gather->fanout, &tree);
	join_leave(&gather->fanout.join);
}

static void answer_here(struct gather *gather, struct service *service)
{
	struct replica *replica = replica_open(gather->table, gather->shard, false);
	struct query query = gather->query;
	struct buf page = { 0 };

	stripes_t stripes = replica && replica_has_everything(replica) ? replica->served : 0;

	query.without = ~stripes;
	if (stripes && !page_fill(&page, gather->table->local, &query, !summed_by_holders(&query)))
		stripes = 0;
	add_page(gather, stripes, buf_bytes(&page));
	if (stripes) {
		/* It has a share of the stripes, and takes the others' pages to be like its own. */
		int share = __builtin_popcountll(stripes & first_holders(replica->holder_count));

		service_add_page(service, &query, buf_bytes(&page),
		                 replica->holder_count / (size_t)MAX(share, 1));
		stats_count(replica, service);
	}
	buf_free(&page);
}

void gather_serve(struct core *core, const struct caller *caller, struct cursor *in)
{
	struct service service = { .client = caller->address, .bytes = in->rest.size };
	struct request_head head = request_head_read(in);
	uint8_t flags = cursor_u8(in);
	struct bytes onward = addresses_read(in);
	struct query query = query_read(in);

	if (in->failed || query.selection != SELECT_ALL || fanouts_exhausted(core))
		return;

	struct table *table = request_head_accept_call(core, &head, caller);

	if (!table)
		return;

	struct gather *gather = new_gather(table, head.shard, &query);
	struct multicast_tree tree;

	gather->caller = *caller;

	service.first = flags & REQUEST_FIRST;
	service.bytes -= onward.size;
	answer_here(gather, &service);
	multicast_plan_onward(core, onward, &tree);
	if (!gather->spoiled)
		fanout_along(&gather->fanout, &tree);
	join_leave(&gather->fanout.join);
}
