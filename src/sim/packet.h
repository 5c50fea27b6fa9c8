/* A frame on its way through the air, shared by all the queues and deliveries that hold it. */
#ifndef SIM_PACKET_H
#define SIM_PACKET_H

#include <stdlib.h>

#include "base/util.h"

#define EVERYONE SIZE_MAX

struct packet {
	unsigned holds;
	size_t origin, target;
	bool *heard; /* by each station, if it is flooded */
	size_t size;
	uint8_t frame[];
};

static inline struct packet *packet_hold(struct packet *packet)
{
	packet->holds++;
	return packet;
}

static inline void packet_release(struct packet *packet)
{
	if (--packet->holds > 0)
		return;
	free(packet->heard);
	free(packet);
}

#endif
