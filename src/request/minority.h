/*
 * Notices that this node has lost most of its mesh at once. Its side goes on serving what it holds,
 * but most records may be on the other, so lists, series and queries must say that they are
 * partial. The larger side cannot tell a few nodes that are cut off from a few that have died.
 */
#ifndef REQUEST_MINORITY_H
#define REQUEST_MINORITY_H

#include "base/timer.h"

#define REASON_MINORITY "most of the mesh is out of reach, and may hold more"

/* After this long the rest is taken to be gone for good. */
#define MINORITY_TIMEOUT HOUR

/* A zeroed one is ready. */
struct minority {
	size_t members;
	size_t before; /* the members that it had when the latest run of losses began */
	usec_t run_until, drain_until;
	usec_t until; /* it is on the smaller side, if this is still to come */
};

/* Takes bits of enum route_change, and the size of the mesh after them. */
void minority_follow(struct minority *minority, unsigned changes, size_t members, usec_t now);

/* How many nodes this one is cut off from, if they are the greater part. Otherwise 0. */
size_t minority_missing(const struct minority *minority, usec_t now);

#endif
