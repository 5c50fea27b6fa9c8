/*
 * Chooses the neighbours on routed links for a routing that has no member list. They are the nodes
 * that the kernel says are one hop away, or the nearest few where routers without dcsd lie between.
 * That can leave groups apart, so each group's herald tries every address, and keeps a node of
 * another group for as long as the routing needs it.
 */
#ifndef ROUTE_VICINITY_H
#define ROUTE_VICINITY_H

#include "route/router.h"

struct vicinity_hooks {
	void *arg;
	bool (*is_herald)(void *arg, unsigned link);
	/* Whether a node that sent this state is in another group. */
	bool (*is_foreign)(void *arg, struct bytes state);
	/* Whether the group could fall apart without this neighbour. */
	bool (*is_needed)(void *arg, const struct neighbour *neighbour);
};

struct vicinity;

struct vicinity *vicinity_create(struct router_host *host, const struct vicinity_hooks *hooks);
void vicinity_destroy(struct vicinity *vicinity);

/* The routing passes these on from struct router_ops. */
void vicinity_surveyed(struct vicinity *vicinity, unsigned link);
void vicinity_contact(struct vicinity *vicinity, struct neighbour *contact);
void vicinity_down(struct vicinity *vicinity, const struct neighbour *neighbour);

/* This node has become a herald, or its group has shrunk: every address is worth a try. */
void vicinity_search(struct vicinity *vicinity);

/* These two take any neighbour, on a direct link too. */
bool vicinity_is_adjacent(const struct router_host *host, const struct neighbour *neighbour);
enum distance_source vicinity_cost(const struct router_host *host,
                                   const struct neighbour *neighbour, uint32_t *cost);

#endif
