/* What route.c asks of a routing. Where route.h has the same name, it has the contract. */
#ifndef ROUTE_ROUTER_H
#define ROUTE_ROUTER_H

#include "route/envelope.h"
#include "route/types.h"
#include "wire/wire.h"

/* What a routing runs in. It outlives the routing. */
struct router_host {
	uint64_t id;
	char name[NODE_NAME_MAX + 1];
	uint8_t level;
	bool draining, observer;
	struct position position;
	bool placed; /* it has had a position */
	struct area area;
	const struct router_ops *ops;
	void *router;
	struct wire *wire;
	struct mac_table *mac_tables[LINKS_MAX]; /* of the routed links that are up */
	struct timers *timers;
	struct rng *rng;
	/* Takes bits of enum route_change. Call it only from a timer. */
	void (*changed)(struct router_host *host, unsigned changes);
};

struct router_ops {
	/* `variant` is from the table of routings in route.c. The host has no wire yet. */
	void *(*create)(struct router_host *host, const void *variant);
	void (*destroy)(void *router);

	/* From the neighbour layer: see struct wire_hooks. */
	struct wire_routing_hooks wire;
	void (*up)(void *router, struct neighbour *neighbour);
	void (*receive)(void *router, struct neighbour *from, struct bytes message);
	void (*contact)(void *router, struct neighbour *contact);

	/* The link's MAC table has come, has news, or has gone. */
	void (*table_changed)(void *router, unsigned link);
	/* The host's `draining` or `observer` has changed. */
	void (*drain)(void *router);
	/* Its position or area has been set. May be NULL. */
	void (*moved)(void *router);
	/* May be NULL. */
	bool (*mark_newcomer)(void *router);
	/* This node's. NULL if the routing has no use for them. */
	point_t (*locator)(const void *router);

	/*
	 * The next hop, or NULL to have the message held for a moment; or dropped, if it also sets
	 * `hops_left` to 0. It may change the envelope, and must set `hops_left` where that is
	 * HOPS_UNSET. `came_from` is 0 unless the message has just come from that neighbour.
	 */
	struct neighbour *(*next_hop)(void *router, struct envelope *envelope, uint64_t came_from);
	/* A message is for this node. False if it was the routing's own. May be NULL. */
	bool (*arrive)(void *router, const struct envelope *envelope);

	/* The lowest level of all members, and one that this other node has at least. */
	unsigned (*level)(const void *router);
	unsigned (*level_of)(const void *router, uint64_t id);

	size_t (*holders)(void *router, const point_t *points, size_t count, struct address *out);
	enum availability (*availability)(void *router, struct address node);
	/* May be NULL. */
	bool (*would_hold)(void *router, const point_t *points, size_t count, size_t lost);
	bool (*walk)(void *router, point_t point, size_t steps, struct route_step *out);
	bool (*reachable)(void *router, struct address node);
	uint32_t (*distance)(void *router, struct address a, struct address b);
	void (*each_peer)(void *router, void (*visit)(void *, const struct route_peer *),
	                  void *arg);
	void (*each_lost)(void *router, void (*visit)(void *, const struct route_peer *),
	                  void *arg);
	void (*each_edge)(void *router, void (*visit)(void *, uint64_t, uint64_t), void *arg);
	/* May be NULL. */
	void (*each_link)(void *router, void (*visit)(void *, uint64_t, uint64_t), void *arg);
	/* Who gets a broadcast on the routed links. NULL if that is every neighbour there. */
	void (*each_nearby)(void *router, void (*visit)(void *, struct neighbour *), void *arg);
	size_t (*footprint)(void *router);
	/* Adds what the routing knows. */
	void (*get_status)(void *router, struct route_status *out);
};

#endif
