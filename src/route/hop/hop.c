/* Joins the parts of `hop` into a routing. */
#include "route/hop/hop.h"

#include "base/memory.h"
#include "route/hop/segment.h"

static void *hop_create(struct router_host *host, UNUSED const void *variant)
{
	struct hop *hop = mem_alloc(sizeof(*hop));

	hop->host = host;
	TAILQ_INIT(&hop->adjacencies);
	learn_init(hop);
	origin_init(hop);
	failure_init(hop);
	flood_init(hop);
	backlog_init(hop);
	sync_init(hop);
	return hop;
}

static void hop_destroy(void *router)
{
	struct hop *hop = router;
	struct adjacency *adjacency, *next;

	TAILQ_FOREACH_SAFE (adjacency, &hop->adjacencies, entry, next) {
		backlog_clear(adjacency);
		free(adjacency);
	}
	timer_stop(&hop->pacer.timer);
	timer_stop(&hop->sync.timer);
	timer_stop(&hop->sync.check);
	timer_stop(&hop->origin.timer);
	for (unsigned link = 0; link < LINKS_MAX; link++)
		segment_destroy(hop, link);
	failure_free(hop);
	flood_free(hop);
	learn_free(hop);
	free(hop);
}

static void neighbours_changed(struct hop *hop, const struct neighbour *neighbour, bool gained)
{
	struct segment *segment = hop->segments[neighbour->link];

	flood_forget_covers(hop);
	if (segment)
		overlay_schedule(segment);
	if (segment && !gained) {
		failure_note_down(hop, neighbour);
		discovery_schedule(&segment->discovery);
	}
	/* Nobody joins by it, and nobody has died. */
	if (segment && segment_endpoint(segment, neighbour->id) &&
	    wire_contact(hop->host->wire, neighbour->link, neighbour->mac) == neighbour)
		origin_tidied(hop);
	else
		origin_neighbours_changed(hop, gained);
}

static void hop_up(void *router, struct neighbour *neighbour)
{
	struct hop *hop = router;
	struct adjacency *adjacency = mem_alloc(sizeof(*adjacency));

	adjacency->neighbour = neighbour;
	adjacency->bit = flood_free_bit(hop);
	adjacency->since = hop_now(hop);
	if (hop->segments[neighbour->link])
		adjacency->cost = overlay_cost(hop->segments[neighbour->link], neighbour);
	neighbour->data = adjacency;
	TAILQ_INSERT_TAIL(&hop->adjacencies, adjacency, entry);
	if (neighbour->routed && paths_hold(&hop->paths, graph_find(&hop->graph, neighbour->id)))
		flood_catch_up(hop, adjacency, hop->graph.count);
	else if (neighbour->routed && hop->graph.count > 1)
		adjacency->known_before = hop->graph.count;
	neighbours_changed(hop, neighbour, true);
}

static void hop_down(void *router, struct neighbour *neighbour)
{
	struct hop *hop = router;
	struct adjacency *adjacency = neighbour->data;

	TAILQ_REMOVE(&hop->adjacencies, adjacency, entry);
	backlog_clear(adjacency);
	free(adjacency);
	neighbour->data = NULL;
	neighbours_changed(hop, neighbour, false);
}

static void hop_regraded(void *router, UNUSED struct neighbour *neighbour)
{
	origin_neighbours_changed(router, true);
}

static void hop_read_state(void *router, struct neighbour *from, struct bytes state)
{
	struct cursor in = cursor_of(state);
	uint64_t digest = cursor_u64(&in);

	if (!in.failed)
		sync_heard_digest(router, from->data, digest);
}

static void hop_receive(void *router, struct neighbour *from, struct bytes message)
{
	struct cursor in = cursor_of(message);
	uint8_t type = cursor_u8(&in);

	if (type == HOP_FLOOD || type == HOP_REPAIR)
		learn_input(router, from, in.rest, type == HOP_REPAIR);
	else if (type == HOP_SUMMARY && from->data)
		sync_input(router, from->data, in.rest);
	else if (type == HOP_DIGEST && from->data)
		hop_read_state(router, from, in.rest);
}

static void hop_write_state(void *router, struct buf *out)
{
	const struct hop *hop = router;

	buf_put_u64(out, hop->digest);
	overlay_write_state(hop, out);
}

