/* A point belongs to the member that wins rendezvous hashing (STARR-DCS, section 2.1). */
#include "base/hash.h"
#include "base/memory.h"
#include "route/hop/internal.h"

struct ranked {
	uint64_t score, id;
};

static bool may_own(const struct hop *hop, slot_t slot)
{
	return !hop->paths.observer[slot] || hop->paths.member_count == 1;
}

static int compare_ranks(const void *a, const void *b)
{
	return COMPARE(((const struct ranked *)b)->score, ((const struct ranked *)a)->score);
}

size_t owner_count(const struct hop *hop)
{
	/* Its own first advert may still be due. */
	if (hop->paths.member_count == 1)
		return !hop->host->observer;
	return hop->paths.member_count - hop->paths.observer_count;
}

bool owner_walk(void *router, point_t point, size_t steps, struct route_step *out)
{
	const struct hop *hop = router;
	size_t count = owner_count(hop);

	*out = (struct route_step){ .ring = count };
	if (steps >= count)
		return true;

	struct ranked *ranks = mem_alloc(count * sizeof(*ranks));

	for (size_t i = 0, ranked = 0; i < hop->paths.member_count; i++) {
		slot_t slot = hop->paths.members[i];
		uint64_t id = hop->graph.vertices[slot].id;

		if (may_own(hop, slot))
			ranks[ranked++] = (struct ranked){ hash_add(point, id), id };
	}
	qsort(ranks, count, sizeof(*ranks), compare_ranks);
	out->node.id = ranks[steps].id;
	out->wrapped = ((point >> 32) * count >> 32) + steps >= count;
	free(ranks);
	return true;
}

/* 0 if there is none. Distinct ids never tie, because the hash is one to one. */
static uint64_t best_free_member(const struct hop *hop, point_t point, const struct address *taken,
                                 size_t count, bool draining)
{
	uint64_t best = 0, best_score = 0;

	for (size_t i = 0; i < hop->paths.member_count; i++) {
		slot_t slot = hop->paths.members[i];
		uint64_t id = hop->graph.vertices[slot].id;
		uint64_t score = hash_add(point, id);

		if (score >= best_score && hop->paths.draining[slot] == draining &&
		    may_own(hop, slot) && !address_among(id, taken, count)) {
			best = id;
			best_score = score;
		}
	}
	return best;
}

size_t owner_holders(void *router, const point_t *points, size_t count, struct address *out)
{
	const struct hop *hop = router;

	count = MIN(count, owner_count(hop));
	for (size_t i = 0; i < count; i++) {
		out[i] = (struct address){ .id = best_free_member(hop, points[i], out, i, false) };
		if (out[i].id == 0)
			out[i].id = best_free_member(hop, points[i], out, i, true);
	}
	return count;
}

enum availability owner_availability(void *router, struct address node)
{
	const struct hop *hop = router;
	slot_t slot = graph_find(&hop->graph, node.id);

	return paths_reach(&hop->paths, slot) && !hop->paths.draining[slot] && may_own(hop, slot)
	               ? NODE_AVAILABLE
	               : NODE_UNAVAILABLE;
}

static bool is_lost(const struct hop *hop, size_t slot)
{
	return hop->graph.vertices[slot].version.serial != 0 &&
	       !paths_reach(&hop->paths, (slot_t)slot) &&
	       !advert_is_observer(graph_fields(&hop->graph, (slot_t)slot));
}

bool owner_would_hold(void *router, const point_t *points, size_t count, size_t lost)
{
	const struct hop *hop = router;
	struct address *taken = mem_alloc(count * sizeof(*taken));

	for (size_t slot = 0; slot < hop->graph.count; slot++)
		lost -= lost > 0 && is_lost(hop, slot);
	for (size_t i = 0; i < count; i++) {
		taken[i].id = best_free_member(hop, points[i], taken, i, false);
		for (size_t slot = 0; slot < hop->graph.count; slot++) {
			uint64_t id = hop->graph.vertices[slot].id;

			if (is_lost(hop, slot) && !address_among(id, taken, i) &&
			    (taken[i].id == 0 ||
			     hash_add(points[i], id) > hash_add(points[i], taken[i].id)))
				taken[i].id = id;
		}
	}

	bool holds = lost == 0 && address_among(hop->host->id, taken, count);

	free(taken);
	return holds;
}
