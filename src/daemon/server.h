/*
 * Serves clients on the UNIX socket, and keeps what they cost together within bounds. Past the
 * ample amounts each client is slowed to a trickle; past the last limit the greediest is dropped.
 */
#ifndef DAEMON_SERVER_H
#define DAEMON_SERVER_H

#include "daemon/health.h"
#include "resp/parser.h"

#define CLIENTS_MAX           512
#define SERVER_WATCHES_MAX    1024
#define SERVER_REQUESTS_AMPLE 2048
#define SERVER_BYTES_AMPLE    (8 * MIB)
#define SERVER_BYTES_MAX      (32 * MIB)

struct server {
	struct event_base *base;
	struct node *node;
	const struct interfaces *interfaces;
	const struct health *health;

	struct event *acceptable, *accept_again, *calm;
	LIST_HEAD(, client) clients;
	TAILQ_HEAD(, client) due; /* those with something to do in server_flush() */
	uint64_t last_client_id;

	/* Over all clients. */
	size_t client_count, requests, watches, bytes;

	struct log_limit refusals, drops;
	struct parsed parsed;
};

/* `fd` listens and does not block. Nothing passes into the server's ownership. */
struct server *server_create(struct event_base *base, int fd, struct node *node,
                             const struct interfaces *interfaces, const struct health *health);

/* Closes every connection. The node must still exist. */
void server_destroy(struct server *server);

/* After node_run(): sends replies, and starts the requests that were waiting for them. */
void server_flush(struct server *server);

#endif
