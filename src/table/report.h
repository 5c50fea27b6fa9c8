/* Where a shard is and why, as its holders tell it. */
#ifndef TABLE_REPORT_H
#define TABLE_REPORT_H

#include "base/timer.h"
#include "route/address.h"

/* Clients' operations, each counted once. */
struct rates {
	uint64_t reads, writes;
	usec_t span;
};

/* What brought the present view about. The numbers are on the wire. */
enum cause {
	CAUSE_CREATED,
	CAUSE_ASKED,     /* `dcsctl rotate` */
	CAUSE_THRESHOLD, /* a holder had served `epoch-messages` */
	CAUSE_PAID,      /* the epoch had carried enough to pay for a swap */
	CAUSE_TRAFFIC,   /* another count or mode was cheaper; the epoch went on */
	CAUSE_ROOM,      /* the replicas no longer fitted; the epoch went on */
	CAUSE_UNKNOWN,   /* something that a later release does */
};

struct basis {
	enum cause cause;
	struct rates rates; /* what the count and mode were chosen for; zero if they never were */
	bool capped;        /* storage, not traffic, set the count */
};

struct holder_report {
	char name[NODE_NAME_MAX + 1];
	uint64_t id;
	point_t locator;
	uint32_t distance;
	bool current; /* false while it is still receiving the shard */
	uint64_t records, bytes;
	uint64_t events, event_bytes; /* their part of those */
	uint64_t messages;            /* served in this epoch */
	struct rates seen;            /* from the clients nearest to it, under this view */
};

struct shard_report {
	unsigned shard;
	uint64_t epoch;
	unsigned revision; /* how often the count or the mode has changed in this epoch */
	bool spread;       /* events are added at the nearest holders and read from all */
	bool partial;      /* those that held it before are out of reach */
	struct basis basis;
	usec_t changes_in;       /* until a view that has been announced begins, or NEVER */
	struct rates seen;       /* by all the holders, under this view */
	uint64_t records, bytes; /* each counted once */
	const struct holder_report *holders; /* the nearest first */
	size_t holder_count;
	size_t strays; /* other nodes that have yet to hand it over */
	size_t hosts;  /* and those that keep what the holders have no room for */
};

/* A node's load is the rows that it holds, copies included. */
struct balance_report {
	bool changed; /* there is a new map */
	size_t zones, nodes;
	uint64_t rows;
	uint64_t fullest_before, fullest, mean;
	usec_t ask_again_in; /* of an appeal that has been put off; otherwise 0 */
};

#endif
