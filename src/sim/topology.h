/* The shape of a mesh: who is where, and who hears whom how well. */
#ifndef SIM_TOPOLOGY_H
#define SIM_TOPOLOGY_H

#include "base/buf.h"
#include "route/address.h"

#define HOPS_UNREACHABLE SIZE_MAX
#define METRIC_NAME_SIZE 40

struct vertex {
	char name[NODE_NAME_MAX + 1];
	bool placed;
	double latitude, longitude; /* degrees, if placed */
};

/* Two vertices have one edge at most. A quality is the share of frames that arrive, up to 1. */
struct edge {
	size_t a, b;
	double quality_ab, quality_ba;
	bool wired; /* a cable or a tunnel */
};

static inline struct edge edge_reversed(struct edge edge)
{
	return (struct edge){ edge.b, edge.a, edge.quality_ba, edge.quality_ab, edge.wired };
}

/* A zeroed one is empty and ready. */
struct topology {
	struct vertex *vertices;
	size_t vertex_count;
	struct edge *edges;
	size_t edge_count;

	/* Only a file's own topology has these, and no copy of it. */
	size_t rated_edges; /* those whose quality it gives */
	char metric[METRIC_NAME_SIZE];
};

void topology_free(struct topology *topology);

/* The vertex is valid until the next is added. With no name it is called n0, n1 and so on. */
struct vertex *topology_add_vertex(struct topology *topology, const char *name);
void topology_add_edge(struct topology *topology, struct edge edge);

/* By their ends, of which the lower comes first. */
void topology_sort_edges(struct topology *topology);

/* The vertex with this name, or the count of vertices. */
size_t topology_find(const struct topology *topology, struct bytes name);

/* A copy with these vertices, in this order, and the edges among them. NULL takes the first. */
struct topology topology_select(const struct topology *topology, const size_t *vertices,
                                size_t count);

/* A copy of the largest set of vertices that are connected. */
struct topology topology_largest_part(const struct topology *topology);

/* Fills `hops`, which has an entry for each vertex, with the shortest ways from one of them. */
void topology_hops(const struct topology *topology, size_t from, size_t *hops);

/*
 * Reads a NetJSON NetworkGraph, with the positions and qualities that dcssim(1) describes.
 * On failure `out` is empty and `error` says what is wrong and where.
 */
bool topology_parse(struct topology *out, struct bytes text, struct buf *error);
bool topology_load(struct topology *out, const char *path, struct buf *error);

/* A shape such as "grid:8x8" or "random:200", as dcssim(1) lists them, or else a file's name. */
bool topology_open(struct topology *out, const char *name, uint64_t seed, struct buf *error);

/* Generated ones are connected, their links lose nothing, and every vertex has a position. */
struct topology topology_line(size_t count);
struct topology topology_grid(size_t columns, size_t rows); /* numbered row by row */
struct topology topology_clique(size_t count);

/* A grid in which a vertex hears all within `reach` times the spacing. */
struct topology topology_lattice(size_t columns, size_t rows, size_t reach);

/* A unit-disk graph in a square, sized so that a vertex has about `degree` neighbours. */
struct topology topology_random(size_t count, unsigned degree, uint64_t seed);

/* Unit-disk villages of equal size, joined into a tree by one long link each. */
struct topology topology_clustered(size_t count, size_t clusters, unsigned degree, uint64_t seed);

#endif
