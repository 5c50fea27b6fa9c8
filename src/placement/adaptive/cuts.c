/* Cut vertices are found by Hopcroft and Tarjan's search, from a node that is on no side. */
#include "placement/adaptive/cuts.h"

#include <assert.h>
#include <math.h>

#include "base/memory.h"

/*
 * Every leaf is a side, so only those with a share of the reads or of the writes are due a copy. A
 * side keeps its copy down to KEEP_SHARE. To get one it needs more than chance would give it above
 * that, which is a quarter in all once there are enough operations.
 */
#define WHOLE        (UINT32_C(1) << 20)
#define KEEP_SHARE   (WHOLE / 8)
#define CHANCE_SHARE (WHOLE * 1.25)
#define ENOUGH       100

/* In the flow a node counts for this part of an even share, so the ways out of a street show. */
#define BYSTANDER_DIVISOR 4

enum {
	READS,
	WRITES,
	KINDS
};

/* Half of a link. Its twin is the one whose index differs in the last bit. */
struct arc {
	uint64_t from;
	struct vertex *to;
	struct arc *next;
};

struct vertex {
	struct site *site;
	struct arc *arcs, *untried;
	struct vertex *parent;
	size_t number, low; /* in the search, from 1; the lowest that its subtree has a link to */
	bool heads_side, behind_cut;

	/* Its own at first, and then its subtree's. */
	size_t size;
	uint32_t shares[KINDS];
	bool has_copy, has_due_side;
};

struct graph {
	struct arc *arcs;
	size_t arc_count;
	struct vertex *vertices, **order;
	size_t count, reached;
};

static void add_link(void *arg, uint64_t a, uint64_t b)
{
	struct graph *graph = arg;

	APPEND(graph->arcs, graph->arc_count)->from = a;
	APPEND(graph->arcs, graph->arc_count)->from = b;
}

