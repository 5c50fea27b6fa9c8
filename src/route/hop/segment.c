/*
 * Segments have no names. An advert gives its author's MAC address on each routed link, and those
 * of its neighbours there, so this node's segment is all that can be reached along such pairs.
 */
#include "route/hop/segment.h"

#include "base/memory.h"

#define SOLICITORS 2

static int compare_macs(const void *a, const void *b)
{
	return memcmp(a, b, MAC_SIZE);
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
	struct bytes macs = advert_macs_beside(graph_fields(graph, from.slot), from.mac);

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

static void find_endpoints(struct segment *segment)
{
	const struct hop *hop = segment->hop;
	const struct link_info *info = wire_link_info(hop->host->wire, segment->link);
	bool *found = mem_alloc(hop->graph.count * sizeof(*found));

	segment->endpoints = mem_alloc(hop->graph.count * sizeof(*segment->endpoints));
	segment->endpoints[0] = (struct endpoint){ hop->host->id, info->mac, SLOT_SELF };
	segment->count = 1;
	found[SLOT_SELF] = true;
	for (size_t done = 0; done < segment->count; done++)
		add_neighbours(segment, segment->endpoints[done], found);
	free(found);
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
	overlay_schedule(segment);
}

void segments_update(struct hop *hop)
{
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		if (hop->segments[link])
			update(hop->segments[link]);
	}
}

size_t segments_size(const struct hop *hop)
{
	size_t size = 0;

	for (unsigned link = 0; link < LINKS_MAX; link++) {
		if (hop->segments[link])
			size = MAX(size, hop->segments[link]->count);
	}
	return size;
}

/* Each address gets solicitations from two members, so they do not all answer a newcomer. */
static enum discovery_duty duty_at(void *arg, const struct mac_entry *entry)
{
	const struct segment *segment = arg;
	size_t count = segment->count;

	if (bsearch(&entry->path.mac, segment->macs, count, MAC_SIZE, compare_macs))
		return DISCOVERY_FOUND;
	return (mac_entry_hash(entry) % count + segment->rank) % count < SOLICITORS
	               ? DISCOVERY_OURS
	               : DISCOVERY_THEIRS;
}

static void take_found(void *arg, struct neighbour *contact)
{
	overlay_offer(arg, contact);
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
	overlay_schedule(hop->segments[link]);
	discovery_schedule(&hop->segments[link]->discovery);
}
