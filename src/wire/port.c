/* A link's session and beacons. Beacons slow down while nothing happens, as in Trickle. */
#include <assert.h>

#include "base/memory.h"
#include "wire/internal.h"

#define FIRST_BEACON_WITHIN (20 * MILLISECOND)
#define BEACON_INTERVAL_MIN (100 * MILLISECOND)
#define BEACON_INTERVAL_MAX (20 * SECOND)
#define BEACON_GROWTH       3

/* On a routed link, where each beacon floods the mesh. */
#define FLOOD_FIRST_WITHIN (1 * SECOND)
#define FLOOD_INTERVAL_MIN (1 * SECOND)
#define FLOOD_INTERVAL_MAX (6 * MINUTE)
#define NEWS_SLOWDOWN      5

/* Leaves far more frames than a link carries between two beacons. */
#define COUNTER_RENEW (UINT32_MAX - (UINT32_C(1) << 28))

static void transmit(struct port *port, struct mac to, struct bytes frame)
{
	struct wire *wire = port->wire;

	assert(frame.size <= port_mtu(port));
	wire->status.frames_sent++;
	wire->status.bytes_sent += frame.size;
	wire->hooks.transmit(wire->hooks.arg, port->number, to, frame);
}

void wire_send_knock(struct wire *wire, unsigned link, struct mac to, struct bytes frame)
{
	if (wire_link_is_up(wire, link))
		transmit(wire->ports[link], to, frame);
}

static void send_frame(struct port *port, struct mac to, struct frame_header header,
                       struct bytes body)
{
	const struct frame_key *keys[2];
	struct buf frame = { 0 };

	if (!port->up || port->counter == UINT32_MAX)
		return;
	header.from = port->info.mac;
	header.session = port->session;
	header.counter = ++port->counter;
	for (size_t i = keys_for_sealing(port, to, keys); i-- > 0; frame.size = 0) {
		frame_seal(&frame, keys[i], &header, body);
		transmit(port, to, buf_bytes(&frame));
	}
	buf_free(&frame);
}

void port_send_short(const struct peer *to, struct bytes body)
{
	struct frame_header header = {
		.is_short = true,
		.sender_token = to->our_token,
		.receiver_token = to->its_token,
	};

	send_frame(to->port, to->neighbour.mac, header, body);
}

void port_send_long(struct port *port, struct mac to, const struct control *control)
{
	struct buf body = { 0 };

	control_write(&body, control);
	send_frame(port, to, (struct frame_header){ 0 }, buf_bytes(&body));
	buf_free(&body);
}

void port_send_beacon(struct port *port, struct mac to, const struct hello *hello)
{
	const struct wire_hooks *hooks = &port->wire->hooks;
	struct control control = { .id = port->wire->id, .has_hello = hello != NULL };
	struct buf notice = { 0 }, state = { 0 };

	hooks->write_notice(hooks->arg, &notice);
	hooks->routing->write_state(hooks->router, &state);
	assert(notice.size <= WIRE_NOTICE_MAX && state.size <= WIRE_STATE_MAX);
	control.notice = buf_bytes(&notice);
	control.state = buf_bytes(&state);
	if (hello)
		control.hello = *hello;
	port_send_long(port, to, &control);
	buf_free(&notice);
	buf_free(&state);
}

static void on_beacon(void *arg)
{
	struct port *port = arg;
	const struct wire_hooks *hooks = &port->wire->hooks;
	usec_t interval = port->beacon_interval;
	bool routed = port->info.routed;

	if (port->counter >= COUNTER_RENEW) {
		port_stop(port);
		port_start(port);
		return;
	}
	port->beacon_interval =
		MIN(interval * BEACON_GROWTH, routed ? FLOOD_INTERVAL_MAX : BEACON_INTERVAL_MAX);
	timer_start(&port->beacon, rng_between(port->wire->rng, interval * 3 / 4, interval));
	if (!routed || hooks->routing->sends_beacons(hooks->router, port->number))
		port_send_beacon(port, MAC_BROADCAST, NULL);
}

static void on_news(void *arg)
{
	struct port *port = arg;
	const struct peer *peer;

	TAILQ_FOREACH (peer, &port->wire->by_age, by_age) {
		if (peer->port == port && peer->state == PEER_UP && peer->shown)
			port_send_beacon(port, peer->neighbour.mac, NULL);
	}
}

struct port *port_create(struct wire *wire, unsigned number)
{
	struct port *port = mem_alloc(sizeof(*port));

	port->wire = wire;
	port->number = number;
	timer_init(&port->beacon, wire->timers, on_beacon, port);
	timer_init(&port->news, wire->timers, on_news, port);
	return port;
}

static void begin_beacons(struct port *port)
{
	bool routed = port->info.routed;

	port->beacon_interval = routed ? FLOOD_INTERVAL_MIN : BEACON_INTERVAL_MIN;
	timer_start(&port->beacon, rng_between(port->wire->rng, 0,
	                                       routed ? FLOOD_FIRST_WITHIN : FIRST_BEACON_WITHIN));
}

void port_start(struct port *port)
{
	port->up = true;
	port->session = rng_u64(port->wire->rng);
	port->counter = 0;
	begin_beacons(port);
}

void wire_reappear(struct wire *wire)
{
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		if (wire_link_is_up(wire, link))
			begin_beacons(wire->ports[link]);
	}
}

void port_stop(struct port *port)
{
	struct peer *peer;

	port->up = false;
	timer_stop(&port->beacon);
	timer_stop(&port->news);
	TAILQ_FOREACH (peer, &port->wire->by_age, by_age) {
		if (peer->port == port)
			peer_drop(peer);
	}
}

void port_announce(struct port *port, usec_t delay)
{
	struct wire *wire = port->wire;

	if (!port->up)
		return;
	if (port->info.routed) {
		delay = port_stretch(port, delay) * NEWS_SLOWDOWN;
		if (port->news.due > wire->timers->now + delay)
			timer_start(&port->news, rng_between(wire->rng, delay / 2, delay));
		return;
	}
	port->beacon_interval =
		MIN(port->beacon_interval, MAX(delay * BEACON_GROWTH, BEACON_INTERVAL_MIN));
	if (port->beacon.due > wire->timers->now + delay)
		timer_start(&port->beacon, rng_between(wire->rng, delay / 2, delay));
}

size_t port_mtu(const struct port *port)
{
	return MIN(port->info.mtu, FRAME_MAX);
}
