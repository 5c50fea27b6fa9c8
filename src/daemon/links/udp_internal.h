/* What udp.c and dial.c share. */
#ifndef DAEMON_LINKS_UDP_INTERNAL_H
#define DAEMON_LINKS_UDP_INTERNAL_H

#include "daemon/links/udp.h"

/* Another node at one address. */
struct remote {
	TAILQ_ENTRY(remote) entry;
	struct flow flow; /* its socket is -1 while a dial has none */
	struct mac mac;
	struct dial *dial; /* NULL if it came to a listener */
	bool proven;       /* the newest frame of a session with that MAC came from here */
	size_t credit;     /* until then: the bytes that it has sent and not been sent */
	usec_t heard_at;
};

/* One `peer` setting. */
struct dial {
	struct udp *udp;
	struct host_port name;
	struct remote remote;
	union ip_address address;
	struct event *readable, *resolving; /* either may be NULL */
	unsigned turn;                      /* among the name's addresses */
	bool up, self, broken;
	int error, lookup_error;
	usec_t down_since;
	usec_t call_at, call_gap, resolve_at, resolve_gap;
};

struct udp {
	struct event_base *base;
	struct node *node; /* NULL unless the link is up */
	struct link_info info;
	struct event *tick;
	struct event *listeners[HOST_PORTS_MAX];
	unsigned listener_count;
	struct dial *dials[HOST_PORTS_MAX];
	unsigned dial_count;
	TAILQ_HEAD(, remote) remotes; /* the oldest first */
	struct dial *calling;         /* the only one that a broadcast is for, or NULL */
};

/* Reads a socket, which is that dial's or, for NULL, a listener. */
void udp_receive(struct udp *udp, int fd, struct dial *dial);

/* Whether a session with that node is up. */
bool udp_knows(const struct udp *udp, struct mac mac);

struct dial *dial_create(struct udp *udp, const struct host_port *name);
void dial_destroy(struct dial *dial);

/* Twice a second, while the link is up. */
void dial_tick(struct dial *dial);

/* The other end has answered with no frame. */
void dial_take_empty(struct dial *dial, struct mac from);

/* Takes an errno of its socket. */
void dial_take_error(struct dial *dial, int error);

/* Frees the event and closes its socket, unless it is NULL. */
void udp_close(struct event **event);

#endif
