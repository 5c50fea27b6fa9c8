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

struct vertex *topology_add_vertex(struct topology *topology, const char *name)
{
	size_t index = topology->vertex_count;
	struct vertex *vertex = APPEND(topology->vertices, topology->vertex_count);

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
	*APPEND(topology->edges, topology->edge_count) = edge;
}

static int compare_edges(const void *first, const void *second)
{
	const struct edge *x = first, *y = second;

	return x->a != y->a ? COMPARE(x->a, y->a) : COMPARE(x->b, y->b);
}

void topology_sort_edges(struct topology *topology)
{
	for (size_t i = 0; i < topology->edge_count; i++) {
		if (topology->edges[i].a > topology->edges[i].b)
			topology->edges[i] = edge_reversed(topology->edges[i]);
	}
	if (topology->edges)
		qsort(topology->edges, topology->edge_count, sizeof(struct edge), compare_edges);
}

size_t topology_find(const struct topology *topology, struct bytes name)
{
	size_t i = 0;

	while (i < topology->vertex_count &&
	       !bytes_equal(name, bytes_of_string(topology->vertices[i].name)))
		i++;
	return i;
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

struct topology topology_select(const struct topology *topology, const size_t *vertices,
                                size_t count)
{
	size_t *numbers = mem_alloc(topology->vertex_count * sizeof(*numbers)); /* from 1 */
	struct topology copy = { 0 };

	for (size_t i = 0; i < count; i++) {
		size_t vertex = vertices ? vertices[i] : i;

		*topology_add_vertex(&copy, NULL) = topology->vertices[vertex];
		numbers[vertex] = i + 1;
	}
	for (size_t i = 0; i < topology->edge_count; i++) {
		struct edge edge = topology->edges[i];

		if (numbers[edge.a] == 0 || numbers[edge.b] == 0)
			continue;
		edge.a = numbers[edge.a] - 1;
		edge.b = numbers[edge.b] - 1;
		topology_add_edge(&copy, edge);
	}
	free(numbers);
	return copy;
}

static size_t root_of(size_t *parents, size_t vertex)
{
	while (parents[vertex] != vertex)
		vertex = parents[vertex] = parents[parents[vertex]];
	return vertex;
}

struct topology topology_largest_part(const struct topology *topology)
{
	size_t count = topology->vertex_count, largest = 0, kept = 0;
	size_t *parents = mem_alloc(3 * count * sizeof(*parents));
	size_t *sizes = parents + count, *vertices = sizes + count;

	for (size_t i = 0; i < count; i++)
		parents[i] = i;
	for (size_t i = 0; i < topology->edge_count; i++) {
		size_t root = root_of(parents, topology->edges[i].a);

		parents[root_of(parents, topology->edges[i].b)] = root;
	}
	for (size_t i = 0; i < count; i++) {
		if (++sizes[root_of(parents, i)] > sizes[largest])
			largest = root_of(parents, i);
	}
	for (size_t i = 0; i < count; i++) {
		if (root_of(parents, i) == largest)
			vertices[kept++] = i;
	}

	struct topology part = topology_select(topology, vertices, kept);

	free(parents);
	return part;
}
