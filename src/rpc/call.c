#include "rpc/call.h"

#include <assert.h>

#include "base/memory.h"
#include "rpc/internal.h"

/* Links retry on their own, so these only have to cover a path that broke. */
#define RTO_BASE        SECOND
#define RTO_PER_HOP     (30 * MILLISECOND)
#define RTO_PER_BYTE    2 /* microseconds on each hop: 4 Mbit/s */
#define HOPS_IF_UNKNOWN 16
#define BACKOFF_LIMIT   4 /* times the first timeout */

/* A request and its reply may each need several tries on several links. */
#define LINK_LAGS 10

/* However full the queues, a path may have broken too, so there must be time for a repeat. */
#define QUEUEING_MAX (8 * SECOND)

/* Looking more often would catch the dips of an overload, and add to it. */
#define QUEUEING_REVIEW (15 * SECOND)

#define SLOW_CALL (500 * MILLISECOND)

#define LARGE_REPLY (8 * KIB)

#define MESSAGE_HEAD_SIZE 5 /* its type and its call */

/* A message from this node to itself. */
struct local_message {
	STAILQ_ENTRY(local_message) entry;
	struct buf message;
};

SET_ITEM(struct call);

static int by_id(const void *key, const void *item)
{
	return COMPARE(*(const uint32_t *)key, ((const struct call *)item)->id);
}

static void send_to_self(struct core *core, struct buf *message)
{
	struct local_message *local = mem_alloc(sizeof(*local));

	local->message = *message;
	*message = (struct buf){ 0 };
	STAILQ_INSERT_TAIL(&core->rpc->loopback, local, entry);
	timer_start_within(&core->rpc->loopback_timer, 0);
}

static void drain_loopback(struct core *core, bool deliver)
{
	struct local_message *local;

	while ((local = STAILQ_FIRST(&core->rpc->loopback))) {
		STAILQ_REMOVE_HEAD(&core->rpc->loopback, entry);
		if (deliver)
			calls_deliver(core, route_self(core->route), buf_bytes(&local->message));
		buf_free(&local->message);
		free(local);
	}
	timer_stop(&core->rpc->loopback_timer);
}

static void deliver_loopback(void *arg)
{
	drain_loopback(arg, true);
}

void calls_init(struct core *core)
{
	core->rpc = core_alloc(core, sizeof(*core->rpc));

	/* Replies to the node's last life may still be on their way. */
	core->rpc->next_call = (uint32_t)rng_u64(core->rng);
	windows_init(core);
	STAILQ_INIT(&core->rpc->loopback);
	timer_init(&core->rpc->loopback_timer, core->timers, deliver_loopback, core);
}

void calls_free(struct core *core)
{
	assert(set_is_empty(&core->rpc->calls));
	drain_loopback(core, false);
	windows_free(core);
}

static uint32_t hops_to(struct core *core, struct address to)
{
	uint32_t distance = core_distance(core, to);

	return distance == DISTANCE_UNKNOWN ? HOPS_IF_UNKNOWN
	                                    : (distance + DISTANCE_HOP / 2) / DISTANCE_HOP;
}

usec_t call_rto(struct core *core, struct address to, size_t size)
{
	usec_t hops = hops_to(core, to);

	return RTO_BASE + 2 * route_lag(core->route) +
	       hops * (RTO_PER_HOP + (usec_t)size * RTO_PER_BYTE) + (usec_t)size * SLOW_BYTE_TIME;
}

usec_t calls_queueing(const struct core *core)
{
	usec_t wait = lag_stretch(&core->rpc->delays.lag, LINK_LAGS * route_lag(core->route),
	                          core_now(core));

	return MIN(wait, QUEUEING_MAX) + route_patience(core->route);
}

static void note_if_slow(struct slow_call *slowest, const struct call *call)
{
	usec_t now = core_now(call->core), took = now - call->began;

	if (call->done && took >= SLOW_CALL && !core_is_self(call->core, call->to) &&
	    message_traffic_kind(call->message.data[0], false) != TRAFFIC_CONTROL &&
	    (took > slowest->took || call->began >= slowest->ended_at))
		*slowest = (struct slow_call){ call->to.id, took, now };
}

