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
	CAUSE_DEMAND,    /* other holders were nearer to the clients */
	CAUSE_RISK,      /* other holders were safer, or had more room */
	CAUSE_UNKNOWN,   /* something that a later release does */
};

/* Bits: what there is to say about chosen holders. The numbers are on the wire. */
enum choice_note {
	CHOICE_UNCUT = 1,        /* no one link or router could cut off all copies */
	CHOICE_UNMAPPED = 2,     /* the cuts were not known, so the first two holders stay */
	CHOICE_SIDES = 4,        /* a part that can be cut off has a copy for its own clients */
	CHOICE_FOR_DISK = 8,     /* some nodes keep their state in RAM, so enough others hold it */
	CHOICE_NO_DISK = 16,     /* too few nodes with a disk were found */
	CHOICE_FOR_ROOM = 32,    /* nodes were passed over: short of room, */
	CHOICE_FOR_LOAD = 64,    /* holding too many shards, */
	CHOICE_FOR_UPTIME = 128, /* or lately restarted */
};

struct basis {
	enum cause cause;
	struct rates rates; /* what the count and mode were chosen for; zero if they never were */
	bool capped;        /* storage, not traffic, set the count */
	bool chosen;        /* the holders are listed, and not hashed */
	uint8_t notes;      /* enum choice_note */
	uint8_t saving;     /* per cent of the traffic, against the holders before */
};

struct holder_report {
	uint64_t id;
	point_t locator;
	uint32_t distance;
	char name[NODE_NAME_MAX + 1];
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
	size_t stand_ins; /* among those, at hashed places, for chosen nodes that are away */
	bool held_back;   /* a node of release 0.1.0 keeps all holders at hashed places */
	size_t strays;    /* other nodes that have yet to hand it over */
	size_t hosts;     /* and those that keep what the holders have no room for */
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
