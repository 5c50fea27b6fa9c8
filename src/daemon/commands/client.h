/*
 * One connection. Requests become commands in the order they came, and replies leave in that order.
 * A request that may not start yet stays in the input, and once that is full the client is no
 * longer read. A client is freed only from server_flush(), never under a callback of the node.
 */
#ifndef DAEMON_COMMANDS_CLIENT_H
#define DAEMON_COMMANDS_CLIENT_H

#include "daemon/commands/server.h"
#include "resp/parser.h"

/* Past the soft limits each client may hold only a little; past the last the largest is dropped. */
#define CLIENTS_MAX              512
#define SERVER_WATCHES_MAX       1024
#define SERVER_REQUESTS_SOFT_MAX 2048
#define SERVER_BYTES_SOFT_MAX    (8 * MIB)
#define SERVER_BYTES_MAX         (32 * MIB)

#define CLIENT_READS_MAX      64
#define CLIENT_WRITES_MAX     512
#define CLIENT_WATCHES_MAX    256
#define CLIENT_BYTES_SOFT_MAX (2 * MIB)  /* in open requests and unsent replies */
#define CLIENT_BYTES_RESERVED (32 * KIB) /* the same while the server is short of memory */
#define CLIENT_BACKLOG_MAX    (4 * MIB)  /* of changes that a watcher has not read */
#define CLIENT_PIPELINE_MAX   (4 * MIB)  /* of requests that wait behind unread replies */
#define CLIENT_NAME_MAX       64

/* What a command must wait for among the earlier ones of its connection. */
enum access {
	ACCESS_NONE,
	ACCESS_READ,  /* writes */
	ACCESS_WRITE, /* reads */
	ACCESS_ALONE, /* everything; and everything after it waits for it */
	ACCESS_KINDS,
};

/* Bytes are added at the end of `buf` and taken from its front. */
struct stream {
	struct buf buf;
	size_t taken;
	struct event *event;
	bool waiting; /* the event is added */
};

struct server {
	struct event_base *base;
	struct node *node;
	const struct interfaces *interfaces;
	const struct health *health;

	struct event *acceptable, *accept_again, *trim;
	LIST_HEAD(, client) clients;
	TAILQ_HEAD(, client) due; /* those with something to do in server_flush() */
	uint64_t last_client_id;

	/* Over all clients. */
	size_t client_count, requests, watches, bytes;

	struct log_limit refusals, drops;
	struct parsed parsed;
};

struct client {
	LIST_ENTRY(client) entry;
	TAILQ_ENTRY(client) due_entry;
	struct server *server;
	int fd;
	uint64_t id;
	char name[CLIENT_NAME_MAX + 1];

	struct stream input, output;
	struct parser parser;

	TAILQ_HEAD(, command) commands;
	size_t running[ACCESS_KINDS];
	size_t requests;      /* that its commands have open in the node */
	size_t command_bytes; /* that its commands hold */
	size_t charged;       /* its share of server.bytes */

	LIST_HEAD(, subscription) subscriptions;
	size_t subscription_count;

	bool resp3;
	bool due;          /* it is in server.due */
	bool blocked;      /* the input holds a request that may not start yet */
	bool ended;        /* it will send no more */
	bool quitting;     /* what else it has sent is ignored */
	bool write_closed; /* it takes no more replies, but what it has sent still counts */
	bool dropped;
};

/* Takes over `fd`. */
void client_create(struct server *server, int fd);
void client_destroy(struct client *client);

/* Takes it out of server.due and does all that can be done now, which may be to destroy it. */
void client_flush(struct client *client);

/* Adds whole values to its output, in its version of the protocol. */
void client_send(struct client *client, struct bytes values);

/* Whether it may only start and end watches, for RESP2 cannot tell a change from a reply. */
bool client_only_watches(const struct client *client);

/* To be called when its output or its commands have changed. */
void client_touch(struct client *client);

/* Has it destroyed in the next server_flush(). */
void client_drop(struct client *client, const char *reason);

/* Reply bytes that are ready and that it has not read. */
size_t client_backlog(const struct client *client);

/* Whether it may hold more in requests and replies. */
bool client_has_room(const struct client *client);

#endif
