/*
 * Each fault finds a mesh that is whole and at rest, and tells the clients what is still promised.
 * They are busy when it strikes and slow while it lasts, because a seed must be cheap.
 */
#include "faults.h"

#include "base/log.h"
#include "collector.h"
#include "flash.h"
#include "inject.h"
#include "storage_faults.h"

#define BUSY (40 * MILLISECOND)
#define SLOW (5 * SECOND)

#define SMALL_MESH 8

static void (*start_move)(void);

/* Short spans are as likely as long ones. */
static usec_t up_to(usec_t limit)
{
	return rng_between(&dice, 0, limit >> random_below(&dice, 6));
}

/* A large mesh gets no more requests than a small one. */
static void set_pause(usec_t pause)
{
	clients_set_pause(pause * (usec_t)MAX(world_size(world) / SMALL_MESH, 1));
}

static void run_slow(usec_t limit)
{
	set_pause(SLOW);
	run(up_to(limit));
}

/* Returns with requests under way, and often a move. */
static void run_busy(void)
{
	set_pause(BUSY);
	run(rng_between(&dice, 0, 3 * BUSY));
	if (alive() && random_event(&dice, 0.6))
		start_move();
	run(up_to(2 * BUSY));
}

void run_busy_and_slow(usec_t limit)
{
	run_busy();
	run_slow(limit);
	run_busy();
}

static enum halt any_halt(enum halt best, enum halt worst)
{
	return (enum halt)rng_between(&dice, best, worst);
}

static nodes_t some_nodes(void)
{
	return (nodes_t)rng_between(&dice, 1, (int64_t)everyone() - 1);
}

static void expect_one_failure(void)
{
	clients_set_mesh_state(air_connected(air) ? MESH_CONNECTED : MESH_CHAOTIC);
}

static void kill_at_any_step(size_t node, enum halt how)
{
	if (how == HALT_STOP)
		clients_halt(ONLY(node), how);
	else if (random_event(&dice, 0.5))
		inject_halt(node, how, STEP_FLASH, 1 + (unsigned)random_below(&dice, 30), 5 * BUSY);
	else
		inject_halt(node, how, STEP_ALLOCATION, 1 + (unsigned)random_below(&dice, 100),
		            5 * BUSY);
}

static void cut_a_link(void)
{
	size_t a = any_of(everyone());
	size_t b = air_neighbour(air, a, random_below(&dice, air_neighbour_count(air, a)));
	bool one_way = random_event(&dice, 0.5);

	log_debug("the link from n%zu to n%zu is cut%s", a, b, one_way ? "" : ", and back");
	air_path(air, a, b)->cut = true;
	air_path(air, b, a)->cut |= !one_way;
}

static void restore_links(void)
{
	air_set_paths(air, (struct path){ .loss = 0.02 * random_fraction(&dice),
	                                  .duplication = 0.02,
	                                  .delay = MILLISECOND,
	                                  .jitter = 4 * MILLISECOND });
	air_heal(air);
}

static void start_one_by_one(void)
{
	while (count_of(everyone() & ~alive()) > SMALL_MESH + 1)
		start(ONLY(any_of(everyone() & ~alive())));
	while (alive() != everyone()) {
		start(ONLY(any_of(everyone() & ~alive())));
		run_slow(8 * SECOND);
	}
}

static void death(void)
{
	run_busy();
	kill_at_any_step(any_of(everyone()), any_halt(HALT_STOP, HALT_WIPE));
	expect_one_failure();
	run_busy_and_slow(2 * MINUTE);
}

/* What a crash leaves in the page cache is read back, and may be lost by the power cut after it. */
static void crash_loop(void)
{
	size_t node = any_of(everyone());

	for (int i = 0; i < 3; i++) {
		run_busy();
		kill_at_any_step(node, any_halt(HALT_CRASH, HALT_POWER_CUT));
		expect_one_failure();
		run_slow(2 * SECOND);
		start(ONLY(node));
		run_slow(4 * SECOND);
	}
}

static void broken_links(void)
{
	run_busy();
	for (size_t cuts = 1 + random_below(&dice, 3); cuts > 0; cuts--)
		cut_a_link();
	expect_one_failure();
	run_busy_and_slow(2 * MINUTE);
}

