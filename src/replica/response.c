#include "replica/response.h"

#include "base/memory.h"
#include "replica/holder.h"
#include "replica/replica.h"
#include "replica/reply_head.h"
#include "rpc/fanout.h"
#include "table/holders.h"
#include "table/watchers.h"

/* With this much in open calls it stops relaying, and the client asks the rest directly. */
#define RELAY_BYTES_MAX (4 * MIB)

struct client_head {
	struct request_head common;
	struct bytes head_bytes;
	uint8_t flags;
	struct bytes asker_bytes;
	struct asker asker;
	struct bytes onward;
};

struct relay {
	struct branch branch;
	unsigned number; /* of the child, or REPLICAS_MAX if it goes by id */
};

struct response {
	struct fanout fanout;
	struct caller caller;
	struct table *table; /* held, if the request was accepted */
	unsigned shard;
	struct buf reply; /* up to the end of this node's answer */
	size_t answer_start;
	struct buf relayed;
	struct commit_wait commit;
	const struct client_head *head; /* these two only while it is being passed on */
	struct bytes body;
};

static void destroy(void *arg)
{
	struct response *response = arg;

	store_cancel(response->fanout.core->store, &response->commit);
	if (response->table)
		table_release(response->table);
	buf_free(&response->reply);
	buf_free(&response->relayed);
	free(response);
}

static void finish(struct fanout *fanout)
{
	struct response *response = (struct response *)fanout;

	buf_wrap_blob(&response->reply, response->answer_start);
	buf_put(&response->reply, buf_bytes(&response->relayed));
	reply_send(fanout->core, &response->caller, &response->reply);
}

static void refuse(struct response *response, enum answer answer)
{
	response->reply.size = response->answer_start;
	buf_put_u8(&response->reply, (uint8_t)answer);
	if (core_check_disk(response->fanout.core))
		buf_put_u8(&response->reply, REFUSAL_FAILING);
}

static void take_commit(void *arg, enum store_status status)
{
	struct response *response = arg;

	if (status != STORE_OK) {
		struct replica *replica = table_shard(response->table, response->shard)->replica;

		refuse(response, answer_of_store(status));
		watchers_warn(response->table); /* they may have been told of it */
		if (replica)
			replica_fall_behind(replica, status, 0);
	}
	join_leave(&response->fanout.join);
}

static bool take_relayed(struct branch *branch, enum call_end end, struct cursor *reply)
{

	struct response *response = (struct response *)branch->fanout;
	unsigned number = ((struct relay *)branch)->number;
	size_t total = response->reply.size + response->relayed.size + reply->rest.size;

	if (end == CALL_ANSWERED && total + KIB < ROUTE_MESSAGE_MAX) {
		if (number < REPLICAS_MAX)
			buf_put_u8(&response->relayed, (uint8_t)number);
		else
			buf_put_u64(&response->relayed, branch->call.to.id);
		buf_put(&response->relayed, reply->rest);
	}
	return true;
}

static size_t compose(struct branch *branch, const struct multicast_tree *tree, size_t child,
                      struct buf *out)
{
	const struct response *response = (struct response *)branch->fanout;
	const struct client_head *head = response->head;
	const struct view *view = &table_shard(response->table, response->shard)->view;
	bool numbered = head->flags & REQUEST_NUMBERED;

	((struct relay *)branch)->number =
		numbered ? view_number_of(view, tree->nodes[child].id) : REPLICAS_MAX;
	numbered &= tree->size[child] > 1;
	buf_put(out, head->head_bytes);
	buf_put_u8(out, (uint8_t)((head->flags & ~(REQUEST_FIRST | REQUEST_NUMBERED)) |
	                          REQUEST_KNOWS_NEXT_VIEW | (numbered ? REQUEST_NUMBERED : 0)));
	buf_put(out, head->asker_bytes);
	if (numbered)
		view_write_onward(out, view, tree, child);
	else
		multicast_write_onward(out, tree, child);
	buf_put(out, response->body);

	return response->body.size;
}

static void plan_by_number(const struct response *response, struct bytes numbers,
                           struct multicast_tree *tree)
{
	const struct view *view = &table_shard(response->table, response->shard)->view;

