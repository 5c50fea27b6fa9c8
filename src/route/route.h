/*
 * Routing: which node owns a point, how far it is, and how a message gets there. This is all that
 * the folders below see of the mesh. Nothing here requires a list of members, because only `hop`
 * has one.
 *
 * Hooks other than `transmit` and `write_notice` run only from route_input() or from a timer, and
 * may call anything here but route_destroy().
 */
#ifndef ROUTE_ROUTE_H
#define ROUTE_ROUTE_H

#include "base/rng.h"
#include "route/types.h"

enum routing {
	ROUTING_HOP,
	ROUTING_GEO,
	ROUTING_CORD,
};

struct route_hooks {
	void *arg;
	/* Sends one frame, without its Ethernet header. It may be lost. */
	void (*transmit)(void *arg, unsigned link, struct mac to, struct bytes frame);
	/* A whole message for this node, valid during the call. */
	void (*deliver)(void *arg, struct address from, struct bytes message);
	/* Called as soon as route_holders() or route_reachable() would answer differently. */
	void (*changed)(void *arg, unsigned changes);
	/*
	 * The notice is a few bytes that ride on beacons and handshakes, written as the frame
	 * leaves. A new neighbour's notice is read before it counts as a member.
	 */
	void (*write_notice)(void *arg, struct buf *out);
	void (*read_notice)(void *arg, uint64_t from, struct bytes notice);
	/* These two may be NULL. A route_broadcast() from a node nearby, valid during the call. */
	void (*hear)(void *arg, uint64_t from, struct bytes message);
	/* A node has come within one hop. It may only set timers. */
	void (*met)(void *arg, uint64_t id);
};

struct route_config {
	enum routing routing;
	uint64_t id;
	unsigned level; /* LEVEL_CURRENT, unless it is to speak as an earlier release does */
	const char *name;
	usec_t silent_for; /* no link is used for so long at first */
	uint8_t key[MESH_KEY_SIZE];
};

struct route;

/* `timers` and `rng` must outlive the route. With no link it is a mesh of one. */
struct route *route_create(const struct route_config *config, struct timers *timers,
                           struct rng *rng, const struct route_hooks *hooks);
void route_destroy(struct route *route);

/* Replaces the mesh key. Frames sealed with `spare`, unless it is NULL, are opened too. */
void route_set_keys(struct route *route, const uint8_t *key, const uint8_t *spare);

/* Tells the neighbours, at once and without waiting for them, that this node is going. */
void route_leave(struct route *route);

/* Adds a link, or replaces the one with this number. */
void route_link_up(struct route *route, unsigned link, const struct link_info *info);
void route_link_down(struct route *route, unsigned link);

/* All that the kernel now knows of a routed link. Without it, round trips are timed instead. */
void route_link_paths(struct route *route, unsigned link, const struct kernel_path *paths,
                      size_t count);

/* One received frame, without its Ethernet header. Any bytes are safe, padding included. */
void route_input(struct route *route, unsigned link, struct mac from, struct bytes frame);

/*
 * Takes every fix, however it jitters, or NULL when there is none. `geo` keeps its place until the
 * node has clearly moved, and a node that never had a position borrows a neighbour's.
 */
void route_set_position(struct route *route, const struct position *position);

/* `geo` disregards this node's position while it is outside the area. NULL is anywhere. */
void route_set_area(struct route *route, const struct area *area);

/* The last position that was set, under any routing. False if there has been none. */
bool route_position(const struct route *route, struct position *out);

/* Its locator may change. An address with an old one, or none, still reaches the node. */
struct address route_self(const struct route *route);

/* The nodes in reach but observers, this one included. It lags by a few seconds at most. */
size_t route_mesh_size(const struct route *route);

/*
 * The lowest protocol level among the nodes in reach, this one included. It lags as the mesh's size
 * does, and it falls again when an older node joins or returns. `changed` reports ROUTE_LEVEL.
 */
unsigned route_level(const struct route *route);

/*
 * A level that this node has at least. It is exact for a neighbour, and under `hop` for any member.
 * For others it is 0 under `hop`, and route_level() under `geo` and `cord`.
 */
unsigned route_level_of(struct route *route, struct address node);

/*
 * Copies a message and sends it to another node. Each hop retries, so it is lost only when a path
 * breaks or a queue is full, and nobody is told. It may arrive twice, or out of order. Small
 * messages overtake large ones.
 */
void route_send(struct route *route, struct address to, struct bytes message);