static void lossy_links(void)
{
	bool hopeless = random_event(&dice, 0.3);

	clients_set_mesh_state(hopeless ? MESH_CHAOTIC : MESH_CONNECTED);
	air_set_paths(air, (struct path){ .loss = hopeless ? 0.6 : 0.2,
	                                  .duplication = 0.3 * random_fraction(&dice),
	                                  .delay = MILLISECOND,
	                                  .jitter = up_to(200 * MILLISECOND) });
	run_busy_and_slow(MINUTE);
	run_busy_and_slow(10 * SECOND);
}

/* One node's links lose nothing. Large messages queue for longer than a call waits. */
static void slow_links(void)
{
	size_t node = any_of(everyone());
	struct path slow = { .delay = MILLISECOND,
		             .bit_rate = UINT64_C(16000) << random_below(&dice, 3),
		             .queue = SECOND << random_below(&dice, 3) };
	usec_t began = now();

	run_busy();
	clients_expect_queues(node);
	log_debug("the links of n%zu carry %llu bit/s", node, (unsigned long long)slow.bit_rate);
	for (size_t i = 0; i < air_neighbour_count(air, node); i++)
		air_link(air, node, air_neighbour(air, node, i), slow);
	set_pause(SECOND);
	run(rng_between(&dice, 10 * SECOND, 25 * SECOND));
	/* What is queued stays so, and the mesh is not healthy before that has gone. */
	restore_links();
	clients_stop();
	run(slow.queue);
	clients_add_transit(now() - began);
	clients_set_mesh_state(MESH_CHAOTIC);
	clients_resume();
}

static bool is_connected_without(size_t node)
{
	air_station(air, node)->listening = false;

	bool connected = air_connected(air);

	air_station(air, node)->listening = true;
	return connected;
}

static void paused_node(void)
{
	size_t node = any_of(everyone());

	run_busy();
	clients_set_mesh_state(is_connected_without(node) ? MESH_SLOW : MESH_CHAOTIC);
	clients_pause_node(node, true);
	run_busy();
	run_slow(2 * MINUTE);
	run_busy();
	clients_pause_node(node, false);
	run_busy();
}

static void partition(void)
{
	run_busy();
	clients_expect_split();
	split_off(some_nodes());
	set_pause(4 * SLOW);
	await_routes();
	run(5 * SECOND);
	clients_set_mesh_state(MESH_SPLIT);
	run_busy_and_slow(20 * SECOND);
	run_busy_and_slow(20 * SECOND);
	clients_set_mesh_state(MESH_CHAOTIC);
}

/* One node dies at any step, and the others with it. One may never see its disk again. */
static void blackout(void)
{
	enum halt how = any_halt(HALT_CRASH, HALT_POWER_CUT);
	usec_t began;

	run_busy();
	kill_at_any_step(any_of(everyone()), how);
	began = now();
	clients_set_mesh_state(MESH_CHAOTIC);
	clients_halt(everyone(), how);
	if (random_event(&dice, 0.5))
		clients_halt(ONLY(any_of(everyone())), HALT_WIPE);
	run_slow(MINUTE);
	start_one_by_one();
	if (how == HALT_POWER_CUT)
		clients_add_ttl_slack(now() - began + HOUR);
}

/* Some clocks run on through a long outage, and the others start again from nothing. */
static void clock_steps(void)
{
	usec_t began;

	run_busy();
	began = now();
	clients_set_mesh_state(MESH_CHAOTIC);
	for (size_t node = 0; node < world_size(world); node++)
		clients_halt(ONLY(node), any_halt(HALT_STOP, HALT_POWER_CUT));
	clients_stop();

	usec_t outage = random_event(&dice, 0.5) ? up_to(4 * HOUR) : up_to(800 * DAY);

	collectors_expect_outage(outage);
	run(outage);
	clients_resume();
	split_off(some_nodes());
	start_one_by_one();
	clients_add_ttl_slack(now() - began + HOUR);
	run_busy_and_slow(20 * SECOND);
}

static void full_disk(void)
{
	size_t node = any_of(everyone());

	clients_set_mesh_state(MESH_CONNECTED);
	clients_set_short_of_room(true);
	log_debug("the flash of n%zu fills up", node);
	flash_set_room(node, (uint64_t)up_to(256 * KIB), random_event(&dice, 0.5));
	run_busy_and_slow(MINUTE);
}

