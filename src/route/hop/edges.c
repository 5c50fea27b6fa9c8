#include "route/hop/edges.h"

#include "base/memory.h"
#include "route/distance.h"

#define EDGES_MAX (4 * GRAPH_SLOTS_MAX)

static struct edge *edge_at(const struct edges *edges, uint16_t index)
{
	return index == NO_EDGE ? NULL : &edges->all[index];
}

struct edge *edges_first(const struct edges *edges, slot_t slot)
{
	return slot < edges->slots ? edge_at(edges, edges->first[slot]) : NULL;
}

struct edge *edges_next(const struct edges *edges, const struct edge *edge, slot_t slot)
{
	return edge_at(edges, edge->next[!edge_far(edge, slot)]);
}

/* It looks at the end that keeps the other, which has the fewer edges if one is a hub. */
static struct edge *find(const struct edges *edges, const struct edge *like)
{
	struct edge *edge;

	EDGE_FOREACH (edge, edges, like->ends[0]) {
		unsigned far = edge_far(edge, like->ends[0]);

		if (edge->ends[far] == like->ends[1] && mac_equal(edge->macs[far], like->macs[1]) &&
		    mac_equal(edge->macs[!far], like->macs[0]))
			break;
	}
	return edge;
}

static void add(struct edges *edges, struct edge edge, size_t slots)
{
	if (edges->count == EDGES_MAX)
		return;
	if (edges->slots == 0) {
		edges->slots = slots;
		edges->suspicions = mem_alloc(slots * sizeof(*edges->suspicions));
		edges->first = mem_resize(NULL, slots, sizeof(*edges->first));
		memset(edges->first, 0xff, slots * sizeof(*edges->first));
	}
	if (edges->count == edges->capacity) {
		edges->capacity += slots / 2 + 1;
		edges->all = mem_resize(edges->all, edges->capacity, sizeof(edge));
	}
	for (size_t end = 0; end < 2; end++) {
		edge.next[end] = edges->first[edge.ends[end]];
		edges->first[edge.ends[end]] = (uint16_t)edges->count;
	}
	edges->all[edges->count++] = edge;
}

static bool says_failed(const struct graph *graph, slot_t accuser, slot_t accused)
{
	struct cursor in = graph_failures(graph, accuser);
	struct failure failure;

	while (advert_next_failure(&in, &failure)) {
		if (failure.id == graph->vertices[accused].id &&
		    graph_failed(graph, failure) == accused)
			return true;
	}
	return false;
}

/* Completes an edge that has its first end. False if it is not there. */
static bool resolve(const struct graph *graph, struct kept kept, struct edge *edge)
{
	slot_t author = edge->ends[0], other = graph_find(graph, kept.id);

	edge->ends[1] = other;
	edge->cost = (uint16_t)MAX(kept.cost * ADVERT_COST_UNIT, DISTANCE_HOP);
	return other != NO_SLOT && other != author &&
	       advert_find_link(graph_fields(graph, other), kept.mac_hash, &edge->macs[1]) &&
	       !says_failed(graph, author, other) && !says_failed(graph, other, author);
}

static bool is_still_suspect(const struct edges *old, const struct graph *graph, slot_t slot)
{
	return edges_suspect(old, slot) &&
	       old->suspicions[slot].version_hash ==
	               advert_version_hash(graph->vertices[slot].version);
}

static bool is_dead(const struct edges *old, const struct graph *graph, slot_t slot,
                    struct edge_times times)
{
	return slot != SLOT_SELF && is_still_suspect(old, graph, slot) &&
	       times.now - old->suspicions[slot].since >= times.grace;
}

static void read_advert(struct edges *edges, const struct edges *old, const struct graph *graph,
                        slot_t author, struct edge_times times)
{
	struct cursor fields = cursor_of(graph_fields(graph, author)), in;
	struct edge edge = {
		.ends = { author }, .usable = true, .changed_at = times.now, .live = true
	};
	struct kept kept;

	while (advert_next_link(&fields, &edge.macs[0], &in)) {
		while (advert_next_kept(&in, &kept)) {
			if (!resolve(graph, kept, &edge) || is_dead(old, graph, author, times) ||
			    is_dead(old, graph, edge.ends[1], times))
				continue;

			struct edge *same = find(edges, &edge);

			if (same)
				same->cost = (uint16_t)((same->cost + edge.cost) / 2);
			else
				add(edges, edge, graph->count);
		}
	}
}

struct edges edges_read(const struct graph *graph, const struct edges *old, struct edge_times times)
{
	struct edges edges = { 0 };

