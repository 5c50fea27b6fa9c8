/*
 * The entry to the core. A node does no I/O but its database and reads no clock: frames, requests
 * and the time come in; frames and results go out through callbacks.
 *
 * Whoever runs it repeats: node_set_time(), hand in whatever has arrived, node_run(), then sleep
 * until node_next_run() or the next input. Everything handed in before one node_run() shares one
 * commit. Results and changes are reported only from node_input() and node_run(); their callbacks
 * may submit, forget, watch and unwatch.
 */
#ifndef NODE_NODE_H
#define NODE_NODE_H

#include "overflow/overflow.h"
#include "request/latency.h"
#include "request/request.h"
#include "route/route.h"
#include "rpc/message.h"
#include "trust/identity.h"
#include "watch/follower.h"

struct node_config {
	const char *name;
	enum routing routing;
	uint8_t key[MESH_KEY_SIZE];
	uint8_t seed[RNG_SEED_SIZE]; /* secret and fresh at every start, except in a simulation */
	uint8_t identity_seed[SECRET_SEED_SIZE];
	uint32_t id_prefix;                 /* the first half of its id, or 0 for any */
	const struct public_key *authority; /* NULL for none; see trust_configure() */
	bool members_only;                  /* it has an authority, and no use for `key` */
	const char *database;               /* an SQLite file name or URI */
	uint64_t quota;                     /* record bytes on disk; 0 is no limit, or QUOTA_AUTO */
	uint64_t memory_quota;              /* the same for `storage memory` tables */
	struct overflow_settings overflow;
	uint64_t (*free_space)(const char *database); /* on its file system; may be NULL */
	bool holds_nothing;                           /* see node_set_holding() */
	bool state_in_ram; /* that file system does not outlast a power cut */
	bool expect_peers; /* it has interfaces, so it must not answer the moment it starts */
	usec_t silent_for; /* it keeps off its links for so long, and requests wait */
	uint64_t boot_id;  /* the same for as long as the clock has run without a break */
	bool new_id;       /* another node has its id: draw a new one, and keep the records */
	bool *damaged;     /* set once the database is found to be, now or later; may be NULL */

	void *arg;
	/* Only for the times of readings. Without it they get none unless they bring one. */
	struct wall_reading (*wall_clock)(void *arg);
	/* Sends one frame, without its Ethernet header. It must not call back. */
	void (*transmit)(void *arg, unsigned link, struct mac to, struct bytes frame);
};

struct node;

/* NULL, with the cause in `error`, if the database cannot be used. sodium_init() comes first. */
struct node *node_create(const struct node_config *config, usec_t now, struct buf *error);

void node_set_quotas(struct node *node, uint64_t quota, uint64_t memory_quota);
void node_set_overflow(struct node *node, struct overflow_settings settings);

enum drain {
	DRAIN_OFF,
	DRAIN_ON,
	DRAIN_TO_STOP, /* it keeps its copies, so that it has little to fetch when it is back */
};

/*
 * Has other nodes take over its shards, while it goes on serving and forwarding. They have them all
 * once `shards_owed` is 0. A mesh with too few other nodes still counts on it.
 */
void node_drain(struct node *node, enum drain drain);
enum drain node_get_drain(const struct node *node);

/*
 * A node that does not hold hands over what it has. From then on it is an observer: it is given no
 * shard however small the mesh, and its coming and going moves nothing and delays nobody.
 */
void node_set_holding(struct node *node, bool holding);

/*
 * Its database is a copy, or an older one. Call it before the node first runs: in strict tables it
 * then does not vouch for what it once accepted.
 */
void node_note_restored(struct node *node);

/* Frees what it holds only to read faster. */
void node_drop_cache(struct node *node);

/* A number that the database keeps, by which to tell that. It is 0 at first. False if unsaved. */
uint64_t node_run_token(struct node *node);
bool node_set_run_token(struct node *node, uint64_t token);

/* Has every node in reach stop waiting for the absent ones. Returns how many this one missed. */
size_t node_give_up(struct node *node);

/* Before a clean stop: commits, notes the time and tells the neighbours. */
void node_leave(struct node *node);

/* Without node_leave() it is a crash. Open requests and watches end with no callback. */
void node_destroy(struct node *node);

