/*
 * Wear is the frames that a node has sent and received. Beacons tell it, so that a node knows how
 * worn the neighbours are that would relay for it.
 */
#include "wire/internal.h"

/* A beacon tells only a new count, so those of an idle node seldom do. */
#define WEAR_UNIT 1024

uint32_t wear_take_news(struct port *port)
{
	const struct wire_status *status = &port->wire->status;
	uint64_t units = (status->frames_sent + status->frames_received) / WEAR_UNIT;
	uint32_t told = port->wear_told;

	port->wear_told = (uint32_t)MIN(units, UINT32_MAX);
	return port->wear_told != told && !port->info.routed ? port->wear_told : 0;
}

uint64_t wear_around(const struct wire *wire)
{
	const struct peer *peer;
	uint64_t sum = 0;
	size_t count = 0;

	TAILQ_FOREACH (peer, &wire->by_age, by_age) {
		sum += peer->wear;
		count += peer->wear > 0;
	}
	return sum * WEAR_UNIT / MAX(count, 1);
}
