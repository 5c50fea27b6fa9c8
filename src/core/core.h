/*
 * What all parts of one node share: its clock, routing and store, and a pointer to each part's
 * private state. The parts are the folders from rpc/ on; node/ puts them together.
 */
#ifndef CORE_CORE_H
#define CORE_CORE_H

#include "base/log.h"
#include "core/absence.h"
#include "core/wall.h"
#include "route/route.h"
#include "store/store.h"

/*
 * Nodes that come into reach may bring records, and need this long to say so. Until then nobody can
 * say that a name is absent. They must ask the meta table first, so that settles sooner.
 */
#define SETTLE_TIME      (3 * SECOND)
#define META_SETTLE_TIME (SETTLE_TIME / 2)

/* For work that no client is waiting for. */
#define BACKGROUND_TIMEOUT (20 * SECOND)

#define PLACEMENTS_MAX 8

/* Work in progress. It frees itself when it ends; `abandon` is for a node that is going away. */
struct task {
	TAILQ_ENTRY(task) entry;
	void (*abandon)(void *arg);
	void *arg;
};

struct core {
	const char *name;
	struct timers *timers;
	struct rng *rng;
	struct route *route;
	struct store *store;
	struct node *node;

	size_t members; /* without observers, and at least 1 */
	struct absence absence;
	uint64_t newcomers; /* of those that routing has counted, how many `absence` has taken */
	struct wall wall;
	bool state_in_ram; /* a power cut would take its database */
	bool failing;      /* its disk takes no writes, so it steps aside; see node/failing.c */
	usec_t met_at;     /* when a node last came within one hop */
	usec_t gained_at, drained_at; /* when routing last reported that */
	usec_t loss_settles_at; /* the partners of lost holders may still be looking for new ones */
	struct wait_queue routing; /* woken at each change, as when routing has asked the mesh */
	TAILQ_HEAD(, task) tasks;

	/* Each is private to one folder, and comes from core_alloc(). */
	struct rpc *rpc;
	struct trust *trust;
	struct catalog *catalog;
	struct jobs *jobs;
	struct replicas *replicas;
	struct shard_client *client;
	struct meta *meta;
	struct overflow *overflow;
	void *placements[PLACEMENTS_MAX];
	SLIST_HEAD(, allocation) allocations;
};

/* The fields up to `node` are set, and the rest zeroed. */
void core_init(struct core *core, bool expect_peers);

/* Zeroed memory that lasts until core_free(). */
void *core_alloc(struct core *core, size_t size);

void core_abandon_tasks(struct core *core);
void core_free(struct core *core);

/* Takes bits of enum route_change. */
void core_route_changed(struct core *core, unsigned changes);

/* Sets `failing` if the disk has refused a write and there are other nodes. Returns `failing`. */
bool core_check_disk(struct core *core);

/* Learns from a peer's clocks, and spreads a jump. */
void core_take_time(struct core *core, uint64_t peer, struct peer_time time);

static inline usec_t core_now(const struct core *core)
{
	return core->timers->now;
}

static inline bool core_is_self(const struct core *core, struct address address)
{
	return address.id == store_node_id(core->store);
}

/* From this node. */
static inline uint32_t core_distance(const struct core *core, struct address to)
{
	return route_distance(core->route, route_self(core->route), to);
}

void task_begin(struct core *core, struct task *task, void (*abandon)(void *arg), void *arg);

void task_end(struct core *core, struct task *task);

#endif