/*
 * With this it asks to be run twice a second, and takes a longer gap in its time for a pause, in
 * which the mesh may have written without it. It then catches up before it answers.
 */
void node_watch_for_pauses(struct node *node, bool watch);

void node_set_time(struct node *node, usec_t now);
void node_input(struct node *node, unsigned link, struct mac from, struct bytes frame);
void node_run(struct node *node);

/* Any call may bring it forward, even to the present. */
usec_t node_next_run(struct node *node);

/* What a reading would get for its time. */
struct timestamp node_wall_time(struct node *node);

/* For links, peers and their counters. */
struct route *node_route(struct node *node);

/* For a simulator or a test that looks inside. */
struct core *node_core(struct node *node);
struct table *node_table(struct node *node, const char *name); /* NULL if it does not know it */

struct job;

/*
 * Copies the request, checks it, and calls `done` exactly once, later. Writes to one name take
 * effect in the order submitted; a read sees only writes that have ended. Requests beyond what the
 * mesh can carry wait their turn, so the caller must bound how many it has open.
 */
struct job *node_submit(struct node *node, const struct request *request, node_done *done,
                        void *arg);

/* Gives up the callback of a job that has not ended. A write goes ahead all the same. */
void node_forget(struct job *job);

struct node_watcher {
	void *arg;
	/* Once. After OUTCOME_OK later writes are reported. Otherwise the caller must unwatch. */
	node_done *ready;

	/* As a follower's hooks and options. `gap` may be NULL. */
	void (*changed)(void *arg, enum change_kind kind, const struct item *item);
	void (*gap)(void *arg, const char *reason);
	bool exact, expiry;

	/* In their place, for a watcher that runs a follower of its own: what that takes. */
	void (*notified)(void *arg, const struct record *record);
	void (*lease)(void *arg, enum lease_state state);
	void (*brief)(void *arg, usec_t life, usec_t age);
};

struct watch;

/* Watches the names that start with `prefix`, which is TABLE/PREFIX. */
struct watch *node_watch(struct node *node, struct bytes prefix,
                         const struct node_watcher *watcher);
void node_unwatch(struct watch *watch);

#define FAILING_NODES_MAX 8

struct node_status {
	const char *name;
	uint64_t id;
	usec_t uptime;
	uint64_t records; /* users' values and events held here */
	uint64_t tombstones;
	uint64_t damaged;                  /* records of which no good copy has come yet */
	uint64_t damage_found;             /* since the start */
	uint64_t disk_bytes, memory_bytes; /* as the quotas count them */
	uint64_t quota, memory_quota;
	struct overflow_status overflow;
	bool disk_full, disk_broken;            /* as the last write found it, if that was lately */
	const char *failing[FAILING_NODES_MAX]; /* some other nodes that cannot store */
	size_t failing_count;
	uint64_t copies_wanted; /* the most that a table with records here asks for */
	const char *table_of_most_copies;
	size_t cut_off_from;       /* so many nodes, if they are most of the mesh; or 0 */
	size_t tables, tables_max; /* in use here, and how many can be */
	const char
		*table_in_conflict;  /* one that was also made apart, with other options; or NULL */
	const char *table_set_aside; /* as another of its name was made apart; or NULL */
	const char *table_without_majority; /* a strict one that is held here; or NULL */
	size_t nodes_absent;                /* that have lately gone without draining */
	size_t shards_in_doubt;             /* held here in their place, without their records */
	size_t shards_held;
	size_t shards_moving; /* being received, or handed over */
	uint64_t meta_epoch;
	size_t requests_open;
	size_t watches;
	bool holding, draining;
	size_t shards_owed; /* not held here, and not yet confirmed by their holders */
	struct traffic traffic[TRAFFIC_KINDS];
};

struct node_status node_get_status(struct node *node);
const struct latencies *node_latencies(const struct node *node);

/* As route_each_lost(), but only while they count as absent. */
void node_each_absent(struct node *node, void (*visit)(void *arg, const struct route_peer *peer),
                      void *arg);

/* Appends what the program tells a node that asks with ASK_STATUS, or else ASK_HEALTH. */
typedef void node_reporter(void *arg, bool full, struct buf *out);

/* NULL for none. */
void node_set_reporter(struct node *node, node_reporter *report, void *arg);

#endif
