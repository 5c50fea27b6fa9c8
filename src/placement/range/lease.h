/*
 * Taking turns to rebalance a table. Two maps that followed the same one would not know of each
 * other's holders, so a node asks the table's arbiter, the owner of its hash, before it publishes
 * one. The arbiter also turns down most appeals, which saves the mesh their histograms. It keeps
 * nothing on disk, and a turn lapses by itself.
 */
#ifndef PLACEMENT_RANGE_LEASE_H
#define PLACEMENT_RANGE_LEASE_H

#include "placement/range/range.h"
#include "table/serve.h"

/* The numbers are on the wire. */
enum turn_verb {
	TURN_CLAIM,
	TURN_APPEAL,  /* a claim by a node that finds itself overloaded, with so many rows */
	TURN_RELEASE, /* by a node that has counted so many rows in the table */
};

struct turn_request {
	enum turn_verb verb;
	uint64_t ticket; /* random, and the same throughout one rebalance */
	uint64_t rows;
};

struct turn_answer {
	bool granted;
	uint64_t rows; /* in the table, when it was last counted */
	usec_t wait;   /* before an appeal could be granted; 0 if the node is not overloaded */
};

/* False if routing must ask the mesh first. */
bool turn_arbiter(const struct table *table, struct address *out);

void turn_request_write(struct buf *out, const struct table *table, struct turn_request request);
struct turn_answer turn_answer_read(struct cursor *in);

plain_handler turn_serve;

#endif
