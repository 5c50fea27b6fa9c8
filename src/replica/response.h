/*
 * Answering a client. The node passes the request on along the replication tree, serves it, and
 * replies when its own answer is durable and its children have replied or taken too long. The reply
 * is its own answer, then those of the nodes behind it, each after its id or number. The client
 * asks whoever is missing directly, so a relay never has to retry.
 */
#ifndef REPLICA_RESPONSE_H
#define REPLICA_RESPONSE_H

#include "rpc/call.h"

/* In the byte that follows the request head. */
enum {
	REQUEST_AS_HOLDER = 1,
	REQUEST_FIRST = 2,           /* the callee is to count the operation */
	REQUEST_KNOWS_NEXT_VIEW = 4, /* the client knows of the view to come */
	REQUEST_ONE_STRIPE = 8,      /* it adds an event, whose stripe follows */
	REQUEST_MAY_OFFLOAD = 16, /* the client can take a record elsewhere if there is no room */
	REQUEST_OFFLOADED = 32,   /* and has done so */
	REQUEST_NUMBERED = 64,    /* the nodes behind go by their place in the view's list */
	REQUEST_PARTLY_OFFLOADED = 128, /* to too few hosts; it fails, but reads will see it */
};

/* It may follow a refusal: the node steps aside, and will not answer alone until it has caught up.
 */
#define REFUSAL_FAILING 1

call_handler response_start;

#endif
