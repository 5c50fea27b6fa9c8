/*
 * The neighbour layer: finds the nodes one hop away, proves that each link works both ways, watches
 * that it still does, and carries messages over it. It knows nothing of routing. dcsd-wire(7) has
 * the protocol.
 *
 * On a routed link every node is one hop away, so the routing says whom it wants. A node there with
 * which there is a session is a contact, and a neighbour only while one of the two keeps the other.
 *
 * Only `transmit`, `write_notice` and `write_state` may run outside wire_input() and the timers.
 * The other hooks may call anything here but wire_destroy().
 */
#ifndef WIRE_WIRE_H
#define WIRE_WIRE_H

#include "base/buf.h"
#include "base/rng.h"
#include "base/timer.h"
#include "wire/link.h"

#define WIRE_MESSAGE_MAX   (321 * KIB)
#define WIRE_BROADCAST_MAX (16 * KIB)
#define WIRE_NAME_MAX      64
#define WIRE_NOTICE_MAX    64
#define WIRE_STATE_MAX     32
#define NEIGHBOURS_MAX     1024
#define WIRE_KEYS_MAX      5

/* A knock is a frame in the clear, which is not the wire's to read. See trust/knock.c. */
#define WIRE_KNOCK_LEAD 0x80
#define WIRE_KNOCK_SIZE LINK_MTU_MIN

/* The first byte of a message about the member list. No routing uses it. */
#define WIRE_TRUST_MESSAGE 0xfe

/* With this many on a link, a node meets only those that it cannot reach through them. */
#define WIRE_CROWD 32

/* How a node's member list stands. The fields are hashes; see trust/internal.h. */
struct list_state {
	uint64_t authority, label, key, digest;
};

/* What trust/exchange.c keeps about a neighbour. */
struct list_exchange {
	struct list_state told;
	bool owed;     /* it has yet to hear this node's state */
	bool has_news; /* it may have something to pull */
	uint8_t tries;
};

/*
 * One node on one link; a node may be several. Valid from `up` until `down` returns. A contact that
 * is no neighbour is valid until the caller returns.
 */
struct neighbour {
	uint64_t id;
	char name[WIRE_NAME_MAX + 1];
	unsigned link;
	struct mac mac;
	uint8_t level;  /* of the protocol, as its hello said */
	bool routed;    /* its link is */
	bool kept;      /* by this node */
	bool forgot_us; /* for `down`: it lives, and has begun another handshake */
	unsigned tries; /* that a frame takes on a direct link, roughly; 1 unless it is poor */
	unsigned proofs_owed; /* answers that it must give before paths may use it */
	usec_t heard_at;
	uint8_t state[WIRE_STATE_MAX]; /* on a routed link: what its routing last said */
	uint8_t state_size;
	struct list_exchange list;
	void *data; /* the routing's own; NULL in a mere contact */
};

/* The hooks that go straight to the routing. */
struct wire_routing_hooks {
	void (*down)(void *router, struct neighbour *neighbour);
	/* Its `tries` have changed, or it owes no more proof. It may only set timers. */
	void (*regraded)(void *router, struct neighbour *neighbour);
	/* On a routed link: whether this node broadcasts the beacon that is due, or others do. */
	bool (*sends_beacons)(void *router, unsigned link);
	/* The state rides on beacons and hellos, and is read after `up`, unless this is NULL. */
	void (*write_state)(void *router, struct buf *out);
	void (*read_state)(void *router, struct neighbour *from, struct bytes state);
};

struct wire_hooks {
	void *arg;
	void (*transmit)(void *arg, unsigned link, struct mac to, struct bytes frame);

	void (*up)(void *arg, struct neighbour *neighbour);
	/* A message that was sent or broadcast, by a contact too, valid during the call. */
	void (*receive)(void *arg, struct neighbour *from, struct bytes message);
	/* After `down`: a message for that neighbour that may not have arrived. */
	void (*returned)(void *arg, uint64_t id, struct bytes message);
	/* Whether a crowded link can do without this node as a neighbour. */
	bool (*is_near)(void *arg, uint64_t id);

