/* Locators as positions, and flat geometry in integers. */
#ifndef ROUTE_GEO_PLANE_H
#define ROUTE_GEO_PLANE_H

#include "route/address.h"
#include "route/position.h"
#include "route/tree/tree.h"

/* The locator of a node that has no position, and has none to borrow. */
#define NOWHERE 1

/* A unit is a microdegree of latitude, about 11 cm. */
#define UNITS_PER_METRE 9

point_t plane_locator(struct position position);

/* Any locator is safe. */
struct position plane_position(point_t locator);

/* East and north, in units. */
struct vector {
	int64_t x, y;
};

/* On a map that is true to scale at `origin`. */
struct vector plane_offset(point_t origin, point_t locator);
uint64_t plane_distance(point_t a, point_t b);

static inline struct vector vector_from(struct vector a, struct vector b)
{
	return (struct vector){ b.x - a.x, b.y - a.y };
}

static inline int64_t vector_dot(struct vector a, struct vector b)
{
	return a.x * b.x + a.y * b.y;
}

/* Positive if `b` is to the left of `a`. */
static inline int64_t vector_cross(struct vector a, struct vector b)
{
	return a.x * b.y - a.y * b.x;
}

/* NULL where GPSR has no next hop, or has used up `budget` hops in perimeter mode. */
struct adjacency *gpsr_next_hop(struct tree *tree, point_t to, struct trail *trail,
                                const struct adjacency *came_from, uint32_t budget);

#endif
