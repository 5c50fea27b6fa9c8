/* Places on Earth, as people paste them from a map. */
#ifndef DAEMON_CONFIG_COORDINATES_H
#define DAEMON_CONFIG_COORDINATES_H

#include "base/buf.h"
#include "route/position.h"

#define COORDINATES_MAX  2
#define DEGREES_TEXT_MAX 16

/*
 * Reads exactly `count` places, each a latitude and then a longitude unless letters or labels say
 * otherwise. One place may also be a link to a map. What could be read in two ways is refused.
 */
bool coordinates_parse(const char *text, struct position *out, size_t count, struct buf *error);

/* From degrees that are within range. */
struct position position_of(double latitude, double longitude);

/* Opposite corners in any order; but across the 180th meridian the western one comes first. */
struct area area_between(struct position a, struct position b);

/* Decimal degrees, exactly. Returns `out`. */
char *format_degrees(char out[DEGREES_TEXT_MAX], int32_t microdegrees);

#endif
