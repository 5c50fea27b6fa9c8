/*
 * Routed links. Any node there can be reached, so no handshake is made for its own sake: a session
 * is set up when someone has a message for it, and is then a contact. A contact is also a
 * neighbour, and watched as one, while either end keeps it.
 */
#include "wire/internal.h"

#define CONNECT_HELLOS 5 /* after these a caller stops waiting */
#define RECONNECT_GAP  (2 * SECOND)
#define KEEPERS_MAX    256
#define REMINDER_GAP   (20 * MILLISECOND)

struct neighbour *wire_contact(struct wire *wire, unsigned link, struct mac mac)
{
	struct peer *peer, *newest = NULL;

	for (peer = peer_first_at(wire->ports[link], mac); peer; peer = peer_next_at(peer)) {
		if (peer->state == PEER_UP && (!newest || peer->up_at > newest->up_at))
			newest = peer;
	}
	return newest && newest->accepted ? &newest->neighbour : NULL;
}

uint64_t wire_session_mark(struct wire *wire, unsigned link, struct mac mac)
{
	struct peer *peer =
		wire_link_is_up(wire, link) ? peer_first_at(wire->ports[link], mac) : NULL;
	uint64_t mark = peer ? MARK_HANDSHAKE : MARK_NONE;

	for (; peer; peer = peer_next_at(peer)) {
		if (peer->state == PEER_UP)
			mark += MAX(peer->long_frames.newest, peer->short_frames.newest);
	}
	return mark;
}

/* An unverified peer whose session is not known yet. NULL if there is no room. */
static struct peer *expect(struct port *port, struct mac mac)
{
	return peer_create(port, &(struct frame_header){ .from = mac }, 0);
}

/* True while an answer can be expected soon. */
static bool begin_handshake(struct port *port, struct mac mac)
{
	struct peer *peer = peer_first_at(port, mac);

	if (!peer) {
		peer = expect(port, mac);
		if (peer)
			peer_verify(peer, 0);
	} else if (peer_given_up(peer) &&
	           port->wire->timers->now - peer->asked_at >= RECONNECT_GAP) {
		peer_verify(peer, 0);
	}
	if (!peer || peer->state != PEER_UNVERIFIED || peer_given_up(peer))
		return false;
	/* The caller's way round would take the same radios, and more often. */
	return peer->hellos < CONNECT_HELLOS || peer_may_be_congested(peer);
}

struct neighbour *wire_connect(struct wire *wire, unsigned link, struct mac mac, uint64_t id,
                               bool *pending)
{
	struct neighbour *contact = wire_contact(wire, link, mac);

	*pending = !contact && begin_handshake(wire->ports[link], mac);
	return contact && contact->id == id ? contact : NULL;
}

void contact_failed(struct port *port, struct mac mac)
{
	struct peer *peer = peer_first_at(port, mac) ? NULL : expect(port, mac);

	if (peer)
		peer_give_up(peer);
}

void wire_solicit(struct wire *wire, unsigned link, struct mac mac)
{
	port_send_long(wire->ports[link], mac,
	               &(struct control){ .id = wire->id, .solicit = true });
}

/* A contact that routing has not asked for would never become a neighbour. */
void wire_seek(struct wire *wire, unsigned link, struct mac mac)
{
	if (!wire_link_is_up(wire, link) || wire_contact(wire, link, mac))
		return;
	if (wire->ports[link]->info.routed)
		wire->hooks.heard(wire->hooks.arg, link, mac);
	else
		wire_solicit(wire, link, mac);
}

void contact_remind(struct port *port, struct mac mac)
{
	usec_t now = port->wire->timers->now;

	if (now >= port->reminder_at && !(mac.octets[0] & 1)) {
		port->reminder_at = now + REMINDER_GAP;
		wire_solicit(port->wire, port->number, mac);
	}
}

static bool has_place(const struct peer *peer)
{
	const struct peer *other;
	size_t count = 0;

	if (peer->shown || !peer->neighbour.routed)
		return true;
	TAILQ_FOREACH (other, &peer->port->wire->by_age, by_age)
		count += other->neighbour.routed && other->shown;
	return count < KEEPERS_MAX;
}

void contact_review(struct peer *peer)
{
	const struct wire_hooks *hooks = &peer->port->wire->hooks;
	bool wanted = peer->neighbour.kept || (peer->keeps_us && has_place(peer));

	if (!peer->accepted || peer->state != PEER_UP || wanted == peer->shown)
		return;
	peer->shown = wanted;
	if (wanted) {
		timer_start_within(&peer->timer, SILENCE_MAX); /* its silence matters sooner */
		hooks->up(hooks->arg, &peer->neighbour);
		if (peer->port->wire->trust_hooks)
			peer->port->wire->trust_hooks->up(peer->port->wire->trust,
			                                  &peer->neighbour);
	} else {
		hooks->routing->down(hooks->router, &peer->neighbour);
	}
}

void wire_keep(struct neighbour *contact, bool keep)
{
	struct peer *peer = (struct peer *)contact;

	if (contact->kept == keep)
		return;
	contact->kept = keep;
	peer_tell(peer);
	contact_review(peer);
}

void wire_note_kept(struct neighbour *contact)
{
	struct peer *peer = (struct peer *)contact;

	peer->keeps_us = true;
	contact_review(peer);
}
