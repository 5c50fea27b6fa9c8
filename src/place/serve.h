/* The callee's side of every call: one table says how each type of request is opened and served. */
#ifndef PLACE_SERVE_H
#define PLACE_SERVE_H

#include "place/call.h"
#include "place/meter.h"
#include "place/scope.h"

/* A request about a shard, once both sides agree on its definition and view. */
struct inquiry {
	struct address from;
	struct table *table;
	unsigned shard;

	/* Only in a client's request. */
	struct replica *replica; /* NULL if this node has no part in the shard */
	bool as_holder;          /* the client takes this node for one */
	bool may_lodge, lodged;  /* see response.h */

	bool current; /* it may answer this client alone */

	/* Set by its handler. */
	bool wrote;             /* the answer must wait for a commit */
	struct service service; /* for a read or a write, which leave `bytes` above 0 */
};

/* Decodes the rest of the request and adds to the answer, which is dropped unless it is OK. */
typedef enum answer serve_handler(struct inquiry *inquiry, struct cursor *in, struct buf *answer);

/* For a request that is not about one shard. */
typedef void plain_handler(struct place *place, struct cursor *in, struct buf *reply);

void serve(struct place *place, const struct caller *caller, enum message_type type,
           struct cursor *in);

#endif
