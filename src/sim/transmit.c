/* A frame's way: by radio or by wire to a neighbour, and on a routed air from there onwards. */
#include "sim/transmit.h"

#include "base/hash.h"
#include "sim/random.h"

#define RECEIVERS_MAX 16 /* receivers that share a timer */

#define FLOOD_GAP (5 * MILLISECOND) /* between batman-adv's copies of a broadcast */

/* One frame on its way to some neighbours; or with none, a later copy that waits to be sent. */
struct delivery {
	LIST_ENTRY(delivery) entry;
	struct timer arrival;
	struct air *air;
	size_t from, count;
	uint32_t to[RECEIVERS_MAX];
	struct packet *packet;
};

static void pass_on(struct air *air, size_t previous, size_t station, struct packet *packet);
static void send_by_radio(struct air *air, size_t from, size_t to, struct packet *packet);

/* Passes it on if that is this station's job. Returns whether the station's node gets it. */
static bool take_in(struct air *air, size_t previous, size_t station, struct packet *packet)
{
	bool flooded = packet->target == EVERYONE;

	if (!air->kernel || packet->target == station)
		return true;
	if (flooded && packet->heard[station])
		return false;
	if (flooded)
		packet->heard[station] = true;
	pass_on(air, previous, station, packet);
	return flooded;
}

static void reach(struct air *air, size_t from, size_t to, struct packet *packet)
{
	struct air_counters *traffic = &air_station(air, to)->traffic;

	if (!air_passes(air, from, to))
		return;
	traffic->frames_received++;
	traffic->broadcasts += packet->target == EVERYONE;
	traffic->bytes_received += ETHERNET_HEADER_SIZE + packet->size;
	if (take_in(air, from, to, packet))
		air->receive(air->arg, to, air_mac(packet->origin),
		             bytes_of(packet->frame, packet->size));
}

static void arrive(void *arg)
{
	struct delivery *delivery = arg;

	LIST_REMOVE(delivery, entry);
	if (delivery->count == 0)
		send_by_radio(delivery->air, delivery->from, EVERYONE, delivery->packet);
	for (size_t i = 0; i < delivery->count; i++)
		reach(delivery->air, delivery->from, delivery->to[i], delivery->packet);
	packet_release(delivery->packet);
	free(delivery);
}

static struct delivery *add_delivery(struct air *air, size_t from, struct packet *packet,
                                     usec_t due)
{
	struct delivery *delivery = mem_alloc(sizeof(*delivery));

	delivery->air = air;
	delivery->from = from;
	delivery->packet = packet_hold(packet);
	LIST_INSERT_HEAD(&air->deliveries, delivery, entry);
	timer_init(&delivery->arrival, air->timers, arrive, delivery);
	timer_start(&delivery->arrival, due - air->timers->now);
	return delivery;
}

struct transmission {
	size_t from;
	struct packet *packet;
	usec_t end;
	struct delivery *last; /* which further receivers may join */
};

static void deliver_once(struct air *air, struct transmission *sent, const struct neighbour *to)
{
	usec_t due = sent->end + to->path.delay;

	if (to->path.jitter > 0)
		due += rng_between(&air->rng, 0, to->path.jitter);
	if (!sent->last || sent->last->arrival.due != due || sent->last->count == RECEIVERS_MAX)
		sent->last = add_delivery(air, sent->from, sent->packet, due);
	sent->last->to[sent->last->count++] = (uint32_t)to->station;
}

static void deliver(struct air *air, struct transmission *sent, const struct neighbour *to)
{
	if (to->path.mtu > 0 && sent->packet->size > to->path.mtu)
		return;
	deliver_once(air, sent, to);
	if (random_event(&air->rng, to->path.duplication))
		deliver_once(air, sent, to);
}

void transmit_from_wifi(struct air *air, size_t from, size_t index, struct packet *packet)
{
	deliver(air, &(struct transmission){ from, packet, air->timers->now, NULL },
	        &air->ports[from].neighbours[index]);
}

/* Takes a radio or a wire for as long as the frame needs. */
static void occupy(struct air *air, struct transmission *sent, usec_t *busy_until, uint64_t rate)
{
	struct air_counters *traffic = &air_station(air, sent->from)->traffic;
	size_t size = ETHERNET_HEADER_SIZE + sent->packet->size;

	sent->end = *busy_until = MAX(*busy_until, air->timers->now) + time_to_send(size, rate);
	traffic->frames_sent++;
	traffic->bytes_sent += size;
	traffic->broadcasts += sent->packet->target == EVERYONE;
}

static bool overflows(struct air *air, struct station *station, usec_t busy_until, usec_t queue)
{
	bool full = busy_until - air->timers->now > queue;

	station->traffic.frames_overflowed += full;
	return full;
}

static void send_by_wire(struct air *air, size_t from, struct neighbour *to, struct packet *packet)
{
	struct station *station = air_station(air, from);
	struct transmission sent = { .from = from, .packet = packet };

	if (overflows(air, station, to->busy_until,
	              to->path.queue ? to->path.queue : station->queue))
		return;
	occupy(air, &sent, &to->busy_until, to->path.bit_rate);
	station->traffic.wire_bytes += ETHERNET_HEADER_SIZE + packet->size;
	if (!random_event(&air->rng, to->path.loss))
		deliver(air, &sent, to);
}

