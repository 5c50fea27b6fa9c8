/* Reads the kernel's tables of one mesh every few seconds, and tells the node what they say. */
#ifndef DAEMON_SCOUT_H
#define DAEMON_SCOUT_H

#include <event2/event.h>

#include "daemon/medium.h"
#include "node/node.h"

struct scout;

/* NULL if netlink has no socket to spare. */
struct scout *scout_create(struct event_base *base, struct node *node, unsigned link,
                           const struct medium *medium);

/* Takes NULL too. */
void scout_destroy(struct scout *scout);

/* Why the tables could not be read last time, as an errno value, or 0. */
int scout_error(const struct scout *scout);

#endif
