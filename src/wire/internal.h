/* What the files behind wire.h share. */
#ifndef WIRE_INTERNAL_H
#define WIRE_INTERNAL_H

#include "base/log.h"
#include "wire/channel.h"
#include "wire/control.h"
#include "wire/frame.h"
#include "wire/path_mtu.h"
#include "wire/replay.h"

#define SILENCE_MAX (41 * SECOND) /* two beacons */

/* This node's end of a link. */
struct port {
	struct wire *wire;
	unsigned number;
	struct link_info info;
	bool up;
	uint64_t session;
	uint32_t counter;
	struct lag lag;
	struct timer beacon;
	usec_t beacon_interval;
	struct timer news; /* on a routed link: a beacon for each neighbour */
	usec_t reminder_at;
	size_t unverified, neighbours; /* the second counts contacts too */
	usec_t optional_at; /* when a crowded link may next take an optional unverified peer */
};

enum peer_state {
	PEER_UNVERIFIED, /* its frames opened, but may be replays */
	PEER_UP,         /* it echoed our token */
	PEER_GONE,       /* freed at the end of the turn, so that no caller is left holding it */
};

struct meter {
	unsigned tries, answers;
	unsigned pending; /* tries since the last answer */
	usec_t aged_at, rtt;
	uint64_t bytes_sent, bytes_received;
	uint64_t window, last_window; /* bytes */
	usec_t window_at;
	struct timer timer; /* it runs during a survey */
	unsigned hellos;
	usec_t surveyed_at;
};

/* One session of another node. */
struct peer {
	struct neighbour neighbour; /* first, so that each converts to the other */
	struct set_entry entry;
	TAILQ_ENTRY(peer) by_age;
	struct port *port;
	uint64_t session; /* 0 in an unverified peer that has sent nothing yet */

	enum peer_state state;
	uint64_t our_token, its_token;
	struct timer timer;
	unsigned hellos; /* questions that it has not answered */
	unsigned hellos_when_heard;
	unsigned tries_at_probe;
	bool clean_at_probe;
	usec_t asked_at;
	bool probing;
	bool confirming; /* a death that another node has found */
	bool accepted;   /* it is up, and may be used */
	bool keeps_us;
	bool uses_member_key;
	bool untold;           /* it may not know yet whether we keep it */
	uint32_t untold_since; /* as a stamp */
	bool optional;         /* an unverified peer on a crowded link */
	bool one_way;          /* an unverified peer that lives but does not answer */
	bool shown;            /* the `up` hook ran */
	bool stuck;            /* its messages would block the next channel too */
	usec_t stale_until;    /* its messages may be from before a pause of this node */
	usec_t up_at;
	usec_t displaced_at; /* when a later session came from the same MAC, or NEVER */

	/* loss.c */
	uint32_t loss;
	unsigned samples;
	unsigned tries; /* also on a routed link, where the neighbour's stay at 1 */
	usec_t faded_at;

	/* Apart, because a radio may hold broadcasts back while unicasts pass. */
	struct replay long_frames, short_frames;
	struct path_mtu path_mtu;
	struct meter meter;
	struct channel *channel; /* NULL until up */
	struct buf broadcast;    /* half received */
	uint32_t broadcast_counter;
};

#define DROPPED_MAX 8

/* A neighbour that was dropped. If the same session comes back, the link was at fault. */
struct dropped {
	uint64_t session;
	uint32_t loss;
	usec_t at;
	bool failed; /* as opposed to closed, as when an interface is changed */
};

/* Of each kind, the first seals and all open. */
struct frame_keys {
	struct frame_key shared[2], members[WIRE_KEYS_MAX];
	size_t shared_count, member_count;
	bool members_only;
};

struct wire {
	struct wire_hooks hooks;
	struct timers *timers;
	struct rng *rng;
	uint64_t id;
	char name[WIRE_NAME_MAX + 1];
	uint8_t routing, level;
	bool patient;
	struct frame_keys keys;
	const struct wire_trust_hooks *trust_hooks; /* NULL without an authority */
	void *trust;

	struct port *ports[LINKS_MAX];
	struct set peers;          /* all but the gone */
	TAILQ_HEAD(, peer) by_age; /* all; the last to come up is first */
	struct channel_usage usage;
	struct dropped dropped_peers[DROPPED_MAX];
	size_t dropped_count;
	size_t broadcast_bytes;
	struct wire_status status;
	struct log_limit key_log, clash_log, stuck_log;
};

