/*
 * What the kernel says of network interfaces. Its announcements only prompt a fresh look, so none
 * need be understood, and it does not matter if some are lost.
 */
#ifndef DAEMON_LINKS_NETLINK_H
#define DAEMON_LINKS_NETLINK_H

#include <event2/event.h>

#include "base/buf.h"
#include "daemon/links/kernel_mesh.h"

struct device {
	int index; /* 0 if there is no such interface */
	bool up, carrier, ethernet;
	bool bridge;
	bool enslaved; /* a bridge or the like takes its frames */
	/*
	 * Its bridge, while another router of its batman-adv mesh is on that bridge's LAN; else 0.
	 * Loop avoidance then lets the two reach each other, and some of the mesh, only by way of
	 * the LAN.
	 */
	int lan_bridge;
	struct kernel_mesh mesh; /* its own, or that of a bridge's port */
	struct link_info info;   /* the MTU is what the mesh carries in one piece */
};

struct netlink;

/* Calls `changed` when any interface may have. NULL, with the cause in `error`, on failure. */
struct netlink *netlink_open(struct event_base *base, void (*changed)(void *arg), void *arg,
                             struct buf *error);
void netlink_close(struct netlink *netlink);

/* Looks an interface up by name or, if that is NULL, by index. False if the kernel did not say. */
bool netlink_find(struct netlink *netlink, const char *name, int index, struct device *out);

#endif
