/*
 * This node's own advert. Nothing is stored across restarts: a node starts at serial 1, and
 * supersedes any advert from an earlier life that the mesh shows it. If that keeps happening the
 * other advert's author is alive, and the two slow down rather than flood the mesh with their
 * conflict.
 */
#include <inttypes.h>
#include <stdlib.h>

#include "route/hop/segment.h"
#include "wire/field.h"

/* Neighbours come in bunches, so a gain waits for more. A loss breaks paths and does not. */
#define GAIN_DELAY (120 * MILLISECOND)
#define GAIN_GAP   (500 * MILLISECOND)
#define LOSS_DELAY (10 * MILLISECOND)
#define LOSS_GAP   (100 * MILLISECOND)

/* A change that only tidies an overlay waits for the others that come with it. */
#define TIDY_PER_ENDPOINT (5 * MILLISECOND)

/* A round of discovery, and its handshakes. */
#define FIRST_NEIGHBOURS (400 * MILLISECOND)

#define CONFLICTS_ALLOWED 3
#define CONFLICT_PAUSE    (30 * SECOND)
#define CONFLICT_MEMORY   (5 * MINUTE)

#define ROUTED_MAX 127
#define POOR_MAX   UINT8_MAX

/* An advert in the making. */
struct draft {
	struct buf neighbours, fields;
	struct buf costs; /* of the poor direct links, then of the routed ones */
};

/* The one link to the node that the advert names: a direct one if there is any. */
static bool is_named(const struct hop *hop, const struct adjacency *adjacency)
{
	const struct neighbour *neighbour = adjacency->neighbour;
	const struct adjacency *other;
	bool earlier = true;

	if (!wire_find(hop->host->wire, neighbour->id))
		return false;
	TAILQ_FOREACH (other, &hop->adjacencies, entry) {
		const struct neighbour *another = other->neighbour;

		if (other == adjacency)
			earlier = false;
		else if (another->id == neighbour->id &&
		         (another->routed == neighbour->routed ? earlier : neighbour->routed))
			return false;
	}
	return true;
}

static int compare_adjacencies(const void *a, const void *b)
{
	const struct neighbour *x = (*(const struct adjacency *const *)a)->neighbour;
	const struct neighbour *y = (*(const struct adjacency *const *)b)->neighbour;

	return x->id != y->id ? COMPARE(x->id, y->id) : COMPARE(x->link, y->link);
}

static void write_endpoint(const struct hop *hop, unsigned link, const struct adjacency **routed,
                           size_t count, struct buf *out)
{
	size_t start = field_begin(out, ADVERT_ENDPOINT);

	buf_put(out, bytes_of(&wire_link_info(hop->host->wire, link)->mac, MAC_SIZE));
	for (size_t i = 0; i < count; i++) {
		if (routed[i]->neighbour->link == link)
			buf_put(out, bytes_of(&routed[i]->neighbour->mac, MAC_SIZE));
	}
	buf_wrap_blob(out, start);
}

static uint8_t cost_byte(const struct adjacency *adjacency)
{
	return (uint8_t)((adjacency->cost + ADVERT_COST_UNIT / 2) / ADVERT_COST_UNIT);
}

/* Whether its edge needs both ends to list it: it is old, or takes the link for a direct one. */
static bool needs_listing(const struct hop *hop, const struct neighbour *neighbour)
{
	slot_t slot = graph_find(&hop->graph, neighbour->id);
	struct mac mac;

	if (hop_is_legacy(hop) || neighbour->level == LEVEL_0_1)
		return true;
	return slot != NO_SLOT && graph_lists(&hop->graph, slot, SLOT_SELF) &&
	       !advert_find_link(graph_fields(&hop->graph, slot), advert_mac_hash(neighbour->mac),
	                         &mac);
}

