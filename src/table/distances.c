#include "table/distances.h"

#include "base/memory.h"

#define FAR (64 * DISTANCE_HOP)

uint16_t capped_distance(struct place *place, struct address from, struct address to)
{
	uint32_t distance = route_distance(place->route, from, to);

	return (uint16_t)MIN(distance, FAR);
}

unsigned nearest_of(const struct reach *from, holders_t set)
{
	unsigned nearest = take_lowest(&set);

	while (set) {
		unsigned each = take_lowest(&set);

		if (from->to[each] < from->to[nearest])
			nearest = each;
	}
	return nearest;
}

uint64_t tree_length(const struct reach *holders, const struct reach *from, holders_t set)
{
	struct reach frontier = *from;
	uint64_t length = 0;

	while (set) {
		unsigned next = nearest_of(&frontier, set);

		length += frontier.to[next];
		set &= ~((holders_t)1 << next);
		for (holders_t rest = set; rest;) {
			unsigned each = take_lowest(&rest);

			frontier.to[each] = MIN(frontier.to[each], holders[next].to[each]);
		}
	}
	return length;
}

uint64_t event_tree_length(const struct reach *holders, const struct reach *from,
                           const holders_t *keepers, size_t homes, unsigned *best_home)
{
	uint64_t best = UINT64_MAX;

	for (unsigned home = 0; home < homes; home++) {
		uint64_t length = tree_length(holders, from, keepers[home]);

		if (length < best) {
			best = length;
			*best_home = home;
		}
	}
	return best;
}

size_t list_keepers(const struct layout *layout, holders_t *keepers)
{
	size_t homes = layout->spread ? layout->count : 1;

	for (unsigned home = 0; home < homes; home++)
		keepers[home] = layout_keepers(layout, home);
	return homes;
}

unsigned cheapest_home(struct place *place, const struct address *holders,
                       const struct layout *layout)
{
	struct reach *rows = mem_alloc(layout->count * sizeof(*rows)), own = { 0 };
	holders_t keepers[HOME_COUNT];
	unsigned home = 0;

	/* One holder at a time, because routing keeps the paths from only a few nodes. */
	for (size_t h = 0; h < layout->count; h++) {
		for (size_t i = 0; i < layout->count; i++)
			rows[i].to[h] = capped_distance(place, holders[h], holders[i]);
		own.to[h] = capped_distance(place, holders[h], route_self(place->route));
	}
	event_tree_length(rows, &own, keepers, list_keepers(layout, keepers), &home);
	free(rows);
	return home;
}
