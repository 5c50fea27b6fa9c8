/*
 * A mesh of real nodes in virtual time. The world does for each what the daemon does for one: it
 * gives it a clock, a disk and a link, and runs it when it has input or asks to be run. The same
 * seed and the same calls give the same run, frame for frame.
 *
 * Nodes are numbered as the topology's vertices. No two of their clocks agree.
 */
#ifndef SIM_WORLD_H
#define SIM_WORLD_H

#include "node/node.h"
#include "sim/air.h"
#include "sim/hop_counter.h"

/* Ways for a node to go down. Each but the first loses what was not committed. */
enum halt {
	HALT_STOP,      /* it leaves cleanly */
	HALT_CRASH,     /* the process dies and the machine's clock runs on */
	HALT_POWER_CUT, /* it will come back with a new boot id and a clock that starts again */
	HALT_WIPE,      /* the same, and with a blank disk */
};

/*
 * What a node gets at its next start. The world fills in the seed, boot id and hook, and a disk
 * unless a database is named.
 */
struct host_settings {
	struct node_config config;
	size_t mtu;
	bool placed;
	struct position position;
};

struct world;

/* Every node is down, and set up with its vertex's name and one shared key. */
struct world *world_create(const struct topology *topology, uint64_t seed);
void world_destroy(struct world *world);

size_t world_size(const struct world *world);
usec_t world_now(const struct world *world);
struct air *world_air(struct world *world);
const struct hop_counter *world_hop_counter(const struct world *world);
struct host_settings *world_settings(struct world *world, size_t index);

/* For every node, from its next start. */
void world_set_routing(struct world *world, enum routing routing);

/* Tells a node where it is, now and at later starts. Its links are the caller's to change. */
void world_place(struct world *world, size_t index, double latitude, double longitude);

/* For workloads and faults. The caller stops its timers before it destroys the world. */
struct timers *world_timers(struct world *world);

/* Starts a node that is down. False, with the cause in `error`, if the core refuses. */
bool world_start(struct world *world, size_t index, struct buf *error);

/*
 * Not from one of that node's callbacks. Its open requests and watches end with no callback, and
 * frames that it has sent travel on, but for those in a shared radio's queue if it loses power. A
 * node that is down can still lose its power or its disk.
 */
void world_halt(struct world *world, size_t index, enum halt how);

/*
 * Stops a node as SIGSTOP does, or lets it go on. Meanwhile its kernel still forwards frames, and
 * keeps the first that are for the node. It must be up, and be given no work.
 */
void world_pause(struct world *world, size_t index, bool paused);
bool world_is_paused(const struct world *world, size_t index);

/*
 * The node with its clock set, or NULL while it is down. Ask again whenever time has passed: this
 * is also how the world learns that the node may have been given work.
 */
struct node *world_node(struct world *world, size_t index);

/* The same for a caller that only looks. Its clock may be behind. */
struct node *world_peek(const struct world *world, size_t index);

/* Changes whenever the node starts or halts. */
uint64_t world_life(const struct world *world, size_t index);

/* Of the messages that all nodes have originated, in all their lives. */
void world_traffic(const struct world *world, struct traffic out[TRAFFIC_KINDS]);

/* The name of the node that is running, to label its log lines; NULL between nodes. */
const char *world_running(const struct world *world);

void world_run(struct world *world, usec_t span);

/* Runs until `done`, which is asked whenever anything has happened. False if `limit` passes. */
bool world_run_until(struct world *world, bool (*done)(void *arg), void *arg, usec_t limit);

#endif
