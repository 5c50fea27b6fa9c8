#include "bench/settle.h"

#include "bench/console.h"

#define REST_LIMIT (5 * MINUTE)
#define FRAME_BITS 12000

/* A message that waits in a queue or for a repeat shows no sign of life, but not for longer. */
#define SILENCE_MIN  SECOND
#define SILENCE_HOPS 4

struct activity {
	uint64_t steps; /* that messages have taken so far */
	size_t members; /* the most that any node sees */
	bool moving;
	usec_t lag; /* of the slowest node's links */
};

static struct activity activity_of(const struct rig *rig)
{
	struct activity activity = { 0 };

	for (size_t i = 0; i < rig->size; i++) {
		struct node *node = world_peek(rig->world, i);
		struct route_status route;
		struct node_status status;

		if (!node)
			continue;
		route_get_status(node_route(node), &route);
		node_get_status(node, &status);
		activity.steps += route.messages_passed + route.messages_delivered;
		activity.members = MAX(activity.members, route.members);
		activity.moving |= status.shards_moving > 0;
		activity.lag = MAX(activity.lag, route_lag(node_route(node)));
	}
	return activity;
}

static usec_t hop_time(const struct scenario *scenario)
{
	return scenario->delay + scenario->jitter +
	       FRAME_BITS * SECOND / (usec_t)scenario->bit_rate;
}

bool rest_await(struct rig *rig, const struct scenario *scenario)
{
	usec_t limit = world_now(rig->world) + REST_LIMIT;
	struct activity now = activity_of(rig), before;
	bool resting = false;

	while (!resting && world_now(rig->world) < limit) {
		before = now;
		progress("coming to rest");
		world_run(rig->world,
		          SILENCE_MIN + SILENCE_HOPS * MAX(hop_time(scenario), now.lag));
		now = activity_of(rig);
		resting = now.steps == before.steps && !now.moving;
	}
	return resting;
}

void rest_await_deaths(struct rig *rig, size_t alive)
{
	usec_t limit = world_now(rig->world) + REST_LIMIT;

	while (activity_of(rig).members > alive && world_now(rig->world) < limit)
		world_run(rig->world, SECOND);
}
