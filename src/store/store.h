/*
 * What a node keeps: its identity, its clocks, and the records of each table. Changes show at once
 * and share one commit, which follows when the node next runs its timers.
 */
#ifndef STORE_STORE_H
#define STORE_STORE_H

#include "base/rng.h"
#include "store/record.h"

enum store_status {
	STORE_OK,
	STORE_FULL, /* the quota or the file system */
	STORE_BROKEN,
};

/* As a quota on disk: a share of the room that the file system has for the database. */
#define QUOTA_AUTO UINT64_MAX

struct store_config {
	const char *database;
	uint64_t quota, memory_quota; /* 0 is no limit */
	/* Bytes free on the database's file system. NULL if there is no telling. */
	uint64_t (*free_space)(const char *database);
	uint64_t boot_id;
	bool new_id;        /* draw another id, and keep all else */
	uint32_t id_prefix; /* the first half of its id, or 0 for any */
	/* Set once the file is found to be damaged, on opening or later. May be NULL. */
	bool *damaged;
};

struct usage {
	uint64_t records; /* values and events */
	uint64_t tombstones;
	uint64_t damaged; /* records that wait for a good copy */
	uint64_t bytes;
	uint64_t events, event_bytes; /* their part of the above; only from table_store_usage() */
};

struct store;
struct table_store;

struct store_hooks {
	/* Records in the range were damaged, and should be fetched again. Called from a timer. */
	void (*damaged)(void *arg, struct table_store *local, const struct id_range *range);

	/* Whether nothing could come back without the tombstone. It must not use the store. */
	bool (*may_forget)(void *arg, struct table_store *local, const struct record *tombstone);
};

/* NULL, with the cause in `error`, on failure. A new store draws its id from `rng`. */
struct store *store_open(const struct store_config *config, struct timers *timers, struct rng *rng,
                         struct buf *error);

/* They must outlive the store. */
void store_set_hooks(struct store *store, const struct store_hooks *hooks, void *arg);

/* Commits and saves the clocks, ahead of a clean stop. */
void store_stop(struct store *store);

/* Drops what was not committed. Nothing may still be waiting for a commit. */
void store_close(struct store *store);

/* Records beyond a lowered quota stay. */
void store_set_quotas(struct store *store, uint64_t quota, uint64_t memory_quota);

/* In bytes, also if it was given as QUOTA_AUTO. 0 is no limit. */
uint64_t store_quota(const struct store *store, bool in_memory);

uint64_t store_node_id(const struct store *store);

/* It is 0 at first, and is renewed whenever the node may have lost something that it had stored. */
uint64_t store_incarnation(const struct store *store);
void store_renew_incarnation(struct store *store);

/* A number that is kept for whoever runs the node. Setting it commits. */
uint64_t store_run_token(const struct store *store);
enum store_status store_set_run_token(struct store *store, uint64_t token);

/* Commits now. A failure undoes every change since the last commit. */
enum store_status store_commit(struct store *store);

/* Frees the pages that SQLite keeps of the file and can read again. */
void store_drop_cache(struct store *store);

/* A zeroed one is not waiting. */
struct commit_wait {
	TAILQ_ENTRY(commit_wait) entry;
	void (*done)(void *arg, enum store_status status);
	void *arg;
	enum store_status status;
	bool waiting;
};

/* Calls `done` from a timer, once every change made so far is on stable storage or undone. */
void store_await(struct store *store, struct commit_wait *wait,
                 void (*done)(void *arg, enum store_status status), void *arg);
void store_cancel(struct store *store, struct commit_wait *wait);

/* A version above all that this node has stamped or been shown, even before a crash. */
struct version store_stamp(struct store *store);

/*
 * For a version that a client is about to learn of: no later stamp will be below it. False if the
 * disk has failed, so that this holds only until a crash.
 */
bool store_show(struct store *store, struct version version);

/* The version clock, as store/clocks.h describes it. */
uint64_t store_clock(const struct store *store);
uint64_t store_clock_since(const struct store *store, uint64_t reading);
uint64_t store_clock_leapt(const struct store *store, uint64_t after, uint64_t before);

/* This node's clocks, for its peers. */
void store_write_time(const struct store *store, struct buf *out);

struct peer_time {
	uint64_t version_clock;
	usec_t run_clock;
};

struct peer_time store_read_time(struct cursor *in);

/* Learns from a peer's clocks. Returns how far the version clock jumped. */
usec_t store_take_time(struct store *store, uint64_t peer, struct peer_time time);

/* Whether it has ever heard from another node. */
bool store_has_had_peers(const struct store *store);

/*
 * In the run that converted the database of release 0.1.0: the ids of the nodes that it had dealt
 * with, as u64s. False otherwise, and if they were too many to remember.
 */
bool store_former_peers(const struct store *store, struct buf *out);

/* The clock that times expiry. It is this node's own, and goes on after a restart. */
usec_t store_life_clock(const struct store *store);

/* Why a write to disk has lately failed, if none has succeeded since. */
enum store_status store_trouble(const struct store *store);

/* How often it has found a record or the index damaged since it was opened. */
uint64_t store_damage_found(const struct store *store);

/* Tries a small write, if there is room for `size` bytes of records. Success ends the trouble. */
bool store_try_disk(struct store *store, uint64_t size);

/* Of users' tables, on disk or in memory. What has expired is counted as a tombstone. */
struct usage store_usage(struct store *store, bool in_memory);

#endif
