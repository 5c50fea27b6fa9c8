#include "sim/air.h"

#include <assert.h>

#include "base/cursor.h"
#include "base/hash.h"
#include "sim/kernel.h"
#include "sim/random.h"
#include "sim/wifi.h"

#define RECEIVERS_MAX 16 /* receivers that share a timer */

#define FLOOD_GAP (5 * MILLISECOND) /* between batman-adv's copies of a broadcast */

#define DEFAULT_BIT_RATE 20000000
#define DEFAULT_QUEUE    (500 * MILLISECOND)
#define DEFAULT_DELAY    MILLISECOND

struct neighbour {
	size_t station;
	struct path path;  /* towards it */
	usec_t busy_until; /* if that is a wire */
};

struct port {
	struct station station;
	usec_t busy_until;
	struct neighbour *neighbours;
	size_t neighbour_count;
};

/* One frame on its way to some neighbours; or with none, a later copy that waits to be sent. */
struct delivery {
	LIST_ENTRY(delivery) entry;
	struct timer arrival;
	struct air *air;
	size_t from, count;
	uint32_t to[RECEIVERS_MAX];
	struct packet *packet;
};

struct air {
	uint64_t frame_hash;
	struct timers *timers;
	struct rng rng;
	air_receive *receive;
	void *arg;
	struct port *ports;
	size_t count;
	LIST_HEAD(, delivery) deliveries;
	struct kernel *kernel; /* if it is routed */
	struct medium medium;
	struct wifi *wifi; /* if it is shared */
};

static struct neighbour *find_neighbour(struct air *air, size_t from, size_t to)
{
	struct port *port = &air->ports[from];

	for (size_t i = 0; i < port->neighbour_count; i++) {
		if (port->neighbours[i].station == to)
			return &port->neighbours[i];
	}
	return NULL;
}

struct path *air_path(struct air *air, size_t from, size_t to)
{
	struct neighbour *neighbour = find_neighbour(air, from, to);

	return neighbour ? &neighbour->path : NULL;
}

static void set_path(struct air *air, size_t from, size_t to, struct path path)
{
	struct port *port = &air->ports[from];
	struct path *known = air_path(air, from, to);

	if (known) {
		*known = path;
		return;
	}
	port->neighbours =
		mem_resize(port->neighbours, port->neighbour_count + 1, sizeof(*port->neighbours));
	port->neighbours[port->neighbour_count++] = (struct neighbour){ to, path, 0 };
}

static struct path path_of_quality(double quality)
{
	return (struct path){ .loss = 1 - quality, .delay = DEFAULT_DELAY };
}

struct air *air_create(const struct topology *topology, struct timers *timers, uint64_t seed,
                       air_receive *receive, void *arg)
{
	struct air *air = mem_alloc(sizeof(*air));

	air->timers = timers;
	random_seed(&air->rng, seed, 'a');
	air->receive = receive;
	air->arg = arg;
	air->count = topology->vertex_count;
	air->ports = mem_alloc(air->count * sizeof(*air->ports));
	for (size_t i = 0; i < air->count; i++) {
		air->ports[i].station.bit_rate = DEFAULT_BIT_RATE;
		air->ports[i].station.queue = DEFAULT_QUEUE;
	}
	for (size_t i = 0; i < topology->edge_count; i++) {
		const struct edge *edge = &topology->edges[i];

		set_path(air, edge->a, edge->b, path_of_quality(edge->quality_ab));
		set_path(air, edge->b, edge->a, path_of_quality(edge->quality_ba));
	}
	return air;
}

void air_destroy(struct air *air)
{
	struct delivery *delivery;
	struct delivery *next;

	LIST_FOREACH_SAFE (delivery, &air->deliveries, entry, next) {
		timer_stop(&delivery->arrival);
		packet_release(delivery->packet);
		free(delivery);
	}
	for (size_t i = 0; i < air->count; i++)
		free(air->ports[i].neighbours);
	if (air->wifi)
		wifi_destroy(air->wifi);
	if (air->kernel)
		kernel_destroy(air->kernel);
	free(air->ports);
	free(air);
}

void air_make_routed(struct air *air)
{
	assert(!air->kernel);
	air->kernel = kernel_create(air, air->count);
}

bool air_is_routed(const struct air *air)
{
	return air->kernel;
}

struct mac air_mac(size_t station)
{
	return (struct mac){ { 0x02, 0, (uint8_t)(station >> 24), (uint8_t)(station >> 16),
		               (uint8_t)(station >> 8), (uint8_t)station } };
}

struct station *air_station(struct air *air, size_t station)
{
	assert(station < air->count);
	return &air->ports[station].station;
}

void air_link(struct air *air, size_t a, size_t b, struct path path)
{
	assert(a != b && MAX(a, b) < air->count);
	set_path(air, a, b, path);
	set_path(air, b, a, path);
}

void air_cut(struct air *air, size_t a, size_t b, bool cut)
{
	struct path *there = air_path(air, a, b);
	struct path *back = air_path(air, b, a);

	assert(there && back);
	there->cut = cut;
	back->cut = cut;
}

void air_set_paths(struct air *air, struct path path)
{
	for (struct port *port = air->ports; port < air->ports + air->count; port++) {
		for (size_t i = 0; i < port->neighbour_count; i++)
			port->neighbours[i].path = path;
	}
}

void air_heal(struct air *air)
{
	for (struct port *port = air->ports; port < air->ports + air->count; port++) {
		port->station.side = 0;
		for (size_t i = 0; i < port->neighbour_count; i++)
			port->neighbours[i].path.cut = false;
	}
}

