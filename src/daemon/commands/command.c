#include "daemon/commands/command.h"

#include <stdarg.h>

#include "base/memory.h"

#define MESSAGE_MAX  400
#define SMALL_RESULT (4 * KIB) /* always kept: the limits on open requests bound these */

void command_charge(struct command *cmd, size_t requests, size_t bytes)
{
	struct client *client = cmd->client;

	bytes += sizeof(*cmd);
	client->requests += requests - cmd->requests;
	client->server->requests += requests - cmd->requests;
	client->command_bytes += bytes - cmd->bytes;
	cmd->requests = requests;
	cmd->bytes = bytes;
	client_touch(client);
}

struct command *command_create(struct client *client, enum access access)
{
	struct command *cmd = mem_alloc(sizeof(*cmd));

	cmd->client = client;
	cmd->access = access;
	client->running[access]++;
	TAILQ_INSERT_TAIL(&client->commands, cmd, entry);
	return cmd;
}

static bool is_first(const struct command *cmd)
{
	return cmd == TAILQ_FIRST(&cmd->client->commands);
}

static void stop(struct command *cmd)
{
	if (cmd->job)
		node_forget(cmd->job);
	if (cmd->release)
		cmd->release(cmd->work);
	cmd->client->running[cmd->access]--;
	cmd->state = COMMAND_FINISHED;
	command_charge(cmd, 0, cmd->reply.size);
}

static void remove_finished(struct client *client)
{
	struct command *cmd, *next;

	TAILQ_FOREACH_SAFE (cmd, &client->commands, entry, next) {
		if (cmd->state != COMMAND_FINISHED)
			break;
		client->command_bytes -= cmd->bytes;
		client_send(client, buf_bytes(&cmd->reply));
		TAILQ_REMOVE(&client->commands, cmd, entry);
		buf_free(&cmd->reply);
		free(cmd);
	}
}

void command_finish(struct command *cmd)
{
	struct client *client = cmd->client;

	stop(cmd);
	remove_finished(client);
}

void command_abandon_all(struct client *client)
{
	struct command *cmd;

	TAILQ_FOREACH (cmd, &client->commands, entry) {
		if (cmd->state != COMMAND_FINISHED)
			stop(cmd);
		buf_free(&cmd->reply);
	}
	remove_finished(client);
}

void command_fail(struct command *cmd, const char *format, ...)
{
	char message[MESSAGE_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	resp_error(command_reply(cmd), "ERR %s", message);
	command_finish(cmd);
}

/*
 * Nobody knows how large a reply will be when its read starts. Without this, a few bytes of
 * pipelined GETs would hold megabytes.
 */
static bool must_postpone(const struct command *cmd, const struct result *result)
{
	size_t size = 0;

	if (cmd->access != ACCESS_READ || client_has_room(cmd->client) ||
	    (is_first(cmd) && client_backlog(cmd->client) == 0))
		return false;
	for (size_t i = 0; i < result->item_count; i++)
		size += sizeof(struct item) + result->items[i].key.size +
		        result->items[i].value.size;
	return size > SMALL_RESULT;
}

static void on_result(void *arg, const struct result *result)
{
	struct command *cmd = arg;

	cmd->job = NULL;
	if (must_postpone(cmd, result)) {
		cmd->state = COMMAND_POSTPONED;
		client_touch(cmd->client);
		return;
	}
	cmd->encode(command_reply(cmd), &cmd->request, result);
	command_finish(cmd);
}

void command_submit(struct command *cmd, const struct request *request, result_encoder *encode)
{
	/* The node refuses a longer name, so one that is cut short here is never used. */
	size_t name_size = MIN(request->name.size, sizeof(cmd->name));

	if (name_size > 0)
		memcpy(cmd->name, request->name.data, name_size);
	cmd->request = *request;
	cmd->request.name = bytes_of(cmd->name, name_size);
	cmd->request.value = cmd->request.update.value = NO_BYTES;
	/* A read may be asked again, and its value is what it asks for. */
	if (cmd->access == ACCESS_READ && request->value.size > 0) {
		cmd->work = mem_copy(request->value.data, request->value.size);
		cmd->release = free;
		cmd->request.value = bytes_of(cmd->work, request->value.size);
	}
	cmd->encode = encode;
	command_charge(cmd, 1,
	               request->name.size + request->value.size + request->update.value.size);
	cmd->job = node_submit(command_node(cmd), request, on_result, cmd);
}

void command_yield(struct command *cmd, void (*resume)(void *work))
{
	cmd->state = COMMAND_YIELDED;
	cmd->resume = resume;
	client_touch(cmd->client);
}

void command_resume(struct client *client)
{
	struct command *cmd = TAILQ_FIRST(&client->commands);

	if (cmd && cmd->state == COMMAND_YIELDED) {
		cmd->state = COMMAND_RUNNING;
		cmd->resume(cmd->work);
	} else if (cmd && cmd->state == COMMAND_POSTPONED && client_backlog(client) == 0) {
		cmd->state = COMMAND_RUNNING;
		cmd->job = node_submit(command_node(cmd), &cmd->request, on_result, cmd);
	}
}
