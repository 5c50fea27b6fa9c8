/*
 * What one failure can cut off. A *side* is a set of nodes, at most half of the mesh, that the loss
 * of one link or router would part from the rest. Sides nest. A *district* is an outermost router
 * together with all the sides behind it, so one failure never takes two districts.
 */
#ifndef PLACEMENT_ADAPTIVE_CUTS_H
#define PLACEMENT_ADAPTIVE_CUTS_H

#include "core/core.h"
#include "placement/adaptive/profile.h"

struct site {
	uint64_t id;
	uint32_t district;
	uint32_t side; /* one bit, if it lies in a side whose clients are due a copy; otherwise 0 */
	uint64_t flow; /* the share of the demand that passes it on the way to this node, weighed */
};

/* The mesh's nodes, by rising id. None if the routing has no map. */
struct cuts {
	struct site *sites;
	size_t count;
	uint32_t sides; /* the bits in use */
};

/* The sides of these holders are slower to lose their copy. The caller frees `sites`. */
struct cuts cuts_find(struct core *core, const struct profile *traffic,
                      const struct address *holders, size_t holder_count);

/* NULL if the map lacks it. */
struct site *cuts_site(const struct cuts *cuts, uint64_t id);

#endif
