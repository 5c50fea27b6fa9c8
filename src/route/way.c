/*
 * The way to a member. All nodes agree on the shortest paths of the graph, so following them cannot
 * loop. Where a path runs through this node's segment, the message skips to the last seat on it.
 */
#include "base/memory.h"
#include "route/segment.h"

#define SPARE_HOPS      16
#define REMEASURE_AFTER (10 * MINUTE)

struct way {
	struct segment *segment; /* NULL if it starts with a neighbour, rather than a seat */
	const struct seat *seat;
	uint32_t distance;
	enum distance_source source;
};

/* False if the member shares no segment with this node. */
static bool straight_way(const struct hop *hop, slot_t slot, struct way *out)
{
	bool found = false;

	for (unsigned link = 0; link < LINKS_MAX; link++) {
		struct way way = { .segment = hop->segments[link] };

		if (way.segment)
			way.seat = segment_seat(way.segment, hop->graph.vertices[slot].id);
		if (!way.seat)
			continue;
		way.source = segment_cost(way.segment, way.seat, &way.distance);
		if (!found || way.distance < out->distance)
			*out = way;
		found = true;
	}
	return found;
}

static struct neighbour *first_hop(const struct hop *hop, slot_t slot)
{
	return wire_find(hop->host->wire, hop->graph.vertices[hop->paths.first_hop[slot]].id);
}

/* For a member other than this node. */
static struct way way_to(const struct hop *hop, slot_t slot)
{
	const struct paths *paths = &hop->paths;
	const uint16_t *distance = paths->own.distance;
	struct way plain = { .distance = distance[slot], .source = SOURCE_HOPS }, way;

	if (!paths->previous)
		return plain;
	for (slot_t at = slot; at != SLOT_SELF; at = paths->previous[at]) {
		if (graph_is_routed(&hop->graph, paths->previous[at], at))
			plain.source = SOURCE_ESTIMATE;
	}
	if (!graph_is_routed(&hop->graph, SLOT_SELF, paths->first_hop[slot]))
		return straight_way(hop, slot, &way) && way.distance < plain.distance ? way : plain;
	for (slot_t at = slot; at != SLOT_SELF; at = paths->previous[at]) {
		if (!straight_way(hop, at, &way))
			continue;
		way.distance += (uint32_t)(distance[slot] - distance[at]);
		if (at != slot)
			way.source = SOURCE_ESTIMATE;
		return way;
	}
	return plain;
}

static struct neighbour *call(const struct hop *hop, struct way way, bool *pending)
{
	return wire_call(hop->host->wire, way.segment->link, way.seat->mac, way.seat->id, pending);
}

/*
 * If a seat does not answer, the overlay takes the message. It arrives if only the kernel's path
 * was broken, and otherwise shows the dead member's neighbours that it is dead.
 */
static struct neighbour *next_hop(const struct hop *hop, struct address to, bool *detour)
{
	slot_t slot = graph_find(&hop->graph, to.id);
	bool pending;

	if (slot == SLOT_SELF || !paths_reach(&hop->paths, slot))
		return NULL;

	struct way way = way_to(hop, slot);

	if (way.segment && !*detour) {
		struct neighbour *contact = call(hop, way, &pending);

		if (contact || pending)
			return contact;
		*detour = true;
	}
	return first_hop(hop, slot);
}

struct neighbour *way_steer(void *router, struct envelope *envelope, uint64_t came_from)
{
	const struct hop *hop = router;
	struct address self = { .id = hop->host->id };
	bool detour = envelope->detour;
	struct neighbour *next = next_hop(hop, envelope->to, &detour);

	if (!next || next->id == came_from)
		return NULL;
	envelope->detour = detour;
	if (envelope->hops_left == HOPS_UNSET)
		envelope->hops_left =
			2 * (way_distance(router, self, envelope->to) / DISTANCE_HOP) + SPARE_HOPS;
	return next;
}

/* A handshake times the round trip, and makes 802.11s find a path and count its hops. */
static void measure(const struct hop *hop, struct way way)
{
	struct site *site = survey_add(way.segment->survey, way.seat->mac);
	bool pending;

	if (!site || site->path.source != SOURCE_NONE ||
	    (site->timed_at != 0 && hop_now(hop) - site->timed_at < REMEASURE_AFTER))
		return;
	site->timed_at = hop_now(hop);

	struct neighbour *contact = call(hop, way, &pending);

	if (contact)
		wire_probe(contact);
}

