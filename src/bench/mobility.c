/*
 * Random waypoints. A node walks straight to where some node stood at the start, and then to
 * another, which keeps it in the parts that are inhabited. It hears whoever is within range,
 * and its first neighbours, however far those were, until it has moved away from them.
 */
#include <math.h>

#include "bench/faults.h"
#include "bench/field.h"
#include "output/console.h"
#include "sim/random.h"

#define STEP   SECOND
#define MARGIN 0.1 /* of the range: how much longer a link of the topology may get */

struct walker {
	size_t node;
	struct xy home, at, goal;
};

struct mobility {
	struct testbed *bed;
	const struct scenario *scenario;
	struct rng rng;
	struct timer timer;
	struct walker *walkers; /* every node that has a position; those that move come first */
	size_t count, moving;
	const struct walker **by_node; /* NULL for one with no position */
	double squeeze;                /* of a degree of longitude here */
	bool changed_links;
};

static void walk(struct mobility *mobility, struct walker *walker)
{
	if (xy_advance(&walker->at, walker->goal, mobility->scenario->speed * STEP / SECOND))
		return;
	walker->at = walker->goal;
	walker->goal = mobility->walkers[random_below(&mobility->rng, mobility->count)].home;
}

static void relink(struct mobility *mobility, const struct walker *a, const struct walker *b)
{
	const struct scenario *scenario = mobility->scenario;
	struct air *air = mobility->bed->air;
	bool in_range = xy_distance(a->at, b->at) <= scenario->range;

	if (air_path(air, a->node, b->node))
		air_cut(air, a->node, b->node, !in_range);
	else if (in_range)
		air_link(air, a->node, b->node,
		         (struct path){ .loss = scenario->loss,
		                        .delay = scenario->delay,
		                        .jitter = scenario->jitter });
}

/* A real link may be far longer than the range, as between two dishes. */
static void keep_link(struct mobility *mobility, const struct edge *edge)
{
	const struct walker *a = mobility->by_node[edge->a], *b = mobility->by_node[edge->b];
	double margin = MARGIN * mobility->scenario->range;

	if (a && b && xy_distance(a->at, b->at) <= xy_distance(a->home, b->home) + margin)
		air_cut(mobility->bed->air, edge->a, edge->b, false);
}

static void step(void *arg)
{
	struct mobility *mobility = arg;
	uint64_t shape = air_shape(mobility->bed->air);

	for (size_t i = 0; i < mobility->moving; i++) {
		struct walker *walker = &mobility->walkers[i];

		walk(mobility, walker);
		world_place(mobility->bed->world, walker->node, walker->at.y / METRES_PER_DEGREE,
		            walker->at.x / METRES_PER_DEGREE / mobility->squeeze);
	}
	for (size_t i = 0; i < mobility->moving; i++) {
		for (size_t j = i + 1; j < mobility->count; j++)
			relink(mobility, &mobility->walkers[i], &mobility->walkers[j]);
	}
	for (size_t i = 0; i < mobility->bed->topology.edge_count; i++)
		keep_link(mobility, &mobility->bed->topology.edges[i]);
	mobility->changed_links |= air_shape(mobility->bed->air) != shape;
	timer_start(&mobility->timer, STEP);
}

static void find_walkers(struct mobility *mobility)
{
	const struct topology *topology = &mobility->bed->topology;
	size_t *order = random_permutation(&mobility->rng, topology->vertex_count);

	for (size_t i = 0; i < topology->vertex_count; i++) {
		const struct vertex *vertex = &topology->vertices[order[i]];

		if (!vertex->placed)
			continue;
		if (mobility->count == 0)
			mobility->squeeze = cos(vertex->latitude * M_PI / 180);

		struct xy home = { vertex->longitude * mobility->squeeze * METRES_PER_DEGREE,
			           vertex->latitude * METRES_PER_DEGREE };

		mobility->by_node[order[i]] = &mobility->walkers[mobility->count];
		mobility->walkers[mobility->count++] =
			(struct walker){ order[i], home, home, home };
	}
	free(order);
}

struct mobility *mobility_start(struct testbed *bed, const struct scenario *scenario)
{
	struct mobility *mobility = mem_alloc(sizeof(*mobility));

	mobility->bed = bed;
	mobility->scenario = scenario;
	mobility->walkers = mem_alloc(bed->size * sizeof(*mobility->walkers));
	mobility->by_node = (const struct walker **)mem_alloc(bed->size * sizeof(struct walker *));
	mobility->moving = (size_t)ceil(scenario->mobile * (double)bed->size);
	mobility->rng = random_stream(scenario->seed, 'm');
	find_walkers(mobility);
	if (mobility->count < mobility->moving)
		fail(EXIT_USAGE, "--mobile needs %zu nodes with a position (lat and lon), not %zu",
		     mobility->moving, mobility->count);
	timer_init(&mobility->timer, world_timers(bed->world), step, mobility);
	timer_start(&mobility->timer, STEP);
	return mobility;
}

bool mobility_changed_links(const struct mobility *mobility)
{
	return mobility->changed_links;
}

void mobility_stop(struct mobility *mobility)
{
	timer_stop(&mobility->timer);
	free((void *)mobility->by_node);
	free(mobility->walkers);
	free(mobility);
}
