/*
 * When a table's shards change, its replicas are made anew. The old ones may know of strays and
 * hosts, which no definition names. These loose ends become partners of the new replicas that have
 * any of the same slots, so that no holder is current before it has heard from them.
 */
#ifndef REPLICA_RESHAPE_H
#define REPLICA_RESHAPE_H

#include "table/catalog.h"

/* A zeroed one is empty. */
struct loose_ends {
	struct loose_end *each;
	size_t count;
};

/* Before the old replicas are freed. */
struct loose_ends loose_ends_collect(struct table *table);

/* Once the new definition is in force. Frees them. */
void loose_ends_tie_up(struct loose_ends *ends, struct table *table);

#endif
