#include "route/hop/paths.h"

#include <assert.h>

#include "base/memory.h"
#include "route/types.h"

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

/* Notes, in `own` unless that is NULL, that the best path to `to` comes by way of `from`. */
static void note_step(struct paths *own, slot_t from, slot_t to, bool first_visit)
{
	if (!own)
		return;
	own->first_hop[to] = from == SLOT_SELF ? to : own->first_hop[from];
	own->previous[to] = from;
	own->drainers[to] = (slot_t)(own->drainers[from] + own->draining[to]);
	if (first_visit)
		own->members[own->member_count++] = to;
}

/* Only a tie may be broken so: nodes that weighed edges differently could send in circles. */
static bool spares_drainers(const struct paths *own, slot_t from, slot_t to)
{
	return own && own->drainers[from] + own->draining[to] < own->drainers[to];
}

/* Bellman-Ford with a queue, which is a breadth-first search where all edges cost the same. */
static struct path_tree search(const struct graph *graph, slot_t root, struct paths *own)
{
	uint16_t *distance = mem_resize(NULL, graph->count, sizeof(*distance));
	struct queue queue = { new_slots(graph), mem_alloc(graph->count * sizeof(bool)),
		               graph->count, 0, 0 };

	memset(distance, 0xff, graph->count * sizeof(*distance));
	distance[root] = 0;
	enqueue(&queue, root);
	while (queue.count > 0) {
		slot_t from = dequeue(&queue);
		const struct vertex *vertex = &graph->vertices[from];
		uint32_t here = distance[from];

		for (size_t i = 0; i < vertex->degree; i++) {
			slot_t to = vertex->listed[i];
			uint32_t to_beat = (uint32_t)distance[to] + spares_drainers(own, from, to);

			if (to_beat <= MIN(here + DISTANCE_HOP, UNREACHED - 1))
				continue;

			uint32_t back = graph_cost(graph, to, from);
			uint32_t there = MIN(here + (graph_cost_at(graph, from, i) + back) / 2,
			                     UNREACHED - 1);

			if (back == 0 || there >= to_beat)
				continue;
			note_step(own, from, to, distance[to] == UNREACHED);
			distance[to] = (uint16_t)there;
			enqueue(&queue, to);
		}
	}
	free(queue.ring);
	free(queue.holds);
	return (struct path_tree){ root, graph->count, distance };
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
	free(paths->members);
	free(paths->draining);
	pairs_free(&paths->pairs);
}

unsigned paths_update(struct paths *paths, struct graph *graph, uint32_t now)
{
	struct paths fresh = {
		.first_hop = new_slots(graph),
		.previous = new_slots(graph),
		.draining = mem_alloc(graph->count * sizeof(bool)),
		.drainers = new_slots(graph),
		.members = new_slots(graph),
		.member_count = 1,
	};
	unsigned changes = 0;

	for (size_t slot = 0; slot < graph->count; slot++)
		fresh.draining[slot] = advert_is_draining(graph_fields(graph, (slot_t)slot));
	fresh.own = search(graph, SLOT_SELF, &fresh);
	if (!has_routed_edges(&fresh, graph)) {
		free(fresh.previous);
		fresh.previous = NULL;
	}
	free(fresh.drainers);
	fresh.drainers = NULL;
	for (size_t slot = 0; slot < graph->count; slot++) {
		bool was_member = paths_reach(paths, (slot_t)slot);
		bool is_member = paths_reach(&fresh, (slot_t)slot);

		fresh.draining_count += is_member && fresh.draining[slot];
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
	return distance_in(&paths->own, slot) != UNREACHED;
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
		tree = search(graph, a, NULL);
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
