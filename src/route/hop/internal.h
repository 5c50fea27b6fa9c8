/*
 * What the files behind hop.h share. origin.c makes this node's advert, learn.c keeps the graph,
 * flood.c spreads adverts quickly, and sync.c repairs what flooding missed. owner.c and forward.c
 * answer from the graph, and segment.h has what routed links need.
 */
#ifndef ROUTE_HOP_INTERNAL_H
#define ROUTE_HOP_INTERNAL_H

#include "base/log.h"
#include "route/hop/paths.h"
#include "route/router.h"

enum hop_message {
	HOP_FLOOD = MESSAGE_TYPE_ROUTING,
	HOP_SUMMARY,
	HOP_REPAIR,
};

/* The neighbours that need not be sent an advert heard from one of them. */
struct cover {
	uint64_t first; /* if it was news */
	uint64_t again; /* if we had it already */
};

/* What `hop` keeps for a neighbour. */
struct adjacency {
	TAILQ_ENTRY(adjacency) entry;
	struct neighbour *neighbour;
	uint64_t bit;  /* stands for it in sets of neighbours */
	uint32_t cost; /* as advertised, on a routed link */
	usec_t since;
	struct cover cover; /* zero until it is worked out */

	uint64_t digest; /* the last that it told */
	bool differs;    /* from ours, and we have not compared since */
	bool asked;      /* it began the comparison */
};

struct flood {
	uint64_t *owed; /* by slot: the neighbours that may lack the advert; NULL when idle */
	size_t size;
	struct timer timer;
};

struct sync {
	struct timer timer;
	usec_t last_at;
	usec_t wanted_since;
};

/* This node's own advert. */
struct origin {
	struct advert_version version; /* the serial is the highest seen with our id */
	struct timer timer;
	usec_t last_at;
	bool superseded;    /* the mesh has a newer advert with our id */
	unsigned conflicts; /* how often that happened of late */
	usec_t conflict_at;
	usec_t silent_until;
	uint64_t clashes;
};

struct hop {
	struct router_host *host;
	TAILQ_HEAD(, adjacency) adjacencies;
	struct graph graph;
	usec_t graph_changed_at;
	struct origin origin;
	struct flood flood;
	struct sync sync;
	struct segment *segments[LINKS_MAX]; /* of the routed links that are up */

	struct paths paths;
	uint64_t digest; /* of the members' adverts */
	unsigned level;  /* the members' lowest */
	struct timer update;
	usec_t updated_at;
	unsigned changes; /* to report at the next update */

	struct timer expiry;
	bool full; /* the graph refused an advert */
	struct log_limit log;
};

static inline usec_t hop_now(const struct hop *hop)
{
	return hop->host->timers->now;
}

static inline uint32_t hop_seconds(const struct hop *hop)
{
	return (uint32_t)(hop_now(hop) / SECOND);
}

/* The members on this node's largest segment; 0 if it has no routed link. */
size_t segments_size(const struct hop *hop);

void learn_init(struct hop *hop);
void learn_free(struct hop *hop);

/* Stores an advert, floods it and has paths updated. False if there is no room. */
bool learn_store(struct hop *hop, const struct advert *advert);

/* Takes the adverts of a HOP_FLOOD or a HOP_REPAIR. */
void learn_input(struct hop *hop, struct neighbour *from, struct bytes adverts, bool repair);

void origin_init(struct hop *hop);
void origin_neighbours_changed(struct hop *hop, bool gained);
void origin_tidied(struct hop *hop);
void origin_fields_changed(void *hop);

/* An advert with our id came back. */
void origin_heard(struct hop *hop, struct advert_version version);

void flood_init(struct hop *hop);
void flood_free(struct hop *hop);

/* A bit for a new neighbour. */
uint64_t flood_free_bit(const struct hop *hop);

struct cover flood_cover(const struct hop *hop, const struct neighbour *sender);

/* This node has other neighbours, or one of them has. */
void flood_forget_covers(struct hop *hop);

/* Owes the advert to all neighbours, and then no longer to those in `covered`. */
void flood_owe(struct hop *hop, slot_t slot);
void flood_settle(struct hop *hop, slot_t slot, uint64_t covered);

static inline bool flood_owes(const struct hop *hop, slot_t slot)
{
	return slot < hop->flood.size && hop->flood.owed[slot] != 0;
}

/* See struct router_ops. */
size_t owner_holders(void *router, const point_t *points, size_t count, struct address *out);
bool owner_would_hold(void *router, const point_t *points, size_t count, size_t lost);
bool owner_walk(void *router, point_t point, size_t steps, struct route_step *out);
struct neighbour *forward_next_hop(void *router, struct envelope *envelope, uint64_t came_from);
uint32_t forward_distance(void *router, struct address a, struct address b);
void forward_each_nearby(void *router, void (*visit)(void *, struct neighbour *), void *arg);
void forward_each_peer(void *router, void (*visit)(void *, const struct route_peer *), void *arg);

void sync_init(struct hop *hop);
uint64_t sync_digest(const struct hop *hop);
void sync_heard_digest(struct hop *hop, struct adjacency *from, uint64_t digest);
void sync_input(struct hop *hop, struct adjacency *from, struct bytes summary);

/* Sends a run of adverts as one message, if there are any, and empties the buffer. */
void hop_send_adverts(struct neighbour *to, uint8_t type, struct buf *adverts);

/* A run of adverts is sent once it is this long. */
#define HOP_BATCH (32 * KIB)

#endif
