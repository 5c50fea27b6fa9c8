/* What a node tells of its part in a shard, and the request for a page of its entries. */
#ifndef PLACEMENT_STRICT_SURVEY_H
#define PLACEMENT_STRICT_SURVEY_H

#include "placement/strict/round.h"

/* A tombstone is kept at least this long, for writers that are still trying. */
#define TOMBSTONE_YOUTH MINUTE

/* Bits of the first byte of a MESSAGE_SURVEY. Leases of watchers follow it. */
enum {
	SURVEY_COUNT = 1,
	SURVEY_LEASES = 2, /* tell yours */
};

/* Bits of the first byte of a MESSAGE_PAGE. */
enum {
	PAGE_WITH_VALUES = 1,
	PAGE_FOR_SWEEP = 2,
};

struct survey {
	char name[NODE_NAME_MAX + 1];
	uint64_t digest; /* of its entries' ids and ballots */
	uint64_t values, bytes;
	uint64_t tombstones; /* that are old enough to be forgotten */
	uint64_t room;       /* that is left under its quota */
	struct bytes leases;
};

/* Writes this node's. False if the store failed. */
bool survey_write(struct buf *out, struct strict_shard *shard, unsigned flags);

/* Zeroed unless the callee has answered. */
struct survey survey_of(const struct callee *callee);

#endif
