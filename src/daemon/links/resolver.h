/* Turns a host's name into addresses. The C library may take a minute over that, so a thread asks.
 */
#ifndef DAEMON_LINKS_RESOLVER_H
#define DAEMON_LINKS_RESOLVER_H

#include "daemon/config/settings.h"
#include "daemon/links/datagram.h"

#define RESOLVED_MAX 8

struct resolved {
	int error; /* for gai_strerror(), or 0 */
	unsigned count;
	union ip_address addresses[RESOLVED_MAX];
};

/* Waits for the answer. */
void resolve(const struct host_port *name, struct resolved *out);

/* Returns a socket on which one struct resolved will come, or -1. Closing it gives the answer up.
 */
int resolve_later(const struct host_port *name);

#endif
