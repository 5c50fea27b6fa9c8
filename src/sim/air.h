/*
 * The medium. Each station has one radio, which sends one frame at a time; a frame then takes a
 * path of its own to each neighbour that it is for. Unless air_set_medium() says otherwise, radios
 * do not contend and nothing is sent again below the core. On a routed air, stations also pass on
 * each other's frames.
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
	size_t mtu;    /* unless 0, larger frames vanish; without the Ethernet header */

	/* Unless 0, it is a wire: it sends at this rate from a queue of its own, and shares
	 * nothing. */
	uint64_t bit_rate;
	usec_t queue; /* of a wire; 0 for one as long as its station's */
};

/* What the radios do. */
struct medium {
	bool shared;           /* neighbours contend for one channel, as sim/wifi.h describes */
	bool fifo;             /* its queues drop only when full, and have no CoDel */
	bool retries;          /* a unicast is sent until it is acknowledged; implied by `shared` */
	unsigned flood_copies; /* that a routed air's radio sends of each broadcast; 0 is 1 */
	uint64_t base_rate;    /* of shared broadcasts; 0 for the station's, up to 6 Mbit/s */
};

/* batman-adv's. */
#define MEDIUM_WIFI ((struct medium){ .shared = true, .flood_copies = 3 })

/*
 * Bytes include the Ethernet header. A radio's broadcast is sent once and received by each
 * neighbour. Each attempt at a unicast counts as a frame sent.
 */
struct air_counters {
	uint64_t frames_sent, bytes_sent;
	uint64_t frames_received, bytes_received;
	uint64_t broadcasts;        /* among the frames, sent and received */
	uint64_t retries;           /* among those sent */
	uint64_t wire_bytes;        /* the same */
	uint64_t frames_overflowed; /* never sent, for the queue dropped them */
	uint64_t frames_failed;     /* unicasts that no attempt delivered */

	/* On a shared medium. */
	uint64_t collisions;   /* frames for this station that another garbled */
	uint64_t airtime;      /* microseconds for which it sent, acks included */
	uint64_t channel_busy; /* and for which it or a neighbour did */
};

/* The simulation may change any of it at any time. */
struct station {
	bool listening;
	unsigned side;     /* of a partition: frames pass only between stations on the same one */
	uint64_t bit_rate; /* per second; 0 is no limit */
	usec_t queue;      /* it takes no frame while it holds more than it can send in this time */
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

/* Once, before the first frame. */
void air_set_medium(struct air *air, struct medium medium);
const struct medium *air_medium(const struct air *air);

/* At which a station's broadcasts and acks go on a shared medium. */
uint64_t air_base_rate(const struct air *air, size_t station);

/* Forgets what a station has queued for a shared medium, as when it loses power. */
void air_flush(struct air *air, size_t station);

static inline usec_t time_to_send(size_t size, uint64_t bit_rate)
{
	return bit_rate > 0 ? (usec_t)((uint64_t)size * 8 * SECOND / bit_rate) : 0;
}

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

/* Whether that neighbour now hears the station's radio. */
bool air_radio_reaches(const struct air *air, size_t station, size_t index);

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

/* A station's `traffic`, with the time for which its channel has now been busy without a pause. */
struct air_counters air_counters(const struct air *air, size_t station);

/* Adds `more`, or takes it away if `sign` is -1. */
void air_counters_add(struct air_counters *sum, const struct air_counters *more, int sign);

/* The sum over all stations. */
struct air_counters air_traffic(const struct air *air);

struct kernel;

struct kernel *kernel_create(struct air *air, size_t count);
void kernel_destroy(struct kernel *kernel);

/* From every station to this one. Valid until the next call. */
const struct next_hop *kernel_routes(struct kernel *kernel, size_t to, usec_t now);

#endif
