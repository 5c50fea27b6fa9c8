#include "table/distances.h"

#include "base/memory.h"

uint16_t capped_distance(struct core *core, struct address from, struct address to)
{
	uint32_t distance = route_distance(core->route, from, to);

	return (uint16_t)MIN(distance, DISTANCE_FAR);
}

unsigned nearest_of(const struct distance_row *from, holders_t set)
{
	unsigned nearest = take_lowest(&set);

	while (set) {
		unsigned each = take_lowest(&set);

		if (from->to[each] < from->to[nearest])
			nearest = each;
	}
	return nearest;
}

uint64_t tree_length(const struct distance_row *holders, const struct distance_row *from,
                     holders_t set)
{
	struct distance_row frontier = *from;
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

uint64_t event_tree_length(const struct distance_row *holders, const struct distance_row *from,
                           const holders_t *keepers, size_t stripes, unsigned *best_stripe)
{
	uint64_t best = UINT64_MAX;

	for (unsigned stripe = 0; stripe < stripes; stripe++) {
		uint64_t length = tree_length(holders, from, keepers[stripe]);

		if (length < best) {
			best = length;
			*best_stripe = stripe;
		}
	}
	return best;
}

size_t list_keepers(const struct layout *layout, holders_t *keepers)
{
	size_t stripes = layout->spread ? layout->count : 1;

	for (unsigned stripe = 0; stripe < stripes; stripe++)
		keepers[stripe] = layout_keepers(layout, stripe);
	return stripes;
}

unsigned cheapest_stripe(struct core *core, const struct address *holders,
                         const struct layout *layout)
{
	struct distance_row *rows = mem_alloc(layout->count * sizeof(*rows)), own = { 0 };
	holders_t keepers[STRIPE_COUNT];
	unsigned stripe = 0;

	/* One holder at a time, because routing keeps the paths from only a few nodes. */
	for (size_t h = 0; h < layout->count; h++) {
		for (size_t i = 0; i < layout->count; i++)
			rows[i].to[h] = capped_distance(core, holders[h], holders[i]);
		own.to[h] = capped_distance(core, holders[h], route_self(core->route));
	}
	event_tree_length(rows, &own, keepers, list_keepers(layout, keepers), &stripe);
	free(rows);
	return stripe;
}
