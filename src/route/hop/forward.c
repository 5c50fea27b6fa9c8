/*
 * The path to a member. All nodes agree on the shortest paths of the graph, so following them
 * cannot loop. Where a path runs through this node's segment, the message skips to the last
 * endpoint on it.
 */
#include "base/memory.h"
#include "route/hop/segment.h"

#define SPARE_HOPS      16
#define REMEASURE_AFTER (10 * MINUTE)

#define SILENCE_BEFORE_DETOUR (1500 * MILLISECOND) /* at least */

struct path {
	struct segment *segment; /* NULL if it starts with a neighbour, rather than an endpoint */
	const struct endpoint *endpoint;
	uint32_t distance;
	enum distance_source source;
};

/* False if the member shares no segment with this node. */
static bool straight_path(const struct hop *hop, slot_t slot, struct path *out)
{
	bool found = false;

	for (unsigned link = 0; link < LINKS_MAX; link++) {
		struct path path = { .segment = hop->segments[link] };

		if (path.segment)
			path.endpoint =
				segment_endpoint(path.segment, hop->graph.vertices[slot].id);
		if (!path.endpoint)
			continue;
		path.source = segment_cost(path.segment, path.endpoint, &path.distance);
		if (!found || path.distance < out->distance)
			*out = path;
		found = true;
	}
	return found;
}

static struct neighbour *first_hop(const struct hop *hop, slot_t slot)
{
	return wire_find(hop->host->wire, hop->graph.vertices[hop->paths.first_hop[slot]].id);
}

/* For a member other than this node. */
static struct path path_to(const struct hop *hop, slot_t slot)
{
	const struct paths *paths = &hop->paths;
	const uint16_t *distance = paths->own.distance;
	struct path plain = { .distance = distance[slot], .source = SOURCE_HOPS }, path;

	if (!paths->previous)
		return plain;
	for (slot_t at = slot; at != SLOT_SELF; at = paths->previous[at]) {
		if (paths_step_is_routed(paths, &hop->graph, at))
			plain.source = SOURCE_ESTIMATE;
	}
	if (!paths_step_is_routed(paths, &hop->graph, paths->first_hop[slot]))
		return straight_path(hop, slot, &path) && path.distance < plain.distance ? path
		                                                                         : plain;
	for (slot_t at = slot; at != SLOT_SELF; at = paths->previous[at]) {
		if (!straight_path(hop, at, &path))
			continue;
		path.distance += (uint32_t)(distance[slot] - distance[at]);
		if (at != slot)
			path.source = SOURCE_ESTIMATE;
		return path;
	}
	return plain;
}

static struct neighbour *connect_to(const struct hop *hop, struct path path, bool *pending)
{
	return wire_connect(hop->host->wire, path.segment->link, path.endpoint->mac,
	                    path.endpoint->id, pending);
}

/*
 * It takes seconds to be sure that a neighbour is dead. Meanwhile messages go to another whose own
 * path avoids it, if there is one: a node-protecting loop-free alternate (RFC 5286).
 */
static struct neighbour *bypass(struct hop *hop, struct neighbour *stalled, slot_t to)
{
	struct neighbour *best = stalled, *each;
	slot_t avoided = graph_find(&hop->graph, stalled->id);
	uint32_t beyond = paths_distance(&hop->paths, &hop->graph, avoided, to), least = UNREACHED;

	for (each = wire_first(hop->host->wire); each && avoided != to; each = wire_next(each)) {
		slot_t slot = graph_find(&hop->graph, each->id);

		if (each->routed || slot == avoided || !paths_reach(&hop->paths, slot) ||
		    each->proofs_owed > 0)
			continue;

		uint32_t distance = paths_distance(&hop->paths, &hop->graph, slot, to);

		if (distance < least &&
		    distance < paths_distance(&hop->paths, &hop->graph, slot, avoided) + beyond) {
			best = each;
			least = distance;
		}
	}
	return best;
}

