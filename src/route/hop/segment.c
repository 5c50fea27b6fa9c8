/*
 * Segments have no names. An advert gives its author's MAC address on each routed link, and tells
 * those of neighbours there, so this node's segment is all that can be reached along such pairs.
 */
#include "route/hop/segment.h"

#include "base/memory.h"

#define SOLICITORS     2
#define BEACON_SENDERS 2

/* How long the graph must be still before an address is tried, and before a beacon. */
#define CALM            (300 * MILLISECOND)
#define CALM_PER_HOP    (300 * MILLISECOND)
#define CALM_MAX        (2 * SECOND)
#define CALM_INTERIOR   (30 * SECOND) /* where every adjacent address has a node */
#define CALM_FOR_BEACON (1 * SECOND)
#define TURN            (25 * MILLISECOND)
#define TURNS           12
#define BORDER_FOR      (2 * HOUR) /* two solicitations */
#define CALMS_AWAITED   4          /* where the graph is never still */

/* A node that is alone gives the kernel's neighbours this long to answer before it looks further.
 */
#define ADJACENT_FIRST (700 * MILLISECOND)

static int compare_macs(const void *a, const void *b)
{
	return COMPARE(mac_number(*(const struct mac *)a), mac_number(*(const struct mac *)b));
}

static int compare_endpoints(const void *a, const void *b)
{
	return COMPARE(((const struct endpoint *)a)->id, ((const struct endpoint *)b)->id);
}

const struct endpoint *segment_endpoint(const struct segment *segment, uint64_t id)
{
	struct endpoint key = { .id = id };

	return bsearch(&key, segment->endpoints, segment->count, sizeof(key), compare_endpoints);
}

enum distance_source segment_cost(const struct segment *segment, const struct endpoint *endpoint,
                                  uint32_t *cost)
{
	enum distance_source source =
		mac_entry_cost(mac_table_find(segment->table, endpoint->mac), cost);

	if (source != SOURCE_NONE)
		return source;
	*cost = segment->hop->paths.own.distance[endpoint->slot];
	return SOURCE_ESTIMATE;
}

/* Appends the endpoints of those who are neighbours of `from` on its link. */
static void add_neighbours(struct segment *segment, struct endpoint from, bool *found)
{
	const struct graph *graph = &segment->hop->graph;
	const struct vertex *vertex = &graph->vertices[from.slot];
	struct bytes macs = vertex->degree > 0
	                            ? advert_macs_beside(graph_fields(graph, from.slot), from.mac)
	                            : NO_BYTES;

	for (size_t i = 0; i < vertex->degree; i++) {
		struct endpoint endpoint = { .slot = vertex->listed[i] };

		if (found[endpoint.slot] || !graph_lists(graph, endpoint.slot, from.slot) ||
		    !advert_mac_among(graph_fields(graph, endpoint.slot), macs, &endpoint.mac))
			continue;
		endpoint.id = graph->vertices[endpoint.slot].id;
		found[endpoint.slot] = true;
		segment->endpoints[segment->count++] = endpoint;
	}
}

/* The same along the edges that one end keeps. */
static void add_kept(struct segment *segment, struct endpoint from, bool *found)
{
	const struct hop *hop = segment->hop;
	const struct edge *edge;

	EDGE_FOREACH (edge, &hop->paths.edges, from.slot) {
		unsigned far = edge_far(edge, from.slot);
		slot_t slot = edge->ends[far];

		if (found[slot] || !edge->usable || !mac_equal(edge->macs[!far], from.mac))
			continue;
		found[slot] = true;
		segment->endpoints[segment->count++] =
			(struct endpoint){ hop->graph.vertices[slot].id, edge->macs[far], slot };
	}
}

static void find_endpoints(struct segment *segment)
{
	const struct hop *hop = segment->hop;
	const struct link_info *info = wire_link_info(hop->host->wire, segment->link);
	bool *found = mem_alloc(hop->graph.count * sizeof(*found));

	segment->endpoints = mem_alloc(hop->graph.count * sizeof(*segment->endpoints));
	segment->endpoints[0] = (struct endpoint){ hop->host->id, info->mac, SLOT_SELF };
	segment->count = 1;
	found[SLOT_SELF] = true;
	for (size_t done = 0; done < segment->count; done++) {
		add_neighbours(segment, segment->endpoints[done], found);
		add_kept(segment, segment->endpoints[done], found);
	}
	free(found);

	/* The search has passed through failed nodes, to those that are held. */
	size_t count = 0;

	for (size_t i = 0; i < segment->count; i++) {
		if (paths_reach(&hop->paths, segment->endpoints[i].slot))
			segment->endpoints[count++] = segment->endpoints[i];
	}
	segment->count = count;
	qsort(segment->endpoints, segment->count, sizeof(*segment->endpoints), compare_endpoints);
	segment->rank = (size_t)(segment_endpoint(segment, hop->host->id) - segment->endpoints);

	segment->macs = mem_resize(segment->macs, segment->count, sizeof(*segment->macs));
	for (size_t i = 0; i < segment->count; i++)
		segment->macs[i] = segment->endpoints[i].mac;
	qsort(segment->macs, segment->count, sizeof(*segment->macs), compare_macs);
}

static void update(struct segment *segment)
{
	struct endpoint *old = segment->endpoints;
	size_t old_count = segment->count;

	find_endpoints(segment);
	for (size_t i = 0; i < old_count; i++) {
		if (!segment_endpoint(segment, old[i].id))
			discovery_missing(&segment->discovery, old[i].mac);
	}
	free(old);
	if (segment->count != old_count)
		discovery_schedule(&segment->discovery);
	overlay_schedule(segment);
	failure_schedule(segment->hop);
	origin_tidied(segment->hop);
}

