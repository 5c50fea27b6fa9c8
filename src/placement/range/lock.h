/*
 * A lock on rebalancing a table. Two maps that followed the same one would not know of each other's
 * holders, so a node asks the table's arbiter, the owner of its hash, before it publishes one. The
 * arbiter also turns down most appeals, which overloaded nodes make unasked, and so saves the mesh
 * their histograms. It keeps nothing on disk, and a lock lapses by itself.
 */
#ifndef PLACEMENT_RANGE_LOCK_H
#define PLACEMENT_RANGE_LOCK_H

#include "placement/range/range.h"
#include "table/serve.h"

/* The numbers are on the wire. */
enum lock_verb {
	LOCK_CLAIM,
	LOCK_APPEAL,  /* a claim by a node that finds itself overloaded, with so many rows */
	LOCK_RELEASE, /* by a node that has counted so many rows in the table */
};

struct lock_request {
	enum lock_verb verb;
	uint64_t ticket; /* random, and the same throughout one rebalance */
	uint64_t rows;
};

struct lock_answer {
	bool granted;
	uint64_t rows; /* in the table, when it was last counted */
	usec_t wait;   /* before an appeal could be granted; 0 if the node is not overloaded */
};

/* False if routing must ask the mesh first. */
bool lock_arbiter(const struct table *table, struct address *out);

void lock_request_write(struct buf *out, const struct table *table, struct lock_request request);
struct lock_answer lock_answer_read(struct cursor *in);

plain_handler lock_serve;

#endif
