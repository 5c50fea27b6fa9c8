#include "placement/range/anchors.h"

#include <stdlib.h>

#define SEAT_COUNT (UINT16_MAX + 1)

/* A node with an average share of the points is missed once in e^this searches. */
#define TRIES_PER_NODE 16
#define TRIES_AT_ONCE  256

/* False if routing must ask the mesh first. */
static bool try_seat(struct seating *seating, const struct table *table, seat_t seat)
{
	point_t point = seat_point(seat, table->hash);
	struct address owner;

	if (route_holders(table->place->route, &point, 1, &owner) == 0)
		return false;
	for (size_t i = 0; i < seating->count; i++) {
		if (seating->seats[i].owner.id == owner.id)
			return true;
	}
	seating->seats[seating->count++] = (struct seat){ .seat = seat, .owner = owner };
	return true;
}

/* The search for the present map would have found the same. */
static bool map_is_complete(const struct seating *seating, const struct zone_map *map)
{
	return seating->kept == map->count && seating->mesh_size == map->mesh_size &&
	       map->count + map->count / 8 >= MIN(seating->mesh_size, ZONES_MAX);
}

bool seating_search(struct seating *seating, const struct zoning *zoning)
{
	const struct table *table = zoning->table;
	const struct zone_map *map = &zoning->map;

	if (seating->mesh_size == 0)
		seating->mesh_size = route_mesh_size(table->place->route);
	for (; seating->checked < map->count; seating->checked++) {
		if (!try_seat(seating, table, map->seats[seating->checked]))
			return false;
		seating->kept = seating->count;
	}
	if (map_is_complete(seating, map))
		return true;

	size_t tries = MIN(TRIES_PER_NODE * seating->mesh_size, SEAT_COUNT);

	/* In rising order, because a routing that has to ask learns of near points together. */
	for (size_t effort = 0;
	     seating->tried < tries && seating->count < MIN(seating->mesh_size, ZONES_MAX);
	     seating->tried++) {
		if (effort++ == TRIES_AT_ONCE ||
		    !try_seat(seating, table,
		              (seat_t)((uint64_t)seating->tried * SEAT_COUNT / tries)))
			return false;
	}
	return true;
}

static size_t extreme(struct route *route, const struct seat *seats, size_t count,
                      struct address from, int sign)
{
	size_t best = 0;
	uint32_t record = route_distance(route, from, seats[0].owner);

	for (size_t i = 1; i < count; i++) {
		uint32_t distance = route_distance(route, from, seats[i].owner);

		if (COMPARE(distance, record) == sign) {
			best = i;
			record = distance;
		}
	}
	return best;
}

static struct address farthest(struct route *route, const struct seat *seats, size_t count,
                               struct address from)
{
	return seats[extreme(route, seats, count, from, 1)].owner;
}

static int compare_ranks(const void *a, const void *b)
{
	const struct seat *left = a, *right = b;

	return left->rank != right->rank ? COMPARE(left->rank, right->rank)
	                                 : COMPARE(left->seat, right->seat);
}

/* Sorts them along their longest axis, starting at the end that is nearer to `from`. */
static void sort_along_axis(struct route *route, struct seat *seats, size_t count,
                            struct address from)
{
	struct address end = farthest(route, seats, count, from);
	struct address start = farthest(route, seats, count, end);

	for (size_t i = 0; i < count; i++)
		seats[i].rank = -(int64_t)route_distance(route, end, seats[i].owner);
	for (size_t i = 0; i < count; i++)
		seats[i].rank += route_distance(route, start, seats[i].owner);
	qsort(seats, count, sizeof(*seats), compare_ranks);
}

/*
 * DIM halves the field as it halves the data space. This halves the mesh likewise, by distances
 * instead of coordinates: each run of seats is sorted, and then each of its halves.
 */
static void bisect(struct route *route, struct seat *seats, size_t count)
{
	for (size_t runs = 1; runs < count; runs *= 2) {
		for (size_t run = 0; run < runs; run++) {
			size_t start = run * count / runs, end = (run + 1) * count / runs;

			sort_along_axis(route, seats + start, end - start,
			                seats[start > 0 ? start - 1 : 0].owner);
		}
	}
}

void seating_arrange(struct seating *seating, const struct zoning *zoning)
{
	struct route *route = zoning->table->place->route;
	struct seat *seats = seating->seats;

	if (zoning->former.count == 0 || 4 * seating->kept < 3 * seating->count) {
		bisect(route, seats, seating->count);
		return;
	}
	for (size_t i = seating->kept; i < seating->count; i++) {
		struct seat added = seats[i];
		size_t place = extreme(route, seats, i, added.owner, -1) + 1;

		memmove(seats + place + 1, seats + place, (i - place) * sizeof(*seats));
		seats[place] = added;
	}
}
