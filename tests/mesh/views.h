/* Reads and plants the views of table "t", which has one shard. */
#ifndef TESTS_MESH_VIEWS_H
#define TESTS_MESH_VIEWS_H

#include "mesh.h"
#include "node/node.h"
#include "table/catalog.h"
#include "table/next_view.h"

static inline struct table *table_on(size_t node)
{
	return node_table(world_node(world, node), "t");
}

static inline const struct view *view_on(size_t node)
{
	where(node, "t/k");
	return &table_shard(table_on(node), 0)->view;
}

static inline nodes_t holders_at(uint64_t seed, size_t count)
{
	struct address holders[REPLICAS_MAX];
	nodes_t found = 0;

	while (table_holders_at(table_on(0), 0, seed, count, holders) == 0)
		run(100 * MILLISECOND);
	for (nodes_t rest = alive(); rest;) {
		size_t node = take_first(&rest);

		for (size_t i = 0; i < count; i++) {
			if (route_self(node_route(world_node(world, node))).id == holders[i].id)
				found |= ONLY(node);
		}
	}
	return found;
}

/* As if the node had heard it announced. */
static inline void announce_view(size_t node, const struct view *view, usec_t delay)
{
	struct buf encoded = { 0 };

	view_write(&encoded, view);
	next_view_expect(table_on(node), 0, &(struct next_view){ buf_bytes(&encoded), delay });
	buf_free(&encoded);
}

#endif
