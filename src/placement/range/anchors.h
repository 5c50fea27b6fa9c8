/*
 * Finding an anchor that each node owns, so that a zone map can give every node the same load. Not
 * every routing has a list of members, so it tries points until it has met all the owners.
 */
#ifndef PLACEMENT_RANGE_ANCHORS_H
#define PLACEMENT_RANGE_ANCHORS_H

#include "placement/range/range.h"

struct anchor {
	anchor_t anchor;
	struct address owner;
	int64_t rank; /* while they are being arranged */
};

/* A zeroed one is ready for a search. */
struct anchor_set {
	struct anchor anchors[ZONES_MAX]; /* each with another owner */
	size_t count;
	size_t kept; /* the first ones, which the present map has, in its order */
	size_t mesh_size;
	bool awaits_routing;
	size_t checked, tried; /* of the present map's anchors, and of the others */
};

/* Goes on for a bounded while, or until routing must ask the mesh. True when it is finished. */
bool anchor_set_search(struct anchor_set *anchors, const struct range_table *state);

/* Orders the anchors so that neighbouring zones go to near nodes, or so that few zones move. */
void anchor_set_arrange(struct anchor_set *anchors, const struct range_table *state);

#endif
