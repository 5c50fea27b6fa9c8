/*
 * `hop` on a routed link. The members that the kernel's mesh joins there are a segment, and each
 * has an endpoint, its MAC address. A message goes straight to an endpoint. For membership and
 * adverts each member keeps a few others as neighbours: the overlay.
 *
 * segment.c finds the endpoints and shares out the search for other nodes (discovery.h), overlay.c
 * chooses the neighbours, and failure.c deals with those that fail.
 */
#ifndef ROUTE_HOP_SEGMENT_H
#define ROUTE_HOP_SEGMENT_H

#include "route/discovery.h"
#include "route/hop/internal.h"

#define KEPT_MAX 64 /* on all routed links together */

struct endpoint {
	uint64_t id;
	struct mac mac;
	slot_t slot;
};

struct segment {
	struct hop *hop;
	unsigned link;
	struct mac_table *table;
	usec_t up_at;
	usec_t border_until; /* an adjacent address does not answer, so there may be nodes beyond */

	/* As at the last update of the paths, by rising id. This node is one of them. */
	struct endpoint *endpoints;
	struct mac *macs; /* theirs, sorted */
	size_t count, rank;

	struct timer review;
	usec_t review_by;  /* even if adverts keep coming; NEVER unless it is waiting for calm */
	usec_t credit_at;  /* from when it has saved up for changes that are merely better */
	usec_t reprice_at; /* when costs alone may next cause an advert */
	usec_t reprice_gap;

	struct discovery discovery;
};

/* Creates or destroys the link's segment, to match the host's MAC table of it. */
void segment_follow(void *router, unsigned link);
void segment_destroy(struct hop *hop, unsigned link);

/* Call it after each update of the paths. */
void segments_update(struct hop *hop);

/* Whether this node should broadcast the beacon that is due. */
bool segment_sends_beacons(void *router, unsigned link);

/* NULL if the node has none there. */
const struct endpoint *segment_endpoint(const struct segment *segment, uint64_t id);

/* Leaves `cost` at the estimate, and says so, where this node has no figure of its own. */
enum distance_source segment_cost(const struct segment *segment, const struct endpoint *endpoint,
                                  uint32_t *cost);

void overlay_init(struct segment *segment);

/* Has the neighbours reviewed soon. */
void overlay_schedule(struct segment *segment);

/* Keeps a contact that has no endpoint, unless that is for the contact to do and not `overdue`. */
void overlay_offer(struct segment *segment, struct neighbour *contact, bool overdue);

enum attempt {
	ATTEMPT_KEPT,
	ATTEMPT_PENDING,
	ATTEMPT_FAILED,
};

/* Makes it a neighbour, unless it is one. */
enum attempt overlay_join(struct segment *segment, const struct endpoint *endpoint);

/* What the state in hellos says after the digest. */
void overlay_write_state(const struct hop *hop, struct buf *out);

/* How many members a node on a routed link last said it has; otherwise 0. */
size_t overlay_members_of(const struct neighbour *contact);

/* What the next advert should give as its cost. */
uint32_t overlay_cost(const struct segment *segment, const struct neighbour *neighbour);
void overlay_reprice(struct hop *hop);

#endif
