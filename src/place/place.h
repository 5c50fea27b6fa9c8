/*
 * Everything that decides where records live and gets them there, for one node.
 *
 * A client's side of an operation is a canvass (canvass.h) of the nodes that hold a shard. A
 * holder's side is its replica (replica.h), which the mover (mover.h) keeps in step with the other
 * holders. Both learn of tables and epochs through the catalog (catalog.h) and meta.h.
 */
#ifndef PLACE_PLACE_H
#define PLACE_PLACE_H

#include "base/log.h"
#include "place/congestion.h"
#include "place/overflow/overflow.h"
#include "place/traffic.h"
#include "route/route.h"
#include "store/store.h"

/*
 * Nodes that come into reach may bring records, and need this long to say so. Until then nobody can
 * say that a name is absent. They must ask the meta table first, so that settles sooner.
 */
#define SETTLE_TIME      (3 * SECOND)
#define META_SETTLE_TIME (SETTLE_TIME / 2)

/* For work that no client is waiting for. */
#define BACKGROUND_PATIENCE (20 * SECOND)

/* Work in progress. It frees itself when it ends; `abandon` is for a node that is going away. */
struct task {
	TAILQ_ENTRY(task) entry;
	void (*abandon)(void *arg);
	void *arg;
};

enum discovery {
	DISCOVERY_UNWATCHED,
	DISCOVERY_KNOWN, /* to every watch of that name */
	DISCOVERY_TOLD,
};

/* A gossip table's record, which the watches that were ready at `told_at` know of. */
typedef enum discovery discovery_hook(void *arg, const char *table, const struct record *record,
                                      usec_t told_at);

struct place_config {
	const char *name;
	struct timers *timers;
	struct rng *rng;
	struct route *route;
	struct store *store;
	bool expect_peers;
	/* A holder reports a change. Returns whether anyone here is still watching that name. */
	bool (*changed)(void *arg, const char *table, const struct record *record);
	/* A table was dropped or has other shards, so its watches must be lodged again. */
	void (*reshaped)(void *arg, const char *table);
	/* Writes the reply to MESSAGE_DESCRIBE. */
	void (*describe)(void *arg, struct buf *out);
	discovery_hook *discovered;
	void *arg;
};

struct place {
	const char *name;
	struct timers *timers;
	struct rng *rng;
	struct route *route;
	struct store *store;
	bool (*changed)(void *arg, const char *table, const struct record *record);
	void (*reshaped)(void *arg, const char *table);
	void (*describe)(void *arg, struct buf *out);
	discovery_hook *discovered;
	void *arg;

	usec_t gained_at, drained_at; /* when routing last reported that */
	TAILQ_HEAD(, task) tasks;

	/* call.c */
	RB_HEAD(call_tree, call) calls;
	uint32_t next_call;
	size_t call_bytes; /* kept for sending again */
	STAILQ_HEAD(, letter) loopback;
	struct timer loopback_timer;
	struct congestion congestion;
	struct traffic traffic[TRAFFIC_KINDS];

	/* catalog.c */
	RB_HEAD(table_tree, table) tables;
	size_t table_count;
	struct table *meta;

	struct gossiper *gossiper;

	/* holder.c: hashes of some versions that were the highest when they came */
	uint64_t leaders[128];

	/* members.c */
	usec_t unseated_until; /* it names holders by address, for some relay could not use seats */

	/* meta.c */
	struct timer refresh_timer;
	uint64_t meta_holders; /* a hash of who they were at the last change */

	/* mover.c */
	bool stopping;

	struct overflow overflow;

	/* pull.c */
	TAILQ_HEAD(, replica) pull_queue;
	size_t pulls_running;

	/* response.c and gather.c */
	size_t responses_open;

	/* watchers.c */
	size_t watcher_count;
	struct log_limit backlog_complaint;

	/* write.c */
	TAILQ_HEAD(, write) writes;
};

void place_init(struct place *place, const struct place_config *config);
void place_free(struct place *place);

/* The routing's hooks. */
void place_route_changed(struct place *place, unsigned changes);
void place_write_notice(struct place *place, struct buf *out);
void place_read_notice(struct place *place, uint64_t from, struct bytes notice);

/* Learns from a peer's clocks, and spreads a jump. */
void place_take_time(struct place *place, uint64_t peer, struct peer_time time);

static inline usec_t place_now(const struct place *place)
{
	return place->timers->now;
}

static inline bool place_is_self(const struct place *place, struct address address)
{
	return address.id == store_node_id(place->store);
}

/* From this node. */
static inline uint32_t place_distance(const struct place *place, struct address to)
{
	return route_distance(place->route, route_self(place->route), to);
}

void task_begin(struct place *place, struct task *task, void (*abandon)(void *arg), void *arg);
void task_end(struct place *place, struct task *task);

#endif
