/* What a node does with a client's read, write or probe, and the form of each. */
#ifndef REPLICA_HOLDER_H
#define REPLICA_HOLDER_H

#include "replica/name_hash.h"
#include "replica/stats.h"
#include "table/request_head.h"

struct holder_request {
	struct table *table;
	unsigned shard;
	struct replica *replica; /* NULL if this node has no part in the shard */
	bool as_holder;          /* the client takes this node for one */
	bool may_offload, offloaded, partly_offloaded; /* see response.h */
	bool current;                                  /* it may answer this client alone */

	/* Set by holder_serve(). */
	bool wrote;             /* the answer must wait for a commit */
	struct service service; /* for a read or a write, which leave `bytes` above 0 */
};

/* Decodes the rest of the request and adds to the answer, which is dropped unless it is OK. */
enum answer holder_serve(enum message_type type, struct holder_request *request, struct cursor *in,
                         struct buf *answer);

/* The name that the body of such a request is about, or ANY_NAME. */
name_hash_t holder_name_in(enum message_type type, struct cursor body);

/* The first byte of the answer to a write. */
enum {
	WROTE_STORED = 1,      /* it has that version, or a higher one */
	WROTE_REPLACED = 2,    /* the version that it had follows */
	WROTE_OVER_VALUE = 4,  /* and that was a live value */
	WROTE_FULL = 8,        /* it has no room; a hint follows */
	WROTE_WAITING = 16,    /* it is to be told once the record is offloaded */
	WROTE_OVERTAKEN = 32,  /* its higher version came after this write had begun */
	WROTE_LED_BEFORE = 64, /* it was current, and had none higher, when this first came */
	WROTE_REMOVED = 128,   /* this delete took the place of a live value when it first came */
};

/* The first byte of a probe. */
enum {
	PROBE_REPORT = 1,
	PROBE_USAGE = 2,     /* the report is to count the records */
	PROBE_WATCH = 4,     /* a lease follows */
	PROBE_NEXT_VIEW = 8, /* and then a view to come */
	PROBE_WARN = 16,     /* the watchers, of a write that has failed */
};

#endif
