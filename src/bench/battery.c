#include "bench/battery.h"

#include <math.h>

#include "base/memory.h"
#include "bench/settle.h"

#define CHECK_INTERVAL (250 * MILLISECOND)

const struct criterion criteria[CRITERIA] = {
	{ "first dead", OF_NODES, 0 },        { "1% dead", OF_NODES, 1 },
	{ "10% dead", OF_NODES, 10 },         { "25% dead", OF_NODES, 25 },
	{ "40% dead", OF_NODES, 40 },         { "10% of clients", OF_CLIENTS, 10 },
	{ "25% of clients", OF_CLIENTS, 25 }, { "disconnected", DISCONNECTION, 0 },
};

static bool is_met(const struct batteries *batteries, const struct criterion *criterion)
{
	const struct testbed *bed = batteries->meter->bed;

	if (criterion->kind == OF_NODES)
		return 100 * batteries->dead >= criterion->percent * bed->size;
	if (criterion->kind == OF_CLIENTS)
		return 100 * batteries->dead_clients >= criterion->percent * batteries->clients;
	return batteries->dead + 1 >= bed->size || !air_connected(bed->air);
}

static void kill_node(struct batteries *batteries, size_t node)
{
	struct world *world = batteries->meter->bed->world;
	const struct workload *workload = batteries->meter->workload;

	world_halt(world, node, HALT_POWER_CUT);
	batteries->flat[node] = true;
	batteries->dead++;
	batteries->dead_clients += workload_is_client(workload, node);
	for (size_t i = 0; i < CRITERIA; i++) {
		struct lifetime *lifetime = &batteries->lifetimes[i];

		if (!isnan(lifetime->seconds) || !is_met(batteries, &criteria[i]))
			continue;
		lifetime->seconds = (double)(world_now(world) - batteries->began) / SECOND;
		lifetime->readers = (double)workload_readers_up(workload);
	}
}

static bool is_down_to(const struct batteries *batteries, size_t node, double share)
{
	const struct scenario *scenario = batteries->scenario;

	return meter_load(batteries->meter, node, scenario->charge) >=
	       (1 - share) * (double)scenario->battery;
}

static bool is_due(const struct batteries *batteries, size_t node)
{
	return !batteries->flat[node] && is_down_to(batteries, node, 0);
}

/* A restart ends a drain, so each node is asked whether it drains. */
static void drain_the_low(struct batteries *batteries)
{
	struct testbed *bed = batteries->meter->bed;

	for (size_t i = 0; i < bed->size; i++) {
		struct node *node = world_peek(bed->world, i);

		if (node && is_down_to(batteries, i, batteries->scenario->drain) &&
		    !route_is_draining(node_route(node)))
			node_drain(world_node(bed->world, i), DRAIN_ON);
	}
}

static void kill_empty(struct batteries *batteries)
{
	for (size_t i = 0; i < batteries->meter->bed->size; i++) {
		if (is_due(batteries, i))
			kill_node(batteries, i);
	}
}

static void check(void *arg)
{
	struct batteries *batteries = arg;

	if (!batteries->scenario->pauses)
		kill_empty(batteries);
	if (batteries->scenario->drain > 0)
		drain_the_low(batteries);
	timer_start(&batteries->timer, CHECK_INTERVAL);
}

bool batteries_due(const struct batteries *batteries)
{
	for (size_t i = 0; i < batteries->meter->bed->size; i++) {
		if (is_due(batteries, i))
			return true;
	}
	return false;
}

void batteries_kill_in_pause(struct batteries *batteries, struct workload *workload)
{
	struct testbed *bed = batteries->meter->bed;
	usec_t lived = world_now(bed->world) - batteries->began;

	workload_finish(workload);
	batteries->began = world_now(bed->world) - lived;
	kill_empty(batteries);
	settle_deaths(bed, bed->size - batteries->dead);
	settle_traffic(bed, batteries->scenario);
	batteries->began = world_now(bed->world) - lived;
}

void batteries_start(struct batteries *batteries, const struct meter *meter,
                     const struct scenario *scenario)
{
	struct testbed *bed = meter->bed;

	*batteries = (struct batteries){ .meter = meter,
		                         .scenario = scenario,
		                         .began = world_now(bed->world),
		                         .flat = mem_alloc(bed->size * sizeof(bool)) };
	batteries->clients = workload_client_count(meter->workload);
	for (size_t i = 0; i < CRITERIA; i++)
		batteries->lifetimes[i] = (struct lifetime){ NAN, NAN };
	timer_init(&batteries->timer, world_timers(bed->world), check, batteries);
	if (scenario->battery > 0)
		timer_start(&batteries->timer, CHECK_INTERVAL);
}

void batteries_stop(struct batteries *batteries)
{
	timer_stop(&batteries->timer);
	free(batteries->flat);
}

bool batteries_spent(const struct batteries *batteries)
{
	for (size_t i = 0; i < CRITERIA; i++) {
		if (isnan(batteries->lifetimes[i].seconds))
			return false;
	}
	return true;
}
