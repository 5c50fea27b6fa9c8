/* Looking into a node's part in a gossip table, without the effects that a request would have. */
#ifndef NODE_GOSSIP_H
#define NODE_GOSSIP_H

#include "node/node.h"
#include "place/gossip/gossip.h"

/* Zeroed, and false, unless the node knows it for a gossip table. */
bool node_gossip_status(struct node *node, const char *name, struct gossip_status *out);

/* As gossip_each_cached() and gossip_never_skip(). */
void node_gossip_each_cached(struct node *node, const char *name,
                             void (*visit)(void *arg, struct bytes key), void *arg);
void node_gossip_never_skip(struct node *node);

#endif
