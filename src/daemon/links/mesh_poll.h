/* Reads the kernel's tables of one mesh every few seconds, and tells the node what they say. */
#ifndef DAEMON_LINKS_MESH_POLL_H
#define DAEMON_LINKS_MESH_POLL_H

#include <event2/event.h>

#include "daemon/links/kernel_mesh.h"
#include "node/node.h"

struct mesh_poll;

/* NULL if netlink has no socket to spare. */
struct mesh_poll *mesh_poll_create(struct event_base *base, struct node *node, unsigned link,
                                   const struct kernel_mesh *mesh);

/* Takes NULL too. */
void mesh_poll_destroy(struct mesh_poll *poll);

/* Why the tables could not be read last time, as an errno value, or 0. */
int mesh_poll_error(const struct mesh_poll *poll);

#endif
