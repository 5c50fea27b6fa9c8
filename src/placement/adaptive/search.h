/*
 * Choosing holders is facility location: each request goes to the nearest, and a write then goes
 * along the tree that joins them. Greedy additions and swaps come close to the best set.
 */
#ifndef PLACEMENT_ADAPTIVE_SEARCH_H
#define PLACEMENT_ADAPTIVE_SEARCH_H

#include "placement/adaptive/candidates.h"

/* The distances from each candidate to the others and to the clients. */
struct search;

/* Both must outlive it. Release it with free(). */
struct search *search_measure(const struct candidates *pool, const struct plan_input *input);

struct search_terms {
	size_t least, most; /* holders */
	bool spread;
	uint64_t horizon; /* how many times the traffic a move has to pay for itself */
};

/*
 * The holders, in their order: the primaries run as little risk as any of them could. If the
 * terms are for a spread shard, it also writes the spares as a view has them.
 */
struct subset search_holders(struct search *search, const struct search_terms *terms,
                             struct buf *spares);

#endif
