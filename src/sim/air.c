#include "sim/air.h"

#include <assert.h>

#include "base/cursor.h"
#include "base/hash.h"
#include "sim/random.h"

#define RECEIVERS_MAX 16 /* receivers that share a timer */

#define EVERYONE SIZE_MAX

#define DEFAULT_BIT_RATE 20000000
#define DEFAULT_QUEUE    (500 * MILLISECOND)
#define DEFAULT_DELAY    MILLISECOND

struct neighbour {
	size_t station;
	struct path path; /* towards it */
};

struct radio {
	struct station station;
	usec_t busy_until;
	struct neighbour *neighbours;
	size_t neighbour_count;
};

/* A frame, shared by all its deliveries. */
struct packet {
	unsigned holds;
	size_t origin, target;
	bool *heard; /* by each station, if it is flooded */
	size_t size;
	uint8_t frame[];
};

/* One frame on its way to one station. */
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
	struct radio *radios;
	size_t count;
	LIST_HEAD(, delivery) deliveries;
	struct kernel *kernel; /* if it is routed */
};

struct path *air_path(struct air *air, size_t from, size_t to)
{
	struct radio *radio = &air->radios[from];

	for (size_t i = 0; i < radio->neighbour_count; i++) {
		if (radio->neighbours[i].station == to)
			return &radio->neighbours[i].path;
	}
	return NULL;
}

static void set_path(struct air *air, size_t from, size_t to, struct path path)
{
	struct radio *radio = &air->radios[from];
	struct path *known = air_path(air, from, to);

	if (known) {
		*known = path;
		return;
	}
	radio->neighbours = mem_resize(radio->neighbours, radio->neighbour_count + 1,
	                               sizeof(*radio->neighbours));
	radio->neighbours[radio->neighbour_count++] = (struct neighbour){ to, path };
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
	air->rng = random_stream(seed, 'a');
	air->receive = receive;
	air->arg = arg;
	air->count = topology->vertex_count;
	air->radios = mem_alloc(air->count * sizeof(*air->radios));
	for (size_t i = 0; i < air->count; i++) {
		air->radios[i].station.bit_rate = DEFAULT_BIT_RATE;
		air->radios[i].station.queue = DEFAULT_QUEUE;
	}
	for (size_t i = 0; i < topology->edge_count; i++) {
		const struct edge *edge = &topology->edges[i];

		set_path(air, edge->a, edge->b, path_of_quality(edge->quality_ab));
		set_path(air, edge->b, edge->a, path_of_quality(edge->quality_ba));
	}
	return air;
}

static void release(struct packet *packet)
{
	if (--packet->holds > 0)
		return;
	free(packet->heard);
	free(packet);
}

void air_destroy(struct air *air)
{
	struct delivery *delivery;
	struct delivery *next;

	LIST_FOREACH_SAFE (delivery, &air->deliveries, entry, next) {
		timer_stop(&delivery->arrival);
		release(delivery->packet);
		free(delivery);
	}
	for (size_t i = 0; i < air->count; i++)
		free(air->radios[i].neighbours);
	if (air->kernel)
		kernel_destroy(air->kernel);
	free(air->radios);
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
	return &air->radios[station].station;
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
	for (struct radio *radio = air->radios; radio < air->radios + air->count; radio++) {
		for (size_t i = 0; i < radio->neighbour_count; i++)
			radio->neighbours[i].path = path;
	}
}

