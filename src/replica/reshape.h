/*
 * When a table's shards change, its replicas are made anew. The old ones may know of strays and
 * hosts, which no definition names. They are carried over as partners of the new replicas that have
 * any of the same slots, so that no holder is current before it has heard from them.
 */
#ifndef REPLICA_RESHAPE_H
#define REPLICA_RESHAPE_H

#include "table/catalog.h"

/* A zeroed one is empty. */
struct carryover {
	struct carried_node *each;
	size_t count;
};

/* Before the old replicas are freed. */
struct carryover carryover_collect(struct table *table);

/* Once the new definition is in force. Frees them. */
void carryover_apply(struct carryover *carryover, struct table *table);

#endif
