/*
 * A command from its start until its reply is in the client's output. A command ends with one of
 * command_finish(), command_fail() and command_submit(), after which its handler must not touch it.
 */
#ifndef DAEMON_COMMANDS_COMMAND_H
#define DAEMON_COMMANDS_COMMAND_H

#include "daemon/commands/client.h"
#include "resp/resp.h"

#define NAME_BYTES_MAX (TABLE_NAME_MAX + 1 + KEY_MAX)

/* For a reply that is put together from many results. */
#define REPLY_BYTES_MAX (4 * MIB)

/* Writes the reply to a result, whatever its outcome. The request's value is gone by then. */
typedef void result_encoder(struct buf *out, const struct request *request,
                            const struct result *result);

enum command_state {
	COMMAND_RUNNING,
	COMMAND_POSTPONED, /* a read whose result found no room; it is asked again in its turn */
	COMMAND_YIELDED,   /* it goes on once other clients have had a turn */
	COMMAND_FINISHED,
};

struct command {
	TAILQ_ENTRY(command) entry;
	struct client *client;
	enum access access;
	enum command_state state;
	size_t requests, bytes; /* its share of the client's */
	struct buf reply;

	/* For a command of many requests. `release` runs when the command ends or is abandoned. */
	void *work;
	void (*release)(void *work);
	void (*resume)(void *work);

	/* For a command of one. */
	struct job *job;
	result_encoder *encode;
	struct request request;
	uint8_t name[NAME_BYTES_MAX];
};

struct command *command_create(struct client *client, enum access access);

static inline struct node *command_node(const struct command *cmd)
{
	return cmd->client->server->node;
}

static inline struct buf *command_reply(struct command *cmd)
{
	return &cmd->reply;
}

void command_finish(struct command *cmd);

/* Finishes with an ERR. */
void command_fail(struct command *cmd, const char *format, ...) PRINTF_LIKE(2, 3);

/* Hands one request to the node, and finishes with what `encode` makes of the result. */
void command_submit(struct command *cmd, const struct request *request, result_encoder *encode);

/* Declares what a command holds now: requests open in the node, and memory. */
void command_charge(struct command *cmd, size_t requests, size_t bytes);

/*
 * Has `resume` called after this run of the node, which would otherwise answer request upon request
 * without a pause. Only for a command that runs alone.
 */
void command_yield(struct command *cmd, void (*resume)(void *work));

/* Goes on with a command that yielded, or with a postponed one whose turn has come. */
void command_resume(struct client *client);

void command_abandon_all(struct client *client);

#endif
