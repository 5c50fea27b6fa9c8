/* Where a shard is, as its holders tell it. */
#ifndef PLACE_REPORT_H
#define PLACE_REPORT_H

#include "route/address.h"

struct holder_report {
	char name[NODE_NAME_MAX + 1];
	uint64_t id;
	point_t locator;
	uint32_t distance;
	bool current; /* false while it is still receiving the shard */
	uint64_t records, bytes;
	uint64_t messages; /* served in this epoch */
};

struct shard_report {
	unsigned shard;
	uint64_t epoch;
	const struct holder_report *holders; /* the nearest first */
	size_t holder_count;
	size_t strays; /* other nodes that have yet to hand it over */
};

#endif
