/*
 * Finding an anchor that each node owns, so that a zone map can give every node the same load. Not
 * every routing has a list of members, so it tries points until it has met all the owners.
 */
#include <stdlib.h>

#include "placement/range/remap.h"

#define ANCHOR_COUNT (UINT16_MAX + 1)

/* A node with an average share of the points is missed once in e^this searches. */
#define TRIES_PER_NODE 16
#define TRIES_AT_ONCE  256

/* False if routing must ask the mesh first. */
static bool try_anchor(struct anchor_set *anchors, const struct table *table, anchor_t anchor)
{
	point_t point = anchor_point(anchor, table->hash);
	struct address owner;

	anchors->awaits_routing = route_holders(table->core->route, &point, 1, &owner) == 0;
	if (anchors->awaits_routing)
		return false;
	for (size_t i = 0; i < anchors->count; i++) {
		if (anchors->anchors[i].owner.id == owner.id)
			return true;
	}
	anchors->anchors[anchors->count++] = (struct anchor){ .anchor = anchor, .owner = owner };
	return true;
}

/* The search for the present map would have found the same. */
static bool map_is_complete(const struct anchor_set *anchors, const struct zone_map *map)
{
	return anchors->kept == map->count && anchors->mesh_size == map->mesh_size &&
	       map->count + map->count / 8 >= MIN(anchors->mesh_size, ZONES_MAX);
}

bool anchor_set_search(struct anchor_set *anchors, const struct range_table *state)
{
	const struct table *table = state->table;
	const struct zone_map *map = &state->map;

	if (anchors->mesh_size == 0)
		anchors->mesh_size = route_mesh_size(table->core->route);
	for (; anchors->checked < map->count; anchors->checked++) {
		if (!try_anchor(anchors, table, map->anchors[anchors->checked]))
			return false;
		anchors->kept = anchors->count;
	}
	if (map_is_complete(anchors, map))
		return true;

	size_t tries = MIN(TRIES_PER_NODE * anchors->mesh_size, ANCHOR_COUNT);

	/* In rising order, because a routing that has to ask learns of near points together. */
	for (size_t effort = 0;
	     anchors->tried < tries && anchors->count < MIN(anchors->mesh_size, ZONES_MAX);
	     anchors->tried++) {
		if (effort++ == TRIES_AT_ONCE ||
		    !try_anchor(anchors, table,
		                (anchor_t)((uint64_t)anchors->tried * ANCHOR_COUNT / tries)))
			return false;
	}
	return true;
}

static size_t extreme(struct route *route, const struct anchor *anchors, size_t count,
                      struct address from, int sign)
{
	size_t best = 0;
	uint32_t record = route_distance(route, from, anchors[0].owner);

	for (size_t i = 1; i < count; i++) {
		uint32_t distance = route_distance(route, from, anchors[i].owner);

		if (COMPARE(distance, record) == sign) {
			best = i;
			record = distance;
		}
	}
	return best;
}

static struct address farthest(struct route *route, const struct anchor *anchors, size_t count,
                               struct address from)
{
	return anchors[extreme(route, anchors, count, from, 1)].owner;
}

static int compare_ranks(const void *a, const void *b)
{
	const struct anchor *left = a, *right = b;

	return left->rank != right->rank ? COMPARE(left->rank, right->rank)
	                                 : COMPARE(left->anchor, right->anchor);
}

/* Sorts them along their longest axis, starting at the end that is nearer to `from`. */
static void sort_along_axis(struct route *route, struct anchor *anchors, size_t count,
                            struct address from)
{
	struct address end = farthest(route, anchors, count, from);
	struct address start = farthest(route, anchors, count, end);

	for (size_t i = 0; i < count; i++)
		anchors[i].rank = -(int64_t)route_distance(route, end, anchors[i].owner);
	for (size_t i = 0; i < count; i++)
		anchors[i].rank += route_distance(route, start, anchors[i].owner);
	qsort(anchors, count, sizeof(*anchors), compare_ranks);
}

/*
 * DIM halves the field as it halves the data space. This halves the mesh likewise, by distances
 * instead of coordinates: each run of anchors is sorted, and then each of its halves.
 */
static void bisect(struct route *route, struct anchor *anchors, size_t count)
{
	for (size_t runs = 1; runs < count; runs *= 2) {
		for (size_t run = 0; run < runs; run++) {
			size_t start = run * count / runs, end = (run + 1) * count / runs;

			sort_along_axis(route, anchors + start, end - start,
			                anchors[start > 0 ? start - 1 : 0].owner);
		}
	}
}

void anchor_set_arrange(struct anchor_set *anchors, const struct range_table *state)
{
	struct route *route = state->table->core->route;
	struct anchor *each = anchors->anchors;

	if (state->former.count == 0 || 4 * anchors->kept < 3 * anchors->count) {
		bisect(route, each, anchors->count);
		return;
	}
	for (size_t i = anchors->kept; i < anchors->count; i++) {
		struct anchor added = each[i];
		size_t index = extreme(route, each, i, added.owner, -1) + 1;

		memmove(each + index + 1, each + index, (i - index) * sizeof(*each));
		each[index] = added;
	}
}
