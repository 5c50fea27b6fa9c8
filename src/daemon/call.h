/*
 * A command from its start until its reply is in the client's output. A call ends with one of
 * call_finish(), call_fail() and call_submit(), after which its command must not touch it.
 */
#ifndef DAEMON_CALL_H
#define DAEMON_CALL_H

#include "daemon/client.h"
#include "resp/resp.h"

#define NAME_BYTES_MAX (TABLE_NAME_MAX + 1 + KEY_MAX)

/* For a reply that is put together from many results. */
#define REPLY_BYTES_MAX (4 * MIB)

/* Writes the reply to a result, whatever its outcome. The request's value is gone by then. */
typedef void call_answer(struct buf *out, const struct request *request,
                         const struct result *result);

enum call_state {
	CALL_RUNNING,
	CALL_POSTPONED, /* a read whose result found no room; it is asked again in its turn */
	CALL_FINISHED,
};

struct call {
	TAILQ_ENTRY(call) entry;
	struct client *client;
	enum access access;
	enum call_state state;
	size_t requests, bytes; /* its share of the client's */
	struct buf reply;       /* while earlier calls are still open */

	/* For a command of many requests. `release` runs when the call ends or is abandoned. */
	void *work;
	void (*release)(void *work);

	/* For a command of one. */
	struct job *job;
	call_answer *answer;
	struct request request;
	uint8_t name[NAME_BYTES_MAX];
};

struct call *call_create(struct client *client, enum access access);

static inline struct node *call_node(const struct call *call)
{
	return call->client->server->node;
}

/* Where the reply goes. It must be written whole, and the call finished, in one go. */
struct buf *call_reply(struct call *call);
void call_finish(struct call *call);

/* Finishes with an ERR. */
void call_fail(struct call *call, const char *format, ...) PRINTF_LIKE(2, 3);

/* Hands one request to the node, and finishes with what `answer` makes of the result. */
void call_submit(struct call *call, const struct request *request, call_answer *answer);

/* Declares what a call holds now: requests open in the node, and memory. */
void call_charge(struct call *call, size_t requests, size_t bytes);

/* Asks again for a postponed result, if its turn has come. */
void call_resume(struct client *client);

void call_abandon_all(struct client *client);

#endif
