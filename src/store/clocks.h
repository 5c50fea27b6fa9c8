/*
 * The three clocks that a node keeps across restarts. None of them is the wall clock.
 *
 * The version clock stamps writes. It runs with time, and jumps to any later reading that the node
 * hears of, so the whole mesh shows about the same. The life clock times records' expiry and is the
 * node's own. The run clock counts only time that the node has seen pass; a peer that comes back
 * from a power cut reads off it how long it was away.
 */
#ifndef STORE_CLOCKS_H
#define STORE_CLOCKS_H

#include "base/buf.h"
#include "base/cursor.h"
#include "base/timer.h"

#define PEERS_MAX 24

struct peer_clock {
	uint64_t id;
	usec_t offset; /* this node's life clock less that node's run clock */
	usec_t heard;
	bool before_cut; /* the offset dates from before the power cut */
};

struct clocks {
	const struct timers *timers;
	uint64_t boot_id;
	usec_t version_offset, life_offset, run_offset; /* each clock less timers->now */
	uint64_t last_stamp;
	struct {
		uint64_t from, by;
	} leaps[4];     /* the last of the version clock */
	uint64_t lease; /* what the version clock starts from after a crash */
	struct peer_clock peers[PEERS_MAX];
	size_t peer_count;
	bool had_peers;
	bool new_peer; /* since they were last saved */
};

/* `saved` is what clocks_save() wrote, or empty for a new node. */
void clocks_init(struct clocks *clocks, const struct timers *timers, uint64_t boot_id,
                 struct cursor *saved);

/* Renews the lease, or ends it if the node is stopping. */
void clocks_save(struct clocks *clocks, bool stopping, struct buf *out);

uint64_t clocks_version(const struct clocks *clocks);
usec_t clocks_life(const struct clocks *clocks);
usec_t clocks_run(const struct clocks *clocks);

/* A reading of the version clock above all earlier stamps and all that was observed. */
uint64_t clocks_stamp(struct clocks *clocks);

/* Returns how far the version clock jumped. */
usec_t clocks_observe(struct clocks *clocks, uint64_t reading);

/* The version clock passed this reading no longer ago than that. */
uint64_t clocks_since(const struct clocks *clocks, uint64_t reading);

/* The sum of the version clock's leaps that ended between two readings. */
uint64_t clocks_leapt(const struct clocks *clocks, uint64_t after, uint64_t before);

/* Takes a peer's clocks. Returns how much of a power cut that revealed; life has moved on so. */
usec_t clocks_compare(struct clocks *clocks, uint64_t id, usec_t run, uint64_t version);

#endif
