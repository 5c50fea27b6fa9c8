/*
 * Routed links. Any node there can be reached, so none is sought for its own sake: a session is set
 * up when someone has a message for it, and is then a contact. A contact is also a neighbour, and
 * watched as one, while either end keeps it.
 */
#include "wire/internal.h"

#define CALL_HELLOS  5 /* after these a caller stops waiting */
#define RECALL_GAP   (2 * SECOND)
#define KEEPERS_MAX  64
#define REMINDER_GAP (20 * MILLISECOND)

struct peer *contact_at(struct port *port, struct mac mac)
{
	struct peer *peer, *newest = NULL;

	for (peer = peer_first_at(port, mac); peer; peer = peer_next_at(peer)) {
		if (peer->state == PEER_UP && (!newest || peer->up_at > newest->up_at))
			newest = peer;
	}
	return newest;
}

/* A stranger whose session is not known yet. NULL if there is no room. */
static struct peer *expect(struct port *port, struct mac mac)
{
	return peer_create(port, &(struct frame_header){ .from = mac }, 0);
}

bool contact_call(struct port *port, struct mac mac)
{
	struct peer *peer = peer_first_at(port, mac);

	if (!peer) {
		peer = expect(port, mac);
		if (peer)
			peer_court(peer, 0);
	} else if (peer_given_up(peer) && port->wire->timers->now - peer->asked_at >= RECALL_GAP) {
		peer_court(peer, 0);
	}
	return peer && peer->state == PEER_STRANGER && peer->hellos < CALL_HELLOS;
}

void contact_failed(struct port *port, struct mac mac)
{
	struct peer *peer = peer_first_at(port, mac) ? NULL : expect(port, mac);

	if (peer)
		peer_give_up(peer);
}

void contact_knock(struct port *port, struct mac mac)
{
	port_send_long(port, mac, &(struct greeting){ .id = port->wire->id, .knock = true });
}

void contact_remind(struct port *port, struct mac mac)
{
	usec_t now = port->wire->timers->now;

	if (now >= port->reminder_at && !(mac.octets[0] & 1)) {
		port->reminder_at = now + REMINDER_GAP;
		contact_knock(port, mac);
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
		peer_watch(peer);
		hooks->up(hooks->arg, &peer->neighbour);
	} else {
		hooks->down(hooks->arg, &peer->neighbour);
	}
}
