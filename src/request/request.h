/* What a client can ask of a node, and what it gets back. */
#ifndef REQUEST_REQUEST_H
#define REQUEST_REQUEST_H

#include "core/outcome.h"
#include "route/address.h"
#include "route/position.h"
#include "row/groups.h"
#include "store/record.h"
#include "store/summary.h"
#include "table/options.h"
#include "table/report.h"
#include "wire/link.h"
#include "wire/meter.h"

/* A request that has started ends as UNAVAILABLE if it gets no further for this long. */
#define NODE_TIMEOUT (20 * SECOND)

#define REQUEST_HOPS_MAX 8

/* A name is TABLE/KEY, split at the first slash; with no slash it is a key in DEFAULT_TABLE. */
enum request_kind {
	REQUEST_PUT,     /* name, value, ttl */
	REQUEST_DEL,     /* name; NOT_FOUND still records the delete */
	REQUEST_ADD,     /* name, value, ttl, version, time */
	REQUEST_GET,     /* name, names_only -> items[0] */
	REQUEST_SET_TTL, /* name, ttl -> items[0] as it was; a read, and then a write */
	REQUEST_UPDATE,  /* name, value, ttl, update -> items[0] as it was, if at all; written */
	REQUEST_LIST,    /* name is TABLE/PREFIX; a page of the names that have a value */
	REQUEST_LIST_SERIES, /* the same for names that have events; with values only as
	                        SHAPE_LATEST */
	REQUEST_EVENTS,      /* name, newest_first, clauses; a page of the series */
	REQUEST_SUMMARY,     /* name, limit: of the newest events, or all if 0; clauses -> summary,
	                        groups */
	REQUEST_DEL_EVENTS,  /* name; NOT_FOUND if it has none */
	REQUEST_CHANGES,  /* prefix; value is a range and a filter -> items[0] is a change page */
	REQUEST_WHERE,    /* name -> tables[0], shards[0] */
	REQUEST_DESCRIBE, /* node, or this one if its id is 0; asks -> description */
	REQUEST_TABLE_CREATE, /* from here on, name is a table's; options -> tables[0] */
	REQUEST_TABLE_SET,    /* options -> tables[0] */
	REQUEST_TABLE_DROP,
	REQUEST_TABLE_SHOW, /* -> tables[0], shards */
	REQUEST_TABLE_LIST, /* no name -> tables, sorted by name */
	REQUEST_ROTATE,     /* -> tables[0], shards as the new epoch begins */
	REQUEST_RECOVER,    /* a strict table's shards that have lost their majority -> as a show */

	/* About rows. What an UNAVAILABLE query finds is valid, but partial. */
	REQUEST_INSERT,         /* value is a batch (row/tuple.h), ttl -> rows */
	REQUEST_QUERY,          /* value is a box (row/box.h); a page of rows (row/tuple.h) */
	REQUEST_COUNT_ROWS,     /* value is a box -> rows */
	REQUEST_SUMMARIZE_ROWS, /* value is a box -> rows, and columns or groups */
	REQUEST_DELETE_ROWS,    /* value is a box; deletes a page -> rows */
	REQUEST_REBALANCE,      /* -> balance, when the rows have moved */
	REQUEST_KINDS,
};

/*
 * Where a page starts: zeroed for the first, then each result's `next`. Lists run in order of
 * `major` and ignore `minor`, so any `major` is a valid place to start one.
 */
struct page_mark {
	uint64_t major, minor;
};

enum update_action {
	UPDATE_PUT,
	UPDATE_DELETE,
	UPDATE_ADD_INTEGER, /* `increment` */
	UPDATE_ADD_REAL,    /* the request's value, as text */
};

enum update_condition {
	IF_ANY,
	IF_ABSENT,
	IF_PRESENT,
	IF_UNWRITTEN, /* it has no value, and no delete or expiry is remembered */
	IF_VERSION,
	IF_EQUAL,
	IF_UNEQUAL,
};

/* A read and a write in one step, in a strict table. */
struct update {
	enum update_action action;
	enum update_condition condition;
	struct version version; /* to compare with */
	struct bytes value;     /* likewise */
	int64_t increment;
	bool keeps_ttl; /* of a value that is there */
};