uint64_t calls_slowest(struct core *core, usec_t since)
{
	struct slow_call slowest = core->rpc->slowest;
	struct call *call;

	if (slowest.ended_at < since)
		slowest = (struct slow_call){ 0 };
	SET_FOREACH (call, &core->rpc->calls)
		note_if_slow(&slowest, call);
	return slowest.to;
}

void call_cancel(struct call *call)
{
	if (!call_running(call))
		return;
	note_if_slow(&call->core->rpc->slowest, call);
	if (call->repeated)
		delays_suspect(&call->core->rpc->delays, call->id,
		               core_now(call->core) - call->began);
	set_remove(&call->core->rpc->calls, &call->entry);
	timer_stop(&call->timer);
	call->core->rpc->call_bytes -= call->cost;
	buf_free(&call->message);
	call->core = NULL;
}

static void end_call(struct call *call, enum call_end end, struct bytes reply)
{
	struct cursor in = cursor_of(reply);

	call_cancel(call);
	call->done(call->arg, end, &in);
}

struct traffic *calls_traffic(const struct core *core)
{
	return core->rpc->traffic;
}

size_t calls_backlog(const struct core *core)
{
	return core->rpc->call_bytes;
}

static void send_message(struct core *core, struct address to, enum traffic_kind kind,
                         const struct buf *message)
{
	struct traffic *traffic = &core->rpc->traffic[kind];

	traffic->messages++;
	traffic->bytes += message->size;
	route_send(core->route, to, buf_bytes(message));
}

/* A second copy would only queue behind the first. */
static bool is_on_its_way(struct core *core, struct address to, const struct buf *message)
{
	return route_is_sending(core->route, to, bytes_of(message->data, MESSAGE_HEAD_SIZE));
}

static void await_reply(struct call *call, usec_t usual)
{
	usec_t now = core_now(call->core);

	call->repeat_at = now + usual;
	timer_start(&call->timer, MIN(call->repeat_at, call->deadline) - now);
}

static void transmit(struct call *call)
{
	struct core *core = call->core;

	call->reply_coming = false;
	send_message(core, call->to, message_traffic_kind(call->message.data[0], false),
	             &call->message);
	await_reply(call, call->interval);
}

/* Once, if congestion has kept the request from even reaching the next node. */
static bool extend(struct call *call)
{
	usec_t patience = route_patience(call->core->route);

	if (call->extended || patience == 0 || !is_on_its_way(call->core, call->to, &call->message))
		return false;
	call->extended = true;
	call->deadline += patience;
	return true;
}

