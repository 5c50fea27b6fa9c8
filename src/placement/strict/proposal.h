/*
 * One operation on one name, by CASPaxos (Rystsov, arXiv 1802.07000): a quorum promises a ballot
 * and tells what it has, and then accepts what the operation makes of the latest. An operation that
 * changes nothing ends after one round trip if a majority has the same entry.
 *
 * A write that was not accepted by enough may still be taken up by another proposer. So before it
 * tries again it looks for its earlier attempts among the entry's writes.
 */
#ifndef PLACEMENT_STRICT_PROPOSAL_H
#define PLACEMENT_STRICT_PROPOSAL_H

#include "placement/strict/round.h"

/* A zeroed one is idle. */
struct proposal {
	/* These are set before the start. */
	struct record_id id;
	size_t size;   /* about what it would write */
	bool rewrites; /* even if it changes nothing, so that the next holders have the entry */

	/*
	 * NULL for a read. Returns whether to write `after`, whose id and version are set and whose
	 * value may be put in `space`. It is called for each attempt.
	 */
	bool (*change)(void *arg, const struct record *before, struct record *after,
	               struct buf *space);
	outcome_done *done; /* it may end or free the proposal */
	void *arg;

	/* After OUTCOME_OK: the record that it found, and the version that it wrote, or zero. */
	struct record before;
	struct version written;

	struct table *table; /* held by whoever starts it */
	uint64_t birth, epoch;
	unsigned shard;
	struct round round;
	struct timer timer, deadline;
	struct prepare prepare;
	struct version last_accept; /* the highest ballot under which it has sent an entry */
	struct buf attempts;        /* each one's version, and the record that it found */
	struct buf found, entry;    /* `before`, and what it is sending */
	struct address notifier;    /* a holder that has watchers; its id is 0 if none has */
	unsigned failures;
	bool completes; /* another's write, of which watchers may not have been told */
	bool searching; /* for the holders, of which this node may know too little */
	bool is_new;    /* the entry that it is sending is of its own making */
};

/* One for the shard's own register (CHECK_SUCCESSOR) fails if the configuration changes. */
void proposal_start(struct proposal *proposal, struct strict_shard *shard, usec_t timeout);

/* Of a record that it has had chosen. Without a key they only learn that they have missed one. */
void proposal_tell_watchers(const struct proposal *proposal, struct record record,
                            struct bytes key);

/* Stops it, and frees its results. */
void proposal_end(struct proposal *proposal);

/* Whether to try again after a round without a quorum. It notes that in the shard. */
bool quorum_is_in_sight(struct strict_shard *shard, const struct round *round);

#endif
