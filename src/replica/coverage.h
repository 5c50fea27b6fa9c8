/*
 * Who may say "not found" while nodes are absent. When every holder of a shard goes out of reach,
 * other nodes take their places, and are soon current with nothing. So a replica also keeps track
 * of what it covers: the records of which it has all that were written before the absent nodes
 * went.
 *
 * A current holder covers its part while too few nodes are absent to have every copy. From then on
 * coverage passes only from replica to replica, with the records, until the absence is over.
 */
#ifndef REPLICA_COVERAGE_H
#define REPLICA_COVERAGE_H

#include "store/record.h"

struct replica;
struct table;

struct coverage {
	bool values;
	stripes_t stripes; /* of events */
};

/* Brings it up to date. */
void coverage_review(struct replica *replica);

/* Nodes have just gone, and the replica has yet to work out its holders again. */
void coverage_take_loss(struct replica *replica);

/* For a partner, which may know of a loss that this node has yet to hear of. */
struct coverage coverage_pass_on(struct replica *replica);

/* The replica has all that a partner with this coverage had. */
void coverage_inherit(struct replica *replica, struct coverage theirs);

/* Ends an answer to a client. It writes nothing unless the table is in doubt. */
void coverage_write(struct buf *out, struct table *table, struct replica *replica);
struct coverage coverage_read(struct cursor *in);

#endif
