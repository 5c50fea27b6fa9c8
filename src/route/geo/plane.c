#include "route/geo/plane.h"

#define POLE      (90 * MICRODEGREES)
#define HALF_TURN (180 * MICRODEGREES)

/* Keeps the locator's upper half, and so the whole, from being 0 or NOWHERE. */
#define BIAS 1

#define SCALE_ONE 65536

point_t plane_locator(struct position position)
{
	return (uint64_t)(uint32_t)(position.latitude + POLE + BIAS) << 32 |
	       (uint32_t)(position.longitude + HALF_TURN);
}

struct position plane_position(point_t locator)
{
	return (struct position){ (int32_t)MIN(locator >> 32, 2 * POLE + BIAS) - POLE - BIAS,
		                  (int32_t)MIN((uint32_t)locator, 2 * HALF_TURN) - HALF_TURN };
}

/* Bhaskara's approximation, which is off by less than 0.002. */
static int64_t cosine(int32_t latitude)
{
	int64_t tenths = latitude / (MICRODEGREES / 10), square = tenths * tenths;
	int64_t half_turn = INT64_C(1800) * 1800;

	return SCALE_ONE * (half_turn - 4 * square) / (half_turn + square);
}

struct vector plane_offset(point_t origin, point_t locator)
{
	struct position from = plane_position(origin), to = plane_position(locator);
	int64_t east = to.longitude - from.longitude;

	if (east > HALF_TURN)
		east -= 2 * HALF_TURN;
	else if (east < -HALF_TURN)
		east += 2 * HALF_TURN;
	return (struct vector){ east * cosine(from.latitude) / SCALE_ONE,
		                to.latitude - from.latitude };
}

static uint64_t square_root(uint64_t square)
{
	uint64_t root = 0;

	for (uint64_t bit = UINT64_C(1) << 31; bit; bit >>= 1) {
		if ((root | bit) * (root | bit) <= square)
			root |= bit;
	}
	return root;
}

uint64_t plane_distance(point_t a, point_t b)
{
	struct vector way = plane_offset(MIN(a, b), MAX(a, b));

	return square_root((uint64_t)vector_dot(way, way));
}
