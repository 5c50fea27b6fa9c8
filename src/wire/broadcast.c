/*
 * Broadcasts are sent once. One that is larger than a frame goes in consecutive frames, and is lost
 * unless they all arrive in order: that is still far cheaper than a copy for each neighbour.
 */
#include <assert.h>

#include "wire/internal.h"

#define SPAN_SIZE        4
#define BROADCAST_BUDGET (256 * KIB) /* for all that are half received */

size_t wire_broadcast_room(struct wire *wire, unsigned link)
{
	const struct port *port = wire->ports[link];
	size_t mtu = port_mtu(port);
	const struct peer *peer;

	TAILQ_FOREACH (peer, &wire->by_age, by_age) {
		if (peer->port == port && peer->state == PEER_UP)
			mtu = MIN(mtu, peer_mtu(peer));
	}
	return mtu - FRAME_LONG_OVERHEAD - FIELD_OVERHEAD;
}

void broadcast_send(struct port *port, struct mac to, struct bytes message)
{
	size_t room = wire_broadcast_room(port->wire, port->number);
	struct control control = { 0 };

	assert(message.size <= WIRE_BROADCAST_MAX);
	if (message.size > room) {
		room -= SPAN_SIZE;
		control.span.total = (uint16_t)message.size;
	}
	for (size_t offset = 0; offset < message.size; offset += room) {
		control.span.offset = (uint16_t)offset;
		control.broadcast =
			bytes_of(message.data + offset, MIN(room, message.size - offset));
		port_send_long(port, to, &control);
	}
}

void broadcast_discard(struct peer *peer)
{
	peer->port->wire->broadcast_bytes -= peer->broadcast.size;
	buf_free(&peer->broadcast);
}

void broadcast_input(struct peer *peer, uint32_t counter, const struct control *control)
{
	struct wire *wire = peer->port->wire;
	struct bytes data = control->broadcast;
	struct span span = control->span;

	if (span.offset == 0 || counter != peer->broadcast_counter + 1)
		broadcast_discard(peer);
	if (data.size == 0)
		return;
	if (span.total == 0) {
		wire->hooks.receive(wire->hooks.arg, &peer->neighbour, data);
		return;
	}
	if (span.offset != peer->broadcast.size || wire->broadcast_bytes > BROADCAST_BUDGET)
		return;

	buf_put(&peer->broadcast, data);
	wire->broadcast_bytes += data.size;
	peer->broadcast_counter = counter;
	if (peer->broadcast.size == span.total) {
		wire->hooks.receive(wire->hooks.arg, &peer->neighbour, buf_bytes(&peer->broadcast));
		broadcast_discard(peer);
	}
}