/* The first attempt has been made. An ack takes no time, and is lost as any frame on its path. */
static void deliver_with_retries(struct air *air, struct transmission *sent,
                                 const struct neighbour *to)
{
	struct port *port = &air->ports[sent->from];
	const struct path *back = air_path(air, to->station, sent->from);
	bool delivered = false;

	for (int attempt = 0; attempt < WIFI_ATTEMPTS; attempt++) {
		if (attempt > 0) {
			occupy(air, sent, &port->busy_until, port->station.bit_rate);
			port->station.traffic.retries++;
		}
		if (!air_passes(air, sent->from, to->station) ||
		    random_event(&air->rng, to->path.loss))
			continue;
		if (!delivered)
			deliver(air, sent, to);
		delivered = true;
		if (!back->cut && !random_event(&air->rng, back->loss))
			break;
	}
	port->station.traffic.frames_failed += !delivered;
}

static void send_by_radio(struct air *air, size_t from, size_t to, struct packet *packet)
{
	struct port *port = &air->ports[from];
	struct transmission sent = { .from = from, .packet = packet };

	if (air->wifi) {
		wifi_send(air->wifi, from, to, packet);
		return;
	}
	if (overflows(air, &port->station, port->busy_until, port->station.queue))
		return;
	occupy(air, &sent, &port->busy_until, port->station.bit_rate);
	for (size_t i = 0; i < port->neighbour_count; i++) {
		const struct neighbour *neighbour = &port->neighbours[i];

		if ((to != EVERYONE && to != neighbour->station) || neighbour->path.bit_rate > 0)
			continue;
		if (to != EVERYONE && air->medium.retries)
			deliver_with_retries(air, &sent, neighbour);
		else if (!random_event(&air->rng, neighbour->path.loss))
			deliver(air, &sent, neighbour);
	}
}

static void unicast(struct air *air, size_t from, size_t to, struct packet *packet)
{
	struct neighbour *neighbour = air_find_neighbour(air, from, to);

	if (neighbour && neighbour->path.bit_rate > 0)
		send_by_wire(air, from, neighbour, packet);
	else
		send_by_radio(air, from, to, packet);
}

/* As batman-adv does, it spares a wire or a shared radio that leads only back to `previous`. */
static void broadcast(struct air *air, size_t previous, size_t from, struct packet *packet)
{
	struct port *port = &air->ports[from];
	size_t wires = 0, listeners = 0;

	for (size_t i = 0; i < port->neighbour_count; i++) {
		struct neighbour *neighbour = &port->neighbours[i];
		bool wired = neighbour->path.bit_rate > 0, onward = neighbour->station != previous;

		wires += wired;
		listeners += !wired && onward;
		if (wired && onward)
			send_by_wire(air, from, neighbour, packet);
	}
	if (listeners == 0 && (air->wifi || wires > 0))
		return;
	send_by_radio(air, from, EVERYONE, packet);
	for (unsigned copy = 1; air->kernel && copy < air->medium.flood_copies; copy++)
		add_delivery(air, from, packet, air->timers->now + copy * FLOOD_GAP);
}

static void pass_on(struct air *air, size_t previous, size_t station, struct packet *packet)
{
	if (packet->target == EVERYONE) {
		broadcast(air, previous, station, packet);
	} else if (!air->kernel) {
		unicast(air, station, packet->target, packet);
	} else if (packet->target < air->count) {
		struct next_hop route = air_routes(air, packet->target)[station];

		if (route.hops != NO_ROUTE)
			unicast(air, station, route.next, packet);
	}
}

void air_send(struct air *air, size_t from, struct mac to, struct bytes frame)
{
	struct packet *packet = mem_alloc(sizeof(*packet) + frame.size);

	air->frame_hash = hash_add(air->frame_hash, (uint64_t)air->timers->now);
	air->frame_hash = hash_add(air->frame_hash, hash_bytes(bytes_of(&to, sizeof(to))) ^ from);
	air->frame_hash = hash_add(air->frame_hash, hash_bytes(frame));
	packet->holds = 1;
	packet->origin = from;
	packet->target = air_station_at(air, to);
	packet->size = frame.size;
	memcpy(packet->frame, frame.data, frame.size);
	if (air->kernel && packet->target == EVERYONE) {
		packet->heard = mem_alloc(air->count * sizeof(*packet->heard));
		packet->heard[from] = true;
	}
	pass_on(air, from, from, packet);
	packet_release(packet);
}

uint64_t air_frame_hash(const struct air *air)
{
	return air->frame_hash;
}

void transmit_stop(struct air *air)
{
	struct delivery *delivery, *next;

	LIST_FOREACH_SAFE (delivery, &air->deliveries, entry, next) {
		timer_stop(&delivery->arrival);
		packet_release(delivery->packet);
		free(delivery);
	}
}