/* In order of id, so that the same neighbours make the same fields. */
static void write_routed(const struct hop *hop, struct draft *draft)
{
	const struct adjacency *routed[ROUTED_MAX], *adjacency;
	size_t count = 0, poor = draft->costs.size;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		if (adjacency->neighbour->routed && count < ROUTED_MAX &&
		    needs_listing(hop, adjacency->neighbour))
			routed[count++] = adjacency;
	}
	qsort(routed, count, sizeof(const struct adjacency *), compare_adjacencies);
	for (size_t i = 0; i < count; i++) {
		if (!is_named(hop, routed[i]))
			continue;
		buf_put_u64(&draft->neighbours, routed[i]->neighbour->id);
		buf_put_u8(&draft->costs, cost_byte(routed[i]));
	}
	if (draft->costs.size > 0) {
		size_t start = field_begin(&draft->fields, ADVERT_COSTS);

		buf_put_u8(&draft->fields, (uint8_t)poor);
		buf_put(&draft->fields, buf_bytes(&draft->costs));
		buf_wrap_blob(&draft->fields, start);
	}
	for (unsigned link = 0; link < LINKS_MAX && count > 0; link++) {
		if (hop->segments[link])
			write_endpoint(hop, link, routed, count, &draft->fields);
	}
}

static void write_kept(const struct hop *hop, unsigned link, struct buf *out)
{
	const struct adjacency *kept[KEPT_MAX], *adjacency;
	size_t count = 0;
	bool any = false;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		const struct neighbour *neighbour = adjacency->neighbour;

		if (neighbour->link != link || neighbour->level == LEVEL_0_1)
			continue;
		any = true;
		if (neighbour->kept && count < KEPT_MAX)
			kept[count++] = adjacency;
	}
	if (!any)
		return;
	qsort(kept, count, sizeof(const struct adjacency *), compare_adjacencies);

	size_t start = field_begin(out, ADVERT_KEPT);

	buf_put(out, bytes_of(&wire_link_info(hop->host->wire, link)->mac, MAC_SIZE));
	for (size_t i = 0; i < count; i++)
		advert_write_kept(out, (struct kept){ kept[i]->neighbour->id,
		                                      advert_mac_hash(kept[i]->neighbour->mac),
		                                      cost_byte(kept[i]) });
	buf_wrap_blob(out, start);
}

/* The neighbours that are `poor`, or the others. */
static void write_direct(const struct hop *hop, struct draft *draft, bool poor)
{
	const struct adjacency *adjacency;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		uint64_t id = adjacency->neighbour->id;

		if (adjacency->neighbour->routed || !is_named(hop, adjacency))
			continue;

		const struct neighbour *best = wire_find(hop->host->wire, id);
		unsigned tries = best->tries;

		if (best->proofs_owed > 0 || (tries > 1) != poor ||
		    (poor && draft->costs.size == POOR_MAX))
			continue;
		buf_put_u64(&draft->neighbours, id);
		if (poor)
			buf_put_u8(&draft->costs,
			           (uint8_t)(tries * DISTANCE_HOP / ADVERT_COST_UNIT));
	}
}

static void write_draft(const struct hop *hop, struct draft *draft)
{
	draft->neighbours.size = draft->fields.size = draft->costs.size = 0;
	write_direct(hop, draft, false);
	write_direct(hop, draft, true);
	write_routed(hop, draft);
	field_put(&draft->fields, ADVERT_NAME, bytes_of_string(hop->host->name));
	if (hop->host->level > LEVEL_0_1) {
		field_put(&draft->fields, ADVERT_LEVEL, bytes_of(&hop->host->level, 1));
		for (unsigned link = 0; link < LINKS_MAX; link++) {
			if (hop->segments[link])
				write_kept(hop, link, &draft->fields);
		}
		failure_write(hop, &draft->fields);
	}
	if (hop->host->draining)
		field_put(&draft->fields, ADVERT_DRAINING, NO_BYTES);
	if (hop->host->observer)
		field_put(&draft->fields, ADVERT_OBSERVER, NO_BYTES);
}

static bool is_published(const struct graph *graph, const struct draft *draft)
{
	struct cursor in = cursor_of(buf_bytes(&draft->neighbours));

	/* Costs go by place, so the same neighbours in another order may not be the same. */
	for (size_t place = 0; cursor_more(&in); place++) {
		slot_t slot = graph_find(graph, cursor_u64(&in));

		if (!graph_lists(graph, SLOT_SELF, slot) ||
		    (place < graph->vertices[SLOT_SELF].degree &&
		     graph_cost(graph, SLOT_SELF, slot) != graph_cost_at(graph, SLOT_SELF, place)))
			return false;
	}
	return graph->vertices[SLOT_SELF].degree == draft->neighbours.size / sizeof(uint64_t) &&
	       bytes_equal(buf_bytes(&draft->fields), graph_fields(graph, SLOT_SELF));
}

