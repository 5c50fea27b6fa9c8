/*
 * Chooses the neighbours on routed links for a routing that has no member list. They are the nodes
 * that the kernel says are one hop away, or the nearest few where routers without dcsd lie between.
 * That can leave groups apart, so each group's beacon sender tries every address, and keeps a node
 * of another group for as long as the routing needs it.
 */
#ifndef ROUTE_TREE_PEERING_H
#define ROUTE_TREE_PEERING_H

#include "route/router.h"

struct peering_hooks {
	void *arg;
	bool (*sends_beacons)(void *arg, unsigned link);
	/* Whether a node that sent this state is in another group. */
	bool (*is_foreign)(void *arg, struct bytes state);
	/* Whether the group could fall apart without this neighbour. */
	bool (*is_needed)(void *arg, const struct neighbour *neighbour);
};

struct peering;

struct peering *peering_create(struct router_host *host, const struct peering_hooks *hooks);
void peering_destroy(struct peering *peering);

/* The routing passes these on from struct router_ops. */
void peering_table_changed(struct peering *peering, unsigned link);
void peering_contact(struct peering *peering, struct neighbour *contact);
void peering_down(struct peering *peering, const struct neighbour *neighbour);

/* This node has become a beacon sender, or its group has shrunk: every address is worth a try. */
void peering_search(struct peering *peering);

/* These two take any neighbour, on a direct link too. */
bool peering_is_adjacent(const struct router_host *host, const struct neighbour *neighbour);
enum distance_source peering_cost(const struct router_host *host, const struct neighbour *neighbour,
                                  uint32_t *cost);

#endif
