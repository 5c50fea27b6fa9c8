/*
 * GPSR (GHT, section 4.1): each hop goes to the neighbour nearest the destination, and round a void
 * by the right-hand rule on the Gabriel graph. That graph is planar only if radio range is a disc,
 * so a walk round a void has a budget, and a message may always be left to the tree instead.
 */
#ifndef ROUTE_GEO_GPSR_H
#define ROUTE_GEO_GPSR_H

#include "route/tree/tree.h"

/* NULL where GPSR has no next hop, or has used up `budget` hops in perimeter mode. */
struct adjacency *gpsr_next_hop(struct tree *tree, point_t to, struct trail *trail,
                                const struct adjacency *came_from, uint32_t budget);

#endif
