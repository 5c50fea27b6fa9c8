/*
 * `hop` on a routed link. The members that the kernel's mesh joins there are a segment, and each
 * has a seat, its MAC address. A message goes straight to a seat. For membership and adverts each
 * member keeps a few others as neighbours: the overlay.
 *
 * segment.c finds the seats and shares out the search for other nodes (seek.h), and overlay.c
 * chooses the neighbours.
 */
#ifndef ROUTE_SEGMENT_H
#define ROUTE_SEGMENT_H

#include "route/hop.h"
#include "route/seek.h"

struct seat {
	uint64_t id;
	struct mac mac;
	slot_t slot;
};

struct segment {
	struct hop *hop;
	unsigned link;
	struct survey *survey;

	/* As at the last update of the paths, by rising id. This node is one of them. */
	struct seat *seats;
	struct mac *macs; /* theirs, sorted */
	size_t count, rank;

	struct timer tend;
	usec_t tend_by;    /* even if adverts keep coming; NEVER unless it is waiting for calm */
	usec_t credit_at;  /* from when it has saved up for changes that are merely better */
	usec_t reprice_at; /* when costs alone may next cause an advert */
	usec_t reprice_gap;

	struct seeker seeker;
};

/* Creates or destroys the link's segment, to match the host's survey of it. */
void segment_follow(struct hop *hop, unsigned link);
void segments_free(struct hop *hop);

/* Call it after each update of the paths. */
void segments_update(struct hop *hop);

/* NULL if the node has none there. */
const struct seat *segment_seat(const struct segment *segment, uint64_t id);

/* Leaves `cost` at the estimate, and says so, where this node has no figure of its own. */
enum distance_source segment_cost(const struct segment *segment, const struct seat *seat,
                                  uint32_t *cost);

void overlay_init(struct segment *segment);

/* Has the neighbours reviewed soon. */
void overlay_stir(struct segment *segment);

/* Keeps a contact that has no seat: there may be a whole overlay behind it. */
void overlay_offer(struct segment *segment, struct neighbour *contact);

/* Brings the costs for the next advert up to date. */
void overlay_reprice(struct segment *segment);

#endif