static void hop_contact(void *router, struct neighbour *contact)
{
	struct segment *segment = ((struct hop *)router)->segments[contact->link];

	overlay_offer(segment, contact, false);
	overlay_schedule(segment);
}

static bool hop_reachable(void *router, struct address node)
{
	const struct hop *hop = router;

	return paths_reach(&hop->paths, graph_find(&hop->graph, node.id));
}

static unsigned hop_level(const void *router)
{
	return ((const struct hop *)router)->level;
}

static unsigned hop_level_of(const void *router, uint64_t id)
{
	const struct hop *hop = router;
	slot_t slot = graph_find(&hop->graph, id);

	return paths_reach(&hop->paths, slot) ? hop->graph.vertices[slot].level : LEVEL_0_1;
}

/* Edges on routed links are left out from a cost of `far`, unless the spanning tree has them. */
static void visit_edges(const struct hop *hop, uint32_t far,
                        void (*visit)(void *, uint64_t, uint64_t), void *arg)
{
	const struct graph *graph = &hop->graph;

	for (size_t i = 0; i < hop->paths.member_count; i++) {
		slot_t slot = hop->paths.members[i];
		const struct vertex *vertex = &graph->vertices[slot];
		const struct edge *edge;

		for (size_t j = 0; j < vertex->degree; j++) {
			slot_t other = vertex->listed[j];

			if (other > slot && paths_reach(&hop->paths, other) &&
			    graph_lists(graph, other, slot))
				visit(arg, vertex->id, graph->vertices[other].id);
		}
		EDGE_FOREACH (edge, &hop->paths.edges, slot) {
			slot_t other = edge->ends[edge_far(edge, slot)];

			if (other > slot && edge->live && (edge->cost < far || edge->spanning) &&
			    !(graph_lists(graph, slot, other) && graph_lists(graph, other, slot)) &&
			    paths_reach(&hop->paths, other))
				visit(arg, vertex->id, graph->vertices[other].id);
		}
	}
}

static void hop_each_edge(void *router, void (*visit)(void *, uint64_t, uint64_t), void *arg)
{
	visit_edges(router, DISTANCE_UNKNOWN, visit, arg);
}

static void hop_each_link(void *router, void (*visit)(void *, uint64_t, uint64_t), void *arg)
{
	visit_edges(router, DISTANCE_HOP * 3 / 2, visit, arg);
}

static size_t hop_footprint(void *router)
{
	const struct hop *hop = router;
	size_t per_slot =
		sizeof(struct vertex) + sizeof(uint16_t) + 2 * sizeof(slot_t) + 2 * sizeof(bool);
	size_t size = sizeof(*hop) + hop->graph.bytes + hop->graph.count * per_slot +
	              hop->graph.index_size * sizeof(slot_t) +
	              hop->paths.edges.capacity * sizeof(struct edge) +
	              hop->paths.edges.slots * (sizeof(uint16_t) + sizeof(struct suspicion));
	const struct adjacency *adjacency;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry)
		size += sizeof(*adjacency);
	return size;
}

static void hop_get_status(void *router, struct route_status *out)
{
	const struct hop *hop = router;

	out->members = hop->paths.member_count;
	out->observers = out->members - owner_count(hop);
	out->draining = hop->paths.draining_count;
	out->id_clashes += hop->origin.clashes;
}

const struct router_ops hop_router = {
	.create = hop_create,
	.destroy = hop_destroy,
	.up = hop_up,
	.receive = hop_receive,
	.wire = { hop_down, hop_regraded, segment_sends_beacons, hop_write_state, hop_read_state },
	.contact = hop_contact,
	.table_changed = segment_follow,
	.drain = origin_fields_changed,
	.next_hop = forward_next_hop,
	.walk = owner_walk,
	.footprint = hop_footprint,
	.level = hop_level,
	.level_of = hop_level_of,
	.holders = owner_holders,
	.availability = owner_availability,
	.would_hold = owner_would_hold,
	.reachable = hop_reachable,
	.distance = forward_distance,
	.each_peer = forward_each_peer,
	.each_lost = lost_each,
	.each_edge = hop_each_edge,
	.each_link = hop_each_link,
	.each_nearby = forward_each_nearby,
	.get_status = hop_get_status,
};
