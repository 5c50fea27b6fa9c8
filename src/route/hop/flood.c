/*
 * Flooding. A new advert is owed to every neighbour, and waits a moment for others to share its
 * frame. Each time it is heard, the sender's own neighbours are struck off, since the sender sees
 * to them. So in a clique only the author transmits. In a crowd, where not all who hear each other
 * are neighbours, hearing it twice also strikes off those with many neighbours of their own.
 *
 * A routed link has no cheap broadcast, so there adverts take only the edges of a spanning tree.
 */
#include "base/memory.h"
#include "route/hop/internal.h"

#define DELAY_MIN (5 * MILLISECOND)
#define DELAY_MAX (40 * MILLISECOND)

/* An overlay has no broadcasts, so the larger it is, the more it gains by sharing frames. */
#define DELAY_PER_ENDPOINT (MILLISECOND / 2)

#define CATCH_UP (2 * SECOND)

/* Shared by the neighbours that found no bit of their own, and struck off only all at once. */
#define OVERFLOW_BIT (UINT64_C(1) << 63)

uint64_t flood_free_bit(const struct hop *hop)
{
	const struct adjacency *adjacency;
	uint64_t taken = 0;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry)
		taken |= adjacency->bit;
	taken &= ~OVERFLOW_BIT;
	return ~taken & (taken + 1);
}

static struct cover find_cover(const struct hop *hop, const struct neighbour *sender)
{
	const struct graph *graph = &hop->graph;
	slot_t from = graph_find(graph, sender->id);
	bool listed[GRAPH_SLOTS_MAX] = { 0 };
	const struct adjacency *adjacency;
	struct cover cover = { UINT64_MAX, UINT64_MAX };

	for (size_t i = 0; from != NO_SLOT && i < graph->vertices[from].degree; i++)
		listed[graph->vertices[from].listed[i]] = true;
	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		slot_t slot = graph_find(graph, adjacency->neighbour->id);

		if (adjacency->neighbour->id == sender->id || (slot != NO_SLOT && listed[slot]))
			continue;
		cover.first &= ~adjacency->bit;
		if (slot == NO_SLOT || graph->vertices[slot].degree < WIRE_CROWD)
			cover.again &= ~adjacency->bit;
	}
	return cover;
}

struct cover flood_cover(const struct hop *hop, const struct neighbour *sender)
{
	struct adjacency *adjacency = sender->data;

	if (!adjacency)
		return find_cover(hop, sender);
	if (adjacency->cover.first == 0)
		adjacency->cover = find_cover(hop, sender);
	return adjacency->cover;
}

void flood_forget_covers(struct hop *hop)
{
	struct adjacency *adjacency;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry)
		adjacency->cover.first = 0;
}

void flood_owe(struct hop *hop, slot_t slot)
{
	struct flood *flood = &hop->flood;

	if (slot >= flood->size) {
		size_t size = hop->graph.capacity;

		flood->owed = mem_resize(flood->owed, size, sizeof(*flood->owed));
		memset(flood->owed + flood->size, 0, (size - flood->size) * sizeof(*flood->owed));
		flood->size = size;
	}
	flood->owed[slot] = UINT64_MAX;
	if (timer_running(&flood->timer))
		return;

	usec_t extra = segments_legacy_size(hop) * DELAY_PER_ENDPOINT + wire_lag(hop->host->wire);

	timer_start(&flood->timer,
	            rng_between(hop->host->rng, DELAY_MIN + extra / 4, DELAY_MAX + extra));
}

void flood_settle(struct hop *hop, slot_t slot, uint64_t covered)
{
	hop->flood.owed[slot] &= ~covered;
}

void hop_send_adverts(struct neighbour *to, uint8_t type, struct buf *adverts)
{
	if (adverts->size > 0)
		wire_send(to, bytes_of(&type, 1), buf_bytes(adverts));
	adverts->size = 0;
}

