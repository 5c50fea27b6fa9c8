#include "place/response.h"

#include "base/memory.h"
#include "place/holder.h"
#include "place/replica.h"
#include "place/standing.h"
#include "place/tree.h"

/* With this much in open calls it stops relaying, and the client asks the rest directly. */
#define RELAY_BYTES_MAX (4 * MIB)

struct request_head {
	struct scope scope;
	struct bytes scope_bytes;
	uint8_t flags;
	struct bytes asker_bytes;
	struct asker asker;
	struct bytes onward;
	seats_t seats;
};

struct relay {
	struct response *response;
	struct call call;
	seats_t seat, behind; /* 0 unless the request is seated */
};

struct response {
	struct task task;
	struct place *place;
	struct caller caller;
	struct table *table; /* held, if the request was accepted */
	unsigned shard;
	struct buf reply; /* up to the end of this node's answer */
	size_t answer_start;
	struct buf relayed;
	struct commit_wait commit;
	struct relay *relays;
	size_t relay_count;
	size_t pending;
};

static void free_response(void *arg)
{
	struct response *response = arg;

	for (size_t i = 0; i < response->relay_count; i++)
		call_cancel(&response->relays[i].call);
	store_cancel(response->place->store, &response->commit);
	if (response->table)
		table_release(response->table);
	task_end(response->place, &response->task);
	response->place->responses_open--;
	buf_free(&response->reply);
	buf_free(&response->relayed);
	free(response->relays);
	free(response);
}

static void finish_part(struct response *response)
{
	if (--response->pending > 0)
		return;
	buf_wrap_blob(&response->reply, response->answer_start);
	buf_put(&response->reply, buf_bytes(&response->relayed));
	reply_send(response->place, &response->caller, &response->reply);
	free_response(response);
}

static void refuse(struct response *response, enum answer answer)
{
	response->reply.size = response->answer_start;
	buf_put_u8(&response->reply, (uint8_t)answer);
}

static void take_commit(void *arg, enum store_status status)
{
	struct response *response = arg;

	if (status != STORE_OK) {
		struct replica *replica = table_shard(response->table, response->shard)->replica;

		refuse(response, answer_of_store(status));
		if (replica)
			replica_fall_behind(replica, status, 0);
	}
	finish_part(response);
}

static void take_relayed(void *arg, enum call_end end, struct cursor *reply)
{
	struct relay *relay = arg;
	struct response *response = relay->response;
	size_t total = response->reply.size + response->relayed.size + reply->rest.size;
	bool usable = end == CALL_ANSWERED && total + KIB < ROUTE_MESSAGE_MAX;

	if (usable && relay->seat) {
		seats_merge_reply(&response->relayed, relay->seat, relay->behind, reply);
	} else if (usable) {
		buf_put_u64(&response->relayed, relay->call.to.id);
		buf_put(&response->relayed, reply->rest);
	}
	finish_part(response);
}

/* If it takes other nodes to be the holders, the seats mean nothing here and the tree is empty. */
static void plan_seated(const struct response *response, const struct request_head *head,
                        struct tree_plan *tree)
{
	tree->count = table_layout(response->table, response->shard, tree->nodes).count;
	tree_plan_seated(
		response->place,
		circle_sum(tree->nodes, tree->count) == head->asker.asked ? head->seats : 0, tree);
}

