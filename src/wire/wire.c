#include "wire/wire.h"

#include <assert.h>
#include <bsd/string.h>
#include <sodium.h>

#include "base/memory.h"
#include "wire/internal.h"

#define STALLED_AFTER (120 * MILLISECOND)

/* The size of a solicitation's body and tag. Every beacon is larger. */
#define SOLICITATION_SEALED 28

/* The lag is a mean over all paths, and what crosses the worst takes many times as long. */
#define CONGESTED_LAG (100 * MILLISECOND)
#define PATIENCE_LAGS 50
#define PATIENCE_MAX  MINUTE

#define GOODBYES 3 /* nothing acknowledges them */

struct wire *wire_create(const struct wire_config *config, struct timers *timers, struct rng *rng,
                         const struct wire_hooks *hooks)
{
	struct wire *wire = mem_alloc(sizeof(*wire));

	wire->hooks = *hooks;
	wire->timers = timers;
	wire->rng = rng;
	wire->id = config->id;
	wire->routing = config->routing;
	wire->level = config->level;
	strlcpy(wire->name, config->name, sizeof(wire->name));
	wire_set_keys(wire, config->key, NULL);
	TAILQ_INIT(&wire->by_age);
	return wire;
}

void wire_destroy(struct wire *wire)
{
	struct peer *peer, *next;

	TAILQ_FOREACH_SAFE (peer, &wire->by_age, by_age, next)
		peer_free(peer);
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		wire_link_down(wire, link);
		free(wire->ports[link]);
	}
	sodium_memzero(&wire->keys, sizeof(wire->keys));
	free(wire);
}

/* NULL unless the link is up. */
static struct port *port_of(const struct wire *wire, unsigned link)
{
	assert(link < LINKS_MAX);
	return wire->ports[link] && wire->ports[link]->up ? wire->ports[link] : NULL;
}

static bool is_neighbour(const struct peer *peer)
{
	return peer->state == PEER_UP && peer->shown;
}

static void say_goodbye(struct port *port, struct mac to, int times)
{
	for (int i = 0; i < times; i++)
		port_send_long(port, to, &(struct control){ .goodbye = true });
}

void wire_leave(struct wire *wire)
{
	struct peer *peer;

	TAILQ_FOREACH (peer, &wire->by_age, by_age) {
		if (peer->state != PEER_UP || !peer->accepted)
			continue;
		channel_flush(peer->channel);
		if (peer->neighbour.routed)
			say_goodbye(peer->port, peer->neighbour.mac, peer->shown ? GOODBYES : 1);
	}
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		struct port *port = port_of(wire, link);

		if (port && !port->info.routed)
			say_goodbye(port, MAC_BROADCAST, GOODBYES);
		wire_link_down(wire, link);
	}
}

void wire_part(struct neighbour *neighbour)
{
	struct peer *peer = (struct peer *)neighbour;

	say_goodbye(peer->port, neighbour->mac, GOODBYES);
	peer_drop(peer);
}

void wire_link_up(struct wire *wire, unsigned link, const struct link_info *info)
{
	struct port *port = port_of(wire, link);

	if (port && mac_equal(port->info.mac, info->mac) && port->info.mtu == info->mtu &&
	    port->info.routed == info->routed) {
		port->info = *info;
		port_announce(port, 100 * MILLISECOND);
		return;
	}
	wire_link_down(wire, link);
	if (info->mtu < LINK_MTU_MIN) {
		log_warning("%s: not used, because its MTU is under %d", info->name, LINK_MTU_MIN);
		return;
	}
	if (!wire->ports[link])
		wire->ports[link] = port_create(wire, link);
	wire->ports[link]->info = *info;
	port_start(wire->ports[link]);
}

void wire_link_down(struct wire *wire, unsigned link)
{
	struct port *port = port_of(wire, link);

	if (port)
		port_stop(port);
}

bool wire_link_is_up(const struct wire *wire, unsigned link)
{
	return port_of(wire, link) != NULL;
}

const struct link_info *wire_link_info(const struct wire *wire, unsigned link)
{
	return &wire->ports[link]->info;
}

/* One that does not open is not counted: a neighbour sends such frames after we restart. */
static void input_short(struct port *port, struct frame *frame)
{
	struct peer *peer = peer_first_at(port, frame->header.from);
	uint8_t space[FRAME_MAX];

	for (; peer; peer = peer_next_at(peer)) {
		if (peer->state != PEER_UP)
			continue;
		frame->header.session = peer->session;
		frame->header.sender_token = peer->its_token;
		frame->header.receiver_token = peer->our_token;

		struct bytes body = keys_open(port->wire, frame, space);

		if (body.size == 0)
			continue;
		peer->uses_member_key |= frame->header.by_member_key;
		if (replay_accept(&peer->short_frames, frame->header.counter)) {
			peer->neighbour.heard_at = port->wire->timers->now;
			meter_count(peer, 0, body.size + FRAME_SHORT_OVERHEAD);
			channel_input(peer->channel,
			              path_mtu_input(&peer->path_mtu, body,
			                             peer->neighbour.heard_at, space));
		}
		return;
	}
	if (port->info.routed && !peer_first_at(port, frame->header.from))
		contact_remind(port, frame->header.from);
}

/* Two of our links may be on one segment. */
static bool is_own_session(const struct wire *wire, uint64_t session)
{
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		if (wire->ports[link] && wire->ports[link]->session == session)
			return true;
	}
	return false;
}

static void count_unopened(struct port *port, struct mac from)
{
	struct wire *wire = port->wire;

	if (wire->keys.members_only && wire->keys.member_count == 0)
		return;
	wire->status.frames_unopened++;
	if (log_allowed(&wire->key_log, wire->timers->now))
		log_warning("%s: cannot open a frame from " MAC_FORMAT "; has it another key?",
		            port->info.name, MAC_OCTETS(from));
}