/* The others go on as if nothing had happened. Only gossip needs the client's own disk. */
static void sick_disk(void)
{
	size_t node = any_of(everyone());

	if (clients_placement() == PLACEMENT_GOSSIP) {
		clients_set_mesh_state(MESH_CONNECTED);
		clients_set_short_of_room(true);
	}
	run_busy();
	log_debug("the flash of n%zu takes no more", node);
	if (random_event(&dice, 0.5))
		flash_set_read_only(node, true);
	else
		flash_set_room(node, 0, random_event(&dice, 0.5));
	run_busy_and_slow(MINUTE);
}

static void full_quotas(void)
{
	clients_set_mesh_state(MESH_CONNECTED);
	clients_set_short_of_room(true);
	for (nodes_t rest = some_nodes(); rest;) {
		size_t node = take_first(&rest);
		uint64_t quota = 1 + (uint64_t)up_to(4 * KIB) + status_of(node).disk_bytes / 2;

		log_debug("n%zu has a quota of %llu", node, (unsigned long long)quota);
		node_set_quotas(world_node(world, node), quota, 0);
	}
	run_busy_and_slow(MINUTE);
	run_busy_and_slow(10 * SECOND);
}

static void failing_database(void)
{
	size_t node = any_of(everyone());
	double share = 1.0 / (double)(2 << random_below(&dice, 7));

	clients_set_mesh_state(MESH_CONNECTED);
	log_debug("the database of n%zu begins to fail", node);
	if (random_event(&dice, 0.5))
		flash_set_failures(node, share);
	else
		inject_sqlite_oom(node, share);
	run_busy_and_slow(20 * SECOND);
	run_busy_and_slow(20 * SECOND);
	if (random_event(&dice, 0.3)) {
		clients_halt(ONLY(node), any_halt(HALT_STOP, HALT_POWER_CUT));
		expect_one_failure();
	}
}

/* No fault at all, until the node that has handed everything over is taken away. */
static void retirement(void)
{
	size_t node = any_of(everyone());

	run_busy();
	log_debug("n%zu drains", node);
	node_drain(world_node(world, node), DRAIN_ON);
	run_busy_and_slow(20 * SECOND);
	if (random_event(&dice, 0.5)) {
		clients_halt(ONLY(node), HALT_WIPE);
		expect_one_failure();
	}
}

static void mixed_faults(void)
{
	usec_t began = now();

	clients_set_mesh_state(MESH_CHAOTIC);
	for (int i = 0; i < 6; i++) {
		size_t node = any_of(everyone());

		run_busy();
		if (random_event(&dice, 0.2))
			split_off(some_nodes());
		else if (random_event(&dice, 0.2))
			air_heal(air);
		else if (random_event(&dice, 0.3))
			cut_a_link();
		else if (alive() & ONLY(node))
			kill_at_any_step(node, any_halt(HALT_STOP, HALT_POWER_CUT));
		else
			start(ONLY(node));
		run_slow(20 * SECOND);
	}
	clients_add_ttl_slack(now() - began + HOUR);
}

const struct fault faults[] = {
	{ "a death", death },
	{ "a crash loop", crash_loop },
	{ "broken links", broken_links },
	{ "lossy links", lossy_links },
	{ "slow links", slow_links },
	{ "a paused node", paused_node },
	{ "a partition", partition },
	{ "a blackout", blackout },
	{ "clock steps", clock_steps },
	{ "a full disk", full_disk },
	{ "a sick disk", sick_disk },
	{ "full quotas", full_quotas },
	{ "a failing database", failing_database },
	{ "damaged bytes", damaged_bytes },
	{ "many deletes", many_deletes },
	{ "a retirement", retirement },
	{ "mixed faults", mixed_faults },
};

const size_t fault_count = COUNT_OF(faults);

void faults_prepare(void (*move)(void))
{
	start_move = move;
	inject_sqlite_oom(0, 0);
	restore_links();
}

void faults_mend(void)
{
	log_debug("all is mended");
	restore_links();
	inject_sqlite_oom(0, 0);
	for (size_t node = 0; node < world_size(world); node++) {
		flash_set_room(node, ROOM_UNLIMITED, true);
		flash_set_failures(node, 0);
		flash_set_read_only(node, false);
		if (!world_node(world, node))
			continue;
		node_set_quotas(world_node(world, node), world_settings(world, node)->config.quota,
		                0);
		node_drain(world_node(world, node), DRAIN_OFF);
	}
	start(everyone() & ~alive());
	run_busy_and_slow(15 * SECOND);
}
