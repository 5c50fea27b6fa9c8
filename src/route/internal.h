/* What route.c, nearby.c and wire_hooks.c share. */
#ifndef ROUTE_INTERNAL_H
#define ROUTE_INTERNAL_H

#include "route/relay.h"
#include "route/route.h"
#include "route/router.h"

/* The first byte of a broadcast to the nodes one hop away. No routing uses it. */
#define MESSAGE_TYPE_NEARBY 0xff

struct route {
	struct router_host host; /* first, so that each converts to the other */
	struct route_hooks hooks;
	const char *routing_name;
	struct relay relay;
	unsigned level; /* as last reported */
	uint64_t delivered;
	struct link_info
		*waiting; /* by link, while the node is silent; an MTU of 0 if it is down */
	struct timer silence;
};

/* The router must exist already. */
struct wire *route_create_wire(struct route *route, const struct route_config *config);

#endif
