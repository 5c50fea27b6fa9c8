#include "sim/air.h"

#include <assert.h>

#include "base/cursor.h"
#include "base/hash.h"
#include "sim/random.h"
#include "sim/transmit.h"
#include "sim/wifi.h"

#define DEFAULT_BIT_RATE 20000000
#define DEFAULT_QUEUE    (500 * MILLISECOND)
#define DEFAULT_DELAY    MILLISECOND

struct neighbour *air_find_neighbour(struct air *air, size_t from, size_t to)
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
	struct neighbour *neighbour = air_find_neighbour(air, from, to);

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
	air->rng = random_stream(seed, 'a');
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
	transmit_stop(air);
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

bool air_passes(struct air *air, size_t from, size_t to)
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
	return air_passes(air, a, b) && air_passes(air, b, a);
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

void air_set_medium(struct air *air, struct medium medium)
{
	assert(!air->wifi);
	air->medium = medium;
	if (medium.shared)
		air->wifi =
			wifi_create(air, air->count, air->timers, &air->rng, transmit_from_wifi);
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
