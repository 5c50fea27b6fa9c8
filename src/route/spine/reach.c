/* What little is remembered of far nodes: that a few are gone, and how far a few others are. */
#include "route/spine/spine.h"

#define GONE_FOR (30 * SECOND)

static struct gone *find_gone(struct spine *spine, uint64_t id)
{
	for (size_t i = 0; i < GONE_MAX; i++) {
		if (spine->gone[i].id == id && spine->gone[i].until > spine_now(spine))
			return &spine->gone[i];
	}
	return NULL;
}

void reach_note_gone(struct spine *spine, uint64_t id)
{
	struct gone *oldest = &spine->gone[0];

	if (id == spine->host->id || find_gone(spine, id))
		return;
	for (size_t i = 1; i < GONE_MAX; i++) {
		if (spine->gone[i].until < oldest->until)
			oldest = &spine->gone[i];
	}
	*oldest = (struct gone){ id, spine_now(spine) + GONE_FOR };
	spine_report(spine, ROUTE_LOST);
}

void reach_note_heard(struct spine *spine, uint64_t id, uint32_t hops)
{
	struct gone *gone = find_gone(spine, id);

	spine->gauged[id % GAUGED_MAX] = (struct gauged){ id, MAX(hops, 1) };
	if (gone) {
		gone->id = 0;
		spine_report(spine, ROUTE_MOVED);
	}
}

bool reach_has(void *router, struct address node)
{
	return !find_gone(router, node.id);
}

/* A way between two nodes climbs and descends, but seldom as far as the root. */
uint32_t reach_typical(const struct spine *spine)
{
	const struct roll *roll = &spine->roll;
	uint64_t depth = roll->build.depths * DISTANCE_HOP / roll->headcount.members;

	return (uint32_t)MIN(depth, HEIGHT_MAX * DISTANCE_HOP) * 3 / 2;
}

uint32_t reach_distance(void *router, struct address a, struct address b)
{
	struct spine *spine = router;
	uint32_t least = DISTANCE_HOP;

	if (a.id == b.id)
		return 0;
	if (a.id == spine->host->id || b.id == spine->host->id) {
		uint64_t other = a.id == spine->host->id ? b.id : a.id;
		const struct tie *tie = tie_find(spine, other);
		const struct gauged *gauged = &spine->gauged[other % GAUGED_MAX];

		if (tie)
			return tie_cost(spine, tie);
		if (find_gone(spine, other))
			return DISTANCE_UNKNOWN;
		least = 2 * DISTANCE_HOP;
		if (gauged->id == other && gauged->hops > 1)
			return gauged->hops * DISTANCE_HOP;
	}
	if (a.locator == 0 || b.locator == 0)
		return DISTANCE_UNKNOWN;
	return MAX(spine->scheme->estimate(spine, a, b), least);
}