void air_heal(struct air *air)
{
	for (struct radio *radio = air->radios; radio < air->radios + air->count; radio++) {
		radio->station.side = 0;
		for (size_t i = 0; i < radio->neighbour_count; i++)
			radio->neighbours[i].path.cut = false;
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
	return air->radios[station].neighbour_count;
}

size_t air_neighbour(const struct air *air, size_t station, size_t index)
{
	return air->radios[station].neighbours[index].station;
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

		for (size_t i = 0; i < air->radios[near].neighbour_count; i++) {
			size_t far = air->radios[near].neighbours[i].station;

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

	for (const struct radio *radio = air->radios; radio < air->radios + air->count; radio++) {
		shape = hash_add(shape, 2 * radio->station.side + radio->station.listening);
		for (size_t i = 0; i < radio->neighbour_count; i++)
			shape = hash_add(shape, radio->neighbours[i].path.cut);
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
		if (air->radios[i].station.listening) {
			listening++;
			any = i;
		}
	}
	return listening == 0 || air_reach(air, any) == listening;
}

static void pass_on(struct air *air, size_t station, struct packet *packet);

/* Passes it on if that is this station's job. Returns whether the station's node gets it. */
static bool take_in(struct air *air, size_t station, struct packet *packet)
{
	bool flooded = packet->target == EVERYONE;

	if (!air->kernel || packet->target == station)
		return true;
	if (flooded && packet->heard[station])
		return false;
	if (flooded)
		packet->heard[station] = true;
	pass_on(air, station, packet);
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
	if (take_in(air, to, packet))
		air->receive(air->arg, to, air_mac(packet->origin),
		             bytes_of(packet->frame, packet->size));
}

static void arrive(void *arg)
{
	struct delivery *delivery = arg;

	LIST_REMOVE(delivery, entry);
	for (size_t i = 0; i < delivery->count; i++)
		reach(delivery->air, delivery->from, delivery->to[i], delivery->packet);
	release(delivery->packet);
	free(delivery);
}

/* Joins the `last` delivery of the same transmission if it can, and returns the one that it took.
 */
static struct delivery *deliver(struct air *air, size_t from, const struct neighbour *to,
                                struct packet *packet, struct delivery *last)
{
	usec_t due = air->radios[from].busy_until + to->path.delay;
	struct delivery *delivery = last;

	if (to->path.jitter > 0)
		due += rng_between(&air->rng, 0, to->path.jitter);
	if (!last || last->arrival.due != due || last->count == RECEIVERS_MAX) {
		delivery = mem_alloc(sizeof(*delivery));
		delivery->air = air;
		delivery->from = from;
		delivery->packet = packet;
		packet->holds++;
		LIST_INSERT_HEAD(&air->deliveries, delivery, entry);
		timer_init(&delivery->arrival, air->timers, arrive, delivery);
		timer_start(&delivery->arrival, due - air->timers->now);
	}
	delivery->to[delivery->count++] = (uint32_t)to->station;
	return delivery;
}

/* Takes the radio for as long as the frame needs. False if its queue is full. */
static bool occupy(struct radio *radio, usec_t now, size_t size)
{
	struct station *station = &radio->station;

	if (radio->busy_until - now > station->queue) {
		station->traffic.frames_overflowed++;
		return false;
	}
	radio->busy_until = MAX(radio->busy_until, now);
	if (station->bit_rate > 0)
		radio->busy_until += (usec_t)((uint64_t)size * 8 * SECOND / station->bit_rate);
	station->traffic.frames_sent++;
	station->traffic.bytes_sent += size;
	return true;
}

/* One transmission, for one neighbour or for EVERYONE. */
static void transmit(struct air *air, size_t from, size_t to, struct packet *packet)
{
	struct radio *radio = &air->radios[from];
	struct delivery *delivery = NULL;

	if (!occupy(radio, air->timers->now, ETHERNET_HEADER_SIZE + packet->size))
		return;
	radio->station.traffic.broadcasts += to == EVERYONE;
	for (size_t i = 0; i < radio->neighbour_count; i++) {
		const struct neighbour *neighbour = &radio->neighbours[i];

		if ((to != EVERYONE && to != neighbour->station) ||
		    random_event(&air->rng, neighbour->path.loss))
			continue;
		delivery = deliver(air, from, neighbour, packet, delivery);
		if (random_event(&air->rng, neighbour->path.duplication))
			delivery = deliver(air, from, neighbour, packet, delivery);
	}
}

static void pass_on(struct air *air, size_t station, struct packet *packet)
{
	if (!air->kernel || packet->target == EVERYONE) {
		transmit(air, station, packet->target, packet);
	} else if (packet->target < air->count) {
		struct next_hop route = air_routes(air, packet->target)[station];

		if (route.hops != NO_ROUTE)
			transmit(air, station, route.next, packet);
	}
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
	pass_on(air, from, packet);
	release(packet);
}

uint64_t air_frame_hash(const struct air *air)
{
	return air->frame_hash;
}

struct air_counters air_traffic(const struct air *air)
{
	struct air_counters sum = { 0 };

	for (size_t i = 0; i < air->count; i++) {
		const struct air_counters *traffic = &air->radios[i].station.traffic;

		sum.frames_sent += traffic->frames_sent;
		sum.bytes_sent += traffic->bytes_sent;
		sum.frames_received += traffic->frames_received;
		sum.bytes_received += traffic->bytes_received;
		sum.broadcasts += traffic->broadcasts;
		sum.frames_overflowed += traffic->frames_overflowed;
	}
	return sum;
}
