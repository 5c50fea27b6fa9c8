#include "route/hop/paths.h"

#include <assert.h>

#include "base/memory.h"
#include "route/types.h"

#define SETTLED_SECONDS 6

static uint16_t distance_in(const struct path_tree *tree, size_t slot)
{
	return slot < tree->size ? tree->distance[slot] : UNREACHED;
}

static slot_t *new_slots(const struct graph *graph)
{
	return mem_alloc(graph->count * sizeof(slot_t));
}

/* The nodes whose neighbours are yet to be looked at, each once at most. */
struct queue {
	slot_t *ring;
	bool *holds;
	size_t size, head, count;
};

static void enqueue(struct queue *queue, slot_t slot)
{
	assert(slot < queue->size);
	if (!queue->holds[slot])
		queue->ring[(queue->head + queue->count++) % queue->size] = slot;
	queue->holds[slot] = true;
}

static slot_t dequeue(struct queue *queue)
{
	slot_t slot = queue->ring[queue->head];

	queue->head = (queue->head + 1) % queue->size;
	queue->count--;
	queue->holds[slot] = false;
	return slot;
}

/* Only a tie may be broken so: nodes that weighed edges differently could send in circles. */
static bool spares_drainers(const struct paths *own, slot_t from, slot_t to)
{
	return own && own->drainers[from] + own->draining[to] < own->drainers[to];
}

struct search {
	uint16_t *distance;
	struct queue queue;
	struct paths *own; /* NULL unless the root is this node */
};

/* Whether a path by way of `from` would be better, with a last step of this cost. */
static bool improves(const struct search *search, slot_t from, slot_t to, uint32_t cost)
{
	return MIN(search->distance[from] + cost, UNREACHED - 1) <
	       (uint32_t)search->distance[to] + spares_drainers(search->own, from, to);
}

static void relax(struct search *search, slot_t from, slot_t to, uint32_t cost, bool by_edge)
{
	struct paths *own = search->own;

	if (!improves(search, from, to, cost))
		return;
	if (own) {
		own->first_hop[to] = from == SLOT_SELF ? to : own->first_hop[from];
		own->previous[to] = from;
		own->by_edge[to] = by_edge;
		own->drainers[to] = (slot_t)(own->drainers[from] + own->draining[to]);
		if (search->distance[to] == UNREACHED)
			own->members[own->member_count++] = to;
	}
	search->distance[to] = (uint16_t)MIN(search->distance[from] + cost, UNREACHED - 1);
	enqueue(&search->queue, to);
}

static void expand(struct search *search, const struct graph *graph, const struct edges *edges,
                   slot_t from)
{
	const struct vertex *vertex = &graph->vertices[from];
	const struct edge *edge;

	for (size_t i = 0; i < vertex->degree; i++) {
		slot_t to = vertex->listed[i];
		uint32_t back =
			improves(search, from, to, DISTANCE_HOP) ? graph_cost(graph, to, from) : 0;

		if (back > 0)
			relax(search, from, to, (graph_cost_at(graph, from, i) + back) / 2, false);
	}
	EDGE_FOREACH (edge, edges, from) {
		slot_t to = edge->ends[edge_far(edge, from)];

		/* Where both list each other, that is the cost that nodes of level 0 go by. */
		if (edge->usable &&
		    !(graph_is_routed(graph, from, to) && graph_lists(graph, to, from)))
			relax(search, from, to, edge->cost, true);
	}
}

/* Bellman-Ford with a queue, which is a breadth-first search where all edges cost the same. */
static struct path_tree find_tree(const struct graph *graph, struct paths *paths, slot_t root)
{
	struct search search = {
		.distance = mem_resize(NULL, graph->count, sizeof(*search.distance)),
		.queue = { new_slots(graph), mem_alloc(graph->count * sizeof(bool)), graph->count,
		           0, 0 },
		.own = root == SLOT_SELF ? paths : NULL,
	};

	memset(search.distance, 0xff, graph->count * sizeof(*search.distance));
	search.distance[root] = 0;
	if (search.own)
		paths->member_count = 1;
	enqueue(&search.queue, root);
	while (search.queue.count > 0)
		expand(&search, graph, &paths->edges, dequeue(&search.queue));
	free(search.queue.ring);
	free(search.queue.holds);
	return (struct path_tree){ root, graph->count, search.distance };
}

/* One that has only just come back may owe that to a stale advert. */
static bool may_hold(const struct paths *fresh, const struct paths *old, const struct graph *graph,
                     slot_t slot, usec_t now)
{
	return !paths_reach(fresh, slot) && paths_reach(old, slot) &&
	       !edges_suspect(&fresh->edges, slot) &&
	       now / SECOND - graph->vertices[slot].joined_at > SETTLED_SECONDS;
}

/* Searches again, also along the vanished edges that lead out of reach. */
static void hold_cut_off(struct paths *fresh, const struct paths *old, const struct graph *graph,
                         usec_t now)
{
	bool *held = mem_alloc(graph->count * sizeof(*held)), any = false;

	for (size_t slot = 0; slot < graph->count; slot++)
		any |= held[slot] = may_hold(fresh, old, graph, (slot_t)slot, now);
	if (!any) {
		free(held);
		return;
	}
	for (size_t i = 0; i < fresh->edges.count; i++) {
		struct edge *edge = &fresh->edges.all[i];

		edge->usable |=
			!paths_reach(fresh, edge->ends[0]) || !paths_reach(fresh, edge->ends[1]);
	}

	struct path_tree attached = fresh->own;
	size_t count = 0;

	fresh->own = find_tree(graph, fresh, SLOT_SELF);
	fresh->held = held;
	fresh->edges.unsettled = true;
	for (size_t i = 0; i < fresh->member_count; i++) {
		slot_t slot = fresh->members[i];

		if (held[slot] || distance_in(&attached, slot) != UNREACHED)
			fresh->members[count++] = slot;
		else
			fresh->own.distance[slot] = UNREACHED;
	}
	fresh->member_count = count;
	free(attached.distance);
}