	/* On routed links only: a handshake is complete. */
	void (*contact)(void *arg, struct neighbour *contact);
	/* A hello was answered after this long. */
	void (*timed)(void *arg, struct neighbour *contact, usec_t trip);
	/* A beacon came from a node that is no contact. */
	void (*heard)(void *arg, unsigned link, struct mac from);
	/* Whether the kernel says that it has a path there. */
	bool (*has_path)(void *arg, unsigned link, struct mac to);

	/* The notice rides on beacons and hellos, and is read before `up`. */
	void (*write_notice)(void *arg, struct buf *out);
	void (*read_notice)(void *arg, uint64_t from, struct bytes notice);

	void *router;
	const struct wire_routing_hooks *routing;
};

/* For a node under an authority. */
struct wire_trust_hooks {
	void (*up)(void *arg, struct neighbour *neighbour);
	void (*receive)(void *arg, struct neighbour *from, struct bytes message);
	void (*knock)(void *arg, unsigned link, struct mac from, struct bytes frame);
	/* A frame that no key opens. `to_all` is false if it was surely meant for this node. */
	void (*unopened)(void *arg, unsigned link, struct mac from, bool to_all);
};

struct wire_config {
	uint64_t id;
	const char *name;
	const uint8_t *key; /* MESH_KEY_SIZE bytes */
	uint8_t routing;    /* neighbours must agree on it */
	uint8_t level;
};

struct wire_status {
	size_t links;
	size_t neighbours; /* distinct nodes */
	size_t one_way;    /* nodes that are heard but do not answer */
	uint64_t frames_sent, bytes_sent;
	uint64_t frames_received, bytes_received;
	uint64_t frames_resent, frames_unopened, frames_spare_key;
	uint64_t id_clashes, mac_clashes, routing_clashes;
};

struct wire;

struct wire *wire_create(const struct wire_config *config, struct timers *timers, struct rng *rng,
                         const struct wire_hooks *hooks);

/* Calls no hook. */
void wire_destroy(struct wire *wire);

/* Seals with `key` from now on, and also opens with `spare` unless that is NULL. Sessions go on. */
void wire_set_keys(struct wire *wire, const uint8_t *key, const uint8_t *spare);

/*
 * The members' keys, of which the first seals. Without `shared` the keys above are out of use, and
 * a node that has no other is silent.
 */
void wire_set_member_keys(struct wire *wire, const uint8_t *const *keys, size_t count, bool shared);

/* `hooks` may be NULL, and must outlive the wire. */
void wire_set_trust(struct wire *wire, const struct wire_trust_hooks *hooks, void *arg);

/* Beacons as if every link had just come up, for a node that nobody could hear until now. */
void wire_reappear(struct wire *wire);

/* There is a node at that address, with which this one now shares a key. The link may be down. */
void wire_seek(struct wire *wire, unsigned link, struct mac mac);

/* Does nothing unless the link is up. */
void wire_send_knock(struct wire *wire, unsigned link, struct mac to, struct bytes frame);

/* Ends the sessions with those nodes, without a word. */
void wire_drop_nodes(struct wire *wire, bool (*chosen)(void *arg, uint64_t id), void *arg);

/* Says goodbye on every link and takes it down. */
void wire_leave(struct wire *wire);

/* The same to one neighbour, whose link stays up. */
void wire_part(struct neighbour *neighbour);

void wire_link_up(struct wire *wire, unsigned link, const struct link_info *info);
void wire_link_down(struct wire *wire, unsigned link);
bool wire_link_is_up(const struct wire *wire, unsigned link);

/* Of a link that is up, or has been. */
const struct link_info *wire_link_info(const struct wire *wire, unsigned link);

