/*
 * Flooding. A new advert is owed to every neighbour, and waits a moment for others to share its
 * frame. Each time it is heard, the sender's own neighbours are struck off, since the sender sees
 * to them. So in a clique only the author transmits.
 */
#include "base/memory.h"
#include "route/hop.h"

#define DELAY_MIN (5 * MILLISECOND)
#define DELAY_MAX (40 * MILLISECOND)

/* Shared by the neighbours that found no bit of their own, and never struck off. */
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

uint64_t flood_covered_by(const struct hop *hop, const struct neighbour *sender)
{
	const struct graph *graph = &hop->graph;
	slot_t slot = graph_find(graph, sender->id);
	const struct adjacency *adjacency;
	uint64_t covered = 0;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		uint64_t id = adjacency->neighbour->id;

		if (adjacency->bit == OVERFLOW_BIT)
			continue;
		if (id == sender->id ||
		    (slot != NO_SLOT && graph_lists(graph, slot, graph_find(graph, id))))
			covered |= adjacency->bit;
	}
	return covered;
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
	if (!timer_running(&flood->timer))
		timer_start(&flood->timer, rng_between(hop->host->rng, DELAY_MIN, DELAY_MAX));
}

void flood_settle(struct hop *hop, slot_t slot, uint64_t covered)
{
	if (slot < hop->flood.size)
		hop->flood.owed[slot] &= ~covered;
}

void hop_send_adverts(struct neighbour *to, uint8_t type, struct buf *adverts)
{
	if (adverts->size > 0)
		wire_send(to, bytes_of(&type, 1), buf_bytes(adverts));
	adverts->size = 0;
}

/* What is on its way out of one link. */
struct batch {
	struct hop *hop;
	unsigned link;
	uint64_t audience;
	size_t listeners;
	size_t room;
	struct buf message;
};

static void send_to_each(const struct batch *batch, uint64_t owed, struct bytes adverts)
{
	static const uint8_t type = HOP_FLOOD;
	const struct adjacency *adjacency;

	TAILQ_FOREACH (adjacency, &batch->hop->adjacencies, entry) {
		if (adjacency->neighbour->link == batch->link && adjacency->bit & owed)
			wire_send(adjacency->neighbour, bytes_of(&type, 1), adverts);
	}
}

/* A lone listener gets a unicast, which costs little more and is acknowledged. */
static void send_batch(struct batch *batch)
{
	struct buf *message = &batch->message;

	if (message->size > 1 && batch->listeners > 1)
		wire_broadcast(batch->hop->host->wire, batch->link, buf_bytes(message));
	else if (message->size > 1)
		send_to_each(batch, batch->audience,
		             bytes_of(message->data + 1, message->size - 1));
	message->size = 1;
}

static void add_to_batch(struct batch *batch, uint64_t owed, struct bytes advert)
{
	if (1 + advert.size > batch->room) {
		send_to_each(batch, owed, advert);
		return;
	}
	if (batch->message.size + advert.size > batch->room)
		send_batch(batch);
	buf_put(&batch->message, advert);
}

static void flood_link(struct batch *batch)
{
	struct hop *hop = batch->hop;
	struct buf advert = { 0 };

	batch->room =
		batch->listeners > 1 ? wire_broadcast_max(hop->host->wire, batch->link) : HOP_BATCH;
	buf_put_u8(&batch->message, HOP_FLOOD);
	for (slot_t slot = 0; slot < hop->flood.size; slot++) {
		uint64_t owed = hop->flood.owed[slot] & batch->audience;

		if (owed == 0 || hop->graph.vertices[slot].version.serial == 0)
			continue;
		advert.size = 0;
		graph_write_advert(&hop->graph, slot, &advert);
		add_to_batch(batch, owed, buf_bytes(&advert));
	}
	send_batch(batch);
	buf_free(&batch->message);
	buf_free(&advert);
}

static void on_timer(void *arg)
{
	struct hop *hop = arg;

	for (unsigned link = 0; link < LINKS_MAX; link++) {
		struct batch batch = { .hop = hop, .link = link };
		const struct adjacency *adjacency;

		TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
			if (adjacency->neighbour->link == link) {
				batch.audience |= adjacency->bit;
				batch.listeners++;
			}
		}
		if (batch.listeners > 0)
			flood_link(&batch);
	}
	flood_free(hop);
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