/*
 * If an endpoint does not answer, the overlay takes the message. It arrives if only the kernel's
 * path was broken, and otherwise shows the dead member's neighbours that it is dead.
 */
static struct neighbour *next_hop(struct hop *hop, struct address to, bool *detour)
{
	slot_t slot = graph_find(&hop->graph, to.id);
	bool pending;

	if (slot == SLOT_SELF || !paths_reach(&hop->paths, slot))
		return NULL;

	struct path path = path_to(hop, slot);

	if (path.segment && !*detour) {
		struct neighbour *contact = connect_to(hop, path, &pending);

		if (contact || pending)
			return contact;
		*detour = true;
	}

	struct neighbour *next = first_hop(hop, slot);

	return next && !next->routed && wire_is_stalled(next) ? bypass(hop, next, slot) : next;
}

/* Its source has found silence somewhere along here, but only the destination's for sure. */
static void probe_on_detour(const struct hop *hop, struct neighbour *next, struct address to)
{
	if (hop_now(hop) - next->heard_at < SILENCE_BEFORE_DETOUR)
		return;
	if (next->id == to.id)
		wire_confirm(next);
	else
		wire_probe(next);
}

struct neighbour *forward_next_hop(void *router, struct envelope *envelope, uint64_t came_from)
{
	struct hop *hop = router;
	struct address self = { .id = hop->host->id };
	bool detour = envelope->detour;
	struct neighbour *next = next_hop(hop, envelope->to, &detour);

	if (!next || next->id == came_from)
		return NULL;
	if (detour && next->routed)
		probe_on_detour(hop, next, envelope->to);
	envelope->detour = detour;
	if (envelope->hops_left == HOPS_UNSET)
		envelope->hops_left =
			2 * (forward_distance(router, self, envelope->to) / DISTANCE_HOP) +
			SPARE_HOPS;
	return next;
}

/* A handshake times the round trip, and makes 802.11s find a path and count its hops. */
static void measure(const struct hop *hop, struct path path)
{
	struct mac_entry *entry = mac_table_add(path.segment->table, path.endpoint->mac);
	bool pending;

	if (!entry || entry->path.source != SOURCE_NONE ||
	    (entry->timed_at != 0 && hop_now(hop) - entry->timed_at < REMEASURE_AFTER))
		return;
	entry->timed_at = hop_now(hop);

	struct neighbour *contact = connect_to(hop, path, &pending);

	if (contact)
		wire_probe(contact);
}

uint32_t forward_distance(void *router, struct address a, struct address b)
{
	struct hop *hop = router;
	slot_t from = graph_find(&hop->graph, a.id), to = graph_find(&hop->graph, b.id);
	uint32_t distance = paths_distance(&hop->paths, &hop->graph, from, to);

	if (distance == UNREACHED)
		return DISTANCE_UNKNOWN;
	if ((from == SLOT_SELF) == (to == SLOT_SELF))
		return distance;

	struct path path = path_to(hop, from == SLOT_SELF ? to : from);

	if (path.segment)
		measure(hop, path);
	return path.distance;
}

/* Whether a third member is nearer to both than they are to each other, and can pass news on. */
static bool is_bridged(struct hop *hop, slot_t slot)
{
	uint16_t apart = hop->paths.own.distance[slot];

	for (size_t i = 1; i < hop->paths.member_count; i++) {
		slot_t third = hop->paths.members[i];

		if (hop->paths.own.distance[third] < apart &&
		    paths_distance(&hop->paths, &hop->graph, slot, third) < apart)
			return true;
	}
	return false;
}

static struct neighbour *if_nearby(struct segment *segment, const struct endpoint *endpoint)
{
	struct wire *wire = segment->hop->host->wire;
	const struct mac_entry *entry = mac_table_find(segment->table, endpoint->mac);
	bool pending;

