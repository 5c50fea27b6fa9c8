#include "daemon/commands/server.h"

#include <errno.h>
#include <malloc.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/commands/dispatch.h"

#define ACCEPT_BATCH 64
#define ACCEPT_PAUSE (200 * MILLISECOND)

#define BURST_BYTES (32 * KIB)
#define TRIM_DELAY  (500 * MILLISECOND)

static void refuse(struct server *server, int fd)
{
	static const char reply[] = "-UNAVAILABLE max number of clients reached\r\n";

	if (log_allowed(&server->refusals, clock_now()))
		log_warning("refusing clients: %d are connected", CLIENTS_MAX);
	send(fd, reply, sizeof(reply) - 1, MSG_NOSIGNAL);
	close(fd);
}

/* Out of descriptors, the socket stays readable, and trying at once would spin. */
static void pause_accepting(struct server *server, int cause)
{
	struct timeval pause = timeval_of(ACCEPT_PAUSE);

	if (log_allowed(&server->refusals, clock_now()))
		log_warning("cannot accept a client: %s", strerror(cause));
	event_del(server->acceptable);
	evtimer_add(server->accept_again, &pause);
}

static void on_accept_again(evutil_socket_t fd, short what, void *arg)
{
	struct server *server = arg;

	(void)fd, (void)what;
	event_add(server->acceptable, NULL);
}

static void on_acceptable(evutil_socket_t listener, short what, void *arg)
{
	struct server *server = arg;

	(void)what;
	for (int i = 0; i < ACCEPT_BATCH; i++) {
		int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

		if (fd < 0) {
			if (errno != EAGAIN && errno != ECONNABORTED && errno != EINTR)
				pause_accepting(server, errno);
			return;
		}
		if (server->client_count < CLIENTS_MAX)
			client_create(server, fd);
		else
			refuse(server, fd);
	}
}

/*
 * glibc keeps what a burst of requests took, unless it is asked to give it back. The database's
 * cache filled meanwhile, and its pages lie so scattered that they would hold on to most of that.
 */
static void on_trim(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct server *server = arg;

	node_drop_cache(server->node);
#ifdef __GLIBC__
	malloc_trim(0);
#endif
}

struct server *server_create(struct event_base *base, int fd, struct node *node,
                             const struct interfaces *interfaces, const struct health *health)
{
	struct server *server = mem_alloc(sizeof(*server));

	server->base = base;
	server->node = node;
	server->interfaces = interfaces;
	server->health = health;
	LIST_INIT(&server->clients);
	TAILQ_INIT(&server->due);
	server->acceptable = event_new(base, fd, EV_READ | EV_PERSIST, on_acceptable, server);
	server->accept_again = evtimer_new(base, on_accept_again, server);
	server->trim = evtimer_new(base, on_trim, server);
	event_add(server->acceptable, NULL);
	node_set_reporter(node, status_report, server);
	return server;
}

void server_destroy(struct server *server)
{
	node_set_reporter(server->node, NULL, NULL);
	while (!LIST_EMPTY(&server->clients))
		client_destroy(LIST_FIRST(&server->clients));
	event_free(server->acceptable);
	event_free(server->accept_again);
	event_free(server->trim);
	buf_free(&server->parsed.unquoted);
	free(server);
}

static struct client *largest_client(struct server *server)
{
	struct client *client, *most = LIST_FIRST(&server->clients);

	LIST_FOREACH (client, &server->clients, entry) {
		if (client->charged > most->charged)
			most = client;
	}
	return most;
}

void server_flush(struct server *server)
{
	if (server->bytes >= BURST_BYTES && !TAILQ_EMPTY(&server->due)) {
		struct timeval delay = timeval_of(TRIM_DELAY);

		evtimer_add(server->trim, &delay);
	}
	while (!TAILQ_EMPTY(&server->due)) {
		client_flush(TAILQ_FIRST(&server->due));
		if (TAILQ_EMPTY(&server->due) && server->bytes > SERVER_BYTES_MAX)
			client_drop(largest_client(server),
			            "clients hold too much memory, and it holds most");
	}
}
