/* What clients asked and were told, and whether that keeps the promises. */
#ifndef TESTS_HISTORY_H
#define TESTS_HISTORY_H

#include "request/request.h"

/* No node can tell how long a record was held up by a link that broke, so this much may be lost. */
#define TTL_TOLERANCE (8 * SECOND)

/* What the mesh is going through, from best to worst. Each promises less than the one before. */
enum mesh_state {
	MESH_HEALTHY,   /* all is answered, and a read sees every acknowledged write */
	MESH_SLOW,      /* a read sees every acknowledged write, if it is answered */
	MESH_CONNECTED, /* one node or link has failed: a stored name is never "not found" */
	MESH_SPLIT,     /* a partition that routing has noticed: writes are accepted, and what was
	                   stored before it is never "not found" */
	MESH_CHAOTIC,   /* nothing is made up */
};

/* A key stands for a name, with its value and its series, or for a band of a table's rows. */
enum op_kind {
	OP_PUT,
	OP_DEL,
	OP_ADD,    /* an event or a row */
	OP_REMOVE, /* one row */
	OP_GET,
	OP_GATHER, /* all the events or rows */
	OP_LIST,   /* the values of all keys */
	OP_KINDS,
};

struct observation {
	const struct operation *write; /* NULL if it is no value that was ever written */
	usec_t ttl;
};

struct operation {
	enum op_kind kind;
	unsigned key;
	size_t node;
	uint64_t author;            /* the node's id, which a wipe changes */
	enum mesh_state mesh_state; /* the worst that it met */
	enum outcome outcome;       /* UNAVAILABLE until it is answered */
	bool short_of_room;         /* a node was short of room meanwhile */
	bool bulky;                 /* a put whose value fills a slow link for seconds */
	bool lost_a_disk;           /* or was wiped */
	bool premature; /* a write that too few nodes had synced when it was acknowledged */
	bool partial;   /* a read that said that records may be out of reach */
	usec_t begun;
	/* A write that was not acknowledged stays open until the mesh has settled. */
	usec_t ended;
	const char *reason;

	/* Of a write. */
	usec_t public;    /* from when every node must see it; gossip takes a while */
	usec_t ttl;       /* or 0 */
	usec_t ttl_slack; /* what power cuts may have added to that */
	usec_t transit;   /* how long a queue may have held it up, which no node can measure */
	const struct operation *removal; /* of a row */
	usec_t beaten; /* for the checker: when a write that must win became public */

	/* Of a read. */
	usec_t split_for; /* how long the mesh had been split when it began */
	struct observation *saw;
	size_t saw_count;
};

static inline bool operation_reads(const struct operation *operation)
{
	return operation->kind >= OP_GET;
}

bool operation_answered(const struct operation *operation);

/* Whether it may have expired by then. */
bool operation_may_be_over(const struct operation *write, usec_t when);

struct verdict {
	const char *broken;              /* the promise, or NULL */
	const struct operation *culprit; /* that shows it */
	const struct operation *victim;  /* the write that it is about, if there is one */
};

/* The operations are in the order begun. Those before `first` have been found sound already. */
struct verdict history_check(struct operation *operations, size_t first, size_t count);

#endif
