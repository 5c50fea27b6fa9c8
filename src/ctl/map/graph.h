/* Finds the whole mesh, by asking each node for its neighbours. */
#ifndef CTL_MAP_GRAPH_H
#define CTL_MAP_GRAPH_H

#include "base/util.h"
#include "output/console.h"
#include "socket/connection.h"

struct graph_node {
	uint64_t id, locator;
	struct bytes name;  /* or its id, if nobody knows it */
	struct reply reply; /* to DCS.NODE */
	struct buf store, reported_name;
	size_t link_count;
};

struct graph_link {
	size_t a, b;
	double cost;   /* in clean hops */
	bool adjacent; /* if not, it stands for routers without dcsd that join two parts */

	/* Of both ends together. The time and the rate are the higher of the two. */
	double tries, lost, rtt_ms;
	int64_t rate;
	struct reply interface; /* nil if neither end has measured */
};

struct mesh_graph {
	struct graph_node *nodes; /* the first is the daemon's own node */
	size_t count;
	struct graph_link *links;
	size_t link_count;
};

enum graph_detail {
	GRAPH_NODES,  /* and no links */
	GRAPH_LINKS,  /* which each node is asked to try */
	GRAPH_HEALTH, /* the same with every link, also the far ones; and each node's "health" */
};

struct mesh_graph mesh_graph_fetch(struct connection *connection, enum graph_detail detail);
void mesh_graph_free(struct mesh_graph *graph);

/* The share of round trips that failed, or NAN if too few were tried. */
double graph_link_loss(const struct graph_link *link);
bool graph_link_is_weak(const struct graph_link *link);

/* Frees it, and says so if nodes did not answer. */
enum exit_status mesh_graph_end(struct mesh_graph *graph);

static inline bool graph_node_answered(const struct graph_node *node)
{
	return reply_field(node->reply, "answered").integer;
}

#endif
