#include "bench/commands/reboots.h"

#include "sim/random.h"

struct reboots {
	struct testbed *bed;
	const struct scenario *scenario;
	size_t observer;
	void (*went_down)(void *arg, size_t node);
	void *arg;
	struct rng rng;
	struct timer timer;
	size_t count;

	size_t down;   /* the mesh's size if no node is; the rest is valid only while one is */
	size_t *parts; /* for each node, the first that it can get to */
	struct holders holders[SHARDS_MAX];
};

static void find_parts(struct reboots *reboots)
{
	size_t size = reboots->bed->size;
	struct next_hop *routes = mem_resize(NULL, size, sizeof(*routes));

	for (size_t i = 0; i < size; i++)
		reboots->parts[i] = i;
	for (size_t first = 0; first < size; first++) {
		if (reboots->parts[first] != first)
			continue;
		air_search(reboots->bed->air, first, routes);
		for (size_t i = first; i < size; i++) {
			if (routes[i].hops != NO_ROUTE)
				reboots->parts[i] = first;
		}
	}
	free(routes);
}

static void take_down(struct reboots *reboots)
{
	struct world *world = reboots->bed->world;
	size_t size = reboots->bed->size, observer = reboots->observer;

	for (unsigned shard = 0; shard < inspect_shard_count(world, observer); shard++)
		reboots->holders[shard] = inspect_holders(world, observer, shard);
	reboots->down = (observer + 1 + random_below(&reboots->rng, size - 1)) % size;
	reboots->count++;
	world_halt(world, reboots->down, HALT_POWER_CUT);
	find_parts(reboots);
	reboots->went_down(reboots->arg, reboots->down);
}

static void step(void *arg)
{
	struct reboots *reboots = arg;
	const struct scenario *scenario = reboots->scenario;

	if (reboots->down == reboots->bed->size) {
		take_down(reboots);
		timer_start(&reboots->timer, scenario->downtime);
		return;
	}
	testbed_start(reboots->bed, reboots->down);
	reboots->down = reboots->bed->size;
	timer_start(&reboots->timer, scenario->churn - scenario->downtime);
}

struct reboots *reboots_start(struct testbed *bed, const struct scenario *scenario, size_t observer,
                              void (*went_down)(void *arg, size_t node), void *arg)
{
	struct reboots *reboots = mem_alloc(sizeof(*reboots));

	reboots->bed = bed;
	reboots->scenario = scenario;
	reboots->observer = observer;
	reboots->went_down = went_down;
	reboots->arg = arg;
	reboots->down = bed->size;
	reboots->parts = mem_resize(NULL, bed->size, sizeof(*reboots->parts));
	reboots->rng = random_stream(scenario->seed, 'f');
	timer_init(&reboots->timer, world_timers(bed->world), step, reboots);
	if (scenario->churn > 0 && bed->size > 1)
		timer_start(&reboots->timer, rng_between(&reboots->rng, 1, scenario->churn));
	return reboots;
}

void reboots_stop(struct reboots *reboots)
{
	timer_stop(&reboots->timer);
	free(reboots->parts);
	free(reboots);
}

size_t reboots_count(const struct reboots *reboots)
{
	return reboots->count;
}

bool reboots_connected(const struct reboots *reboots, size_t a, size_t b)
{
	return reboots->down == reboots->bed->size || reboots->parts[a] == reboots->parts[b];
}

bool reboots_in_reach(const struct reboots *reboots, size_t node, size_t key)
{
	if (reboots->down == reboots->bed->size)
		return true;

	const struct holders *holders =
		&reboots->holders[inspect_shard_of(reboots->bed->world, reboots->observer, key)];

	for (size_t i = 0; i < holders->count; i++) {
		if (reboots_connected(reboots, node, holders->nodes[i]))
			return true;
	}
	return holders->count == 0; /* that the observer did not know them excuses nothing */
}
