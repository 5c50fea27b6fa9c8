/* The air's private state, and the half of it that moves frames: see transmit.c. */
#ifndef SIM_TRANSMIT_H
#define SIM_TRANSMIT_H

#include "sim/wifi.h"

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

struct neighbour *air_find_neighbour(struct air *air, size_t from, size_t to);

/* Whether frames can now pass this way over a link, which must exist. */
bool air_passes(struct air *air, size_t from, size_t to);

wifi_receive transmit_from_wifi;

/* Forgets the frames that are on their way. */
void transmit_stop(struct air *air);

#endif
