/*
 * How many nodes have lately gone out of reach without draining, and are not back. Not every
 * routing lists its members, so it goes by their number. A node that has never been in a mesh says
 * so when it joins one that lacks nodes, or it would count as one that is back.
 */
#ifndef CORE_ABSENCE_H
#define CORE_ABSENCE_H

#include "base/buf.h"
#include "base/cursor.h"
#include "base/timer.h"

/* After this long a node is taken to be gone for good. */
#define ABSENCE_TIMEOUT HOUR

#define LOSSES_MAX 16

/* A zeroed one is ready. */
struct absence {
	struct loss {
		usec_t at;
		size_t nodes;
	} losses[LOSSES_MAX]; /* the latest is last */
	size_t loss_count;
	size_t members, draining;
	size_t largest; /* the most members since none was absent */

	/* Nodes that have lately been counted as back, and may yet turn out to be newcomers. */
	struct {
		usec_t at, lost_at;
		size_t nodes, absent_before;
		size_t surplus; /* that came with them, and were more than had gone */
	} arrivals;

	/* Newcomers that have said so before routing has counted them. */
	size_t announced;
	usec_t announced_at;

	bool is_newcomer;   /* this node, until it has joined a mesh */
	size_t announce_at; /* the number of members at which it will have, or 0 */

	/* Of the latest change of the mesh. */
	bool grew;
	size_t before;
};

/* Takes the size of the mesh after any change, and how many of its nodes drain. */
void absence_follow(struct absence *absence, size_t members, size_t draining, usec_t now);

size_t absence_count(const struct absence *absence, usec_t now);

/* The same, but for a moment an arrival does not lower it, as it may be a newcomer. */
size_t absence_at_worst(const struct absence *absence, usec_t now);

/* After absence_follow(). True once, if this node is a newcomer that must tell the mesh so. */
bool absence_own_arrival(struct absence *absence, usec_t now);
void absence_take_newcomer(struct absence *absence, usec_t now);

/* How many nodes went at once, if they are the greater part of the mesh. Otherwise 0. */
size_t absence_of_majority(const struct absence *absence, usec_t now);

/* The time since the latest loss, or NEVER. */
usec_t absence_age(const struct absence *absence, usec_t now);

/* The time since the earliest loss whose nodes are still awaited, or -1. */
usec_t absence_span(const struct absence *absence, usec_t now);

/* Takes the absent nodes to be gone for good. */
void absence_forget(struct absence *absence);

/*
 * For a neighbour that has just started, and has seen no loss. Writes nothing if none is absent.
 * Unless the absence `matters`, a newcomer may take the place of an absent node.
 */
void absence_write(const struct absence *absence, bool matters, struct buf *out, usec_t now);
void absence_read(struct absence *absence, struct cursor *in, usec_t now);

#endif
