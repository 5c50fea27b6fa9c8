/* What little is remembered of far nodes: that a few are gone, and how far a few others are. */
#include "route/tree/internal.h"

#define GONE_FOR (30 * SECOND)

static struct gone *find_gone(struct tree *tree, uint64_t id)
{
	for (size_t i = 0; i < GONE_MAX; i++) {
		if (tree->gone[i].id == id && tree->gone[i].until > tree_now(tree))
			return &tree->gone[i];
	}
	return NULL;
}

void reach_note_gone(struct tree *tree, uint64_t id)
{
	struct gone *oldest = &tree->gone[0];

	if (id == tree->host->id || find_gone(tree, id))
		return;
	for (size_t i = 1; i < GONE_MAX; i++) {
		if (tree->gone[i].until < oldest->until)
			oldest = &tree->gone[i];
	}
	*oldest = (struct gone){ id, tree_now(tree) + GONE_FOR };
	tree_notify(tree, ROUTE_LOST);
}

void reach_note_heard(struct tree *tree, uint64_t id, uint32_t hops)
{
	struct gone *gone = find_gone(tree, id);

	tree->measured[id % MEASURED_MAX] = (struct measured){ id, MAX(hops, 1) };
	if (gone) {
		gone->id = 0;
		tree_notify(tree, ROUTE_MOVED);
	}
}

void reach_note_lost(struct tree *tree, const struct neighbour *neighbour)
{
	size_t at = 0;

	while (at < LOST_MAX - 1 && tree->lost[at].id != neighbour->id)
		at++;
	memmove(tree->lost + 1, tree->lost, at * sizeof(*tree->lost));
	tree->lost[0] = (struct lost){ .id = neighbour->id, .at = tree_now(tree) };
	memcpy(tree->lost[0].name, neighbour->name, sizeof(neighbour->name));
}

void reach_each_lost(void *router, void (*visit)(void *, const struct route_peer *), void *arg)
{
	struct tree *tree = router;

	for (const struct lost *lost = tree->lost; lost < tree->lost + LOST_MAX; lost++) {
		if (lost->id != 0 && !adjacency_find(tree, lost->id))
			visit(arg, &(struct route_peer){ .id = lost->id,
			                                 .name = lost->name,
			                                 .via = tree->host->name,
			                                 .silent = tree_now(tree) - lost->at });
	}
}

bool reach_has(void *router, struct address node)
{
	return !find_gone(router, node.id);
}

/* A path between two nodes climbs and descends, but seldom as far as the root. */
uint32_t reach_typical(const struct tree *tree)
{
	const struct summary *summary = &tree->summary;
	uint64_t depth = summary->shape.depths * DISTANCE_HOP / summary->counts.members;

	return (uint32_t)MIN(depth, HEIGHT_MAX * DISTANCE_HOP) * 3 / 2;
}

uint32_t reach_distance(void *router, struct address a, struct address b)
{
	struct tree *tree = router;
	uint32_t least = DISTANCE_HOP;

	if (a.id == b.id)
		return 0;
	if (a.id == tree->host->id || b.id == tree->host->id) {
		uint64_t other = a.id == tree->host->id ? b.id : a.id;
		const struct adjacency *adj = adjacency_find(tree, other);
		const struct measured *measured = &tree->measured[other % MEASURED_MAX];

		if (adj)
			return adjacency_cost(tree, adj);
		if (find_gone(tree, other))
			return DISTANCE_UNKNOWN;
		least = 2 * DISTANCE_HOP;
		if (measured->id == other && measured->hops > 1)
			return measured->hops * DISTANCE_HOP;
	}
	if (a.locator == 0 || b.locator == 0)
		return DISTANCE_UNKNOWN;
	return MAX(tree->scheme->estimate(tree, a, b), least);
}
