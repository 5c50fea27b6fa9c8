/*
 * This node's own advert. Nothing is stored across restarts: a node starts at serial 1, and outbids
 * any advert from an earlier life that the mesh shows it. If that keeps happening the other
 * advert's author is alive, and the two slow down rather than flood the mesh with their quarrel.
 */
#include <inttypes.h>

#include "route/hop.h"
#include "wire/field.h"

/* Neighbours come in bunches, so a gain waits for more. A loss breaks paths and does not. */
#define GAIN_DELAY (120 * MILLISECOND)
#define GAIN_GAP   (500 * MILLISECOND)
#define LOSS_DELAY (10 * MILLISECOND)
#define LOSS_GAP   (100 * MILLISECOND)

#define CONTESTS_INNOCENT 3
#define CONTEST_PAUSE     (30 * SECOND)
#define CONTEST_MEMORY    (5 * MINUTE)

static void write_neighbours(const struct hop *hop, struct buf *out)
{
	const struct adjacency *adjacency;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		const struct neighbour *neighbour = adjacency->neighbour;

		if (wire_find(hop->host->wire, neighbour->id) == neighbour)
			buf_put_u64(out, neighbour->id);
	}
}

static bool lists_exactly(const struct graph *graph, struct bytes ids)
{
	struct cursor in = cursor_of(ids);

	while (cursor_more(&in)) {
		if (!graph_lists(graph, SLOT_SELF, graph_find(graph, cursor_u64(&in))))
			return false;
	}
	return graph->vertices[SLOT_SELF].degree == ids.size / sizeof(uint64_t);
}

static void write_fields(const struct hop *hop, struct buf *out)
{
	field_put(out, ADVERT_NAME, bytes_of_string(hop->host->name));
	if (hop->host->draining)
		field_put(out, ADVERT_DRAINING, NO_BYTES);
}

static void publish(struct hop *hop, struct bytes neighbours, struct bytes fields)
{
	struct origin *origin = &hop->origin;

	if (origin->version.serial < UINT32_MAX)
		origin->version.serial++;
	origin->last_at = hop_now(hop);
	origin->outbid = false;

	struct advert advert = { hop->host->id, origin->version, neighbours, fields };

	if (!learn_store(hop, &advert))
		timer_start(&origin->timer, SECOND);
}

static void on_timer(void *arg)
{
	struct hop *hop = arg;
	struct buf neighbours = { 0 }, fields = { 0 };

	write_neighbours(hop, &neighbours);
	write_fields(hop, &fields);
	if (hop->origin.outbid || !lists_exactly(&hop->graph, buf_bytes(&neighbours)) ||
	    !bytes_equal(buf_bytes(&fields), graph_fields(&hop->graph, SLOT_SELF)))
		publish(hop, buf_bytes(&neighbours), buf_bytes(&fields));
	buf_free(&fields);
	buf_free(&neighbours);
}

static void schedule(struct hop *hop, usec_t delay, usec_t gap)
{
	struct origin *origin = &hop->origin;
	usec_t allowed_at = MAX(origin->last_at + gap, origin->silent_until);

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

void origin_fields_changed(struct hop *hop)
{
	schedule(hop, 0, LOSS_GAP);
}

static void count_contest(struct hop *hop)
{
	struct origin *origin = &hop->origin;
	usec_t now = hop_now(hop);

	if (now - origin->contested_at > CONTEST_MEMORY)
		origin->contests = 0;
	origin->contested_at = now;
	if (++origin->contests <= CONTESTS_INNOCENT)
		return;
	origin->clashes++;
	origin->silent_until = now + CONTEST_PAUSE;
	if (log_allowed(&hop->log, now))
		log_warning("another node has this node's id, %016" PRIx64
		            "; was the state directory copied?",
		            hop->host->id);
}

void origin_heard(struct hop *hop, struct advert_version version)
{
	struct origin *origin = &hop->origin;

	if (advert_compare(version, hop->graph.vertices[SLOT_SELF].version) <= 0)
		return;
	origin->version.serial = MAX(origin->version.serial, version.serial);
	if (!origin->outbid)
		count_contest(hop);
	origin->outbid = true;
	schedule(hop, GAIN_DELAY, LOSS_GAP);
}
