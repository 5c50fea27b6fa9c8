/* What a message carries with it about its path so far. A zeroed one is at the start. */
#ifndef ROUTE_TREE_TRAIL_H
#define ROUTE_TREE_TRAIL_H

#include "base/util.h"

enum trail_mode {
	TRAIL_GREEDY,
	TRAIL_PERIMETER,
	/* From here on the tree is being searched. */
	TRAIL_CLIMB,   /* to a node that it has not been at */
	TRAIL_DESCEND, /* into a subtree that may have the node */
	TRAIL_RETURN,  /* out of one that had not */
	TRAIL_MODES,
};

struct trail {
	enum trail_mode mode;
	bool bounced; /* it only tells that its `from` was not found */
	uint32_t hops;

	/* The scheme's own. */
	uint32_t perimeter_hops;
	uint32_t face;
	uint64_t mark;

	uint32_t below; /* how far it is beneath the highest node that it has been at */
	uint32_t laps;  /* how often the whole tree has been searched */
};

#endif
