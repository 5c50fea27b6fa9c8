#include "bench/settle.h"

#include "base/memory.h"
#include "output/console.h"

#define SETTLE_LIMIT (5 * MINUTE)
#define FRAME_BITS   12000

/* A message that waits in a queue or for a repeat shows no sign of life, but not for longer. */
#define SILENCE_MIN  SECOND
#define SILENCE_HOPS 4

/* Longer than it takes to miss an idle node, or to even out a routing's cells. */
#define STILL_FOR  (45 * SECOND)
#define STILL_POLL (3 * SECOND)

struct group group_largest(struct testbed *bed, unsigned side)
{
	struct group group = { mem_resize(NULL, bed->size, sizeof(size_t)), 0 };
	struct next_hop *routes = mem_resize(NULL, bed->size, sizeof(*routes));
	bool *seen = mem_alloc(bed->size * sizeof(*seen));

	for (size_t start = 0; start < bed->size; start++) {
		if (seen[start] || !world_peek(bed->world, start) ||
		    air_station(bed->air, start)->side != side)
			continue;

		bool larger = air_search(bed->air, start, routes) > group.count;

		if (larger)
			group.count = 0;
		for (size_t i = 0; i < bed->size; i++) {
			seen[i] |= routes[i].hops != NO_ROUTE;
			if (larger && routes[i].hops != NO_ROUTE)
				group.nodes[group.count++] = i;
		}
	}
	free(seen);
	free(routes);
	return group;
}

static bool is_still(struct world *world, const struct group *group)
{
	for (const size_t *node = group->nodes; node < group->nodes + group->count; node++) {
		if (route_mesh_size(node_route(world_peek(world, *node))) != group->count ||
		    inspect_node(world, *node).shards_moving > 0)
			return false;
	}
	return true;
}

bool settle_group(struct testbed *bed, const struct group *group)
{
	usec_t limit = world_now(bed->world) + SETTLE_LIMIT, still = 0;

	while (still < STILL_FOR && world_now(bed->world) < limit) {
		world_run(bed->world, STILL_POLL);
		still = is_still(bed->world, group) ? still + STILL_POLL : 0;
		progress("settling");
	}
	return still >= STILL_FOR;
}

struct activity {
	uint64_t steps; /* that messages have taken so far */
	size_t members; /* the most that any node sees */
	bool moving;
	usec_t lag; /* of the slowest node's links */
};

static struct activity activity_of(const struct testbed *bed)
{
	struct activity activity = { 0 };

	for (size_t i = 0; i < bed->size; i++) {
		struct node *node = world_peek(bed->world, i);
		struct route_status route = inspect_route(bed->world, i);

		if (!node)
			continue;
		activity.steps += route.messages_passed + route.messages_delivered;
		activity.members = MAX(activity.members, route.members);
		activity.moving |= inspect_node(bed->world, i).shards_moving > 0;
		activity.lag = MAX(activity.lag, route_lag(node_route(node)));
	}
	return activity;
}

static usec_t hop_time(const struct scenario *scenario)
{
	return scenario->delay + scenario->jitter +
	       FRAME_BITS * SECOND / (usec_t)scenario->bit_rate;
}

bool settle_traffic(struct testbed *bed, const struct scenario *scenario)
{
	usec_t limit = world_now(bed->world) + SETTLE_LIMIT;
	struct activity now = activity_of(bed), before;
	bool settled = false;

	while (!settled && world_now(bed->world) < limit) {
		before = now;
		progress("settling");
		world_run(bed->world,
		          SILENCE_MIN + SILENCE_HOPS * MAX(hop_time(scenario), now.lag));
		now = activity_of(bed);
		settled = now.steps == before.steps && !now.moving;
	}
	return settled;
}

void settle_deaths(struct testbed *bed, size_t alive)
{
	usec_t limit = world_now(bed->world) + SETTLE_LIMIT;

	while (activity_of(bed).members > alive && world_now(bed->world) < limit)
		world_run(bed->world, SECOND);
}
