#include "sim/air.h"

#include <assert.h>

#include "base/memory.h"
#include "sim/chance.h"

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

/* One frame on its way to one station. */
struct flight {
	LIST_ENTRY(flight) entry;
	struct timer arrival;
	struct air *air;
	size_t from, to;
	bool broadcast;
	size_t size;
	uint8_t frame[];
};

struct air {
	struct timers *timers;
	struct rng rng;
	air_receive *receive;
	void *arg;
	struct radio *radios;
	size_t count;
	LIST_HEAD(, flight) flights;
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
	chance_seed(&air->rng, seed, 'a');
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

void air_destroy(struct air *air)
{
	struct flight *flight;
	struct flight *next;

	LIST_FOREACH_SAFE (flight, &air->flights, entry, next) {
		timer_stop(&flight->arrival);
		free(flight);
	}
	for (size_t i = 0; i < air->count; i++)
		free(air->radios[i].neighbours);
	free(air->radios);
	free(air);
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

size_t air_reach(struct air *air, size_t start)
{
	size_t *queue = mem_resize(NULL, air->count, sizeof(*queue));
	bool *seen = mem_alloc(air->count * sizeof(*seen));
	size_t count = 0;

	queue[count++] = start;
	seen[start] = true;
	for (size_t next = 0; next < count; next++) {
		size_t from = queue[next];

		for (size_t i = 0; i < air->radios[from].neighbour_count; i++) {
			size_t peer = air->radios[from].neighbours[i].station;

			if (!seen[peer] && passes(air, from, peer) && passes(air, peer, from)) {
				seen[peer] = true;
				queue[count++] = peer;
			}
		}
	}
	free(seen);
	free(queue);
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

static void arrive(void *arg)
{
	struct flight *flight = arg;
	struct air *air = flight->air;

	LIST_REMOVE(flight, entry);
	if (passes(air, flight->from, flight->to)) {
		struct airtime *traffic = &air_station(air, flight->to)->traffic;

		traffic->frames_received++;
		traffic->broadcasts += flight->broadcast;
		traffic->bytes_received += ETHERNET_HEADER_SIZE + flight->size;
		air->receive(air->arg, flight->to, air_mac(flight->from),
		             bytes_of(flight->frame, flight->size));
	}
	free(flight);
}

static void launch(struct air *air, size_t from, const struct neighbour *to, bool broadcast,
                   struct bytes frame)
{
	struct flight *flight = mem_alloc(sizeof(*flight) + frame.size);
	usec_t delay = air->radios[from].busy_until - air->timers->now + to->path.delay;

	if (to->path.jitter > 0)
		delay += rng_between(&air->rng, 0, to->path.jitter);
	flight->air = air;
	flight->from = from;
	flight->to = to->station;
	flight->broadcast = broadcast;
	flight->size = frame.size;
	memcpy(flight->frame, frame.data, frame.size);
	LIST_INSERT_HEAD(&air->flights, flight, entry);
	timer_init(&flight->arrival, air->timers, arrive, flight);
	timer_start(&flight->arrival, delay);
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

static bool same_mac(struct mac a, struct mac b)
{
	return memcmp(a.octets, b.octets, MAC_SIZE) == 0;
}

void air_send(struct air *air, size_t from, struct mac to, struct bytes frame)
{
	struct radio *radio = &air->radios[from];
	bool broadcast = same_mac(to, MAC_BROADCAST);

	if (!occupy(radio, air->timers->now, ETHERNET_HEADER_SIZE + frame.size))
		return;
	radio->station.traffic.broadcasts += broadcast;
	for (size_t i = 0; i < radio->neighbour_count; i++) {
		const struct neighbour *neighbour = &radio->neighbours[i];

		if (!broadcast && !same_mac(to, air_mac(neighbour->station)))
			continue;
		if (chance_of(&air->rng, neighbour->path.loss))
			continue;
		launch(air, from, neighbour, broadcast, frame);
		if (chance_of(&air->rng, neighbour->path.duplication))
			launch(air, from, neighbour, broadcast, frame);
	}
}

struct airtime air_traffic(const struct air *air)
{
	struct airtime sum = { 0 };

	for (size_t i = 0; i < air->count; i++) {
		const struct airtime *traffic = &air->radios[i].station.traffic;

		sum.frames_sent += traffic->frames_sent;
		sum.bytes_sent += traffic->bytes_sent;
		sum.frames_received += traffic->frames_received;
		sum.bytes_received += traffic->bytes_received;
		sum.broadcasts += traffic->broadcasts;
		sum.frames_overflowed += traffic->frames_overflowed;
	}
	return sum;
}
