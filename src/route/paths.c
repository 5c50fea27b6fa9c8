#include "route/paths.h"

#include "base/memory.h"
#include "route/route.h"

static uint16_t hops_in(const struct tree *tree, size_t slot)
{
	return slot < tree->size ? tree->hops[slot] : UNREACHED;
}

static slot_t *new_slots(const struct graph *graph)
{
	return mem_alloc(graph->count * sizeof(slot_t));
}

/* Breadth first. Leaves the nodes it reached in `order` and returns how many. */
static size_t search(const struct graph *graph, slot_t root, struct tree *tree, slot_t *order,
                     slot_t *first_hop)
{
	uint16_t *hops = mem_resize(NULL, graph->count, sizeof(*hops));
	size_t count = 0;

	memset(hops, 0xff, graph->count * sizeof(*hops));
	hops[root] = 0;
	order[count++] = root;
	for (size_t done = 0; done < count; done++) {
		slot_t from = order[done];
		const struct vertex *vertex = &graph->vertices[from];

		for (size_t i = 0; i < vertex->degree; i++) {
			slot_t to = vertex->listed[i];

			if (hops[to] != UNREACHED || !graph_lists(graph, to, from))
				continue;
			hops[to] = (uint16_t)(hops[from] + 1);
			order[count++] = to;
			if (first_hop)
				first_hop[to] = from == root ? to : first_hop[from];
		}
	}
	*tree = (struct tree){ root, graph->count, hops };
	return count;
}

void paths_free(struct paths *paths)
{
	for (size_t i = 0; i < PATHS_TREES; i++)
		free(paths->others[i].hops);
	free(paths->own.hops);
	free(paths->first_hop);
	free(paths->members);
	free(paths->draining);
	pairs_free(&paths->pairs);
}

unsigned paths_update(struct paths *paths, struct graph *graph, uint32_t now)
{
	struct paths fresh = { .first_hop = new_slots(graph), .members = new_slots(graph) };
	unsigned changes = 0;

	fresh.member_count = search(graph, SLOT_SELF, &fresh.own, fresh.members, fresh.first_hop);
	fresh.draining = mem_alloc(graph->count * sizeof(*fresh.draining));
	for (size_t slot = 0; slot < graph->count; slot++) {
		bool was_member = paths_reach(paths, (slot_t)slot);
		bool is_member = paths_reach(&fresh, (slot_t)slot);

		fresh.draining[slot] = advert_is_draining(graph_fields(graph, (slot_t)slot));
		if (is_member && was_member && fresh.draining[slot] != paths->draining[slot])
			changes |= ROUTE_DRAINED;
		if (is_member && !was_member)
			changes |= ROUTE_GAINED;
		if (was_member && !is_member) {
			changes |= ROUTE_LOST;
			graph->vertices[slot].news_at = now;
		}
	}
	paths_free(paths);
	*paths = fresh;
	return changes;
}

bool paths_reach(const struct paths *paths, slot_t slot)
{
	return hops_in(&paths->own, slot) != UNREACHED;
}

/* A tree with either node at its root. A new one is rooted at `a`. */
static const struct tree *tree_for(struct paths *paths, const struct graph *graph, slot_t a,
                                   slot_t b)
{
	struct tree *trees = paths->others;
	size_t at = 0;

	while (at < PATHS_TREES - 1 && trees[at].hops && trees[at].root != a && trees[at].root != b)
		at++;

	struct tree tree = trees[at];

	if (!tree.hops || (tree.root != a && tree.root != b)) {
		slot_t *order = new_slots(graph);

		free(tree.hops);
		search(graph, a, &tree, order, NULL);
		free(order);
	}
	memmove(trees + 1, trees, at * sizeof(*trees));
	trees[0] = tree;
	return trees;
}

uint16_t paths_hops(struct paths *paths, const struct graph *graph, slot_t a, slot_t b)
{
	if (!paths_reach(paths, a) || !paths_reach(paths, b))
		return UNREACHED;
	if (a == b)
		return 0;
	if (a == SLOT_SELF || b == SLOT_SELF)
		return hops_in(&paths->own, a == SLOT_SELF ? b : a);

	uint32_t hops;

	if (!pairs_find(&paths->pairs, a, b, &hops)) {
		const struct tree *tree = tree_for(paths, graph, a, b);

		hops = hops_in(tree, tree->root == a ? b : a);
		pairs_add(&paths->pairs, a, b, hops);
	}
	return (uint16_t)hops;
}
