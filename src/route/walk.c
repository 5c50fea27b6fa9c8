/* The ring under `hop`: all the members, in the order in which they would win the point. */
#include "base/hash.h"
#include "base/memory.h"
#include "route/hop.h"

struct bid {
	uint64_t score, id;
};

static int compare_bids(const void *a, const void *b)
{
	return COMPARE(((const struct bid *)b)->score, ((const struct bid *)a)->score);
}

bool hop_walk(void *router, point_t point, size_t steps, struct route_step *out)
{
	const struct hop *hop = router;
	size_t count = hop->paths.member_count;

	*out = (struct route_step){ .ring = count };
	if (steps >= count)
		return true;

	struct bid *bids = mem_alloc(count * sizeof(*bids));

	for (size_t i = 0; i < count; i++) {
		bids[i].id = hop->graph.vertices[hop->paths.members[i]].id;
		bids[i].score = hash_add(point, bids[i].id);
	}
	qsort(bids, count, sizeof(*bids), compare_bids);
	out->node.id = bids[steps].id;
	out->wrapped = ((point >> 32) * count >> 32) + steps >= count;
	free(bids);
	return true;
}

size_t hop_footprint(void *router)
{
	const struct hop *hop = router;
	size_t per_slot =
		sizeof(struct vertex) + sizeof(uint16_t) + 2 * sizeof(slot_t) + sizeof(bool);
	size_t size = sizeof(*hop) + hop->graph.bytes + hop->graph.count * per_slot +
	              hop->graph.index_size * sizeof(slot_t);
	const struct adjacency *adjacency;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry)
		size += sizeof(*adjacency);
	return size;
}
