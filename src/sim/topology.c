#include "sim/topology.h"

#include <assert.h>
#include <stdio.h>

#include "base/memory.h"

void topology_free(struct topology *topology)
{
	free(topology->vertices);
	free(topology->edges);
	*topology = (struct topology){ 0 };
}

/* An array is full whenever its count is a power of two. */
static void *make_room(void *array, size_t count, size_t size)
{
	return (count & (count - 1)) == 0 ? mem_resize(array, MAX(2 * count, 1), size) : array;
}

struct vertex *topology_add_vertex(struct topology *topology, const char *name)
{
	size_t index = topology->vertex_count++;
	struct vertex *vertex;

	topology->vertices = make_room(topology->vertices, index, sizeof(*vertex));
	vertex = &topology->vertices[index];
	*vertex = (struct vertex){ 0 };
	if (name)
		snprintf(vertex->name, sizeof(vertex->name), "%s", name);
	else
		snprintf(vertex->name, sizeof(vertex->name), "n%zu", index);
	return vertex;
}

void topology_add_edge(struct topology *topology, struct edge edge)
{
	assert(edge.a != edge.b && MAX(edge.a, edge.b) < topology->vertex_count);
	topology->edges = make_room(topology->edges, topology->edge_count, sizeof(edge));
	topology->edges[topology->edge_count++] = edge;
}

static bool shorten(size_t *hops, size_t from, size_t to)
{
	if (hops[from] == HOPS_UNREACHABLE || hops[from] + 1 >= hops[to])
		return false;
	hops[to] = hops[from] + 1;
	return true;
}

void topology_hops(const struct topology *topology, size_t from, size_t *hops)
{
	bool changed = true;

	for (size_t i = 0; i < topology->vertex_count; i++)
		hops[i] = i == from ? 0 : HOPS_UNREACHABLE;
	while (changed) {
		changed = false;
		for (size_t i = 0; i < topology->edge_count; i++) {
			const struct edge *edge = &topology->edges[i];

			if (shorten(hops, edge->a, edge->b) || shorten(hops, edge->b, edge->a))
				changed = true;
		}
	}
}