void segments_update(struct hop *hop)
{
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		if (hop->segments[link])
			update(hop->segments[link]);
	}
}

usec_t segments_legacy_size(const struct hop *hop)
{
	size_t size = 0;

	for (unsigned link = 0; link < LINKS_MAX && hop_is_legacy(hop); link++) {
		if (hop->segments[link])
			size = MAX(size, hop->segments[link]->count);
	}
	return (usec_t)size;
}

static bool is_alone(const struct segment *segment)
{
	const struct adjacency *adjacency;

	TAILQ_FOREACH (adjacency, &segment->hop->adjacencies, entry) {
		if (adjacency->neighbour->link == segment->link)
			return false;
	}
	return true;
}

/* Nodes with few neighbours choose first, so that those with many have few left to cover. */
static usec_t first_round_at(const struct segment *segment)
{
	return segment->up_at + (usec_t)MIN(segment->table->adjacent, TURNS) * TURN;
}

static usec_t adjacent_tried_at(const struct segment *segment)
{
	return segment->up_at + ADJACENT_FIRST + 8 * wire_lag(segment->hop->host->wire);
}

/* Each beacon floods the mesh. Two speak for an overlay, so that others can find it. */
bool segment_sends_beacons(void *router, unsigned link)
{
	const struct hop *hop = router;
	const struct segment *segment = hop->segments[link];

	if (is_alone(segment))
		return segment->table->round == 0 || hop_now(hop) >= adjacent_tried_at(segment);
	return segment->rank < BEACON_SENDERS && hop->origin.version.serial > 0 &&
	       (segment->table->round == 0 || hop_now(hop) >= hop_calm_at(hop, CALM_FOR_BEACON));
}

/*
 * While adverts pour in, most addresses that seem unknown are members' own. And of two overlays the
 * nearest nodes should meet, so the further an address, the longer it waits.
 */
static usec_t ready_at(const struct segment *segment, const struct mac_entry *entry)
{
	const struct hop *hop = segment->hop;

	if (entry->due == NEVER)
		return 0;
	if (entry->path.source == SOURCE_NONE || entry->heard)
		return is_alone(segment)
		               ? 0
		               : MIN(MAX(hop_calm_at(hop, CALM), segment->up_at + ADJACENT_FIRST),
		                     entry->due + CALM_MAX);
	if (entry->path.adjacent && (hop->origin.version.serial == 0 || is_alone(segment)))
		return first_round_at(segment);
	if (is_alone(segment))
		return adjacent_tried_at(segment);

	usec_t calm =
		entry->path.adjacent
			? CALM
			: MIN(CALM + entry->path.cost * CALM_PER_HOP / DISTANCE_HOP, CALM_MAX);
	if (!entry->path.adjacent && hop_now(hop) >= segment->border_until)
		calm = CALM_INTERIOR;

	usec_t calm_at = hop_calm_at(hop, calm);

	return MIN(calm_at, entry->due + CALMS_AWAITED * (calm_at - hop->graph_changed_at));
}

/* An address is solicited by its neighbours and two other members, not by all. */
static enum discovery_duty duty_at(void *arg, const struct mac_entry *entry, usec_t *not_before)
{
	struct segment *segment = arg;
	size_t count = segment->count;

	if (bsearch(&entry->path.mac, segment->macs, count, MAC_SIZE, compare_macs))
		return DISCOVERY_FOUND;
	*not_before = ready_at(segment, entry);
	if (entry->path.adjacent) {
		const struct neighbour *contact =
			wire_contact(segment->hop->host->wire, segment->link, entry->path.mac);

		if (!contact && entry->solicited && !entry->path.lost)
			segment->border_until = hop_now(segment->hop) + BORDER_FOR;
		return contact && contact->data ? DISCOVERY_FOUND : DISCOVERY_OURS;
	}
	return (mac_entry_hash(entry) % count + segment->rank) % count < SOLICITORS
	               ? DISCOVERY_OURS
	               : DISCOVERY_THEIRS;
}

static void take_found(void *arg, struct neighbour *contact)
{
	overlay_offer(arg, contact, true);
}

static struct segment *create(struct hop *hop, unsigned link)
{
	static const struct discovery_hooks hooks = { duty_at, take_found };
	struct segment *segment = mem_alloc(sizeof(*segment));

	segment->hop = hop;
	segment->link = link;
	segment->table = hop->host->mac_tables[link];
	segment->endpoints = mem_alloc(sizeof(*segment->endpoints));
	segment->macs = mem_alloc(sizeof(*segment->macs));
	segment->endpoints[segment->count++].id = hop->host->id;
	segment->up_at = hop_now(hop);
	origin_await_neighbours(hop);
	overlay_init(segment);
	discovery_init(&segment->discovery, hop->host, link, &hooks, segment);
	return segment;
}

void segment_destroy(struct hop *hop, unsigned link)
{
	struct segment *segment = hop->segments[link];

	if (!segment)
		return;
	timer_stop(&segment->review);
	discovery_stop(&segment->discovery);
	free(segment->macs);
	free(segment->endpoints);
	free(segment);
	hop->segments[link] = NULL;
}

void segment_follow(void *router, unsigned link)
{
	struct hop *hop = router;

	if (!hop->host->mac_tables[link]) {
		segment_destroy(hop, link);
		return;
	}
	if (!hop->segments[link])
		hop->segments[link] = create(hop, link);
	if (hop->segments[link]->table->same)
		return;
	overlay_schedule(hop->segments[link]);
	discovery_schedule(&hop->segments[link]->discovery);
}
