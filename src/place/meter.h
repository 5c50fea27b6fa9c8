/*
 * A holder's measurement of the traffic that it serves. It sends what it has tallied to the shard's
 * first holder, the steward, ever less often while nothing changes, and at once when the mix of
 * reads and writes turns. An idle shard sends nothing.
 */
#ifndef PLACE_METER_H
#define PLACE_METER_H

#include "place/page.h"
#include "place/tally.h"

#define REPORT_EVERY_MAX 1024 /* messages */

struct replica;

/* One request that a holder has served. */
struct service {
	struct address client;
	enum demand demand;
	uint64_t bytes, bulk_bytes;
	bool first; /* this holder is the one that the client turned to, so it does the tallying */
};

/* Adds a read's answer. It is one of `shares` that make up the whole. */
void service_add_page(struct service *service, const struct query *query, struct bytes page,
                      size_t shares);

struct meter {
	uint64_t messages; /* in this epoch */
	usec_t epoch_began;
	struct rates seen; /* under this view; the span is not kept up */
	usec_t view_began;
	bool full; /* it has turned a record down for want of room */
	bool turned;

	struct tally tally;
	uint32_t unreported, report_every;
	uint32_t block_writes,
		reported_writes; /* in this block of messages, and at the last reading */
};

void meter_count(struct replica *replica, const struct service *service);

/* It has no room for a record. Tells the steward, which may make do with fewer replicas. */
void meter_note_full(struct replica *replica);

void meter_reset(struct replica *replica, bool new_epoch);
struct rates meter_seen(const struct replica *replica);

/* What a holder tells the steward. */
struct reading {
	struct tally tally;
	bool full;
	bool turned;    /* the mix has changed since the last reading */
	uint64_t room;  /* as shelf_room() */
	usec_t ends_in; /* until it expects to reach the table's threshold, or NEVER */
};

/* The caller frees the tally, even if the cursor fails. */
struct reading reading_read(struct cursor *in);

#endif