/* The neighbours on one direct link. */
struct group {
	unsigned link;
	uint64_t bits;
	size_t count;
	struct neighbour *last;
};

static struct group group_on(const struct hop *hop, unsigned link)
{
	struct group group = { .link = link };
	const struct adjacency *adjacency;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		if (adjacency->neighbour->link == link && !adjacency->neighbour->routed) {
			group.bits |= adjacency->bit;
			group.count++;
			group.last = adjacency->neighbour;
		}
	}
	return group;
}

/* A lone listener gets a unicast, which costs little more and is acknowledged. */
static void send_batch(const struct hop *hop, const struct group *group, struct buf *message)
{
	if (message->size > 0 && group->count > 1)
		wire_broadcast(hop->host->wire, group->link, buf_bytes(message));
	else if (message->size > 0)
		wire_send(group->last, buf_bytes(message), NO_BYTES);
	message->size = 0;
}

static void flood_link(const struct hop *hop, const struct group *group)
{
	size_t room =
		group->count > 1 ? wire_broadcast_room(hop->host->wire, group->link) : HOP_BATCH;
	struct buf message = { 0 }, advert = { 0 };

	for (size_t slot = 0; slot < hop->flood.size; slot++) {
		if (!(hop->flood.owed[slot] & group->bits) ||
		    hop->graph.vertices[slot].version.serial == 0)
			continue;
		advert.size = 0;
		graph_write_advert(&hop->graph, (slot_t)slot, &advert);
		if (message.size + advert.size > room)
			send_batch(hop, group, &message);
		if (message.size == 0)
			buf_put_u8(&message, HOP_FLOOD);
		buf_put(&message, buf_bytes(&advert));
	}
	send_batch(hop, group, &message);
	buf_free(&message);
	buf_free(&advert);
}

static void on_timer(void *arg)
{
	struct hop *hop = arg;
	struct adjacency *adjacency;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		if (!adjacency->neighbour->routed || adjacency->pruned)
			continue;
		for (size_t slot = 0; slot < hop->flood.size; slot++) {
			if (hop->flood.owed[slot] & adjacency->bit)
				backlog_add(hop, adjacency, (slot_t)slot);
		}
	}
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		struct group group = group_on(hop, link);

		if (group.count > 0)
			flood_link(hop, &group);
	}
	flood_free(hop);
}

void flood_catch_up(struct hop *hop, struct adjacency *to, size_t slots)
{
	uint32_t span = (uint32_t)((CATCH_UP + 4 * wire_lag(hop->host->wire)) / SECOND);

	for (size_t slot = 0; slot < slots; slot++) {

		if (hop_seconds(hop) - hop->graph.vertices[slot].news_at <= span)
			backlog_add(hop, to, (slot_t)slot);
	}
}

void flood_prune(struct hop *hop)
{
	struct adjacency *adjacency;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		struct neighbour *neighbour = adjacency->neighbour;
		enum edge_role role =
			edges_role(&hop->paths.edges, graph_find(&hop->graph, neighbour->id));
		bool pruned = neighbour->routed && !hop_is_legacy(hop) && role == EDGE_SPARE;

		if (adjacency->pruned && !pruned)
			flood_catch_up(hop, adjacency, hop->graph.count);
		else if (role == EDGE_SPANNING)
			flood_catch_up(hop, adjacency, adjacency->known_before);
		if (role != EDGE_NONE)
			adjacency->known_before = 0;
		adjacency->pruned = pruned;
		if (pruned && !adjacency->backlog.repair)
			backlog_clear(adjacency);
	}
}

void flood_init(struct hop *hop)
{
	timer_init(&hop->flood.timer, hop->host->timers, on_timer, hop);
}

void flood_free(struct hop *hop)
{
	timer_stop(&hop->flood.timer);
	free(hop->flood.owed);
	hop->flood.owed = NULL;
	hop->flood.size = 0;
}
