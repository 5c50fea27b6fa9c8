/* Places on Earth, in integers, because routers have no FPU. */
#ifndef ROUTE_POSITION_H
#define ROUTE_POSITION_H

#include "base/util.h"

#define MICRODEGREES 1000000 /* in a degree */

/* Microdegrees north, from -90 to 90 degrees, and east, from -180 to 180. */
struct position {
	int32_t latitude, longitude;
};

/* Edges included. If the west is the greater, it lies across the 180th meridian. */
struct area {
	struct position south_west, north_east;
};

static inline bool area_contains(const struct area *area, struct position position)
{
	bool from_west = position.longitude >= area->south_west.longitude;
	bool to_east = position.longitude <= area->north_east.longitude;

	if (position.latitude < area->south_west.latitude ||
	    position.latitude > area->north_east.latitude)
		return false;
	return area->south_west.longitude <= area->north_east.longitude ? from_west && to_east
	                                                                : from_west || to_east;
}

#endif
