/*
 * Random waypoints. A node walks straight to where some node stood at the start, and then to
 * another, which keeps it in the parts that are inhabited. It hears whoever is within range,
 * and its first neighbours, however far those were, until it has moved away from them.
 */
#include <math.h>

#include "bench/console.h"
#include "bench/faults.h"
#include "sim/random.h"

#define STEP              SECOND
#define MARGIN            0.1 /* of the range: how much longer a link of the topology may get */
#define METRES_PER_DEGREE 111195.0

struct location {
	double x, y; /* metres */
};

struct walker {
	size_t node;
	struct location home, at, goal;
};

struct mobility {
	struct rig *rig;
	const struct scenario *scenario;
	struct rng rng;
	struct timer timer;
	struct walker *walkers; /* every node that has a position; those that move come first */
	size_t count, moving;
	const struct walker **by_node; /* NULL for one with no position */
	double squeeze;                /* of a degree of longitude here */
	bool changed_links;
};

static double distance(struct location a, struct location b)
{
	return hypot(a.x - b.x, a.y - b.y);
}

static void walk(struct mobility *mobility, struct walker *walker)
{
	double stride = mobility->scenario->speed * STEP / SECOND;
	double left = distance(walker->at, walker->goal);

	if (left <= stride) {
		walker->at = walker->goal;
		walker->goal =
			mobility->walkers[chance_below(&mobility->rng, mobility->count)].home;
		return;
	}
	walker->at.x += (walker->goal.x - walker->at.x) * stride / left;
	walker->at.y += (walker->goal.y - walker->at.y) * stride / left;
}

static void relink(struct mobility *mobility, const struct walker *a, const struct walker *b)
{
	const struct scenario *scenario = mobility->scenario;
	struct air *air = mobility->rig->air;
	bool in_range = distance(a->at, b->at) <= scenario->range;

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

	if (a && b && distance(a->at, b->at) <= distance(a->home, b->home) + margin)
		air_cut(mobility->rig->air, edge->a, edge->b, false);
}

static void step(void *arg)
{
	struct mobility *mobility = arg;
	uint64_t shape = air_shape(mobility->rig->air);

	for (size_t i = 0; i < mobility->moving; i++) {
		struct walker *walker = &mobility->walkers[i];

		walk(mobility, walker);
		world_place(mobility->rig->world, walker->node, walker->at.y / METRES_PER_DEGREE,
		            walker->at.x / METRES_PER_DEGREE / mobility->squeeze);
	}
	for (size_t i = 0; i < mobility->moving; i++) {
		for (size_t j = i + 1; j < mobility->count; j++)
			relink(mobility, &mobility->walkers[i], &mobility->walkers[j]);
	}
	for (size_t i = 0; i < mobility->rig->topology.edge_count; i++)
		keep_link(mobility, &mobility->rig->topology.edges[i]);
	mobility->changed_links |= air_shape(mobility->rig->air) != shape;
	timer_start(&mobility->timer, STEP);
}

static void find_walkers(struct mobility *mobility)
{
	const struct topology *topology = &mobility->rig->topology;
	size_t *order = chance_order(&mobility->rng, topology->vertex_count);

	for (size_t i = 0; i < topology->vertex_count; i++) {
		const struct vertex *vertex = &topology->vertices[order[i]];

		if (!vertex->placed)
			continue;
		if (mobility->count == 0)
			mobility->squeeze = cos(vertex->latitude * M_PI / 180);

		struct location home = { vertex->longitude * mobility->squeeze * METRES_PER_DEGREE,
			                 vertex->latitude * METRES_PER_DEGREE };

		mobility->by_node[order[i]] = &mobility->walkers[mobility->count];
		mobility->walkers[mobility->count++] =
			(struct walker){ order[i], home, home, home };
	}
	free(order);
}

struct mobility *mobility_start(struct rig *rig, const struct scenario *scenario)
{
	struct mobility *mobility = mem_alloc(sizeof(*mobility));

	mobility->rig = rig;
	mobility->scenario = scenario;
	mobility->walkers = mem_alloc(rig->size * sizeof(*mobility->walkers));
	mobility->by_node = (const struct walker **)mem_alloc(rig->size * sizeof(struct walker *));
	mobility->moving = (size_t)ceil(scenario->mobile * (double)rig->size);
	chance_seed(&mobility->rng, scenario->seed, 'm');
	find_walkers(mobility);
	if (mobility->count < mobility->moving)
		quit(EXIT_USAGE, "--mobile needs %zu nodes with a position (lat and lon), not %zu",
		     mobility->moving, mobility->count);
	timer_init(&mobility->timer, world_timers(rig->world), step, mobility);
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