static void input_long(struct port *port, struct frame *frame)
{
	uint8_t space[FRAME_MAX];
	struct bytes body = keys_open(port->wire, frame, space);
	struct control control;

	if (body.size == 0) {
		count_unopened(port, frame->header.from);
		if (port->wire->trust_hooks)
			port->wire->trust_hooks->unopened(port->wire->trust, port->number,
			                                  frame->header.from,
			                                  frame->sealed.size > SOLICITATION_SEALED);
	} else if (!is_own_session(port->wire, frame->header.session) &&
	           control_read(&control, body)) {
		handshake_input(port, &frame->header, &control);
	}
}

void wire_input(struct wire *wire, unsigned link, struct mac from, struct bytes frame)
{
	struct port *port = port_of(wire, link);
	struct frame parsed;

	if (!port)
		return;
	wire->status.frames_received++;
	wire->status.bytes_received += frame.size;
	if (wire->trust_hooks && frame.size > 0 && frame.data[0] == WIRE_KNOCK_LEAD)
		wire->trust_hooks->knock(wire->trust, link, from, frame);
	else if (!frame_parse(&parsed, from, frame))
		count_unopened(port, from);
	else if (parsed.header.is_short)
		input_short(port, &parsed);
	else
		input_long(port, &parsed);
}

/* Lower is better. */
static int penalty(const struct peer *peer)
{
	return 4 * peer->probing + 2 * (peer->neighbour.tries > 1) + peer->neighbour.routed;
}

struct neighbour *wire_find(struct wire *wire, uint64_t id)
{
	struct peer *peer, *best = NULL;

	TAILQ_FOREACH (peer, &wire->by_age, by_age) {
		if (peer->neighbour.id != id || !is_neighbour(peer))
			continue;
		if (!best || penalty(peer) < penalty(best))
			best = peer;
		if (penalty(best) == 0)
			break;
	}
	return best ? &best->neighbour : NULL;
}

bool wire_send(struct neighbour *to, struct bytes head, struct bytes body)
{
	return channel_send(((struct peer *)to)->channel, head, body);
}

bool wire_holds(struct neighbour *to, struct bytes head, struct bytes start)
{
	return outbox_holds(&((struct peer *)to)->channel->outbox, head, start);
}

bool wire_is_stalled(struct neighbour *to)
{
	const struct peer *peer = (struct peer *)to;
	const struct outbox *outbox = &peer->channel->outbox;

	return outbox_waiting(outbox) && !outbox->lossy &&
	       peer->timer.timers->now - MAX(outbox->progress_at, to->heard_at) >
	               port_stretch(peer->port, STALLED_AFTER);
}

usec_t wire_backlog(struct neighbour *to, size_t size)
{
	const struct peer *peer = (struct peer *)to;

	return outbox_backlog(&peer->channel->outbox, size, peer->timer.timers->now);
}

bool wire_is_busy(struct neighbour *to)
{
	return outbox_waiting(&((struct peer *)to)->channel->outbox);
}

void wire_broadcast(struct wire *wire, unsigned link, struct bytes message)
{
	struct port *port = port_of(wire, link);

	if (port)
		broadcast_send(port, MAC_BROADCAST, message);
}

void wire_send_once(struct neighbour *to, struct bytes message)
{
	broadcast_send(((struct peer *)to)->port, to->mac, message);
}

bool wire_link_is_shared(const struct wire *wire, unsigned link)
{
	const struct port *port = port_of(wire, link);

	return port && port->neighbours > 0;
}

static struct neighbour *neighbour_from(struct peer *peer)
{
	while (peer && !is_neighbour(peer))
		peer = TAILQ_NEXT(peer, by_age);
	return peer ? &peer->neighbour : NULL;
}

struct neighbour *wire_first(struct wire *wire)
{
	return neighbour_from(TAILQ_FIRST(&wire->by_age));
}

struct neighbour *wire_next(struct neighbour *neighbour)
{
	return neighbour_from(TAILQ_NEXT((struct peer *)neighbour, by_age));
}

void wire_probe(struct neighbour *neighbour)
{
	peer_probe((struct peer *)neighbour);
}

void wire_announce(struct wire *wire, usec_t delay, bool routed)
{
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		if (wire->ports[link] && (routed || !wire->ports[link]->info.routed))
			port_announce(wire->ports[link], delay);
	}
}

static usec_t worst_lag(const struct wire *wire, bool only_routed)
{
	usec_t worst = 0;

	for (unsigned link = 0; link < LINKS_MAX; link++) {
		const struct port *port = port_of(wire, link);

		if (port && (port->info.routed || !only_routed))
			worst = MAX(worst, lag_of(&port->lag, wire->timers->now));
	}
	return worst;
}

usec_t wire_lag(const struct wire *wire)
{
	return worst_lag(wire, false);
}

usec_t wire_patience(const struct wire *wire)
{
	return MIN(MAX(worst_lag(wire, true) - CONGESTED_LAG, 0) * PATIENCE_LAGS, PATIENCE_MAX);
}

void wire_set_patient(struct wire *wire, bool patient)
{
	wire->patient = patient;
}

void wire_get_status(struct wire *wire, struct wire_status *out)
{
	struct peer *peer;

	*out = wire->status;
	for (unsigned link = 0; link < LINKS_MAX; link++)
		out->links += port_of(wire, link) != NULL;
	TAILQ_FOREACH (peer, &wire->by_age, by_age) {
		out->neighbours +=
			peer->shown && wire_find(wire, peer->neighbour.id) == &peer->neighbour;
		out->one_way += peer->state == PEER_UNVERIFIED && peer->one_way;
	}
}