#define MAC_FORMAT "%02x:%02x:%02x:%02x:%02x:%02x"
#define MAC_OCTETS(mac)                                                                            \
	(mac).octets[0], (mac).octets[1], (mac).octets[2], (mac).octets[3], (mac).octets[4],       \
		(mac).octets[5]

static inline usec_t port_stretch(const struct port *port, usec_t wait)
{
	return lag_stretch(&port->lag, wait, port->wire->timers->now);
}

static inline size_t peer_mtu(const struct peer *peer)
{
	return peer->path_mtu.limit + FRAME_SHORT_OVERHEAD;
}

/* The frame is sent once under each, which is seldom more than one. Returns how many. */
size_t keys_for_sealing(struct port *port, struct mac to, const struct frame_key *out[2]);

/* As frame_open(), with every key. */
struct bytes keys_open(struct wire *wire, struct frame *frame, uint8_t space[FRAME_MAX]);

struct port *port_create(struct wire *wire, unsigned number);
void port_start(struct port *port);
void port_stop(struct port *port);
void port_announce(struct port *port, usec_t delay);
size_t port_mtu(const struct port *port);
void port_send_short(const struct peer *to, struct bytes body);
void port_send_long(struct port *port, struct mac to, const struct control *control);

/* Sends a hello or, without one, a beacon. */
void port_send_beacon(struct port *port, struct mac to, const struct hello *hello);

/* The sessions that come from one MAC. There is seldom more than one. */
struct peer *peer_first_at(struct port *port, struct mac mac);
struct peer *peer_next_at(struct peer *peer);

/* NULL if there is no room for another. */
struct peer *peer_create(struct port *port, const struct frame_header *header, uint64_t id);
void peer_drop(struct peer *peer);
void peer_free(struct peer *peer);

/* Sends a hello that asks, or that answers `question`, or both. */
void peer_send_hello(struct peer *peer, bool ask, const struct hello *question);

/* Asks an unverified peer for an echo, a few times at first and once more if it was given up. */
void peer_verify(struct peer *peer, usec_t delay);
bool peer_given_up(const struct peer *peer);
void peer_give_up(struct peer *peer);

/* An unverified peer that had sent nothing turns out to have this session. */
void peer_identify(struct peer *peer, const struct frame_header *header);

/* The echo came, in the frame with this counter. */
void peer_establish(struct peer *peer, uint32_t counter, size_t mtu);

/* A probe drops the peer unless it answers. */
void peer_probe(struct peer *peer);
void peer_answered(struct peer *peer);

/* It is silent, and so is another, though the kernel has a path to both. */
bool peer_may_be_congested(const struct peer *peer);

/* Probes until it answers a hello that says whether it is kept. */
void peer_tell(struct peer *peer);

/* The channel's `sample` hook. */
void loss_sample(void *arg, bool lost);

/* It has carried enough to tell, and lost little. */
bool loss_is_known_low(const struct peer *peer);

/* Whenever a beacon or a hello comes. */
void loss_fade(struct peer *peer);

/* A hello was answered. Call it while `hellos` still counts them. */
void loss_note_answer(struct peer *peer);

void loss_remember(struct peer *peer);
void loss_recall(struct peer *peer);

void meter_init(struct peer *peer);
void meter_count(struct peer *peer, size_t sent, size_t received);

/* A hello asks, and one is answered; and what the channel's `sample` hook tells. */
void meter_ask(struct peer *peer);
void meter_answer(struct peer *peer, usec_t trip);
void meter_sample(struct peer *peer, bool lost);

/* Remembers that the address does not answer, so that callers do not wait for it. */
void contact_failed(struct port *port, struct mac mac);

/* Solicits, now and then, a node that believes in a session which this one does not have. */
void contact_remind(struct port *port, struct mac mac);

/* Shows the peer as a neighbour, or ceases to, as `kept` and `keeps_us` say. */
void contact_review(struct peer *peer);

void broadcast_send(struct port *port, struct mac to, struct bytes message);
void broadcast_discard(struct peer *peer);

/* Takes every long frame from a neighbour. */
void broadcast_input(struct peer *peer, uint32_t counter, const struct control *control);

/* Acts on a long frame that opened. */
void handshake_input(struct port *port, const struct frame_header *header,
                     const struct control *control);

#endif
