#include "bench/papers/tug_of_war.h"

#include <math.h>

#include "base/memory.h"
#include "bench/inspect.h"

#define QUARTERS     4
#define QUARTER_SIDE 8 /* sixteenths */

const struct tug_of_war_root tug_of_war_centred = { 4, 4, "static" };

const struct tug_of_war_root tug_of_war_roots[TUG_OF_WAR_ROOTS] = {
	{ 1, 1, "static at 1,1" },
	{ 1, 3, "static at 1,3" },
	{ 3, 1, "static at 3,1" },
	{ 3, 3, "static at 3,3" },
};

static bool is_near(unsigned sixteenth, unsigned offset)
{
	return sixteenth % QUARTER_SIDE == offset || sixteenth % QUARTER_SIDE + 1 == offset;
}

/* The bit of the quarter whose replica the point is near, or 0. */
static unsigned quarter_around(const struct tug_of_war_root *root, point_t point)
{
	unsigned axes[2] = { 0, 0 };

	for (unsigned bit = 0; bit < 8; bit++)
		axes[bit % 2] = axes[bit % 2] << 1 | (unsigned)(point >> (63 - bit) & 1);
	if (!is_near(axes[0], root->x) || !is_near(axes[1], root->y))
		return 0;
	return 1U << (axes[0] / QUARTER_SIDE * 2 + axes[1] / QUARTER_SIDE);
}

void tug_of_war_table_name(const struct tug_of_war_root *root, char name[TABLE_NAME_MAX + 1])
{
	point_t points[QUARTERS];

	for (unsigned tries = 0, quarters = 0; quarters != (1U << QUARTERS) - 1; tries++) {
		snprintf(name, TABLE_NAME_MAX + 1, TABLE_NAME "%u", tries);
		inspect_first_points(name, QUARTERS, points);
		quarters = 0;
		for (size_t i = 0; i < QUARTERS; i++)
			quarters |= quarter_around(root, points[i]);
	}
}

static double coordinate(size_t side, unsigned offset, bool far_half)
{
	return (double)(side - 1) * (offset + (far_half ? QUARTER_SIDE : 0)) / (2 * QUARTER_SIDE);
}

static size_t nearest_free_place(const struct tug_of_war_root *root, size_t side, size_t quarter,
                                 const bool *taken)
{
	double x = coordinate(side, root->x, quarter & 1),
	       y = coordinate(side, root->y, quarter & 2);
	double least = INFINITY;
	size_t nearest = 0;

	for (size_t place = 0; place < side * side; place++) {
		size_t row = place / side;
		double distance = hypot((double)(place % side) - x, (double)row - y);

		if (!taken[place] && distance < least) {
			least = distance;
			nearest = place;
		}
	}
	return nearest;
}

/* Returns each node's place. */
static size_t *stand_in_succession(const struct tug_of_war_root *root, struct testbed *bed,
                                   size_t side)
{
	size_t *successors = mem_alloc(QUARTERS * bed->size * sizeof(*successors));
	size_t *places = mem_alloc(bed->size * sizeof(*places));
	bool *taken = mem_alloc(2 * bed->size * sizeof(*taken)), *stood = taken + bed->size;

	for (size_t quarter = 0; quarter < QUARTERS; quarter++)
		inspect_successors(bed->world, 0, TABLE_NAME, quarter,
		                   successors + quarter * bed->size);
	for (size_t turn = 0; turn < QUARTERS * bed->size; turn++) {
		size_t quarter = turn % QUARTERS;
		size_t node = successors[quarter * bed->size + turn / QUARTERS];

		if (stood[node])
			continue;
		places[node] = nearest_free_place(root, side, quarter, taken);
		stood[node] = taken[places[node]] = true;
	}
	free(taken);
	free(successors);
	return places;
}

/* A node's id depends only on the seed and its number, so a cheap mesh can tell the succession. */
struct topology tug_of_war_arrange(const struct tug_of_war_root *root,
                                   const struct scenario *scenario, const struct topology *grid,
                                   size_t side)
{
	struct testbed bed;

	testbed_form(&bed, scenario, topology_grid(side, side));
	testbed_create_table(&bed, TABLE_NAME, &scenario->table);

	size_t *places = stand_in_succession(root, &bed, side);
	struct topology arranged = topology_select(grid, places, bed.size);

	free(places);
	testbed_free(&bed);
	return arranged;
}
