/* What a node tells of itself. Whoever wants a map of the mesh walks from one to the next. */
#ifndef REQUEST_DESCRIPTION_H
#define REQUEST_DESCRIPTION_H

#include "route/address.h"
#include "route/position.h"

#define NEIGHBOUR_REPORTS_MAX 255

struct neighbour_report {
	struct address address;
	char name[NODE_NAME_MAX + 1]; /* may be empty */
	uint32_t distance;
	bool adjacent; /* one radio hop away; if not, the kernel's mesh lies between them */
};

/* The order is on the wire. */
enum gauge {
	GAUGE_UPTIME, /* milliseconds */
	GAUGE_RECORDS,
	GAUGE_DISK_BYTES,
	GAUGE_QUOTA,
	GAUGE_MEMORY_BYTES,
	GAUGE_SHARDS,
	GAUGE_BYTES_SENT,
	GAUGE_BYTES_RECEIVED,
	GAUGES,
};

struct description {
	uint64_t id;
	char name[NODE_NAME_MAX + 1]; /* may be empty */
	bool placed;
	struct position position;
	struct neighbour_report *neighbours;
	size_t neighbour_count;

	/* If it did not, the above is what routing knows of it, and the rest is zero. */
	bool answered;
	bool draining;
	uint64_t gauges[GAUGES];
};

#endif
