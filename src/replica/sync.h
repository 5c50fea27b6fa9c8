/*
 * How two replicas of a shard learn where they stand. A sync and its answer say the same things:
 * the sender's role, its token, the last token it has caught up with, who else may have records,
 * who is watching, and for a small shard a digest, which often makes a pull needless.
 */
#ifndef REPLICA_SYNC_H
#define REPLICA_SYNC_H

#include "replica/replica.h"
#include "table/serve.h"

void sync_send(struct partner *partner);

serve_handler sync_serve;

/* A client reports a holder that a write skipped. */
serve_handler sync_serve_skipped;

#endif
