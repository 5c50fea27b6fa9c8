/* The protocol is one datagram of text, which is not worth a library that routers lack. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/units.h"
#include "daemon/instance.h"

#define FEEDS_PER_PERIOD 3

struct notifier {
	int fd; /* -1 if nobody listens */
	struct sockaddr_un address;
	socklen_t address_size;
	struct event *feed;
};

static void tell(const struct notifier *notifier, const char *state)
{
	if (notifier->fd >= 0)
		sendto(notifier->fd, state, strlen(state), MSG_NOSIGNAL,
		       (const struct sockaddr *)&notifier->address, notifier->address_size);
}

static void on_feed(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	tell(arg, "WATCHDOG=1");
}

static uint64_t number_in_environment(const char *name, uint64_t otherwise)
{
	const char *text = getenv(name);

	if (text)
		parse_count(text, &otherwise);
	return otherwise;
}

static void start_feeding(struct notifier *notifier)
{
	uint64_t self = (uint64_t)getpid();
	uint64_t period = MIN(number_in_environment("WATCHDOG_USEC", 0), (uint64_t)DAY);
	struct timeval interval = timeval_of(MAX((usec_t)period / FEEDS_PER_PERIOD, MILLISECOND));

	if (period > 0 && number_in_environment("WATCHDOG_PID", self) == self)
		event_add(notifier->feed, &interval);
}

struct notifier *notifier_create(struct event_base *base)
{
	struct notifier *notifier = mem_alloc(sizeof(*notifier));
	const char *path = getenv("NOTIFY_SOCKET");
	size_t length = path ? strlen(path) : 0;

	notifier->fd = -1;
	notifier->feed = event_new(base, -1, EV_PERSIST, on_feed, notifier);
	if (length == 0 || length >= sizeof(notifier->address.sun_path))
		return notifier;

	notifier->fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	notifier->address.sun_family = AF_UNIX;
	notifier->address_size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);
	memcpy(notifier->address.sun_path, path, length);
	if (*path == '@') /* an abstract address */
		notifier->address.sun_path[0] = '\0';
	start_feeding(notifier);
	return notifier;
}

void notifier_destroy(struct notifier *notifier)
{
	if (notifier->fd >= 0)
		close(notifier->fd);
	event_free(notifier->feed);
	free(notifier);
}

void notify_ready(const struct notifier *notifier)
{
	tell(notifier, "READY=1");
}

void notify_stopping(const struct notifier *notifier)
{
	tell(notifier, "STOPPING=1");
}

void notify_reloading(const struct notifier *notifier)
{
	struct timespec now;
	char state[64];

	clock_gettime(CLOCK_MONOTONIC, &now);
	snprintf(state, sizeof(state), "RELOADING=1\nMONOTONIC_USEC=%" PRId64,
	         (usec_t)now.tv_sec * SECOND + (usec_t)now.tv_nsec / 1000);
	tell(notifier, state);
}
