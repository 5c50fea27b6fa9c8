/*
 * The edges on routed links, as the adverts give them. One is there if either end keeps the other,
 * and neither says that the other has failed. So a node's advert does not change when others choose
 * it, and a node that returns needs no advert but its own. A node that a member says has failed is
 * a suspect, as in SWIM: unless it soon makes a new advert, it loses all its edges.
 */
#ifndef ROUTE_HOP_EDGES_H
#define ROUTE_HOP_EDGES_H

#include "route/hop/graph.h"

#define NO_EDGE UINT16_MAX

struct edge {
	slot_t ends[2];
	uint16_t next[2]; /* the next edge at each end */
	struct mac macs[2];
	uint16_t cost;
	bool spanning;     /* it is in the spanning tree that adverts are flooded along */
	bool usable;       /* by paths: it is live, or leads to nodes that are being held */
	usec_t changed_at; /* when it appeared or, unless it is live, vanished */
	bool live;
};

struct suspicion {
	bool raised;
	uint16_t version_hash;
	usec_t since;
};

/* How long a suspect has to answer, and how long an edge that has vanished is remembered. */
struct edge_times {
	usec_t now, grace, hold;
};

/* A zeroed one is empty. */
struct edges {
	struct edge *all;
	size_t count, capacity;
	uint16_t *first;              /* by slot */
	struct suspicion *suspicions; /* by slot */
	bool unsettled; /* another update may find otherwise, though the graph is the same */
	size_t slots;
};

#define EDGE_FOREACH(edge, edges, slot)                                                            \
	for ((edge) = edges_first(edges, slot); (edge); (edge) = edges_next(edges, edge, slot))

struct edge *edges_first(const struct edges *edges, slot_t slot);
struct edge *edges_next(const struct edges *edges, const struct edge *edge, slot_t slot);

/* The index of the end that is not `slot`. */
static inline unsigned edge_far(const struct edge *edge, slot_t slot)
{
	return edge->ends[0] == slot;
}

/* Those of `old` that have vanished stay for a while, though neither live nor usable. */
struct edges edges_read(const struct graph *graph, const struct edges *old,
                        struct edge_times times);
void edges_free(struct edges *edges);

/* Call these two in turn, once the members are known. */
void edges_find_suspects(struct edges *edges, const struct edges *old, const struct graph *graph,
                         const slot_t *members, size_t count, usec_t now);
void edges_span(struct edges *edges, const struct graph *graph);

static inline bool edges_suspect(const struct edges *edges, slot_t slot)
{
	return slot < edges->slots && edges->suspicions[slot].raised;
}

enum edge_role {
	EDGE_NONE,
	EDGE_SPARE,
	EDGE_SPANNING,
};

/* Of the live edges between this node and that one. */
enum edge_role edges_role(const struct edges *edges, slot_t slot);

#endif
