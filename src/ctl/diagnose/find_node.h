/* Finds the node that a user names. */
#ifndef CTL_DIAGNOSE_FIND_NODE_H
#define CTL_DIAGNOSE_FIND_NODE_H

#include "ctl/map/node_address.h"

/* Takes a name or an id. Fails unless exactly one node in reach has it. */
struct node_address find_node(struct connection *connection, const char *name);

#endif
