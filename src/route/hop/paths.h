/*
 * Shortest paths, as they were at the last paths_update(). Answers do not shift between updates,
 * though the graph does. Paths from other nodes are found on demand, and the latest are kept.
 *
 * On a routed link the kernel may well reach the nodes behind an edge that has vanished. So they
 * are held: they stay members for a moment, in which their neighbours can make another edge.
 */
#ifndef ROUTE_HOP_PATHS_H
#define ROUTE_HOP_PATHS_H

#include "route/hop/edges.h"
#include "route/hop/pairs.h"

#define PATHS_TREES 16
#define UNREACHED   UINT16_MAX

struct path_tree {
	slot_t root;
	size_t size;
	uint16_t *distance; /* by slot; NULL in an unused tree */
};

/* A zeroed one is ready for its first update. */
struct paths {
	struct edges edges;
	struct path_tree own;
	slot_t *first_hop; /* by slot */
	slot_t *previous;  /* by slot; NULL if no member has a neighbour on a routed link */
	bool *by_edge;     /* by slot: the last step there is one of `edges` */
	bool *held;        /* by slot; NULL if none is */
	bool *draining;    /* by slot */
	bool *observer;    /* by slot; none is while a member has level 0 */
	slot_t *drainers;  /* by slot, during an update: how many on the path drain */
	slot_t *members;   /* this node leads */
	size_t member_count, draining_count, observer_count;
	struct path_tree others[PATHS_TREES]; /* the most recently used first */
	struct pairs pairs;                   /* answers that outlast the trees they came from */
};

void paths_free(struct paths *paths);

/* Returns bits of enum route_change. Stamps the nodes that went out of reach. */
unsigned paths_update(struct paths *paths, struct graph *graph, struct edge_times times);

/* For a member, if `previous` is there: whether the last step to it is on a routed link. */
bool paths_step_is_routed(const struct paths *paths, const struct graph *graph, slot_t slot);

/* These take NO_SLOT too. */
bool paths_reach(const struct paths *paths, slot_t slot);
bool paths_hold(const struct paths *paths, slot_t slot);
uint16_t paths_distance(struct paths *paths, const struct graph *graph, slot_t a, slot_t b);

#endif