/* Bits: what a node is asked for besides its description. The numbers are on the wire. */
enum describe_ask {
	ASK_PING = 1,   /* for nothing at all but an answer */
	ASK_SURVEY = 2, /* to begin wire_survey() */
	ASK_HEALTH = 4, /* for a short report */
	ASK_STATUS = 8, /* for a full one */
};

struct request {
	enum request_kind kind;
	struct bytes name;
	struct bytes value;
	usec_t ttl;             /* 0 takes the table's */
	struct version version; /* that an event had in a backup; zero for a new one */
	struct timestamp time;
	bool names_only;
	/* A put, an add or an insert that yields to any other write or delete: OUTCOME_UNMET. */
	bool restores;
	bool with_times; /* only for whoever shows the result */
	bool newest_first;
	unsigned hops; /* how far a get or a list also asks, if each node has only a sample */
	struct page_mark from;
	uint64_t limit; /* the most items in a page; 0 leaves it to the node */
	struct clauses clauses;
	struct table_options options;
	struct address node;
	struct update update;
	uint8_t asks;
};

struct item {
	struct bytes key; /* without the table; only in lists and watches */
	struct bytes value;
	usec_t ttl;                      /* what is left, or NEVER */
	struct version version;          /* unique; a series is in this order */
	struct page_mark mark;           /* a page from here starts with this item */
	struct bytes extra;              /* see store/extra.h */
	const struct list_entry *writer; /* in a guarded table; NULL otherwise */
};

struct table_report {
	char name[TABLE_NAME_MAX + 1];
	bool declared;     /* by `table create` or `table set`, not by use */
	bool hides_events; /* it had some under another placement, and cannot show them now */
	struct table_options options;
};

#define NEIGHBOUR_REPORTS_MAX 255

struct neighbour_report {
	struct address address;
	char name[NODE_NAME_MAX + 1]; /* may be empty */
	uint32_t distance;
	bool adjacent; /* one radio hop away; if not, the kernel's mesh lies between them */
	/* These two are zero if the node has no session with it, or is of level 0. */
	char interface[LINK_NAME_MAX + 1];
	struct link_quality quality; /* without the byte counts */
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

/* What a node tells of itself. Whoever wants a map of the mesh walks from one to the next. */
struct description {
	uint64_t id;
	char name[NODE_NAME_MAX + 1]; /* may be empty */
	bool placed;
	struct position position;
	struct neighbour_report *neighbours;
	size_t neighbour_count;
	uint32_t distance; /* from the node that asked */

	/* If it did not, the above is what routing knows of it, and the rest is zero. */
	bool answered;
	bool draining, observer, surveying;
	uint64_t gauges[GAUGES];
	usec_t round_trip;
	struct bytes report; /* from its node_reporter, if one was asked for; not checked */
};

/* All of it is valid only during the callback. */
struct result {
	enum outcome outcome;
	const char *reason; /* unless OUTCOME_OK: the cause, and what to do about it */
	/* Why a list, a series or a query that went well may still lack something, or NULL. */
	const char *caveat;

	const struct item *items;
	size_t item_count;
	const struct item *written; /* by an update, unless it deleted */
	/*
	 * A page may be empty and still have more. When a page of a list is UNAVAILABLE, `more` and
	 * `next` lead past the part that could not be read.
	 */
	bool more;
	struct page_mark next;

	struct summary summary;
	const struct groups *groups; /* may be NULL if there are none */
	const struct description *description;

	uint64_t rows;
	const struct column_summary *columns;
	size_t column_count;
	struct balance_report balance;

	const struct table_report *tables;
	size_t table_count;
	const struct shard_report *shards;
	size_t shard_count;
};

typedef void node_done(void *arg, const struct result *result);

/* Why the answer to a list, a series or a query may lack something, or NULL if it is whole. */
static inline const char *result_shortfall(const struct result *result)
{
	return result->outcome == OUTCOME_OK ? result->caveat : result->reason;
}

#endif