static bool passes(struct air *air, size_t from, size_t to)
{
	const struct station *receiver = air_station(air, to);

	return receiver->listening && receiver->side == air_station(air, from)->side &&
	       !air_path(air, from, to)->cut;
}

size_t air_neighbour_count(const struct air *air, size_t station)
{
	return air->ports[station].neighbour_count;
}

size_t air_neighbour(const struct air *air, size_t station, size_t index)
{
	return air->ports[station].neighbours[index].station;
}

bool air_radio_reaches(const struct air *air, size_t station, size_t index)
{
	const struct neighbour *neighbour = &air->ports[station].neighbours[index];
	const struct station *receiver = &air->ports[neighbour->station].station;

	return neighbour->path.bit_rate == 0 && !neighbour->path.cut && receiver->listening &&
	       receiver->side == air->ports[station].station.side;
}

bool air_link_works(struct air *air, size_t a, size_t b)
{
	return passes(air, a, b) && passes(air, b, a);
}

size_t air_search(struct air *air, size_t to, struct next_hop *routes)
{
	size_t *queue = mem_resize(NULL, air->count, sizeof(*queue));
	size_t count = 0;

	for (size_t i = 0; i < air->count; i++)
		routes[i] = (struct next_hop){ i == to ? 0 : NO_ROUTE, (uint32_t)i };
	queue[count++] = to;
	for (size_t done = 0; done < count; done++) {
		size_t near = queue[done];

		for (size_t i = 0; i < air->ports[near].neighbour_count; i++) {
			size_t far = air->ports[near].neighbours[i].station;

			if (routes[far].hops == NO_ROUTE && air_link_works(air, near, far)) {
				routes[far] =
					(struct next_hop){ routes[near].hops + 1, (uint32_t)near };
				queue[count++] = far;
			}
		}
	}
	free(queue);
	return count;
}

const struct next_hop *air_routes(struct air *air, size_t to)
{
	return kernel_routes(air->kernel, to, air->timers->now);
}

uint64_t air_shape(const struct air *air)
{
	uint64_t shape = 0;

	for (const struct port *port = air->ports; port < air->ports + air->count; port++) {
		shape = hash_add(shape, 2 * port->station.side + port->station.listening);
		for (size_t i = 0; i < port->neighbour_count; i++)
			shape = hash_add(shape, port->neighbours[i].path.cut);
	}
	return shape;
}

size_t air_reach(struct air *air, size_t start)
{
	struct next_hop *routes = mem_resize(NULL, air->count, sizeof(*routes));
	size_t count = air_search(air, start, routes);

	free(routes);
	return count;
}

bool air_connected(struct air *air)
{
	size_t listening = 0;
	size_t any = 0;

	for (size_t i = 0; i < air->count; i++) {
		if (air->ports[i].station.listening) {
			listening++;
			any = i;
		}
	}
	return listening == 0 || air_reach(air, any) == listening;
}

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

	if (!passes(air, from, to))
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

static void deliver_from_wifi(struct air *air, size_t from, size_t index, struct packet *packet)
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
		if (!passes(air, sent->from, to->station) || random_event(&air->rng, to->path.loss))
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
	struct neighbour *neighbour = find_neighbour(air, from, to);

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

void air_set_medium(struct air *air, struct medium medium)
{
	assert(!air->wifi);
	air->medium = medium;
	if (medium.shared)
		air->wifi = wifi_create(air, air->count, air->timers, &air->rng, deliver_from_wifi);
}

const struct medium *air_medium(const struct air *air)
{
	return &air->medium;
}

uint64_t air_base_rate(const struct air *air, size_t station)
{
	if (air->medium.base_rate > 0)
		return air->medium.base_rate;
	return MIN(air->ports[station].station.bit_rate, WIFI_OFDM_RATE_MIN);
}

void air_flush(struct air *air, size_t station)
{
	if (air->wifi)
		wifi_flush(air->wifi, station);
}

size_t air_station_at(const struct air *air, struct mac mac)
{
	struct cursor in = cursor_of(bytes_of(mac.octets + 2, MAC_SIZE - 2));
	size_t station = cursor_u32(&in);

	if (memcmp(mac.octets, MAC_BROADCAST.octets, MAC_SIZE) == 0)
		return EVERYONE;
	return memcmp(mac.octets, air_mac(station).octets, MAC_SIZE) == 0 ? station : air->count;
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

struct air_counters air_counters(const struct air *air, size_t station)
{
	struct air_counters counters = air->ports[station].station.traffic;

	if (air->wifi)
		counters.channel_busy += (uint64_t)wifi_busy_for(air->wifi, station);
	return counters;
}

void air_counters_add(struct air_counters *sum, const struct air_counters *more, int sign)
{
	uint64_t factor = (uint64_t)sign;

	sum->frames_sent += factor * more->frames_sent;
	sum->bytes_sent += factor * more->bytes_sent;
	sum->frames_received += factor * more->frames_received;
	sum->bytes_received += factor * more->bytes_received;
	sum->broadcasts += factor * more->broadcasts;
	sum->retries += factor * more->retries;
	sum->wire_bytes += factor * more->wire_bytes;
	sum->frames_overflowed += factor * more->frames_overflowed;
	sum->frames_failed += factor * more->frames_failed;
	sum->collisions += factor * more->collisions;
	sum->airtime += factor * more->airtime;
	sum->channel_busy += factor * more->channel_busy;
}

struct air_counters air_traffic(const struct air *air)
{
	struct air_counters sum = { 0 };

	for (size_t i = 0; i < air->count; i++)
		air_counters_add(&sum, &air->ports[i].station.traffic, 1);
	return sum;
}
