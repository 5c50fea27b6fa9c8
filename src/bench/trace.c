#include "bench/trace.h"

#include "base/memory.h"
#include "bench/console.h"
#include "bench/inspect.h"
#include "sim/random.h"

#define TRACE_LIMIT (10 * SECOND)

/* Of all the party's messages so far. */
struct tally {
	uint64_t passed, delivered, dropped, by_perimeter, by_tree;
	uint64_t others; /* that the nodes sent of their own accord */
};

struct arrival {
	const struct world *world;
	size_t node;
	uint64_t before;
};

static struct route_status status_of(const struct world *world, size_t node)
{
	struct route_status status;

	route_get_status(node_route(world_peek(world, node)), &status);
	return status;
}

static struct tally take_tally(const struct world *world, const struct party *party)
{
	struct tally tally = { 0 };

	for (size_t i = 0; i < party->count; i++) {
		struct route_status status = status_of(world, party->nodes[i]);

		tally.passed += status.messages_passed;
		tally.delivered += status.messages_delivered;
		tally.dropped += status.messages_dropped;
		tally.by_perimeter += status.by_perimeter;
		tally.by_tree += status.by_tree;
		tally.others += inspect_messages_sent(world_peek(world, party->nodes[i]));
	}
	return tally;
}

static bool has_arrived(void *arg)
{
	const struct arrival *arrival = arg;

	return status_of(arrival->world, arrival->node).messages_delivered > arrival->before;
}

/* An empty message, which its receiver ignores. */
static bool send_one(struct world *world, size_t from, size_t to)
{
	struct arrival arrival = { world, to, status_of(world, to).messages_delivered };
	struct address address = route_self(node_route(world_peek(world, to)));

	route_send(node_route(world_node(world, from)), address, NO_BYTES);
	return world_run_until(world, has_arrived, &arrival, TRACE_LIMIT);
}

static bool was_alone(struct tally before, struct tally after)
{
	return after.others == before.others && after.dropped == before.dropped &&
	       after.delivered == before.delivered + 1;
}

static void add_arrival(struct traces *traces, struct tally before, struct tally after,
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

struct traces trace_pairs(struct rig *rig, const struct party *party, struct rng *rng,
                          uint64_t pairs)
{
	struct way *ways = mem_resize(NULL, rig->size, sizeof(*ways));
	struct tally after = take_tally(rig->world, party);
	struct traces traces = { 0 };

	for (uint64_t i = 0; i < pairs && party->count > 1; i++) {
		size_t a = chance_below(rng, party->count);
		size_t b = (a + 1 + chance_below(rng, party->count - 1)) % party->count;
		struct tally before = after;
		bool arrived = send_one(rig->world, party->nodes[a], party->nodes[b]);

		after = take_tally(rig->world, party);
		traces.sent++;
		progress("message %" PRIu64 " of %" PRIu64, i, pairs);
		if (arrived) {
			air_search(rig->air, party->nodes[b], ways);
			add_arrival(&traces, before, after, ways[party->nodes[a]].hops);
		}
	}
	free(ways);
	return traces;
}
