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
};

struct mesh_graph {
	struct graph_node *nodes; /* the first is the daemon's own node */
	size_t count;
	struct graph_link *links;
	size_t link_count;
};

struct mesh_graph mesh_graph_fetch(struct connection *connection);

/* Frees it, and says so if nodes did not answer. */
enum exit_status mesh_graph_end(struct mesh_graph *graph);

static inline bool graph_node_answered(const struct graph_node *node)
{
	return reply_field(node->reply, "answered").integer;
}

#endif
