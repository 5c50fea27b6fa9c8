/*
 * Finding a seat that each node owns, so that a zone map can give every node the same load. Not
 * every routing has a list of members, so it tries points until it has met all the owners.
 */
#ifndef PLACEMENT_RANGE_ANCHORS_H
#define PLACEMENT_RANGE_ANCHORS_H

#include "placement/range/range.h"

struct seat {
	seat_t seat;
	struct address owner;
	int64_t rank; /* while they are being arranged */
};

/* A zeroed one is ready for a search. */
struct seating {
	struct seat seats[ZONES_MAX]; /* each with another owner */
	size_t count;
	size_t kept; /* the first ones, which the present map has, in its order */
	size_t mesh_size;
	size_t checked, tried; /* of the present map's seats, and of the others */
};

/* Goes on for a bounded while, or until routing must ask the mesh. True when it is finished. */
bool seating_search(struct seating *seating, const struct zoning *zoning);

/* Orders the seats so that neighbouring zones go to near nodes, or so that few zones move. */
void seating_arrange(struct seating *seating, const struct zoning *zoning);

#endif