static void publish(struct hop *hop, struct bytes neighbours, struct bytes fields)
{
	struct origin *origin = &hop->origin;

	if (origin->version.serial < UINT32_MAX)
		origin->version.serial++;
	origin->last_at = hop_now(hop);
	origin->superseded = origin->refuting = false;

	struct advert advert = { hop->host->id, origin->version, neighbours, fields };

	if (!learn_store(hop, &advert))
		timer_start(&origin->timer, SECOND);
}

static void on_timer(void *arg)
{
	struct hop *hop = arg;
	struct draft draft = { 0 };

	write_draft(hop, &draft);
	if (hop->origin.superseded || hop->origin.refuting || !is_published(&hop->graph, &draft)) {
		/* These are not worth an advert of their own. */
		failure_expire(hop);
		overlay_reprice(hop);
		write_draft(hop, &draft);
		publish(hop, buf_bytes(&draft.neighbours), buf_bytes(&draft.fields));
	}
	buf_free(&draft.neighbours);
	buf_free(&draft.fields);
	buf_free(&draft.costs);
}

static void schedule(struct hop *hop, usec_t delay, usec_t gap)
{
	struct origin *origin = &hop->origin;
	usec_t allowed_at =
		MAX(origin->last_at + gap + 2 * wire_lag(hop->host->wire), origin->silent_until);

	timer_start_within(&origin->timer, MAX(delay, allowed_at - hop_now(hop)));
}

void origin_init(struct hop *hop)
{
	hop->origin.version.boot = (uint32_t)rng_u64(hop->host->rng);
	hop->origin.last_at = hop_now(hop) - GAIN_GAP;
	timer_init(&hop->origin.timer, hop->host->timers, on_timer, hop);
}

void origin_neighbours_changed(struct hop *hop, bool gained)
{
	schedule(hop, gained ? GAIN_DELAY : LOSS_DELAY, gained ? GAIN_GAP : LOSS_GAP);
}

void origin_tidied(struct hop *hop)
{
	schedule(hop, GAIN_DELAY + segments_legacy_size(hop) * TIDY_PER_ENDPOINT, GAIN_GAP);
}

void origin_fields_changed(void *hop)
{
	schedule(hop, 0, LOSS_GAP);
}

void origin_refute(struct hop *hop)
{
	hop->origin.refuting = true;
	schedule(hop, LOSS_DELAY, LOSS_GAP);
}

void origin_await_neighbours(struct hop *hop)
{
	if (hop->origin.version.serial == 0)
		hop->origin.silent_until = hop_now(hop) + FIRST_NEIGHBOURS;
}

static void count_conflict(struct hop *hop)
{
	struct origin *origin = &hop->origin;
	usec_t now = hop_now(hop);

	if (now - origin->conflict_at > CONFLICT_MEMORY)
		origin->conflicts = 0;
	origin->conflict_at = now;
	if (++origin->conflicts <= CONFLICTS_ALLOWED)
		return;
	origin->clashes++;
	origin->silent_until = now + CONFLICT_PAUSE;
	if (log_allowed(&hop->log, now))
		log_warning("another node has this node's id, %016" PRIx64
		            "; was the state directory copied?",
		            hop->host->id);
}

void origin_heard(struct hop *hop, const struct advert *advert)
{
	struct origin *origin = &hop->origin;
	struct advert_version version = advert->version;

	if (advert_compare(version, hop->graph.vertices[SLOT_SELF].version) <= 0)
		return;
	origin->version.serial = MAX(origin->version.serial, version.serial);
	if (!origin->superseded)
		count_conflict(hop);
	origin->superseded = true;
	failure_inherit(hop, advert->fields);
	schedule(hop, GAIN_DELAY, LOSS_GAP);
}
