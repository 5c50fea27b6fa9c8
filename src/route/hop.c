/*
 * `hop` routing: every node knows the whole graph. The members are the nodes that it can reach, and
 * a point belongs to the member that wins rendezvous hashing (STARR-DCS, section 2.1).
 */
#include "route/hop.h"

#include "base/hash.h"
#include "base/memory.h"
#include "route/segment.h"

#define HERALDS 2

static void *hop_create(struct router_host *host)
{
	struct hop *hop = mem_alloc(sizeof(*hop));

	hop->host = host;
	TAILQ_INIT(&hop->adjacencies);
	learn_init(hop);
	origin_init(hop);
	flood_init(hop);
	sync_init(hop);
	return hop;
}

static void hop_destroy(void *router)
{
	struct hop *hop = router;
	struct adjacency *adjacency, *next;

	TAILQ_FOREACH_SAFE (adjacency, &hop->adjacencies, entry, next)
		free(adjacency);
	timer_stop(&hop->sync.timer);
	timer_stop(&hop->origin.timer);
	segments_free(hop);
	flood_free(hop);
	learn_free(hop);
	free(hop);
}

static void neighbours_changed(struct hop *hop, const struct neighbour *neighbour, bool gained)
{
	struct segment *segment = hop->segments[neighbour->link];

	flood_forget_covers(hop);
	if (segment) {
		overlay_reprice(segment);
		overlay_stir(segment);
	}
	/* Nobody joins by it, and nobody has died. */
	if (segment && segment_seat(segment, neighbour->id) &&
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
	neighbour->data = adjacency;
	TAILQ_INSERT_TAIL(&hop->adjacencies, adjacency, entry);
	neighbours_changed(hop, neighbour, true);
}

static void hop_down(void *router, struct neighbour *neighbour)
{
	struct hop *hop = router;
	struct adjacency *adjacency = neighbour->data;

	TAILQ_REMOVE(&hop->adjacencies, adjacency, entry);
	free(adjacency);
	neighbour->data = NULL;
	neighbours_changed(hop, neighbour, false);
}

static void hop_regraded(void *router, __attribute__((unused)) struct neighbour *neighbour)
{
	origin_neighbours_changed(router, true);
}

static void hop_receive(void *router, struct neighbour *from, struct bytes message)
{
	struct cursor in = cursor_of(message);
	uint8_t type = cursor_u8(&in);

	if (type == HOP_FLOOD || type == HOP_REPAIR)
		learn_input(router, from, in.rest, type == HOP_REPAIR);
	else if (type == HOP_SUMMARY && from->data)
		sync_input(router, from->data, in.rest);
}

static void hop_write_state(void *router, struct buf *out)
{
	const struct hop *hop = router;

	buf_put_u64(out, hop->digest);
}

static void hop_read_state(void *router, struct neighbour *from, struct bytes state)
{
	struct cursor in = cursor_of(state);
	uint64_t digest = cursor_u64(&in);

	if (!in.failed)
		sync_heard_digest(router, from->data, digest);
}

static void hop_drain(void *router)
{
	origin_fields_changed(router);
}

static void hop_contact(void *router, struct neighbour *contact)
{
	struct segment *segment = ((struct hop *)router)->segments[contact->link];

	overlay_offer(segment, contact);
	overlay_stir(segment);
}

/* Two speak for the whole overlay, so that other overlays and lone nodes can find it. */
static bool hop_is_herald(void *router, unsigned link)
{
	return ((struct hop *)router)->segments[link]->rank < HERALDS;
}

static void hop_surveyed(void *router, unsigned link)
{
	segment_follow(router, link);
}

static bool is_taken(uint64_t id, const struct address *taken, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (taken[i].id == id)
			return true;
	}
	return false;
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
		    !is_taken(id, taken, count)) {
			best = id;
			best_score = score;
		}
	}
	return best;
}

static size_t hop_holders(void *router, const point_t *points, size_t count, struct address *out)
{
	const struct hop *hop = router;

	count = MIN(count, hop->paths.member_count);
	for (size_t i = 0; i < count; i++) {
		out[i] = (struct address){ .id = best_free_member(hop, points[i], out, i, false) };
		if (out[i].id == 0)
			out[i].id = best_free_member(hop, points[i], out, i, true);
	}
	return count;
}

static bool hop_reachable(void *router, struct address node)
{
	const struct hop *hop = router;

	return paths_reach(&hop->paths, graph_find(&hop->graph, node.id));
}

static void hop_each_edge(void *router, void (*visit)(void *, uint64_t, uint64_t), void *arg)
{
	const struct hop *hop = router;
	const struct graph *graph = &hop->graph;

	for (size_t i = 0; i < hop->paths.member_count; i++) {
		slot_t slot = hop->paths.members[i];
		const struct vertex *vertex = &graph->vertices[slot];

		for (size_t j = 0; j < vertex->degree; j++) {
			slot_t other = vertex->listed[j];

			if (other > slot && paths_reach(&hop->paths, other) &&
			    graph_lists(graph, other, slot))
				visit(arg, vertex->id, graph->vertices[other].id);
		}
	}
}

static void hop_get_status(void *router, struct route_status *out)
{
	const struct hop *hop = router;

	out->members = hop->paths.member_count;
	out->id_clashes += hop->origin.clashes;
}

const struct router_ops hop_router = {
	.name = "hop",
	.create = hop_create,
	.destroy = hop_destroy,
	.up = hop_up,
	.down = hop_down,
	.regraded = hop_regraded,
	.receive = hop_receive,
	.write_state = hop_write_state,
	.read_state = hop_read_state,
	.contact = hop_contact,
	.is_herald = hop_is_herald,
	.surveyed = hop_surveyed,
	.drain = hop_drain,
	.steer = way_steer,
	.walk = hop_walk,
	.footprint = hop_footprint,
	.holders = hop_holders,
	.reachable = hop_reachable,
	.distance = way_distance,
	.each_peer = way_each_peer,
	.each_edge = hop_each_edge,
	.each_nearby = way_each_nearby,
	.get_status = hop_get_status,
};
