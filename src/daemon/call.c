#include "daemon/call.h"

#include <stdarg.h>

#include "base/memory.h"

#define MESSAGE_MAX  400
#define SMALL_RESULT (4 * KIB) /* always kept: the limits on open requests bound these */

void call_charge(struct call *call, size_t requests, size_t bytes)
{
	struct client *client = call->client;

	bytes += sizeof(*call);
	client->requests += requests - call->requests;
	client->server->requests += requests - call->requests;
	client->call_bytes += bytes - call->bytes;
	call->requests = requests;
	call->bytes = bytes;
	client_touch(client);
}

struct call *call_create(struct client *client, enum access access)
{
	struct call *call = mem_alloc(sizeof(*call));

	call->client = client;
	call->access = access;
	client->running[access]++;
	TAILQ_INSERT_TAIL(&client->calls, call, entry);
	return call;
}

static bool is_first(const struct call *call)
{
	return call == TAILQ_FIRST(&call->client->calls);
}

struct buf *call_reply(struct call *call)
{
	return is_first(call) ? &call->client->output.buf : &call->reply;
}

static void stop(struct call *call)
{
	if (call->job)
		node_forget(call->job);
	if (call->release)
		call->release(call->work);
	call->client->running[call->access]--;
	call->state = CALL_FINISHED;
	call_charge(call, 0, call->reply.size);
}

static void remove_finished(struct client *client)
{
	struct call *call, *next;

	TAILQ_FOREACH_SAFE (call, &client->calls, entry, next) {
		if (call->state != CALL_FINISHED)
			break;
		buf_put(&client->output.buf, buf_bytes(&call->reply));
		client->call_bytes -= call->bytes;
		TAILQ_REMOVE(&client->calls, call, entry);
		buf_free(&call->reply);
		free(call);
	}
}

void call_finish(struct call *call)
{
	struct client *client = call->client;

	stop(call);
	remove_finished(client);
}

void call_abandon_all(struct client *client)
{
	struct call *call;

	TAILQ_FOREACH (call, &client->calls, entry) {
		if (call->state != CALL_FINISHED)
			stop(call);
		buf_free(&call->reply);
	}
	remove_finished(client);
}

void call_fail(struct call *call, const char *format, ...)
{
	char message[MESSAGE_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	resp_error(call_reply(call), "ERR %s", message);
	call_finish(call);
}

/*
 * Nobody knows how large a reply will be when its read starts. Without this, a few bytes of
 * pipelined GETs would hold megabytes.
 */
static bool must_postpone(const struct call *call, const struct result *result)
{
	size_t size = 0;

	if (call->access != ACCESS_READ || client_has_room(call->client) ||
	    (is_first(call) && client_backlog(call->client) == 0))
		return false;
	for (size_t i = 0; i < result->item_count; i++)
		size += sizeof(struct item) + result->items[i].key.size +
		        result->items[i].value.size;
	return size > SMALL_RESULT;
}

static void on_result(void *arg, const struct result *result)
{
	struct call *call = arg;

	call->job = NULL;
	if (must_postpone(call, result)) {
		call->state = CALL_POSTPONED;
		client_touch(call->client);
		return;
	}
	call->answer(call_reply(call), &call->request, result);
	call_finish(call);
}

void call_submit(struct call *call, const struct request *request, call_answer *answer)
{
	/* The node refuses a longer name, so one that is cut short here is never used. */
	size_t name_size = MIN(request->name.size, sizeof(call->name));

	if (name_size > 0)
		memcpy(call->name, request->name.data, name_size);
	call->request = *request;
	call->request.name = bytes_of(call->name, name_size);
	call->request.value = NO_BYTES;
	/* A read may be asked again, and its value is what it asks for. */
	if (call->access == ACCESS_READ && request->value.size > 0) {
		call->work = mem_copy(request->value.data, request->value.size);
		call->release = free;
		call->request.value = bytes_of(call->work, request->value.size);
	}
	call->answer = answer;
	call_charge(call, 1, request->name.size + request->value.size);
	call->job = node_submit(call_node(call), request, on_result, call);
}

void call_resume(struct client *client)
{
	struct call *call = TAILQ_FIRST(&client->calls);

	if (!call || call->state != CALL_POSTPONED || client_backlog(client) > 0)
		return;
	call->state = CALL_RUNNING;
	call->job = node_submit(call_node(call), &call->request, on_result, call);
}
