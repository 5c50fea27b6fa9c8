#include "rpc/call.h"

#include <assert.h>

#include "base/memory.h"
#include "rpc/internal.h"

/* Links retry on their own, so these only have to cover a path that broke. */
#define TIMEOUT_BASE     SECOND
#define TIMEOUT_PER_HOP  (30 * MILLISECOND)
#define TIMEOUT_PER_BYTE 2 /* microseconds on each hop: 4 Mbit/s */
#define HOPS_IF_UNKNOWN  16
#define BACKOFF_LIMIT    4 /* times the first timeout */

#define LARGE_REPLY (16 * KIB)

/* A message from this node to itself. */
struct letter {
	STAILQ_ENTRY(letter) entry;
	struct buf message;
};

struct errand {
	struct task task;
	struct place *place;
	struct call call;
};

static int compare_calls(const struct call *a, const struct call *b)
{
	return COMPARE(a->id, b->id);
}

RB_GENERATE_LOCAL(call_tree, call, entry, compare_calls)

static void post_to_self(struct place *place, struct buf *message)
{
	struct letter *letter = mem_alloc(sizeof(*letter));

	letter->message = *message;
	*message = (struct buf){ 0 };
	STAILQ_INSERT_TAIL(&place->rpc->loopback, letter, entry);
	timer_start_within(&place->rpc->loopback_timer, 0);
}

static void open_letters(struct place *place, bool deliver)
{
	struct letter *letter;

	while ((letter = STAILQ_FIRST(&place->rpc->loopback))) {
		STAILQ_REMOVE_HEAD(&place->rpc->loopback, entry);
		if (deliver)
			calls_deliver(place, route_self(place->route), buf_bytes(&letter->message));
		buf_free(&letter->message);
		free(letter);
	}
	timer_stop(&place->rpc->loopback_timer);
}

static void deliver_letters(void *arg)
{
	open_letters(arg, true);
}

void calls_init(struct place *place)
{
	place->rpc = place_alloc(place, sizeof(*place->rpc));

	/* Replies to the node's last life may still be on their way. */
	place->rpc->next_call = (uint32_t)rng_u64(place->rng);
	STAILQ_INIT(&place->rpc->loopback);
	timer_init(&place->rpc->loopback_timer, place->timers, deliver_letters, place);
}

void calls_free(struct place *place)
{
	assert(RB_EMPTY(&place->rpc->calls));
	open_letters(place, false);
}

static uint32_t hops_to(struct place *place, struct address to)
{
	uint32_t distance = place_distance(place, to);

	return distance == DISTANCE_UNKNOWN ? HOPS_IF_UNKNOWN
	                                    : (distance + DISTANCE_HOP / 2) / DISTANCE_HOP;
}

usec_t call_timeout(struct place *place, struct address to, size_t size)
{
	usec_t hops = hops_to(place, to);

	return TIMEOUT_BASE + 2 * route_lag(place->route) +
	       hops * (TIMEOUT_PER_HOP + (usec_t)size * TIMEOUT_PER_BYTE);
}

void call_cancel(struct call *call)
{
	if (!call_running(call))
		return;
	if (call->repeated)
		congestion_suspect(&call->place->rpc->congestion, call->id,
		                   place_now(call->place) - call->began);
	RB_REMOVE(call_tree, &call->place->rpc->calls, call);
	timer_stop(&call->timer);
	call->place->rpc->call_bytes -= call->cost;
	buf_free(&call->message);
	call->place = NULL;
}

static void end_call(struct call *call, enum call_end end, struct bytes reply)
{
	struct cursor in = cursor_of(reply);

	call_cancel(call);
	call->done(call->arg, end, &in);
}

struct traffic *calls_traffic(const struct place *place)
{
	return place->rpc->traffic;
}

size_t calls_backlog(const struct place *place)
{
	return place->rpc->call_bytes;
}

static void send_message(struct place *place, struct address to, enum traffic_kind kind,
                         const struct buf *message)
{
	struct traffic *traffic = &place->rpc->traffic[kind];

	traffic->messages++;
	traffic->bytes += message->size;
	route_send(place->route, to, buf_bytes(message));
}

/* However full the queues, a path may have broken too, so there is time for one repeat. */
static void await_reply(struct call *call, usec_t usual)
{
	usec_t now = place_now(call->place);
	usec_t queued = lag_stretch(&call->place->rpc->congestion.lag, 0, now);
	usec_t wait = MAX(usual, MIN(queued, (call->deadline - call->began) / 2));

	timer_start(&call->timer, MIN(wait, call->deadline - now));
}

static void transmit(struct call *call)
{
	struct place *place = call->place;

	call->reply_coming = false;
	send_message(place, call->to, message_traffic_kind(call->message.data[0], false),
	             &call->message);
	await_reply(call, call->interval);
}

static void time_out(void *arg)
{
	struct call *call = arg;
	struct place *place = call->place;

	if (!route_reachable(place->route, call->to)) {
		end_call(call, CALL_UNREACHABLE, NO_BYTES);
	} else if (place_now(place) >= call->deadline) {
		end_call(call, CALL_UNANSWERED, NO_BYTES);
	} else {
		usec_t first = call_timeout(place, call->to, call->message.size);

		call->interval = MIN(call->interval * 3 / 2, BACKOFF_LIMIT * first);
		call->repeated = true;
		if (call->freshen)
			call->freshen(call->arg);
		transmit(call);
	}
}