void wire_input(struct wire *wire, unsigned link, struct mac from, struct bytes frame);

/* The best link to this node, or NULL if it is no neighbour. */
struct neighbour *wire_find(struct wire *wire, uint64_t id);

/* These three are for a link that is up, mostly a routed one. NULL if there is no contact at that
 * address. */
struct neighbour *wire_contact(struct wire *wire, unsigned link, struct mac mac);

/* Begins a handshake if there is none. `pending` then says whether it is worth waiting for. */
struct neighbour *wire_connect(struct wire *wire, unsigned link, struct mac mac, uint64_t id,
                               bool *pending);

/* Sends one frame, which invites a node at that address to become a contact. */
void wire_solicit(struct wire *wire, unsigned link, struct mac mac);

enum {
	MARK_NONE,      /* no frame from that address has lately opened */
	MARK_HANDSHAKE, /* some have, but they may be replays */
};

/* Above those while a session is up, and then different after each frame that is its newest. */
uint64_t wire_session_mark(struct wire *wire, unsigned link, struct mac mac);

/* Runs `up` or `down` at once if that changes what the contact is. Only from a hook or a timer. */
void wire_keep(struct neighbour *contact, bool keep);

/* A message has shown that the contact keeps this node, before its hello has. */
void wire_note_kept(struct neighbour *contact);

/* Sends `head` and `body` as one message, until it arrives. False if the queues are full. */
bool wire_send(struct neighbour *to, struct bytes head, struct bytes body);

/* Whether a message that begins with `head` and `start` is still on its way there. */
bool wire_holds(struct neighbour *to, struct bytes head, struct bytes start);

/* Whether an acknowledgement is overdue, though its link seldom loses one. It may be dead. */
bool wire_is_stalled(struct neighbour *to);

/* How long messages of this size now wait for their turn. */
usec_t wire_backlog(struct neighbour *to, size_t size);

/* Whether anything that has left for it is not acknowledged yet. */
bool wire_is_busy(struct neighbour *to);

/* The largest broadcast that takes one frame, on a link that has a neighbour. */
size_t wire_broadcast_room(struct wire *wire, unsigned link);

/* Sends it once to all neighbours on the link. It may be lost. */
void wire_broadcast(struct wire *wire, unsigned link, struct bytes message);

/* The same to one contact alone, where a broadcast would flood the mesh. */
void wire_send_once(struct neighbour *to, struct bytes message);

/* Whether the link is up and has a neighbour or a contact. */
bool wire_link_is_shared(const struct wire *wire, unsigned link);

/* The neighbours on all links. NULL after the last. */
struct neighbour *wire_first(struct wire *wire);
struct neighbour *wire_next(struct neighbour *neighbour);

/* There is reason to think it dead: finds out in three seconds, or ten if the path is poor. */
void wire_probe(struct neighbour *neighbour);

/* The same, when another node has already found it dead. On a routed link it takes half as long. */
void wire_confirm(struct neighbour *neighbour);

/* The notice or the state has news: sends a beacon within `delay`, and a few more after it.
 * If `routed`, each neighbour on a routed link gets one too, which takes five times as long. */
void wire_announce(struct wire *wire, usec_t delay, bool routed);

/* How long answers take on the slowest link. Whatever repeats or floods should slow down by it. */
usec_t wire_lag(const struct wire *wire);

/*
 * How much longer anything may take to cross a routed link that is congested; otherwise 0. Giving
 * up sooner leads to second copies, which keep the congestion alive.
 */
usec_t wire_patience(const struct wire *wire);

/* What has waited through a pause takes no other way, for the lives in it have not run down. */
void wire_note_pause(struct wire *wire);

/* For a mesh that can fill a radio's queue at once: silence on routed links is borne for longer. */
void wire_set_patient(struct wire *wire, bool patient);

void wire_get_status(struct wire *wire, struct wire_status *out);

#endif
