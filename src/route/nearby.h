/*
 * A broadcast to the nodes one hop away, under any routing. On a routed link a real broadcast
 * would flood the mesh, so there each of them gets a copy of its own, which also flies faster.
 */
#ifndef ROUTE_NEARBY_H
#define ROUTE_NEARBY_H

#include "route/router.h"

/* The first byte of such a message. No routing uses it. */
#define MESSAGE_TYPE_NEARBY 0xff

/* See route_broadcast() and route_audience(). */
void nearby_send(struct router_host *host, struct bytes message);
size_t nearby_audience(struct router_host *host);

#endif