	for (size_t slot = 0; slot < graph->count; slot++)
		read_advert(&edges, old, graph, (slot_t)slot, times);
	for (size_t i = 0; i < old->count; i++) {
		struct edge was = old->all[i], *same = find(&edges, &was);

		if (same && was.live)
			same->changed_at = was.changed_at;
		if (same || (!was.live && times.now - was.changed_at >= times.hold))
			continue;
		was.changed_at = was.live ? times.now : was.changed_at;
		was.live = was.usable = was.spanning = false;
		add(&edges, was, graph->count);
	}
	return edges;
}

void edges_free(struct edges *edges)
{
	free(edges->all);
	free(edges->first);
	free(edges->suspicions);
}

/* An order that all nodes agree on. Ties go to the lowest ids, which keeps the tree shallow. */
struct rank {
	uint32_t weight;
	uint16_t index;
	uint64_t low, high;
};

static int compare_ranks(const void *first, const void *second)
{
	const struct rank *a = first, *b = second;

	if (a->weight != b->weight)
		return COMPARE(a->weight, b->weight);
	if (a->low != b->low)
		return COMPARE(a->low, b->low);
	return a->high != b->high ? COMPARE(a->high, b->high) : COMPARE(a->index, b->index);
}

static slot_t component_of(slot_t *leaders, slot_t slot)
{
	while (leaders[slot] != slot) {
		leaders[slot] = leaders[leaders[slot]];
		slot = leaders[slot];
	}
	return slot;
}

void edges_find_suspects(struct edges *edges, const struct edges *old, const struct graph *graph,
                         const slot_t *members, size_t count, usec_t now)
{
	struct failure failure;

	for (size_t i = 0; i < count && edges->slots > 0; i++) {
		struct cursor in = graph_failures(graph, members[i]);

		while (advert_next_failure(&in, &failure)) {
			slot_t slot = graph_failed(graph, failure);

			if (slot != NO_SLOT)
				edges->suspicions[slot] =
					is_still_suspect(old, graph, slot)
						? old->suspicions[slot]
						: (struct suspicion){ true, failure.version_hash,
					                              now };
		}
	}
	for (size_t i = 1; i < count; i++)
		edges->unsettled |= edges_suspect(edges, members[i]);
	for (size_t slot = 0; slot < old->slots; slot++)
		edges->unsettled |= is_still_suspect(old, graph, (slot_t)slot) &&
		                    !edges_suspect(edges, (slot_t)slot);
}

/*
 * Kruskal's algorithm. An edge that is left out of the minimum tree of part of the graph is left
 * out of that of the whole, so a node that still lacks adverts floods too widely, and never too
 * narrowly. Suspects are leaves wherever they can be.
 */
void edges_span(struct edges *edges, const struct graph *graph)
{
	if (edges->count == 0)
		return;

	struct rank *ranks = mem_resize(NULL, edges->count, sizeof(*ranks));
	slot_t *leaders = mem_resize(NULL, edges->slots, sizeof(*leaders));

	for (size_t slot = 0; slot < edges->slots; slot++)
		leaders[slot] = (slot_t)slot;
	for (size_t i = 0; i < edges->count; i++) {
		const slot_t *ends = edges->all[i].ends;
		uint64_t a = graph->vertices[ends[0]].id, b = graph->vertices[ends[1]].id;
		uint32_t suspects =
			(uint32_t)(edges_suspect(edges, ends[0]) + edges_suspect(edges, ends[1]));

		ranks[i] = (struct rank){ suspects << 16 | edges->all[i].cost, (uint16_t)i,
			                  MIN(a, b), MAX(a, b) };
	}
	qsort(ranks, edges->count, sizeof(*ranks), compare_ranks);
	for (size_t i = 0; i < edges->count; i++) {
		struct edge *edge = &edges->all[ranks[i].index];
		slot_t a = component_of(leaders, edge->ends[0]),
		       b = component_of(leaders, edge->ends[1]);

		edge->spanning = edge->live && a != b;
		if (edge->spanning)
			leaders[a] = b;
	}
	free(leaders);
	free(ranks);
}

enum edge_role edges_role(const struct edges *edges, slot_t slot)
{
	enum edge_role role = EDGE_NONE;
	const struct edge *edge;

	EDGE_FOREACH (edge, edges, slot) {
		if (edge->ends[edge_far(edge, slot)] == SLOT_SELF && edge->live &&
		    role != EDGE_SPANNING)
			role = edge->spanning ? EDGE_SPANNING : EDGE_SPARE;
	}
	return role;
}