/* Arcs and sites both begin with an id. */
static int compare_ids(const void *a, const void *b)
{
	return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

struct site *cuts_site(const struct cuts *cuts, uint64_t id)
{
	return cuts->count
	               ? bsearch(&id, cuts->sites, cuts->count, sizeof(struct site), compare_ids)
	               : NULL;
}

static struct vertex *vertex_of(const struct graph *graph, const struct cuts *cuts, uint64_t id)
{
	const struct site *site = cuts_site(cuts, id);

	return site ? &graph->vertices[site - cuts->sites] : NULL;
}

static void build(struct graph *graph, struct cuts *cuts)
{
	struct site *sites = cuts->sites = mem_alloc(graph->arc_count * sizeof(*sites));

	for (size_t i = 0; i < graph->arc_count; i++)
		sites[i].id = graph->arcs[i].from;
	qsort(sites, graph->arc_count, sizeof(*sites), compare_ids);
	for (size_t i = 0; i < graph->arc_count; i++) {
		if (i == 0 || sites[i].id != sites[cuts->count - 1].id)
			sites[cuts->count++] = sites[i];
	}
	graph->count = cuts->count;
	graph->vertices = mem_alloc(graph->count * sizeof(struct vertex));
	graph->order = mem_alloc(graph->count * sizeof(struct vertex *));
	for (size_t i = 0; i < graph->arc_count; i++) {
		struct arc *arc = &graph->arcs[i];
		struct vertex *from = vertex_of(graph, cuts, arc->from);

		from->site = &sites[from - graph->vertices];
		graph->arcs[i ^ 1].to = from;
		arc->next = from->arcs;
		from->arcs = arc;
	}
}

static void share_out(struct graph *graph, const struct cuts *cuts, const struct profile *traffic)
{
	uint64_t totals[KINDS] = { 1, 1 };

	for (int pass = 0; pass < 2; pass++) {
		for (enum demand demand = 0; demand < DEMANDS; demand++) {
			int kind = demand_is_write(demand) ? WRITES : READS;

			for (size_t i = 0; i < traffic->counts[demand]; i++) {
				const struct client_load *load = &traffic->loads[demand][i];
				struct vertex *client = vertex_of(graph, cuts, load->client.id);

				if (pass == 0)
					totals[kind] += load->bytes;
				else if (client)
					client->shares[kind] +=
						(uint32_t)(load->bytes * WHOLE / totals[kind]);
			}
		}
	}
}

static void reach(struct graph *graph, struct vertex *vertex, struct vertex *parent)
{
	assert(vertex);
	graph->order[graph->reached++] = vertex;
	vertex->number = vertex->low = graph->reached;
	vertex->parent = parent;
	vertex->untried = vertex->arcs;
}

/* Along a breadth-first tree. Returns its centroid, and leaves the graph unsearched. */
static struct vertex *find_flows(struct graph *graph, struct vertex *root)
{
	struct vertex *centroid = NULL;

	reach(graph, root, NULL);
	for (size_t i = 0; i < graph->reached; i++) {
		for (const struct arc *arc = graph->order[i]->arcs; arc; arc = arc->next) {
			if (arc->to->number == 0)
				reach(graph, arc->to, graph->order[i]);
		}
	}
	graph->count = graph->reached;
	while (graph->reached > 0) {
		struct vertex *vertex = graph->order[--graph->reached];

		vertex->site->flow += vertex->shares[READS] + vertex->shares[WRITES] +
		                      WHOLE / BYSTANDER_DIVISOR / graph->count;
		if (2 * ++vertex->size > graph->count && !centroid)
			centroid = vertex;
		if (vertex->parent) {
			vertex->parent->size += vertex->size;
			vertex->parent->site->flow += vertex->site->flow;
		}
		vertex->size = vertex->number = 0;
	}
	return centroid;
}

static void search_deep(struct graph *graph, struct vertex *at)
{
	reach(graph, at, NULL);
	while (at) {
		const struct arc *arc = at->untried;

		if (!arc) {
			at = at->parent;
			continue;
		}
		at->untried = arc->next;
		if (arc->to->number > 0) {
			at->low = MIN(at->low, arc->to->number);
		} else {
			reach(graph, arc->to, at);
			at = arc->to;
		}
	}
}

static bool is_due_a_copy(const struct vertex *side, const struct profile *traffic)
{
	for (int kind = 0; kind < KINDS; kind++) {
		uint64_t operations = kind == WRITES ? traffic->writes : traffic->reads;
		double chance = CHANCE_SHARE / sqrt((double)MIN(MAX(operations, 1), ENOUGH));

		if (side->shares[kind] >= KEEP_SHARE + (side->has_copy ? 0 : (uint32_t)chance))
			return true;
	}
	return false;
}

/*
 * A copy in an inner side serves those around it, so the sides that get a bit are disjoint, and
 * their shares keep them few. Returns whether the root's loss would leave a majority.
 */
static bool find_sides(struct graph *graph, struct cuts *cuts, const struct profile *traffic)
{
	bool majority = false;

	for (size_t i = graph->count; i-- > 1;) {
		struct vertex *vertex = graph->order[i], *parent = vertex->parent;
		bool minority = 2 * ++vertex->size <= graph->count;

		majority |= !minority;
		vertex->heads_side = minority && vertex->low >= parent->number;
		if (vertex->heads_side && !vertex->has_due_side && is_due_a_copy(vertex, traffic)) {
			vertex->has_due_side = true;
			vertex->site->side = cuts->sides + 1;
			cuts->sides |= vertex->site->side;
		}
		parent->low = MIN(parent->low, vertex->low);
		parent->size += vertex->size;
		parent->shares[READS] += vertex->shares[READS];
		parent->shares[WRITES] += vertex->shares[WRITES];
		parent->has_copy |= vertex->has_copy;
		parent->has_due_side |= vertex->has_due_side;
	}
	return majority;
}

/* Where the root joins only minorities, each is a district, or the mesh would have just one. */
static void find_districts(struct graph *graph, bool majority)
{
	for (size_t i = 1; i < graph->count; i++) {
		struct vertex *vertex = graph->order[i];
		const struct vertex *parent = vertex->parent;

		vertex->behind_cut = vertex->heads_side || parent->behind_cut;
		vertex->site->district = vertex->behind_cut && (majority || parent->parent)
		                                 ? parent->site->district
		                                 : (uint32_t)i;
		vertex->site->side |= parent->site->side;
	}
}

struct cuts cuts_find(struct core *core, const struct profile *traffic,
                      const struct address *holders, size_t holder_count)
{
	struct graph graph = { 0 };
	struct cuts cuts = { 0 };

	route_each_link(core->route, add_link, &graph);
	if (graph.arc_count == 0)
		return cuts;
	build(&graph, &cuts);
	share_out(&graph, &cuts, traffic);
	for (size_t i = 0; i < holder_count; i++) {
		struct vertex *holder = vertex_of(&graph, &cuts, holders[i].id);

		if (holder)
			holder->has_copy = true;
	}

	struct vertex *self = vertex_of(&graph, &cuts, store_node_id(core->store));

	search_deep(&graph, find_flows(&graph, self ? self : graph.vertices));
	find_districts(&graph, find_sides(&graph, &cuts, traffic));
	free(graph.arcs);
	free(graph.vertices);
	free(graph.order);
	return cuts;
}
