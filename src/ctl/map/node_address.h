/* What the daemon needs to ask another node. */
#ifndef CTL_MAP_NODE_ADDRESS_H
#define CTL_MAP_NODE_ADDRESS_H

#include "socket/connection.h"

struct node_address {
	uint64_t id, locator;
};

/* Of a reply's "id" and "locator". */
struct node_address node_address_of(struct reply about);

/* Adds the two words by which a command names it. */
void node_address_send(struct connection *connection, struct node_address address);

#endif