static void pass_on(struct response *response, enum message_type type,
                    const struct request_head *head, struct bytes body)
{
	struct place *place = response->place;
	struct tree_plan tree;

	if (head->seats)
		plan_seated(response, head, &tree);
	else
		tree_plan_onward(place, head->onward, &tree);
	response->relays = mem_alloc(tree.count * sizeof(*response->relays));
	for (size_t i = 0; i < tree.count; i++) {
		if (tree.branch[i] != i)
			continue;

		struct relay *relay = &response->relays[response->relay_count++];
		struct buf *out = call_begin(&relay->call, place, type);

		if (head->seats) {
			relay->seat = tree.seats[i];
			relay->behind = tree_seats_behind(&tree, i);
		}
		buf_put(out, head->scope_bytes);
		buf_put_u8(out,
		           (uint8_t)((head->flags & ~(REQUEST_FIRST | REQUEST_SEATED)) |
		                     REQUEST_FOREWARNED | (relay->behind ? REQUEST_SEATED : 0)));
		buf_put(out, head->asker_bytes);
		if (head->seats)
			buf_put_blob(out, NO_BYTES);
		else
			tree_write_onward(out, &tree, i);
		buf_put(out, body);
		if (relay->behind)
			buf_put_u64(out, relay->behind);
		relay->response = response;
		response->pending++;
		call_send(&relay->call, tree.nodes[i],
		          tree_patience(place, tree.nodes[i], tree.size[i] - 1, body.size),
		          take_relayed, relay);
	}
}

static void answer_here(struct response *response, serve_handler *handler,
                        const struct request_head *head, struct cursor *in)
{
	struct inquiry inquiry = {
		.from = response->caller.address,
		.table = response->table,
		.shard = response->shard,
		.as_holder = head->flags & REQUEST_AS_HOLDER,
		.may_lodge = head->flags & REQUEST_MAY_LODGE,
		.lodged = head->flags & REQUEST_LODGED,
	};

	inquiry.service.client = inquiry.from;
	inquiry.service.first = head->flags & REQUEST_FIRST;
	inquiry.replica = replica_open(inquiry.table, inquiry.shard, false);
	if (replica_awaits_routing(inquiry.table, inquiry.shard)) {
		refuse(response, ANSWER_LATER);
		return;
	}
	inquiry.current =
		standing_write(&response->reply, inquiry.table, inquiry.shard, &head->asker);

	enum answer answer = handler(&inquiry, in, &response->reply);

	if (answer != ANSWER_OK)
		refuse(response, answer);
	if (inquiry.wrote) {
		response->pending++;
		store_await(response->place->store, &response->commit, take_commit, response);
	}
	if (inquiry.replica && inquiry.service.bytes > 0) {
		inquiry.service.bytes += head->scope_bytes.size + head->asker_bytes.size;
		meter_count(inquiry.replica, &inquiry.service);
	}
}

static struct request_head read_head(struct cursor *in)
{
	struct request_head head = { .scope_bytes = in->rest };

	head.scope = scope_read(in);
	head.scope_bytes.size -= in->rest.size;
	head.flags = cursor_u8(in);
	head.asker_bytes = in->rest;
	head.asker.forewarned = head.flags & REQUEST_FOREWARNED;
	head.asker.homes = head.flags & REQUEST_ONE_HOME
	                           ? home_bit(cursor_bounded(in, HOME_COUNT - 1))
	                           : ALL_HOMES;
	head.asker.asked = cursor_u32(in);
	head.asker_bytes.size -= in->rest.size;
	head.onward = addresses_read(in);
	head.seats = head.flags & REQUEST_SEATED ? seats_read_last(in) : 0;
	return head;
}

void response_start(struct place *place, const struct caller *caller, enum message_type type,
                    serve_handler *handler, struct cursor *in)
{
	struct request_head head = read_head(in);

	if (in->failed || place->responses_open >= RESPONSES_MAX)
		return;
	head.asker.name = holder_name_in(type, *in);

	struct response *response = mem_alloc(sizeof(*response));

	*response = (struct response){
		.place = place, .caller = *caller, .shard = head.scope.shard, .pending = 1
	};
	place->responses_open++;
	task_begin(place, &response->task, free_response, response);
	reply_begin(&response->reply, caller);
	response->answer_start = response->reply.size;
	response->table = scope_accept(place, &head.scope, &response->reply);
	if (response->table) {
		table_hold(response->table);
		if ((head.onward.size > 0 || head.seats) && place->call_bytes < RELAY_BYTES_MAX)
			pass_on(response, type, &head, in->rest);
		answer_here(response, handler, &head, in);
	}
	finish_part(response);
}