/* Whether a message that begins like this has yet to pass its first hop, on the path of now. */
bool route_is_sending(struct route *route, struct address to, struct bytes start);

/*
 * Sends it once to the nodes one hop away, and never floods a routed link. Where routers without
 * dcsd lie between, the nearest nodes beyond them count as one hop away. It may be lost.
 */
void route_broadcast(struct route *route, struct bytes message);

/* How many hear it. A node counts once for each link. */
size_t route_audience(struct route *route);

/*
 * Chooses a distinct node for each point in turn: its owner or, if that is taken, the first free
 * node after it. Returns how many, which is less than `count` only in a smaller mesh. Returns 0 if
 * the mesh must be asked first, or has only observers; `changed` then follows.
 */
size_t route_holders(struct route *route, const point_t *points, size_t count, struct address *out);

/*
 * All nodes agree on this as they do on route_holders(). Under `geo` and `cord` a node is found
 * only in the cell that the address's locator is in.
 */
enum availability route_availability(struct route *route, struct address node);

/*
 * Whether route_holders() would choose this node even if the nodes that it has lately lost were
 * back. False unless the routing remembers at least `lost` of them, which only `hop` does.
 */
bool route_would_hold(struct route *route, const point_t *points, size_t count, size_t lost);

/*
 * The node that is `steps` after the point's owner, who is step 0. The steps below `ring` visit
 * every node once, draining ones too, in an order that depends on the point and that all nodes
 * agree on. Returns false if the mesh must be asked first; `changed` then follows.
 */
bool route_walk(struct route *route, point_t point, size_t steps, struct route_step *out);

/*
 * A draining node stays a member and forwards, but route_holders() on every node chooses it only
 * when no other is free. That takes effect, here too, when `changed` reports ROUTE_DRAINED.
 */
void route_set_draining(struct route *route, bool draining);
bool route_is_draining(const struct route *route);

/*
 * An observer is a draining node that is never chosen, and brings no records. Beside nodes of
 * level 0 it may be taken for one that only drains.
 */
void route_set_observer(struct route *route, bool observer);
bool route_is_observer(const struct route *route);

/* False only when the node is known to be out of reach. True of this node. */
bool route_reachable(struct route *route, struct address node);

/* Between any two nodes, as well as this one can tell. Asking may prompt it to measure. */
uint32_t route_distance(struct route *route, struct address a, struct address b);

/* The notice has news: gets it to the neighbours soon. */
void route_announce(struct route *route);

/*
 * Has every other member count this node once in `newcomers` of its status. False if the routing
 * cannot do that.
 */
bool route_mark_newcomer(struct route *route);

/*
 * Visits every other node that this one knows to be in reach: under `geo` and `cord`, its
 * neighbours. `visit` must not call back.
 */
void route_each_peer(struct route *route, void (*visit)(void *arg, const struct route_peer *peer),
                     void *arg);

/*
 * Visits the nodes that it remembers having lost while they did not drain: under `geo` and `cord`,
 * a few neighbours, who may be in reach another way. Each has an id, a name, the time since as
 * `silent`, and as `via` a node in reach that was its neighbour, or "".
 */
void route_each_lost(struct route *route, void (*visit)(void *arg, const struct route_peer *peer),
                     void *arg);

/* Visits each pair of neighbours that this node knows of, once. On a routed link those are the
 * pairs that watch each other, however far apart. `visit` must not call back. */
void route_each_edge(struct route *route, void (*visit)(void *arg, uint64_t a, uint64_t b),
                     void *arg);

/*
 * The same for the whole mesh, without the far pairs of a routed link that it stays connected
 * without. So a cut in this graph is likely to be a real one. Only `hop` visits any.
 */
void route_each_link(struct route *route, void (*visit)(void *arg, uint64_t a, uint64_t b),
                     void *arg);

struct route_status route_get_status(struct route *route);

/* For links that need to know of sessions, and for their measurements. */
struct wire *route_wire(struct route *route);

/* For a simulator. */
void route_set_tap(struct route *route, route_tap *tap, void *arg);

/* The bytes that the routing keeps about the mesh. It may have to look through all of them. */
size_t route_footprint(struct route *route);

/* How long answers take on this node's links; 0 while they are quiet. */
usec_t route_lag(const struct route *route);

/* How much longer a message may take while a routed link is congested; otherwise 0. */
usec_t route_patience(const struct route *route);

/* False if no routing has this name. */
bool route_parse_routing(const char *name, enum routing *out);

#endif
