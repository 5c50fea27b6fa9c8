/* What a link to one neighbour is like, for operators. No protocol decision rests on it. */
#ifndef WIRE_METER_H
#define WIRE_METER_H

#include "base/timer.h"

struct neighbour;
struct wire;

struct link_quality {
	unsigned tries, lost; /* recent round trips, and those of which either half was lost */
	usec_t rtt;           /* 0 if none was timed */
	uint64_t rate; /* bytes a second in both directions, over the last 10 to 20 seconds */
	uint64_t bytes_sent,
		bytes_received; /* in this session's data frames and acknowledgements */
};

/* Fewer tries than this say little about loss. */
#define QUALITY_TRIES_MIN 8

struct link_quality wire_quality(struct neighbour *neighbour);

/*
 * An idle link shows nothing, so this tries each with a few hellos, and with more if any is lost.
 * It takes up to four seconds, and spares a link that it has lately tried.
 */
void wire_survey(struct wire *wire);
bool wire_is_surveying(struct wire *wire);

#endif
