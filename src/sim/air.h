/*
 * The medium. Each station has one interface, which sends one frame at a time; a frame then takes
 * a path of its own to each neighbour that it is for. Stations do not contend for the air, and
 * nothing is sent again below the core. On a routed air, stations also pass on each other's frames.
 */
#ifndef SIM_AIR_H
#define SIM_AIR_H

#include "base/bytes.h"
#include "base/timer.h"
#include "sim/topology.h"
#include "wire/link.h"

#define ETHERNET_HEADER_SIZE 14

/* One direction of a link. */
struct path {
	bool cut;
	double loss, duplication; /* the probability of each, for a frame */
	usec_t delay;
	usec_t jitter; /* up to this much more delay, so frames can overtake each other */
};

/* Bytes include the Ethernet header. A broadcast is sent once and received by each neighbour. */
struct air_counters {
	uint64_t frames_sent, bytes_sent;
	uint64_t frames_received, bytes_received;
	uint64_t broadcasts;        /* among the frames, sent and received */
	uint64_t frames_overflowed; /* never sent, for the queue was full */
};

/* The simulation may change any of it at any time. */
struct station {
	bool listening;
	unsigned side;     /* of a partition: frames pass only between stations on the same one */
	uint64_t bit_rate; /* per second; 0 is no limit */
	usec_t queue;      /* the longest that a frame may wait to be sent */
	struct air_counters traffic;
};

typedef void air_receive(void *arg, size_t station, struct mac from, struct bytes frame);

struct air;

/*
 * One station for each vertex, not yet listening, at 20 Mbit/s with a queue of half a second.
 * Paths take 1 ms and lose what their quality says. `timers` must outlive the air.
 */
struct air *air_create(const struct topology *topology, struct timers *timers, uint64_t seed,
                       air_receive *receive, void *arg);
void air_destroy(struct air *air);

/* From now on a frame travels as many hops as it takes, and every station repeats a broadcast. */
void air_make_routed(struct air *air);
bool air_is_routed(const struct air *air);

struct mac air_mac(size_t station);
struct station *air_station(struct air *air, size_t station);

/* At least the number of stations, if none has this address. */
size_t air_station_at(const struct air *air, struct mac mac);

/* NULL if there is no such link. It may be changed, and is valid until the next air_link(). */
struct path *air_path(struct air *air, size_t from, size_t to);

/* Adds a link, or replaces both directions of one. */
void air_link(struct air *air, size_t a, size_t b, struct path path);

/* Cuts or heals both directions of a link. Frames on their way over a cut are lost. */
void air_cut(struct air *air, size_t a, size_t b, bool cut);

/* Makes every path like this one. */
void air_set_paths(struct air *air, struct path path);

/* Heals every cut and every partition. */
void air_heal(struct air *air);

/* The stations that one has a link to, whether or not it works. */
size_t air_neighbour_count(const struct air *air, size_t station);
size_t air_neighbour(const struct air *air, size_t station, size_t index);

/* Whether frames can now pass both ways over this link, which must exist. */
bool air_link_works(struct air *air, size_t a, size_t b);

#define NO_ROUTE UINT32_MAX

struct next_hop {
	uint32_t hops; /* or NO_ROUTE */
	uint32_t next;
};

/* Finds each station's shortest route to one, over links that work. Returns how many have one. */
size_t air_search(struct air *air, size_t to, struct next_hop *routes);

/* The routes that a routed air's stations take, which avoid loss. Valid until it is next used. */
const struct next_hop *air_routes(struct air *air, size_t to);

/* Changes whenever air_search() might answer differently. */
uint64_t air_shape(const struct air *air);

/* How many stations one can get to, itself included. */
size_t air_reach(struct air *air, size_t start);

/* Whether every listening station can get to every other. */
bool air_connected(struct air *air);

void air_send(struct air *air, size_t from, struct mac to, struct bytes frame);

/* Of every frame sent so far, with its time, sender and receiver. */
uint64_t air_frame_hash(const struct air *air);

/* The sum over all stations. */
struct air_counters air_traffic(const struct air *air);

struct kernel;

struct kernel *kernel_create(struct air *air, size_t count);
void kernel_destroy(struct kernel *kernel);

/* From every station to this one. Valid until the next call. */
const struct next_hop *kernel_routes(struct kernel *kernel, size_t to, usec_t now);

#endif
