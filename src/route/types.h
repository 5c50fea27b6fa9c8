/* The part of route.h that the routings share with its callers. */
#ifndef ROUTE_TYPES_H
#define ROUTE_TYPES_H

#include "route/address.h"
#include "route/distance.h"
#include "route/level.h"
#include "route/position.h"

#define ROUTE_MESSAGE_MAX   (320 * KIB)
#define ROUTE_NOTICE_MAX    64
#define ROUTE_BROADCAST_MAX (15 * KIB)

/* Bits: what route_hooks.changed reports. */
enum route_change {
	ROUTE_GAINED = 1,  /* nodes came into reach, or restarted: they may bring records */
	ROUTE_LOST = 2,    /* nodes went out of reach */
	ROUTE_MOVED = 4,   /* paths changed, or a route_holders() that was pending has its answer */
	ROUTE_DRAINED = 8, /* a node, maybe this one, began or ceased to drain */
	ROUTE_LEVEL = 16,  /* route_level() has changed */
	ROUTE_OBSERVERS = 32, /* one came or went, which is neither a gain nor a loss */
};

/* Whether a node is in reach and does not drain. */
enum availability {
	NODE_UNAVAILABLE,
	NODE_AVAILABLE,
	NODE_UNDECIDED, /* the mesh must be asked first; `changed` then follows */
};

struct route_step {
	size_t ring;         /* how many nodes there are */
	struct address node; /* its id is 0 if the walk has gone all the way round */
	bool wrapped;        /* it has passed the end of the point space, and begun again */
};

struct route_peer {
	uint64_t id;
	point_t locator;
	const char *name;
	const struct position *position; /* NULL unless the routing has been told it */
	uint32_t distance;
	enum distance_source source;
	bool adjacent;         /* one radio hop away, on a routed link too */
	const char *via;       /* the node that a message is sent to first */
	const char *interface; /* and the link to it */
	usec_t silent;         /* since it, or the neighbour that vouches for it, was heard */
	bool draining, observer;
};

struct route_status {
	const char *routing;
	size_t members;     /* this node included */
	size_t observers;   /* among those */
	size_t draining;    /* among the rest */
	bool inexact;       /* some may be counted twice */
	size_t twice;       /* how many are known to be */
	uint64_t newcomers; /* other nodes' calls of route_mark_newcomer() that it has heard of */
	size_t neighbours;
	size_t links;
	uint64_t frames_sent, bytes_sent;
	uint64_t frames_received, bytes_received;
	uint64_t frames_resent;
	uint64_t frames_unopened; /* sealed with another key, or damaged */
	uint64_t frames_spare_key;
	uint64_t messages_dropped;
	uint64_t messages_passed;    /* to a neighbour, this node's own included */
	uint64_t messages_delivered; /* here; and how many of those had to go these ways: */
	uint64_t by_perimeter, by_tree;
	size_t one_way; /* nodes that are heard but do not answer */
	/* How often a live node was seen with this one's id, a MAC in use, or another routing. */
	uint64_t id_clashes, mac_clashes, routing_clashes;
};

struct envelope;

/* It is shown each message that is passed on, and must not call back. */
typedef void route_tap(void *arg, struct mac next, const struct envelope *envelope);

#endif