	tree->count = 0;
	for (size_t i = 0; i < numbers.size; i++) {
		tree->nodes[tree->count] = view_holder(view, numbers.data[i]);
		tree->count += tree->nodes[tree->count].id != 0;
	}
	multicast_plan(response->fanout.core, tree);
}

static void pass_on(struct response *response, const struct client_head *head, struct bytes body)
{
	struct multicast_tree tree;

	if (head->flags & REQUEST_NUMBERED)
		plan_by_number(response, head->onward, &tree);
	else
		multicast_plan_onward(response->fanout.core, head->onward, &tree);
	response->head = head;
	response->body = body;
	fanout_serve(&response->fanout, &response->caller);
	fanout_along(&response->fanout, &tree);
}

static void answer_here(struct response *response, const struct client_head *head,
                        struct cursor *in)
{
	struct holder_request request = {

		.table = response->table,
		.shard = response->shard,
		.as_holder = head->flags & REQUEST_AS_HOLDER,
		.may_offload = head->flags & REQUEST_MAY_OFFLOAD,
		.offloaded = head->flags & REQUEST_OFFLOADED,
		.partly_offloaded = head->flags & REQUEST_PARTLY_OFFLOADED,
	};

	request.service.client = response->caller.address;
	request.service.first = head->flags & REQUEST_FIRST;
	request.replica = replica_open(request.table, request.shard, false);
	if (replica_awaits_routing(request.table, request.shard)) {
		refuse(response, ANSWER_LATER);
		return;
	}
	request.current =
		reply_head_write(&response->reply, request.table, request.shard, &head->asker);

	enum answer answer = holder_serve(response->caller.type, &request, in, &response->reply);

	if (answer != ANSWER_OK)
		refuse(response, answer);
	if (request.wrote) {
		join_add(&response->fanout.join);
		store_await(response->fanout.core->store, &response->commit, take_commit, response);
	}
	if (request.replica && request.service.bytes > 0) {
		request.service.bytes += head->head_bytes.size + head->asker_bytes.size;
		stats_count(request.replica, &request.service);
	}
}

static struct client_head read_head(struct cursor *in)
{
	struct client_head head = { .head_bytes = in->rest };

	head.common = request_head_read(in);
	head.head_bytes.size -= in->rest.size;
	head.flags = cursor_u8(in);
	head.asker_bytes = in->rest;
	head.asker.knows_next_view = head.flags & REQUEST_KNOWS_NEXT_VIEW;
	head.asker.stripes = head.flags & REQUEST_ONE_STRIPE
	                             ? stripe_bit(cursor_bounded(in, STRIPE_COUNT - 1))
	                             : ALL_STRIPES;
	head.asker.asked = cursor_u32(in);
	head.asker_bytes.size -= in->rest.size;
	head.onward =
		head.flags & REQUEST_NUMBERED ? cursor_blob(in, REPLICAS_MAX) : addresses_read(in);
	/* With this flag and no list, release 0.1.0 ends the request with a bitmap. */
	if (head.flags & REQUEST_NUMBERED && head.onward.size == 0)
		in->rest.size -= MIN(in->rest.size, sizeof(uint64_t));
	return head;
}

void response_start(struct core *core, const struct caller *caller, struct cursor *in)
{
	static const struct fanout_kind relaying = { sizeof(struct relay), compose, take_relayed,
		                                     finish, destroy };
	struct client_head head = read_head(in);

	if (in->failed || fanouts_exhausted(core) || fanouts_serve(core, caller))
		return;
	head.asker.name = holder_name_in(caller->type, *in);

	struct response *response = mem_alloc(sizeof(*response));

	response->caller = *caller;
	response->shard = head.common.shard;
	fanout_start(&response->fanout, &relaying, core, caller->type);
	reply_begin(&response->reply, caller);
	response->answer_start = response->reply.size;
	response->table = request_head_accept(core, &head.common, &response->reply);
	if (response->table) {
		table_hold(response->table);
		if (head.onward.size > 0 && calls_backlog(core) < RELAY_BYTES_MAX)
			pass_on(response, &head, in->rest);
		answer_here(response, &head, in);
	}
	join_leave(&response->fanout.join);
}
