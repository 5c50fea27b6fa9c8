/* Serves the clients of the UNIX socket. The other headers of this folder are private to it. */
#ifndef DAEMON_COMMANDS_SERVER_H
#define DAEMON_COMMANDS_SERVER_H

#include "daemon/health.h"

struct server;

/* `fd` listens and does not block. Nothing passes into the server's ownership. */
struct server *server_create(struct event_base *base, int fd, struct node *node,
                             const struct interfaces *interfaces, const struct health *health);

/* Closes every connection. The node must still exist. */
void server_destroy(struct server *server);

/* After node_run(): sends replies, and starts the requests that were waiting for them. */
void server_flush(struct server *server);

#endif
