/*
 * The link over IP: every node that this one dials (`peer`) or is dialled by (`listen`) is a
 * neighbour on one direct link, on which a broadcast is a copy to each.
 */
#ifndef DAEMON_LINKS_UDP_H
#define DAEMON_LINKS_UDP_H

#include <event2/event.h>

#include "daemon/config/settings.h"
#include "daemon/links/datagram.h"
#include "node/node.h"

#define UDP_LINK (LINKS_MAX - 1)

struct udp;

struct udp *udp_create(struct event_base *base);
void udp_destroy(struct udp *udp);

/* Once. False, with the cause in `error` and nothing open, if it cannot. */
bool udp_listen(struct udp *udp, const struct host_ports *addresses, struct buf *error);

/* Those that stay are not disturbed. udp_start() follows. */
void udp_set_peers(struct udp *udp, const struct host_ports *peers);

/* Without an address to listen on or a peer, there is no link. */
void udp_start(struct udp *udp, struct node *node);
void udp_stop(struct udp *udp);

/* NULL unless the link is up. */
const struct link_info *udp_link_info(const struct udp *udp);

void udp_transmit(struct udp *udp, struct mac to, struct bytes frame);

/* Where frames for this neighbour go. Returns `out`, or NULL. */
const char *udp_address_of(const struct udp *udp, struct mac mac, char out[IP_TEXT_MAX]);

enum dial_state {
	DIAL_TRYING, /* for too short a time to tell */
	DIAL_UP,
	DIAL_SELF,
	DIAL_UNRESOLVED,
	DIAL_SILENT,
};

struct dial_report {
	const struct host_port *name;
	enum dial_state state;
	char address[IP_TEXT_MAX]; /* may be empty */
	const char *cause;         /* of the last failure, or NULL */
};

/* Of each `peer`. False once `number` is past the last. */
bool udp_report(const struct udp *udp, unsigned number, struct dial_report *out);

#endif
