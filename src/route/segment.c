/*
 * Segments have no names. An advert gives its author's MAC address on each routed link, and those
 * of its neighbours there, so this node's segment is all that can be reached along such pairs.
 */
#include "route/segment.h"

#include "base/memory.h"

#define KNOCKERS 2

static int compare_macs(const void *a, const void *b)
{
	return memcmp(a, b, MAC_SIZE);
}

static int compare_seats(const void *a, const void *b)
{
	return COMPARE(((const struct seat *)a)->id, ((const struct seat *)b)->id);
}

const struct seat *segment_seat(const struct segment *segment, uint64_t id)
{
	struct seat key = { .id = id };

	return bsearch(&key, segment->seats, segment->count, sizeof(key), compare_seats);
}

enum distance_source segment_cost(const struct segment *segment, const struct seat *seat,
                                  uint32_t *cost)
{
	enum distance_source source = site_cost(survey_find(segment->survey, seat->mac), cost);

	if (source != SOURCE_NONE)
		return source;
	*cost = segment->hop->paths.own.distance[seat->slot];
	return SOURCE_ESTIMATE;
}

/* Appends the seats of those who are neighbours of `from` on its link. */
static void seat_neighbours(struct segment *segment, struct seat from, bool *seated)
{
	const struct graph *graph = &segment->hop->graph;
	const struct vertex *vertex = &graph->vertices[from.slot];
	struct bytes macs = advert_macs_beside(graph_fields(graph, from.slot), from.mac);

	for (size_t i = 0; i < vertex->degree; i++) {
		struct seat seat = { .slot = vertex->listed[i] };

		if (seated[seat.slot] || !graph_lists(graph, seat.slot, from.slot) ||
		    !advert_mac_among(graph_fields(graph, seat.slot), macs, &seat.mac))
			continue;
		seat.id = graph->vertices[seat.slot].id;
		seated[seat.slot] = true;
		segment->seats[segment->count++] = seat;
	}
}

static void find_seats(struct segment *segment)
{
	const struct hop *hop = segment->hop;
	const struct link_info *info = wire_link_info(hop->host->wire, segment->link);
	bool *seated = mem_alloc(hop->graph.count * sizeof(*seated));

	segment->seats = mem_alloc(hop->graph.count * sizeof(*segment->seats));
	segment->seats[0] = (struct seat){ hop->host->id, info->mac, SLOT_SELF };
	segment->count = 1;
	seated[SLOT_SELF] = true;
	for (size_t done = 0; done < segment->count; done++)
		seat_neighbours(segment, segment->seats[done], seated);
	free(seated);
	qsort(segment->seats, segment->count, sizeof(*segment->seats), compare_seats);
	segment->rank = (size_t)(segment_seat(segment, hop->host->id) - segment->seats);

	segment->macs = mem_resize(segment->macs, segment->count, sizeof(*segment->macs));
	for (size_t i = 0; i < segment->count; i++)
		segment->macs[i] = segment->seats[i].mac;
	qsort(segment->macs, segment->count, sizeof(*segment->macs), compare_macs);
}

static void update(struct segment *segment)
{
	struct seat *old = segment->seats;
	size_t old_count = segment->count;

	find_seats(segment);
	for (size_t i = 0; i < old_count; i++) {
		if (!segment_seat(segment, old[i].id))
			seek_missing(&segment->seeker, old[i].mac);
	}
	free(old);
	overlay_stir(segment);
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

/* Each address gets knocks from two members, so they do not all answer a newcomer. */
static enum seek_duty duty_at(void *arg, const struct site *site)
{
	const struct segment *segment = arg;
	size_t count = segment->count;

	if (bsearch(&site->path.mac, segment->macs, count, MAC_SIZE, compare_macs))
		return SEEK_FOUND;
	return (site_hash(site) % count + segment->rank) % count < KNOCKERS ? SEEK_OURS
	                                                                    : SEEK_THEIRS;
}

static void take_found(void *arg, struct neighbour *contact)
{
	overlay_offer(arg, contact);
}

static struct segment *create(struct hop *hop, unsigned link)
{
	static const struct seek_hooks hooks = { duty_at, take_found };
	struct segment *segment = mem_alloc(sizeof(*segment));

	segment->hop = hop;
	segment->link = link;
	segment->survey = hop->host->surveys[link];
	segment->seats = mem_alloc(sizeof(*segment->seats));
	segment->macs = mem_alloc(sizeof(*segment->macs));
	segment->seats[segment->count++].id = hop->host->id;
	overlay_init(segment);
	seek_init(&segment->seeker, hop->host, link, &hooks, segment);
	return segment;
}

static void destroy(struct hop *hop, unsigned link)
{
	struct segment *segment = hop->segments[link];

	if (!segment)
		return;
	timer_stop(&segment->tend);
	seek_stop(&segment->seeker);
	free(segment->macs);
	free(segment->seats);
	free(segment);
	hop->segments[link] = NULL;
}

void segment_follow(struct hop *hop, unsigned link)
{
	if (!hop->host->surveys[link]) {
		destroy(hop, link);
		return;
	}
	if (!hop->segments[link])
		hop->segments[link] = create(hop, link);
	overlay_stir(hop->segments[link]);
	seek_stir(&hop->segments[link]->seeker);
}

void segments_free(struct hop *hop)
{
	for (unsigned link = 0; link < LINKS_MAX; link++)
		destroy(hop, link);
}