static bool has_routed_edges(const struct paths *paths, const struct graph *graph)
{
	for (size_t i = 0; i < paths->member_count; i++) {
		size_t routed;

		advert_costs(graph_fields(graph, paths->members[i]), &routed);
		if (routed > 0)
			return true;
	}
	return false;
}

void paths_free(struct paths *paths)
{
	for (size_t i = 0; i < PATHS_TREES; i++)
		free(paths->others[i].distance);
	free(paths->own.distance);
	free(paths->first_hop);
	free(paths->previous);
	free(paths->by_edge);
	free(paths->held);
	edges_free(&paths->edges);
	free(paths->members);
	free(paths->draining);
	free(paths->observer);
	pairs_free(&paths->pairs);
}

/* A node of level 0 would still choose them, and all must agree on the holders. */
static void find_observers(struct paths *paths, const struct graph *graph)
{
	paths->observer = mem_alloc(graph->count * sizeof(bool));
	for (size_t i = 1; i < paths->member_count; i++) {
		if (advert_level(graph_fields(graph, paths->members[i])) == LEVEL_0_1)
			return;
	}
	for (size_t i = 0; i < paths->member_count; i++) {
		slot_t slot = paths->members[i];

		paths->observer[slot] = advert_is_observer(graph_fields(graph, slot));
		paths->observer_count += paths->observer[slot];
	}
}

unsigned paths_update(struct paths *paths, struct graph *graph, struct edge_times times)
{
	struct paths fresh = {
		.edges = edges_read(graph, &paths->edges, times),
		.first_hop = new_slots(graph),
		.by_edge = mem_alloc(graph->count * sizeof(bool)),
		.previous = new_slots(graph),
		.draining = mem_alloc(graph->count * sizeof(bool)),
		.drainers = new_slots(graph),
		.members = new_slots(graph),
	};
	unsigned changes = 0;

	for (size_t slot = 0; slot < graph->count; slot++)
		fresh.draining[slot] = graph->vertices[slot].draining;
	fresh.own = find_tree(graph, &fresh, SLOT_SELF);
	edges_find_suspects(&fresh.edges, &paths->edges, graph, fresh.members, fresh.member_count,
	                    times.now);
	edges_span(&fresh.edges, graph);
	if (fresh.edges.count > 0) {
		hold_cut_off(&fresh, paths, graph, times.now);
	} else if (!has_routed_edges(&fresh, graph)) {
		free(fresh.previous);
		fresh.previous = NULL;
	}
	free(fresh.drainers);
	fresh.drainers = NULL;
	find_observers(&fresh, graph);
	for (size_t slot = 0; slot < graph->count; slot++) {
		bool was_member = paths_reach(paths, (slot_t)slot);
		bool is_member = paths_reach(&fresh, (slot_t)slot);

		fresh.draining_count += is_member && fresh.draining[slot] && !fresh.observer[slot];
		if (is_member && was_member &&
		    (fresh.draining[slot] != paths->draining[slot] ||
		     fresh.observer[slot] != paths->observer[slot]))
			changes |= ROUTE_DRAINED;
		if (is_member && !was_member) {
			changes |= fresh.observer[slot] ? ROUTE_OBSERVERS : ROUTE_GAINED;
			graph->vertices[slot].joined_at = (uint32_t)(times.now / SECOND);
		}
		if (was_member && !is_member) {
			changes |= paths->observer[slot] ? ROUTE_OBSERVERS : ROUTE_LOST;
			graph->vertices[slot].news_at = (uint32_t)(times.now / SECOND);
		}
	}
	paths_free(paths);
	*paths = fresh;
	return changes;
}

bool paths_reach(const struct paths *paths, slot_t slot)
{
	return distance_in(&paths->own, slot) != UNREACHED;
}

bool paths_hold(const struct paths *paths, slot_t slot)
{
	return paths->held && paths_reach(paths, slot) && paths->held[slot];
}

bool paths_step_is_routed(const struct paths *paths, const struct graph *graph, slot_t slot)
{
	return paths->by_edge[slot] || graph_is_routed(graph, paths->previous[slot], slot);
}

/* A tree with either node at its root. A new one is rooted at `a`. */
static const struct path_tree *tree_for(struct paths *paths, const struct graph *graph, slot_t a,
                                        slot_t b)
{
	struct path_tree *trees = paths->others;
	size_t at = 0;

	while (at < PATHS_TREES - 1 && trees[at].distance && trees[at].root != a &&
	       trees[at].root != b)
		at++;

	struct path_tree tree = trees[at];

	if (!tree.distance || (tree.root != a && tree.root != b)) {
		free(tree.distance);
		tree = find_tree(graph, paths, a);
	}
	memmove(trees + 1, trees, at * sizeof(*trees));
	trees[0] = tree;
	return trees;
}

uint16_t paths_distance(struct paths *paths, const struct graph *graph, slot_t a, slot_t b)
{
	if (!paths_reach(paths, a) || !paths_reach(paths, b))
		return UNREACHED;
	if (a == b)
		return 0;
	if (a == SLOT_SELF || b == SLOT_SELF)
		return distance_in(&paths->own, a == SLOT_SELF ? b : a);

	uint32_t distance;

	if (!pairs_find(&paths->pairs, a, b, &distance)) {
		const struct path_tree *tree = tree_for(paths, graph, a, b);

		distance = distance_in(tree, tree->root == a ? b : a);
		pairs_add(&paths->pairs, a, b, distance);
	}
	return (uint16_t)distance;
}
