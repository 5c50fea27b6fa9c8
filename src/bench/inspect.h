/*
 * Looks inside the nodes. Asking them as a client would costs traffic, and would teach them things,
 * so the measurement would change what it measures. Nothing here sends or alters anything,
 * unless it says so.
 */
#ifndef BENCH_INSPECT_H
#define BENCH_INSPECT_H

#include "sim/world.h"

/* Both are zeroed for a node that is down. */
struct node_status inspect_node(const struct world *world, size_t index);
struct route_status inspect_route(const struct world *world, size_t index);

/* Means over the keys, by the newest view that any live node has. NAN if none knows the table. */
struct table_summary {
	double replicas;
	double spread; /* the share of them in that mode */
	double epoch, revision;
};

/* The name of a key, without its table. */
#define KEY_FORMAT "k%zu"

struct table_summary inspect_table(struct world *world, const char *name, size_t keys);

/* The shards of TABLE_NAME. 0 if the observer does not know it, or it is a gossip table. */
unsigned inspect_shard_count(struct world *world, size_t observer);

/* That of the key with this number; 0 if there are none. */
unsigned inspect_shard_of(struct world *world, size_t observer, size_t key);

struct holders {
	size_t count;
	size_t nodes[REPLICAS_MAX];
};

/* Those that are up. None if the observer's routing must first ask, which it then does. */
struct holders inspect_holders(struct world *world, size_t observer, unsigned shard);

/*
 * Fills `out` with every node, in the order in which they would come to hold one replica of a
 * table's first shard if each before them died. `observer` must be up and know the table.
 */
void inspect_successors(struct world *world, size_t observer, const char *name, size_t replica,
                        size_t *out);

/* The routed messages that a node has originated since it started. */
uint64_t inspect_messages_sent(struct node *node);

/* Where an adaptive table of this name would first have the replicas of its first shard. */
void inspect_first_points(const char *name, size_t count, point_t *out);

#endif
