#include "bench/trace.h"

#include "base/memory.h"
#include "bench/inspect.h"
#include "output/console.h"
#include "sim/random.h"

#define TRACE_LIMIT (10 * SECOND)

/* Of all the group's messages so far. */
struct counts {
	uint64_t passed, delivered, dropped, by_perimeter, by_tree;
	uint64_t others; /* that the nodes sent of their own accord */
};

struct arrival {
	const struct world *world;
	size_t node;
	uint64_t before;
};

static struct counts read_counts(const struct world *world, const struct group *group)
{
	struct counts counts = { 0 };

	for (size_t i = 0; i < group->count; i++) {
		struct route_status status = inspect_route(world, group->nodes[i]);

		counts.passed += status.messages_passed;
		counts.delivered += status.messages_delivered;
		counts.dropped += status.messages_dropped;
		counts.by_perimeter += status.by_perimeter;
		counts.by_tree += status.by_tree;
		counts.others += inspect_messages_sent(world_peek(world, group->nodes[i]));
	}
	return counts;
}

static bool has_arrived(void *arg)
{
	const struct arrival *arrival = arg;

	return inspect_route(arrival->world, arrival->node).messages_delivered > arrival->before;
}

/* An empty message, which its receiver ignores. */
static bool send_one(struct world *world, size_t from, size_t to)
{
	struct arrival arrival = { world, to, inspect_route(world, to).messages_delivered };
	struct address address = route_self(node_route(world_peek(world, to)));

	route_send(node_route(world_node(world, from)), address, NO_BYTES);
	return world_run_until(world, has_arrived, &arrival, TRACE_LIMIT);
}

static bool was_alone(struct counts before, struct counts after)
{
	return after.others == before.others && after.dropped == before.dropped &&
	       after.delivered == before.delivered + 1;
}

static void add_arrival(struct traces *traces, struct counts before, struct counts after,
                        uint32_t shortest)
{
	double hops = (double)(after.passed - before.passed);

	if (!was_alone(before, after)) {
		traces->disturbed++;
		return;
	}
	traces->alone++;
	traces->hops += hops;
	traces->stretch += hops / shortest;
	traces->by_perimeter += (double)(after.by_perimeter - before.by_perimeter);
	traces->by_tree += (double)(after.by_tree - before.by_tree);
}

struct traces trace_pairs(struct testbed *bed, const struct group *group, struct rng *rng,
                          uint64_t pairs)
{
	struct next_hop *routes = mem_resize(NULL, bed->size, sizeof(*routes));
	struct counts after = read_counts(bed->world, group);
	struct traces traces = { 0 };

	for (uint64_t i = 0; i < pairs && group->count > 1; i++) {
		size_t a = random_below(rng, group->count);
		size_t b = (a + 1 + random_below(rng, group->count - 1)) % group->count;
		struct counts before = after;
		bool arrived = send_one(bed->world, group->nodes[a], group->nodes[b]);

		after = read_counts(bed->world, group);
		traces.sent++;
		progress("message %" PRIu64 " of %" PRIu64, i, pairs);
		if (arrived) {
			air_search(bed->air, group->nodes[b], routes);
			add_arrival(&traces, before, after, routes[group->nodes[a]].hops);
		}
	}
	free(routes);
	return traces;
}
