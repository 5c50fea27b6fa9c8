/* What the files of this folder share. */
#ifndef NODE_INTERNAL_H
#define NODE_INTERNAL_H

#include "node/node.h"
#include "request/job.h"
#include "table/watchers.h"

struct node {
	char name[NODE_NAME_MAX + 1];
	struct timers timers;
	struct rng rng;
	struct store *store;
	struct route *route;
	struct core core;
	usec_t started_at;
	bool drain_unsettled; /* routing has yet to choose other holders */

	void *arg;
	void (*transmit)(void *arg, unsigned link, struct mac to, struct bytes frame);

	/* watch.c */
	LIST_HEAD(, watch) watches;
	size_t watch_count;
	struct recent *recent;
};

void describe_init(struct node *node);

void watches_init(struct node *node);
void watches_free(struct node *node);
void watches_route_changed(struct node *node);

#endif
