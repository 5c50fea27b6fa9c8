/* The distances among a shard's holders, and what they make a write cost. */
#ifndef TABLE_DISTANCES_H
#define TABLE_DISTANCES_H

#include "core/core.h"
#include "table/layout.h"

/* What a frame's headers, seal and acknowledgement add to a request and its reply, on each hop. */
#define EXCHANGE_OVERHEAD 160

#define DISTANCE_FAR (64 * DISTANCE_HOP)

/* From one node to each holder. */
struct distance_row {
	uint16_t to[REPLICAS_MAX];
};

/* A node that is out of reach counts as DISTANCE_FAR away, and not as endlessly far. */
uint16_t capped_distance(struct core *core, struct address from, struct address to);

/* Of a set that is not empty. */
unsigned nearest_of(const struct distance_row *from, holders_t set);

/* The length of the multicast tree from a client to the set. `holders` has a row for each. */
uint64_t tree_length(const struct distance_row *holders, const struct distance_row *from,
                     holders_t set);

/* Writes each stripe's keepers. Returns how many stripes there are to choose from. */
size_t list_keepers(const struct layout *layout, holders_t *keepers);

/* The shortest tree that adds an event, and its stripe. */
uint64_t event_tree_length(const struct distance_row *holders, const struct distance_row *from,
                           const holders_t *keepers, size_t stripes, unsigned *best_stripe);

/* The stripe that is cheapest for this node to add events to. */
unsigned cheapest_stripe(struct core *core, const struct address *holders,
                         const struct layout *layout);

#endif