uint32_t way_distance(void *router, struct address a, struct address b)
{
	struct hop *hop = router;
	slot_t from = graph_find(&hop->graph, a.id), to = graph_find(&hop->graph, b.id);
	uint32_t distance = paths_distance(&hop->paths, &hop->graph, from, to);

	if (distance == UNREACHED)
		return DISTANCE_UNKNOWN;
	if ((from == SLOT_SELF) == (to == SLOT_SELF))
		return distance;

	struct way way = way_to(hop, from == SLOT_SELF ? to : from);

	if (way.segment)
		measure(hop, way);
	return way.distance;
}

/* Whether a third member is nearer to both than they are to each other, and can pass word on. */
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

static struct neighbour *if_nearby(struct segment *segment, const struct seat *seat)
{
	struct wire *wire = segment->hop->host->wire;
	const struct site *site = survey_find(segment->survey, seat->mac);
	bool pending;

	if (site && site->path.adjacent && !site->path.lost)
		return wire_call(wire, segment->link, seat->mac, seat->id, &pending);

	struct neighbour *contact = wire_contact(wire, segment->link, seat->mac);

	return contact && contact->data && !is_bridged(segment->hop, seat->slot) ? contact : NULL;
}

/* The pairs that nobody bridges include a spanning tree, so word gets to every member. */
void way_each_nearby(void *router, void (*visit)(void *, struct neighbour *), void *arg)
{
	const struct hop *hop = router;

	for (unsigned link = 0; link < LINKS_MAX; link++) {
		struct segment *segment = hop->segments[link];

		for (size_t i = 0; segment && i < segment->count; i++) {
			struct neighbour *contact =
				i == segment->rank ? NULL : if_nearby(segment, &segment->seats[i]);

			if (contact)
				visit(arg, contact);
		}
	}
}

static void describe_seat(const struct hop *hop, struct way way, struct route_peer *peer)
{
	const struct site *site = survey_find(way.segment->survey, way.seat->mac);
	const struct neighbour *contact =
		wire_contact(hop->host->wire, way.segment->link, way.seat->mac);

	if (contact)
		peer->silent = MIN(peer->silent, hop_now(hop) - contact->heard_at);
	if (site && site->seen_at != NEVER)
		peer->silent = MIN(peer->silent, hop_now(hop) - site->seen_at);
	peer->adjacent = site && site->path.adjacent && !site->path.lost;
}

static void visit_peer(const struct hop *hop, slot_t slot,
                       void (*visit)(void *, const struct route_peer *), void *arg)
{
	const struct vertex *vertex = &hop->graph.vertices[slot];
	const struct neighbour *neighbour = wire_find(hop->host->wire, vertex->id);
	const struct neighbour *first = first_hop(hop, slot);
	struct way way = way_to(hop, slot);
	char name[NODE_NAME_MAX + 1], via[NODE_NAME_MAX + 1];
	struct route_peer peer = {
		.id = vertex->id,
		.name = name,
		.distance = way.distance,
		.source = way.source,
		.via = first ? first->name : "",
		.interface = first ? wire_link_info(hop->host->wire, first->link)->name : "",
		.silent = (hop_seconds(hop) - vertex->news_at) * SECOND,
		.draining = hop->paths.draining[slot],
	};

	advert_name(graph_fields(&hop->graph, slot), name);
	if (way.segment) {
		advert_name(graph_fields(&hop->graph, way.seat->slot), via);
		peer.via = via;
		peer.interface = wire_link_info(hop->host->wire, way.segment->link)->name;
		if (way.seat->slot == slot)
			describe_seat(hop, way, &peer);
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

void way_each_peer(void *router, void (*visit)(void *, const struct route_peer *), void *arg)
{
	const struct hop *hop = router;
	size_t count = hop->paths.member_count;
	uint64_t *keys = mem_alloc(count * sizeof(*keys));

	for (size_t i = 1; i < count; i++)
		keys[i] = (uint64_t)way_to(hop, hop->paths.members[i]).distance << 32 | i;
	qsort(keys, count, sizeof(*keys), compare_keys);
	for (size_t i = 1; i < count; i++)
		visit_peer(hop, hop->paths.members[(uint32_t)keys[i]], visit, arg);
	free(keys);
}