static void time_out(void *arg)
{
	struct call *call = arg;
	struct core *core = call->core;
	/* Asked anew each time, because a queue may have built up or gone since the call began. */
	usec_t now = core_now(core) - calls_queueing(core);
	usec_t due = MIN(call->repeat_at, call->deadline);

	if (!route_reachable(core->route, call->to)) {
		end_call(call, CALL_UNREACHABLE, NO_BYTES);
	} else if (now < due) {
		timer_start(&call->timer, MIN(due - now, QUEUEING_REVIEW));
	} else if (now >= call->deadline && !extend(call)) {
		end_call(call, CALL_UNANSWERED, NO_BYTES);
	} else if (is_on_its_way(core, call->to, &call->message)) {
		await_reply(call, call->interval);
	} else {
		usec_t first = call_rto(core, call->to, call->message.size);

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

struct buf *call_begin(struct call *call, struct core *core, enum message_type type)
{
	assert(!call_running(call));
	*call = (struct call){ .core = core };
	do
		call->id = core->rpc->next_call++;
	while (!set_add(&core->rpc->calls, &call->entry, &call->id, by_id));
	timer_init(&call->timer, core->timers, time_out, call);
	begin_message(&call->message, type, call->id);
	return &call->message;
}

void call_send(struct call *call, struct address to, usec_t timeout, call_done *done, void *arg)
{
	struct core *core = call->core;

	call->to = to;
	call->done = done;
	call->arg = arg;
	call->began = core_now(core);
	call->deadline = call->began + timeout + (usec_t)call->message.size * SLOW_BYTE_TIME;
	call->cost = sizeof(*call) + call->message.capacity;
	core->rpc->call_bytes += call->cost;
	if (core_is_self(core, to)) {
		send_to_self(core, &call->message);
		call->repeat_at = NEVER;
		timer_start(&call->timer, timeout);
	} else if (route_reachable(core->route, to)) {
		call->interval = call_rto(core, to, call->message.size);
		transmit(call);
	} else {
		call->interval = RTO_BASE; /* in case it comes into reach meanwhile */
		timer_start(&call->timer, 0);
	}
}

void calls_check_reach(struct core *core)
{
	struct call *call;

	delays_forget(&core->rpc->delays);
	SET_FOREACH (call, &core->rpc->calls) {
		call->repeated = false;
		if (!route_reachable(core->route, call->to))
			timer_start(&call->timer, 0);
	}
}

void reply_begin(struct buf *reply, const struct caller *caller)
{
	begin_message(reply, MESSAGE_REPLY, caller->id);
}

static void announce_reply(struct core *core, const struct caller *caller, size_t size)
{
	struct buf notice = { 0 };

	begin_message(&notice, MESSAGE_COMING, caller->id);
	buf_put_varint(&notice, size);
	send_message(core, caller->address, TRAFFIC_CONTROL, &notice);
	buf_free(&notice);
}

void reply_send(struct core *core, const struct caller *caller, struct buf *reply)
{
	if (core_is_self(core, caller->address)) {
		send_to_self(core, reply);
		return;
	}
	if (reply->size >= LARGE_REPLY)
		announce_reply(core, caller, reply->size);
	if (reply->size < LARGE_REPLY || !is_on_its_way(core, caller->address, reply))
		send_message(core, caller->address, message_traffic_kind(caller->type, true),
		             reply);
	buf_free(reply);
}

static void measure(const struct call *call, size_t reply_size)
{
	struct rpc *rpc = call->core->rpc;
	usec_t now = core_now(call->core);
	uint8_t type = call->message.data[0];
	enum traffic_kind kind = message_traffic_kind(type, false);
	usec_t delay = delays_measure(&rpc->delays, call->to.id + call->behind + type,
	                              now - call->began, call->message.size + reply_size, now);

	if (!call->repeated)
		lag_sample(&rpc->delays.lag, delay, now);
	if (kind != TRAFFIC_CONTROL)
		window_take_answer(&rpc->windows[kind == TRAFFIC_READ ? CLASS_READ : CLASS_WRITE],
		                   delay, call->began);
}

static void take_reply(struct core *core, const struct caller *callee, uint8_t type,
                       struct cursor *in)
{
	struct call *call = set_find(&core->rpc->calls, &(uint32_t){ callee->id }, by_id);

	if (!call && type == MESSAGE_REPLY)
		delays_take_late_reply(&core->rpc->delays, callee->id, core_now(core));
	if (!call || call->to.id != callee->address.id)
		return;
	if (type == MESSAGE_REPLY && !core_is_self(core, call->to))
		measure(call, in->rest.size);
	if (type != MESSAGE_COMING) {
		end_call(call, type == MESSAGE_REPLY ? CALL_ANSWERED : CALL_UNANSWERED, in->rest);
		return;
	}

	usec_t transfer = 2 * call_rto(core, call->to, cursor_bounded(in, ROUTE_MESSAGE_MAX));

	call->reply_coming = true;
	call->deadline =
		MAX(call->deadline, MIN(core_now(core), call->began + RTO_BASE) + transfer);
	await_reply(call, transfer);
}

void calls_register(struct core *core, enum message_type type, call_handler *handler)
{
	core->rpc->handlers[type] = handler;
}

void calls_register_plain(struct core *core, enum message_type type, plain_handler *handler)
{
	core->rpc->plain_handlers[type] = handler;
}

void calls_deliver(struct core *core, struct address from, struct bytes message)
{
	struct cursor in = cursor_of(message);
	uint8_t type = cursor_u8(&in);
	struct caller caller = { from, cursor_u32(&in), type };
	struct buf reply = { 0 };

	if (in.failed)
		return;
	if (type <= MESSAGE_COMING) {
		take_reply(core, &caller, type, &in);
	} else if (type < MESSAGE_TYPES && core->rpc->handlers[type]) {
		core->rpc->handlers[type](core, &caller, &in);
	} else if (type < MESSAGE_TYPES && core->rpc->plain_handlers[type]) {
		reply_begin(&reply, &caller);
		core->rpc->plain_handlers[type](core, &in, &reply);
		reply_send(core, &caller, &reply);
	} else {
		begin_message(&reply, MESSAGE_UNKNOWN, caller.id);
		reply_send(core, &caller, &reply);
	}
}
