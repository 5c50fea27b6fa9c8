/*
 * Made-up topologies. They are laid out in units of one radio's range, which is about 110 m on the
 * equator, where a degree is as long one way as the other.
 */
#include <assert.h>
#include <math.h>

#include "base/memory.h"
#include "sim/random.h"
#include "sim/topology.h"

#define RANGE_DEGREES 0.001

struct square {
	double left, bottom, side;
};

static void place(struct vertex *vertex, double x, double y)
{
	vertex->placed = true;
	vertex->longitude = x * RANGE_DEGREES;
	vertex->latitude = y * RANGE_DEGREES;
}

static void join(struct topology *topology, size_t a, size_t b)
{
	topology_add_edge(topology, (struct edge){ a, b, 1, 1, false });
}

struct topology topology_grid(size_t columns, size_t rows)
{
	struct topology topology = { 0 };

	for (size_t row = 0; row < rows; row++) {
		for (size_t column = 0; column < columns; column++) {
			size_t index = topology.vertex_count;

			place(topology_add_vertex(&topology, NULL), (double)column, (double)row);
			if (column > 0)
				join(&topology, index - 1, index);
			if (row > 0)
				join(&topology, index - columns, index);
		}
	}
	return topology;
}

struct topology topology_lattice(size_t columns, size_t rows, size_t reach)
{
	struct topology topology = { 0 };

	for (size_t b = 0; b < columns * rows; b++) {
		size_t row = b / columns;

		place(topology_add_vertex(&topology, NULL), (double)(b % columns) / (double)reach,
		      (double)row / (double)reach);
		for (size_t a = b - MIN(b, reach * columns); a < b; a++) {
			size_t x = MAX(a % columns, b % columns) - MIN(a % columns, b % columns);
			size_t y = row - a / columns;

			if (x * x + y * y <= reach * reach)
				join(&topology, a, b);
		}
	}
	return topology;
}

struct topology topology_line(size_t count)
{
	return topology_grid(count, 1);
}

struct topology topology_clique(size_t count)
{
	struct topology topology = { 0 };

	for (size_t i = 0; i < count; i++) {
		double angle = 2 * M_PI * (double)i / (double)count;

		place(topology_add_vertex(&topology, NULL), cos(angle) / 2, sin(angle) / 2);
		for (size_t j = 0; j < i; j++)
			join(&topology, j, i);
	}
	return topology;
}

static double squared_distance(const struct vertex *a, const struct vertex *b)
{
	double x = a->longitude - b->longitude;
	double y = a->latitude - b->latitude;

	return x * x + y * y;
}

static bool in_range(const struct vertex *a, const struct vertex *b)
{
	return squared_distance(a, b) <= RANGE_DEGREES * RANGE_DEGREES;
}

static void drop_into(struct vertex *vertex, struct square square, struct rng *rng)
{
	double x = square.left + square.side * random_fraction(rng);
	double y = square.bottom + square.side * random_fraction(rng);

	place(vertex, x, y);
}

/*
 * Grows the connected part from the first vertex, and drops one stray anew whenever it stops
 * growing. Starting afresh instead would never end for a large, sparse graph.
 */
static void gather_strays(struct vertex *vertices, size_t count, struct square square,
                          struct rng *rng)
{
	size_t *order = mem_resize(NULL, count, sizeof(*order)); /* the connected ones come first */
	size_t connected = 1;

	for (size_t i = 0; i < count; i++)
		order[i] = i;
	for (size_t next = 0; connected < count; next++) {
		while (next == connected) {
			struct vertex *stray = &vertices[order[next]];

			drop_into(stray, square, rng);
			for (size_t i = 0; i < next && next == connected; i++)
				connected += in_range(stray, &vertices[order[i]]);
		}
		for (size_t i = connected; i < count; i++) {
			size_t other = order[i];

			if (in_range(&vertices[order[next]], &vertices[other])) {
				order[i] = order[connected];
				order[connected++] = other;
			}
		}
	}
	free(order);
}

static void add_unit_disk(struct topology *topology, size_t count, struct square square,
                          struct rng *rng)
{
	size_t first = topology->vertex_count;

	assert(count > 0);
	for (size_t i = 0; i < count; i++)
		drop_into(topology_add_vertex(topology, NULL), square, rng);
	gather_strays(topology->vertices + first, count, square, rng);
	for (size_t b = first; b < first + count; b++) {
		for (size_t a = first; a < b; a++) {
			if (in_range(&topology->vertices[a], &topology->vertices[b]))
				join(topology, a, b);
		}
	}
}

static double side_for(size_t count, unsigned degree)
{
	assert(degree > 0);
	return sqrt(M_PI * (double)count / degree);
}

struct topology topology_random(size_t count, unsigned degree, uint64_t seed)
{
	return topology_clustered(count, 1, degree, seed);
}

struct topology topology_clustered(size_t count, size_t clusters, unsigned degree, uint64_t seed)
{
	struct topology topology = { 0 };
	size_t columns = (size_t)ceil(sqrt((double)clusters));
	struct rng rng = random_stream(seed, 't');

	assert(clusters > 0 && clusters <= count);
	for (size_t i = 0; i < clusters; i++) {
		size_t row = i / columns;
		size_t column = i % columns;
		size_t first = topology.vertex_count;
		double side = side_for(count / clusters, degree);
		double pitch = 2 * side + 1;
		struct square square = { (double)column * pitch, (double)row * pitch, side };

		add_unit_disk(&topology, (i + 1) * count / clusters - first, square, &rng);
		if (i > 0) {
			bool below = column == 0 || (row > 0 && random_event(&rng, 0.5));

			join(&topology, (i - (below ? columns : 1)) * count / clusters, first);
		}
	}
	return topology;
}
