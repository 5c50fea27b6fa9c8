/*
 * What long frames do. A frame from an unknown session may be a replay, so all it earns is a hello
 * with a fresh token. The echo of that token proves that the session is alive and hears us.
 */
#include <inttypes.h>

#include "wire/internal.h"

/* On a crowded link a node verifies few peers, and after a wait that may spare it the need. */
#define CROWD_GAP       (250 * MILLISECOND)
#define CROWD_DELAY_MIN (1 * SECOND)
#define CROWD_DELAY_MAX (5 * SECOND)

#define JITTER_PER_PEER (10 * MILLISECOND)
#define ANSWER_WAIT     (100 * MILLISECOND)
#define DISPLACED_GRACE (3 * SECOND) /* for a session's last frames to arrive */
#define RESTART_GAP     (1 * SECOND)

static bool may_log_clash(struct wire *wire, uint64_t *counter)
{
	++*counter;
	return log_allowed(&wire->clash_log, wire->timers->now);
}

static void report_shared_mac(struct port *port, struct mac mac)
{
	if (may_log_clash(port->wire, &port->wire->status.mac_clashes))
		log_warning("%s: two nodes use the address " MAC_FORMAT "; give each its own",
		            port->info.name, MAC_OCTETS(mac));
}

/* An older session of the same node or MAC has probably ended. */
static void displace_older(struct peer *peer)
{
	struct wire *wire = peer->port->wire;
	struct peer *old;

	TAILQ_FOREACH (old, &wire->by_age, by_age) {
		if (old == peer || old->state != PEER_UP)
			continue;

		bool same_id = old->neighbour.id == peer->neighbour.id;
		bool same_mac = old->port == peer->port &&
		                mac_equal(old->neighbour.mac, peer->neighbour.mac);

		if (same_mac)
			old->displaced_at = wire->timers->now;
		if (same_id && same_mac)
			peer->neighbour.kept |= old->neighbour.kept;
		/* The gap keeps two perfect clones from displacing each other without pause. */
		if (same_id && same_mac && wire->timers->now - old->up_at >= RESTART_GAP)
			peer_drop(old);
		else if (same_id || same_mac)
			peer_probe(old);
	}
}

/* One that cannot be a neighbour stays up, unseen, so that it is not verified again and again. */
static bool is_acceptable(struct peer *peer, const struct hello *hello)
{
	struct port *port = peer->port;
	struct wire *wire = port->wire;

	if (mac_equal(peer->neighbour.mac, port->info.mac))
		report_shared_mac(port, peer->neighbour.mac);
	if (peer->neighbour.id == wire->id) {
		if (may_log_clash(wire, &wire->status.id_clashes))
			log_warning("%s: %s has this node's id, %016" PRIx64
			            "; was the state directory copied?",
			            port->info.name, hello->name, wire->id);
		return false;
	}
	if (hello->routing != wire->routing) {
		if (may_log_clash(wire, &wire->status.routing_clashes))
			log_warning("%s: %s uses another routing", port->info.name, hello->name);
		return false;
	}
	return true;
}

static void read_notice(struct peer *peer, const struct control *control)
{
	const struct wire_hooks *hooks = &peer->port->wire->hooks;

	if (control->notice.size > 0)
		hooks->read_notice(hooks->arg, peer->neighbour.id, control->notice);
}

static void read_state(struct peer *peer, const struct control *control)
{
	const struct wire_hooks *hooks = &peer->port->wire->hooks;

	if (control->state.size > 0 && peer->shown && hooks->routing->read_state)
		hooks->routing->read_state(hooks->router, &peer->neighbour, control->state);
}

static void keep_state(struct peer *peer, const struct control *control)
{
	struct neighbour *contact = &peer->neighbour;

	if (control->state.size == 0 || !contact->routed)
		return;
	contact->state_size = (uint8_t)MIN(control->state.size, sizeof(contact->state));
	memcpy(contact->state, control->state.data, contact->state_size);
}

static void time_answer(struct peer *peer, const struct hello *hello)
{
	const struct wire *wire = peer->port->wire;
	uint32_t trip = (uint32_t)wire->timers->now - hello->stamp_echo;

	if (hello->stamp_echo == 0 || !peer->accepted)
		return;
	meter_answer(peer, trip);
	lag_sample(&peer->port->lag, trip, wire->timers->now);
	if (!peer->neighbour.routed)
		return;
	channel_take_trip(peer->channel, trip);
	wire->hooks.timed(wire->hooks.arg, &peer->neighbour, trip);
}

static bool wants_neighbour(const struct peer *peer, const struct hello *hello)
{
	return !peer->neighbour.routed || !(hello->flags & HELLO_CONTACT);
}

static void accept_peer(struct peer *peer, uint32_t counter, const struct control *control)
{
	const struct wire_hooks *hooks = &peer->port->wire->hooks;
	const struct hello *hello = &control->hello;

	peer->neighbour.id = control->id;
	peer->neighbour.level = hello->level;
	memcpy(peer->neighbour.name, hello->name, sizeof(hello->name));
	peer_establish(peer, counter, hello->mtu);
	if (hello->flags & HELLO_ASK)
		peer_send_hello(peer, false, hello);
	if (!is_acceptable(peer, hello))
		return;

	log_debug("%s: in touch with %s", peer->port->info.name, hello->name);
	displace_older(peer);
	read_notice(peer, control);
	keep_state(peer, control);
	peer->accepted = true;
	peer->keeps_us = wants_neighbour(peer, hello);
	time_answer(peer, hello);
	if (peer->neighbour.kept)
		peer_tell(peer);
	contact_review(peer);
	if (peer->neighbour.routed)
		hooks->contact(hooks->arg, &peer->neighbour);
	read_state(peer, control);
}