	if (entry && entry->path.adjacent && !entry->path.lost)
		return wire_connect(wire, segment->link, endpoint->mac, endpoint->id, &pending);

	struct neighbour *contact = wire_contact(wire, segment->link, endpoint->mac);

	return contact && contact->data && !is_bridged(segment->hop, endpoint->slot) ? contact
	                                                                             : NULL;
}

/* The pairs that nobody bridges include a spanning tree, so news gets to every member. */
void forward_each_nearby(void *router, void (*visit)(void *, struct neighbour *), void *arg)
{
	const struct hop *hop = router;

	for (unsigned link = 0; link < LINKS_MAX; link++) {
		struct segment *segment = hop->segments[link];

		for (size_t i = 0; segment && i < segment->count; i++) {
			struct neighbour *contact =
				i == segment->rank ? NULL
						   : if_nearby(segment, &segment->endpoints[i]);

			if (contact)
				visit(arg, contact);
		}
	}
}

static void describe_endpoint(const struct hop *hop, struct path path, struct route_peer *peer)
{
	const struct mac_entry *entry = mac_table_find(path.segment->table, path.endpoint->mac);
	const struct neighbour *contact =
		wire_contact(hop->host->wire, path.segment->link, path.endpoint->mac);

	if (contact)
		peer->silent = MIN(peer->silent, hop_now(hop) - contact->heard_at);
	if (entry && entry->seen_at != NEVER)
		peer->silent = MIN(peer->silent, hop_now(hop) - entry->seen_at);
	peer->adjacent = entry && entry->path.adjacent && !entry->path.lost;
}

static void visit_peer(const struct hop *hop, slot_t slot,
                       void (*visit)(void *, const struct route_peer *), void *arg)
{
	const struct vertex *vertex = &hop->graph.vertices[slot];
	const struct neighbour *neighbour = wire_find(hop->host->wire, vertex->id);
	const struct neighbour *first = first_hop(hop, slot);
	struct path path = path_to(hop, slot);
	char name[NODE_NAME_MAX + 1], via[NODE_NAME_MAX + 1];
	struct route_peer peer = {
		.id = vertex->id,
		.name = name,
		.distance = path.distance,
		.source = path.source,
		.via = first ? first->name : "",
		.interface = first ? wire_link_info(hop->host->wire, first->link)->name : "",
		.silent = (hop_seconds(hop) - vertex->news_at) * SECOND,
		.draining = hop->paths.draining[slot],
		.observer = advert_is_observer(graph_fields(&hop->graph, slot)),
	};

	advert_name(graph_fields(&hop->graph, slot), name);
	if (first)
		peer.silent = MIN(peer.silent, hop_now(hop) - first->heard_at);
	if (path.segment) {
		advert_name(graph_fields(&hop->graph, path.endpoint->slot), via);
		peer.via = via;
		peer.interface = wire_link_info(hop->host->wire, path.segment->link)->name;
		if (path.endpoint->slot == slot)
			describe_endpoint(hop, path, &peer);
	}
	if (neighbour && !neighbour->routed) {
		peer.silent = hop_now(hop) - neighbour->heard_at;
		peer.adjacent = true;
	}
	visit(arg, &peer);
}

static int compare_keys(const void *a, const void *b)
{
	return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

void forward_each_peer(void *router, void (*visit)(void *, const struct route_peer *), void *arg)
{
	const struct hop *hop = router;
	size_t count = hop->paths.member_count;
	uint64_t *keys = mem_alloc(count * sizeof(*keys));

	for (size_t i = 1; i < count; i++)
		keys[i] = (uint64_t)path_to(hop, hop->paths.members[i]).distance << 32 | i;
	qsort(keys, count, sizeof(*keys), compare_keys);
	for (size_t i = 1; i < count; i++)
		visit_peer(hop, hop->paths.members[(uint32_t)keys[i]], visit, arg);
	free(keys);
}
