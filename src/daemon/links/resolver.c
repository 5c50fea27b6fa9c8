#include "daemon/links/resolver.h"

#include <netdb.h>
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include "base/memory.h"

#define STACK_SIZE (256 * KIB)

/* The thread owns it, and shares nothing else. */
struct query {
	struct host_port name;
	int fd;
};

static void look_up(const struct host_port *name, int flags, struct resolved *out)
{
	const struct addrinfo hints = { .ai_socktype = SOCK_DGRAM,
		                        .ai_flags = AI_NUMERICSERV | flags };
	struct addrinfo *list;

	memset(out, 0, sizeof(*out));
	out->error = getaddrinfo(name->host, name->port, &hints, &list);
	if (out->error != 0)
		return;
	for (const struct addrinfo *each = list; each && out->count < RESOLVED_MAX;
	     each = each->ai_next) {
		if (each->ai_addrlen <= sizeof(union ip_address))
			memcpy(&out->addresses[out->count++], each->ai_addr, each->ai_addrlen);
	}
	freeaddrinfo(list);
}

void resolve(const struct host_port *name, struct resolved *out)
{
	look_up(name, 0, out);
}

static void answer(struct query *query, const struct resolved *resolved)
{
	send(query->fd, resolved, sizeof(*resolved), MSG_NOSIGNAL);
	close(query->fd);
	free(query);
}

static void *run_query(void *arg)
{
	struct query *query = arg;
	struct resolved resolved;

	resolve(&query->name, &resolved);
	answer(query, &resolved);
	return NULL;
}

/* Signals are for the event loop. */
static bool start_thread(struct query *query)
{
	pthread_attr_t attributes;
	pthread_t thread;
	sigset_t all, before;

	sigfillset(&all);
	pthread_attr_init(&attributes);
	pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	pthread_sigmask(SIG_SETMASK, &all, &before);

	bool started = pthread_create(&thread, &attributes, run_query, query) == 0;

	pthread_sigmask(SIG_SETMASK, &before, NULL);
	pthread_attr_destroy(&attributes);
	return started;
}

int resolve_later(const struct host_port *name)
{
	struct resolved resolved;
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) != 0)
		return -1;

	struct query *query = mem_copy(&(struct query){ *name, ends[1] }, sizeof(*query));

	look_up(name, AI_NUMERICHOST, &resolved);
	if (resolved.error == 0 || !start_thread(query))
		answer(query, &resolved);
	return ends[0];
}