static void begin_message(struct buf *out, enum message_type type, uint32_t id)
{
	buf_put_u8(out, (uint8_t)type);
	buf_put_u32(out, id);
}

struct buf *call_begin(struct call *call, struct place *place, enum message_type type)
{
	assert(!call_running(call));
	*call = (struct call){ .place = place };
	do
		call->id = place->rpc->next_call++;
	while (RB_INSERT(call_tree, &place->rpc->calls, call));
	timer_init(&call->timer, place->timers, time_out, call);
	begin_message(&call->message, type, call->id);
	return &call->message;
}

void call_send(struct call *call, struct address to, usec_t patience, call_done *done, void *arg)
{
	struct place *place = call->place;

	call->to = to;
	call->done = done;
	call->arg = arg;
	call->began = place_now(place);
	call->deadline = call->began + patience;
	call->cost = sizeof(*call) + call->message.capacity;
	place->rpc->call_bytes += call->cost;
	if (place_is_self(place, to)) {
		post_to_self(place, &call->message);
		timer_start(&call->timer, patience);
	} else if (route_reachable(place->route, to)) {
		call->interval = call_timeout(place, to, call->message.size);
		transmit(call);
	} else {
		call->interval = TIMEOUT_BASE; /* in case it comes into reach meanwhile */
		timer_start(&call->timer, 0);
	}
}

static void free_errand(void *arg)
{
	struct errand *errand = arg;

	call_cancel(&errand->call);
	task_end(errand->place, &errand->task);
	free(errand);
}

static void end_errand(void *arg, __attribute__((unused)) enum call_end end,
                       __attribute__((unused)) struct cursor *reply)
{
	free_errand(arg);
}

void call_once(struct place *place, struct address to, enum message_type type, struct bytes body)
{
	struct errand *errand = mem_alloc(sizeof(*errand));

	errand->place = place;
	task_begin(place, &errand->task, free_errand, errand);
	buf_put(call_begin(&errand->call, place, type), body);
	call_send(&errand->call, to, BACKGROUND_PATIENCE, end_errand, errand);
}

void calls_check_reach(struct place *place)
{
	struct call *call;

	/* A death also makes replies late, and is no reason to be slow after the next one. */
	place->rpc->congestion = (struct congestion){ 0 };
	RB_FOREACH (call, call_tree, &place->rpc->calls) {
		call->repeated = false;
		if (!route_reachable(place->route, call->to))
			timer_start(&call->timer, 0);
	}
}

void reply_begin(struct buf *reply, const struct caller *caller)
{
	begin_message(reply, MESSAGE_REPLY, caller->id);
}

static void announce_reply(struct place *place, const struct caller *caller, size_t size)
{
	struct buf notice = { 0 };

	begin_message(&notice, MESSAGE_COMING, caller->id);
	buf_put_varint(&notice, size);
	send_message(place, caller->address, TRAFFIC_CONTROL, &notice);
	buf_free(&notice);
}

void reply_send(struct place *place, const struct caller *caller, struct buf *reply)
{
	if (place_is_self(place, caller->address)) {
		post_to_self(place, reply);
		return;
	}
	if (reply->size >= LARGE_REPLY)
		announce_reply(place, caller, reply->size);
	send_message(place, caller->address, message_traffic_kind(caller->type, true), reply);
	buf_free(reply);
}

static void take_reply(struct place *place, const struct caller *callee, uint8_t type,
                       struct cursor *in)
{
	struct call *call =
		RB_FIND(call_tree, &place->rpc->calls, &(struct call){ .id = callee->id });

	if (!call && type == MESSAGE_REPLY)
		congestion_take_late_reply(&place->rpc->congestion, callee->id, place_now(place));
	if (!call || call->to.id != callee->address.id)
		return;
	if (type != MESSAGE_COMING) {
		end_call(call, type == MESSAGE_REPLY ? CALL_ANSWERED : CALL_UNANSWERED, in->rest);
		return;
	}
	call->reply_coming = true;
	await_reply(call, 2 * call_timeout(place, call->to, cursor_bounded(in, ROUTE_MESSAGE_MAX)));
}

void calls_register(struct place *place, enum message_type type, call_handler *handler)
{
	place->rpc->handlers[type] = handler;
}

void calls_register_plain(struct place *place, enum message_type type, plain_handler *handler)
{
	place->rpc->plain_handlers[type] = handler;
}

void calls_deliver(struct place *place, struct address from, struct bytes message)
{
	struct cursor in = cursor_of(message);
	uint8_t type = cursor_u8(&in);
	struct caller caller = { from, cursor_u32(&in), type };
	struct buf reply = { 0 };

	if (in.failed)
		return;
	if (type <= MESSAGE_COMING) {
		take_reply(place, &caller, type, &in);
	} else if (type < MESSAGE_TYPES && place->rpc->handlers[type]) {
		place->rpc->handlers[type](place, &caller, &in);
	} else if (type < MESSAGE_TYPES && place->rpc->plain_handlers[type]) {
		reply_begin(&reply, &caller);
		place->rpc->plain_handlers[type](place, &in, &reply);
		reply_send(place, &caller, &reply);
	} else {
		begin_message(&reply, MESSAGE_UNKNOWN, caller.id);
		reply_send(place, &caller, &reply);
	}
}
