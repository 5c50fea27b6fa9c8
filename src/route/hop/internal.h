/*
 * What the files behind hop.h share. origin.c makes this node's advert, learn.c keeps the graph,
 * flood.c spreads adverts quickly, and sync.c repairs what flooding missed. owner.c and forward.c
 * answer from the graph, and segment.h and failure.c have what routed links need.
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
	HOP_DIGEST,
};

/* The neighbours that need not be sent an advert heard from one of them. */
struct cover {
	uint64_t first; /* if it was news */
	uint64_t again; /* if we had it already */
};

/* See backlog.c. */
struct backlog {
	uint32_t *bits; /* by slot; NULL if there is none */
	size_t words;
	bool repair; /* some of it answers a summary */
	size_t in_flight;
	usec_t sent_at;
};

struct pacer {
	size_t window; /* bytes in flight, to all neighbours together */
	struct timer timer;
};

/* What `hop` keeps for a neighbour. */
struct adjacency {
	TAILQ_ENTRY(adjacency) entry;
	struct neighbour *neighbour;
	uint64_t bit;  /* stands for it in sets of neighbours */
	uint32_t cost; /* as advertised, on a routed link */
	usec_t since;
	bool pruned; /* it is sent no floods, as the spanning tree reaches it by another edge */
	size_t known_before; /* slots when it came, until the spanning tree has taken it */
	struct cover cover;  /* zero until it is worked out */
	struct backlog backlog;

	uint64_t digest; /* the last that it told */
	bool differs;    /* from ours, and we have not compared since */
	bool compared;   /* ever */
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
	struct timer check; /* sends the digest where floods do not go */
	usec_t check_by;
};

/* This node's own advert. */
struct origin {
	struct advert_version version; /* the serial is the highest seen with our id */
	struct timer timer;
	usec_t last_at;
	bool superseded;    /* the mesh has a newer advert with our id */
	bool refuting;      /* a member says that this node has failed */
	unsigned conflicts; /* how often that happened of late */
	usec_t conflict_at;
	usec_t silent_until;
	uint64_t clashes;
};

/* Neighbours on routed links that have failed: see failure.c. */
struct failures {
	struct recorded_failure *all;
	size_t count;
	struct buf former; /* the fields of this node's advert from before it restarted */
	usec_t former_until;
	uint64_t latest; /* the member that was last said to have failed */
	usec_t latest_at, probed_at;
	usec_t down_at; /* when a neighbour last went */
	struct timer timer;
};

struct hop {
	struct router_host *host;
	TAILQ_HEAD(, adjacency) adjacencies;
	struct graph graph;
	usec_t graph_changed_at;
	struct origin origin;
	struct failures failures;
	struct flood flood;
	struct pacer pacer;
	struct sync sync;
	struct segment *segments[LINKS_MAX]; /* of the routed links that are up */

