/* Meshes by name: SHAPE:N[xN][:N]... */
#include <stdio.h>

#include "base/units.h"
#include "sim/topology.h"

#define NUMBERS_MAX  3
#define VERTICES_MAX 20000
#define CLIQUE_MAX   1000
#define DEGREE_MIN   4
#define DEGREE_MAX   200
#define REACH_MAX    8

/* Each number is from 1 to VERTICES_MAX. False if they do not fit together. */
typedef bool shape_maker(struct topology *out, const size_t *numbers, uint64_t seed);

static bool make_line(struct topology *out, const size_t *numbers, UNUSED uint64_t seed)
{
	*out = topology_line(numbers[0]);
	return true;
}

static bool make_clique(struct topology *out, const size_t *numbers, UNUSED uint64_t seed)
{
	if (numbers[0] > CLIQUE_MAX)
		return false;
	*out = topology_clique(numbers[0]);
	return true;
}

static bool make_grid(struct topology *out, const size_t *numbers, UNUSED uint64_t seed)
{
	if (numbers[0] * numbers[1] > VERTICES_MAX || numbers[2] > REACH_MAX)
		return false;
	*out = topology_lattice(numbers[0], numbers[1], numbers[2]);
	return true;
}

static bool make_clustered(struct topology *out, const size_t *numbers, uint64_t seed)
{
	if (numbers[1] > numbers[0] || numbers[2] < DEGREE_MIN || numbers[2] > DEGREE_MAX)
		return false;
	*out = topology_clustered(numbers[0], numbers[1], (unsigned)numbers[2], seed);
	return true;
}

static bool make_random(struct topology *out, const size_t *numbers, uint64_t seed)
{
	return make_clustered(out, (size_t[]){ numbers[0], 1, numbers[1] }, seed);
}

static const struct shape {
	const char *prefix;
	shape_maker *make;
	size_t most;
	size_t standard[NUMBERS_MAX]; /* 0 for a number that must be given */
	const char *usage;
} shapes[] = {
	{ "line:", make_line, 1, { 0 }, "NODES" },
	{ "clique:", make_clique, 1, { 0 }, "NODES, up to 1000" },
	{ "grid:", make_grid, 3, { 0, 0, 1 }, "COLUMNSxROWS[:REACH], with a reach up to 8" },
	{ "random:", make_random, 2, { 0, 10 }, "NODES[:DEGREE], with a degree from 4 to 200" },
	{ "clustered:",
	  make_clustered,
	  3,
	  { 0, 0, 10 },
	  "NODES:CLUSTERS[:DEGREE], with a degree from 4 to 200" },
};

static bool read_numbers(const struct shape *shape, const char *text, size_t *numbers)
{
	for (size_t i = 0; i < shape->most; i++) {
		size_t size = strcspn(text, ":x");
		uint64_t number = shape->standard[i];
		char digits[UNITS_TEXT_MAX];

		snprintf(digits, sizeof(digits), "%.*s", (int)size, text);
		if ((*text && !parse_count(digits, &number)) || number == 0 ||
		    number > VERTICES_MAX)
			return false;
		numbers[i] = (size_t)number;
		text += size + (text[size] != '\0');
	}
	return !*text;
}

bool topology_open(struct topology *out, const char *name, uint64_t seed, struct buf *error)
{
	size_t numbers[NUMBERS_MAX];

	for (const struct shape *shape = shapes; shape < shapes + COUNT_OF(shapes); shape++) {
		if (!bytes_start_with(bytes_of_string(name), bytes_of_string(shape->prefix)))
			continue;
		if (read_numbers(shape, name + strlen(shape->prefix), numbers) &&
		    shape->make(out, numbers, seed))
			return true;
		return failure(error, "'%s' must be %s%s; a mesh has from 1 to %d nodes", name,
		               shape->prefix, shape->usage, VERTICES_MAX);
	}
	return topology_load(out, name, error);
}