static bool is_hello_for(const struct port *port, const struct control *control)
{
	uint64_t session = control->hello.to_session;

	return control->has_hello && (session == port->session || session == 0);
}

/* Everyone on the link hears a beacon at once, so the more they are, the longer each waits. */
static usec_t reply_delay(const struct port *port)
{
	usec_t peers = (usec_t)(port->neighbours + port->unverified);

	if (port->info.routed)
		return 0;
	return rng_between(port->wire->rng, 0, MIN(peers, WIRE_CROWD) * JITTER_PER_PEER);
}

static void answer_unverified(struct peer *peer, const struct hello *hello)
{
	peer->its_token = hello->token;
	peer->optional = false;
	if (peer->hellos == 0)
		timer_start(&peer->timer, port_stretch(peer->port, ANSWER_WAIT));
	peer_send_hello(peer, true, hello);
}

static void meet(struct port *port, const struct frame_header *header,
                 const struct control *control)
{
	struct wire *wire = port->wire;
	bool asked = is_hello_for(port, control);
	bool unsought = !asked && !peer_first_at(port, header->from);
	bool optional = unsought && !port->info.routed && !control->solicit &&
	                port->neighbours + port->unverified >= WIRE_CROWD;

	if (control->id == 0)
		return;
	/* A switch lets no handshake through between two nodes with one address. */
	if (mac_equal(header->from, port->info.mac) && control->id != wire->id)
		report_shared_mac(port, header->from);
	if (unsought && port->info.routed && !control->solicit && !control->has_hello) {
		wire->hooks.heard(wire->hooks.arg, port->number, header->from);
		return;
	}
	if (optional && (port->optional_at > wire->timers->now ||
	                 wire->hooks.is_near(wire->hooks.arg, control->id)))
		return;

	struct peer *peer = peer_create(port, header, control->id);

	if (!peer)
		return;
	peer->optional = optional;
	if (optional)
		port->optional_at = wire->timers->now + CROWD_GAP;
	if (asked)
		answer_unverified(peer, &control->hello);
	else if (optional)
		peer_verify(peer, rng_between(wire->rng, CROWD_DELAY_MIN, CROWD_DELAY_MAX));
	else
		peer_verify(peer, reply_delay(port));
}

static void from_unverified(struct peer *peer, uint32_t counter, const struct control *control)
{
	bool asked = is_hello_for(peer->port, control);
	bool echoed = asked && control->hello.echo == peer->our_token;

	if (counter <= peer->long_frames.newest)
		return;
	peer->long_frames.newest = counter;
	peer->neighbour.heard_at = peer->timer.timers->now;
	if (echoed) {
		peer->its_token = control->hello.token;
		accept_peer(peer, counter, control);
	} else if (asked) {
		answer_unverified(peer, &control->hello);
	} else if (peer_given_up(peer) && control->id != 0) {
		peer->one_way = true;
		peer_verify(peer, reply_delay(peer->port));
	}
}

static void hello_from_neighbour(struct peer *peer, const struct hello *hello, bool newest)
{
	if (hello->flags & HELLO_ANSWER && hello->echo == peer->our_token) {
		if ((int32_t)(hello->stamp_echo - peer->untold_since) > 0)
			peer->untold = false;
		loss_note_answer(peer);
		peer_answered(peer);
		time_answer(peer, hello);
	}
	if (newest) {
		peer->keeps_us = wants_neighbour(peer, hello);
		contact_review(peer);
	}
	if (!(hello->flags & HELLO_ASK))
		return;
	peer_send_hello(peer, false, hello);
	if (peer->channel)
		channel_take_question(peer->channel);
}

static void from_neighbour(struct peer *peer, const struct frame_header *header,
                           const struct control *control)
{
	if (!replay_accept(&peer->long_frames, header->counter))
		return;
	peer->neighbour.heard_at = peer->timer.timers->now;
	if (peer->neighbour.heard_at - DISPLACED_GRACE > peer->displaced_at) {
		peer->displaced_at = NEVER;
		report_shared_mac(peer->port, peer->neighbour.mac);
	}
	if (control->goodbye) {
		peer_drop(peer);
		return;
	}
	if (control->solicit)
		peer_probe(peer);
	if (is_hello_for(peer->port, control)) {
		bool newest = header->counter == peer->long_frames.newest;

		if (control->hello.token == peer->its_token) {
			hello_from_neighbour(peer, &control->hello, newest);
		} else if (newest && control->hello.to_session == 0) {
			/* It may be trying another address, such as a port of our bridge. */
			peer_send_hello(peer, true, NULL);
		} else if (newest) {
			/* It has forgotten us, and the channel with us. */
			peer->neighbour.forgot_us = true;
			peer_drop(peer);
			meet(peer->port, header, control);
			return;
		}
	}
	if (!peer->accepted)
		return;
	read_notice(peer, control);
	keep_state(peer, control);
	read_state(peer, control);
	loss_fade(peer);
	broadcast_input(peer, header->counter, control);
}

void handshake_input(struct port *port, const struct frame_header *header,
                     const struct control *control)
{
	struct peer *peer = peer_first_at(port, header->from);
	struct peer *expected =
		peer && peer->session == 0 && peer->state == PEER_UNVERIFIED ? peer : NULL;

	while (peer && peer->session != header->session)
		peer = peer_next_at(peer);
	if (!peer && expected && control->id != 0) {
		peer = expected;
		peer_identify(peer, header);
	}
	if (peer)
		peer->uses_member_key |= header->by_member_key;
	if (!peer)
		meet(port, header, control);
	else if (peer->state == PEER_UNVERIFIED)
		from_unverified(peer, header->counter, control);
	else
		from_neighbour(peer, header, control);
}
