/*
 * A holder's sample of the demand that it serves. It reports that to the shard's planner ever less
 * often while nothing changes, and at once when the mix of reads and writes turns. An idle shard
 * sends nothing.
 */
#ifndef PLACEMENT_ADAPTIVE_REPORTER_H
#define PLACEMENT_ADAPTIVE_REPORTER_H

#include "placement/adaptive/profile.h"
#include "replica/replica.h"

#define REPORT_EVERY_MAX 1024 /* messages */

struct reporter {
	uint32_t tag; /* of the view that the next two are for */
	bool full;    /* it has turned a record down for want of room */
	uint32_t report_every;

	bool turned;
	struct profile profile;
	uint32_t unreported;
	uint32_t block_writes;    /* in this block of messages */
	uint32_t last_writes;     /* in the one before */
	uint32_t reported_writes; /* and at the last report */
};

/* A replica's `placement_state`. */
struct adaptive {
	struct reporter reporter;
	struct planner *planner; /* NULL unless it has been the first holder */
};

static inline struct adaptive *adaptive_of(const struct replica *replica)
{
	return replica->placement_state;
}

void reporter_count(struct replica *replica, const struct service *service);

/* It has no room for a record. Tells the planner, which may make do with fewer replicas. */
void reporter_note_full(struct replica *replica);

bool reporter_is_full(const struct replica *replica);

/* Writes a report that the planner has asked for. */
void reporter_answer(struct replica *replica, struct buf *out);

/* What a holder tells the planner. */
struct stats_report {
	struct profile profile;
	bool full;
	bool turned;    /* the mix has changed since the last report */
	uint64_t room;  /* as table_store_room() */
	usec_t ends_in; /* until it expects to reach the table's threshold, or NEVER */
};

/* The caller frees the profile, even if the cursor fails. */
struct stats_report report_read(struct cursor *in);

#endif