	struct paths paths;
	uint64_t digest;     /* of the members' adverts */
	unsigned level;      /* the members' lowest */
	usec_t legacy_until; /* see hop_is_legacy() */
	struct timer update;
	struct timer release; /* updates again, while members are held or suspected */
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

/*
 * Whether routed links are run as nodes of level 0 need it: both ends list each edge, the overlay
 * has a ring, and floods take every edge. It outlasts such a node, which may only be restarting.
 */
static inline bool hop_is_legacy(const struct hop *hop)
{
	return hop_now(hop) < hop->legacy_until;
}

/* When the graph will have been still for this long, and for as long as a flood is delayed. */
static inline usec_t hop_calm_at(const struct hop *hop, usec_t span)
{
	return hop->graph_changed_at + span + 4 * wire_lag(hop->host->wire);
}

/* What such floods wait longer by: the members on the largest segment, or otherwise 0. */
usec_t segments_legacy_size(const struct hop *hop);

void learn_init(struct hop *hop);
void learn_free(struct hop *hop);

/* Stores an advert, floods it and has paths updated. False if there is no room. */
bool learn_store(struct hop *hop, const struct advert *advert);

/* Another node has found this one dead, so it is probed if it is a neighbour. */
void learn_probe(const struct hop *hop, uint64_t id);

/* Takes the adverts of a HOP_FLOOD or a HOP_REPAIR. */
void learn_input(struct hop *hop, struct neighbour *from, struct bytes adverts, bool repair);

void origin_init(struct hop *hop);
void origin_neighbours_changed(struct hop *hop, bool gained);
void origin_tidied(struct hop *hop);
void origin_fields_changed(void *hop);

/* An advert with our id came back. */
void origin_heard(struct hop *hop, const struct advert *advert);

/* A member says that this node has failed. */
void origin_refute(struct hop *hop);

/* A routed link has come up, where the first advert should wait for the first neighbours. */
void origin_await_neighbours(struct hop *hop);

void failure_init(struct hop *hop);
void failure_free(struct hop *hop);

/* A neighbour on a routed link has gone. */
void failure_note_down(struct hop *hop, const struct neighbour *neighbour);

/* Takes over from an advert that this node made before it restarted. */
void failure_inherit(struct hop *hop, struct bytes fields);

/* Acts on the failures in another node's new advert. */
void failure_take(struct hop *hop, const struct advert *advert);

/* Drops those that no longer matter. */
void failure_expire(struct hop *hop);
void failure_write(const struct hop *hop, struct buf *fields);

/* Has this node's edges checked, and edges made to the members that are held. */
void failure_schedule(struct hop *hop);

void flood_init(struct hop *hop);
void flood_free(struct hop *hop);

/* A bit for a new neighbour. */
uint64_t flood_free_bit(const struct hop *hop);

struct cover flood_cover(const struct hop *hop, const struct neighbour *sender);

/* This node has other neighbours, or one of them has. */
void flood_forget_covers(struct hop *hop);

/* Follows the spanning tree, after an update of the paths. */
void flood_prune(struct hop *hop);

/* Sends the latest news of the first `slots`, which was left to an edge that may be gone. */
void flood_catch_up(struct hop *hop, struct adjacency *to, size_t slots);

/* Owes the advert to all neighbours, and then no longer to those in `covered`. */
void flood_owe(struct hop *hop, slot_t slot);
void flood_settle(struct hop *hop, slot_t slot, uint64_t covered);

static inline bool flood_owes(const struct hop *hop, slot_t slot)
{
	return slot < hop->flood.size && hop->flood.owed[slot] != 0;
}

void backlog_init(struct hop *hop);
void backlog_clear(struct adjacency *adjacency);
void backlog_add(struct hop *hop, struct adjacency *to, slot_t slot);

/* False if it was not there. */
bool backlog_remove(struct adjacency *from, slot_t slot);

/* See struct router_ops. */
size_t owner_count(const struct hop *hop); /* the members but observers */
size_t owner_holders(void *router, const point_t *points, size_t count, struct address *out);
enum availability owner_availability(void *router, struct address node);
bool owner_would_hold(void *router, const point_t *points, size_t count, size_t lost);
bool owner_walk(void *router, point_t point, size_t steps, struct route_step *out);
struct neighbour *forward_next_hop(void *router, struct envelope *envelope, uint64_t came_from);
uint32_t forward_distance(void *router, struct address a, struct address b);
void forward_each_nearby(void *router, void (*visit)(void *, struct neighbour *), void *arg);
void lost_each(void *router, void (*visit)(void *, const struct route_peer *), void *arg);
void forward_each_peer(void *router, void (*visit)(void *, const struct route_peer *), void *arg);

void sync_init(struct hop *hop);
void sync_graph_changed(struct hop *hop);
uint64_t sync_digest(const struct hop *hop);
void sync_heard_digest(struct hop *hop, struct adjacency *from, uint64_t digest);
void sync_input(struct hop *hop, struct adjacency *from, struct bytes summary);

/* Sends a run of adverts as one message, if there are any, and empties the buffer. */
void hop_send_adverts(struct neighbour *to, uint8_t type, struct buf *adverts);

/* The advert of a node out of reach: owner_would_hold() needs it for as long as it matters. */
#define FORGET_AFTER_SECONDS 3600

/* A run of adverts is sent once it is this long. */
#define HOP_BATCH (32 * KIB)

#endif
