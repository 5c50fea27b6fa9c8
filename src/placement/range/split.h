/*
 * A query that is split along the way (DIM, section 2.1). It goes to one holder of each zone along
 * a spanning tree (rpc/multicast.h). Each node answers for its own zones, passes the rest on, and
 * adds up what comes back. Only a current holder answers, and nothing is tried twice: whoever asked
 * deals with the parts that are left.
 */
#ifndef PLACEMENT_RANGE_SPLIT_H
#define PLACEMENT_RANGE_SPLIT_H

#include "placement/range/aggregate.h"
#include "placement/range/range.h"
#include "rpc/call.h"

#define PARTS_MAX REPLICAS_MAX

/* The numbers are on the wire. */
enum part_state {
	PART_UNANSWERED,
	PART_BEGUN, /* `rest` is what is left, which may be all of it */
	PART_DONE,
};

/* The rest of one zone. */
struct part {
	struct id_range rest;
	struct address holder;
	unsigned zone;
	bool leads; /* of a paged query: it may fill a page, where the others send all or none */
	enum part_state state;
};

/* The parts are in the order asked, and valid during the call. The callee takes the aggregate. */
typedef void split_done(void *arg, const struct part *parts, size_t count,
                        struct aggregate *aggregate);

/*
 * Copies the query and the parts, of which there is at least one. With `teach` the definition goes
 * along, for holders that are unlikely to have it.
 */
void split_start(struct table *table, const struct row_query *query, const struct part *parts,
                 size_t count, bool teach, split_done *done, void *arg);

void split_serve(struct core *core, const struct caller *caller, struct cursor *in);

/* Answers those parts that name this node, as far as a bounded effort goes. */
void resolve_parts(struct table *table, const struct row_query *query, struct part *parts,
                   size_t count, struct aggregate *aggregate);

#endif
