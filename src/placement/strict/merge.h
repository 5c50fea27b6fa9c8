/*
 * A page of a shard's entries, merged from a quorum of its holders. Where no majority has the
 * latest entry, a proposal settles the name, so every line is of something that has been chosen.
 */
#ifndef PLACEMENT_STRICT_MERGE_H
#define PLACEMENT_STRICT_MERGE_H

#include "placement/strict/proposal.h"

struct line {
	struct merge *merge;
	struct tally tally;        /* if it had to be settled, only its record is the latest */
	struct proposal *proposal; /* that settled it, or NULL */
};

/* A zeroed one is idle. */
struct merge {
	/* These are set before the start. */
	struct id_range range;
	struct bytes prefix;
	uint32_t limit; /* 0 is as many as fit */
	bool with_values;
	bool for_sweep;    /* it waits for all holders, and what it settles reaches the next ones */
	callees_t skipped; /* unless the others are no quorum */
	outcome_done *done; /* it may end or free the merge */
	void *arg;

	/* After OUTCOME_OK. */
	struct round round;
	struct line *lines;
	size_t count;
	bool more;
	struct record_id until; /* if there is more, the lines cover the range up to this id */

	struct table *table; /* held by whoever starts it */
	uint64_t birth;
	unsigned shard;
	struct timer timer;
	usec_t deadline;
	bool searching;
	size_t next_line, settling;
};

void merge_start(struct merge *merge, struct strict_shard *shard);

/* Stops it, and frees its lines. */
void merge_end(struct merge *merge);

#endif
