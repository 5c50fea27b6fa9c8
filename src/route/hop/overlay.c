/*
 * Chooses the neighbours on a routed link. Each member keeps the one with the next higher id, which
 * makes a ring that no single death can break, and its nearest few. Those are cheap to talk to,
 * hold each side of a partition together, and give the graph the shape of the real mesh, so that
 * its paths estimate distances. Every change floods adverts, so improvements are rationed.
 */
#include "route/hop/segment.h"

#define NEAR_WANTED      3
#define KEPT_WANTED      (NEAR_WANTED + 1)
#define KEPT_MAX         10
#define JOINS_MAX        2 /* kept nodes that have no endpoint yet */
#define JOIN_PATIENCE    (15 * SECOND)
#define SUCCESSORS_TRIED 3

#define REVIEW_DELAY_MIN      (100 * MILLISECOND)
#define REVIEW_DELAY_MAX      (300 * MILLISECOND)
#define CALM                  (500 * MILLISECOND)
#define PATIENCE              (2 * SECOND)
#define PATIENCE_PER_ENDPOINT (10 * MILLISECOND)
#define RETRY                 (1 * SECOND)
#define RETRY_FAILED          (1 * MINUTE)

#define CREDIT_EVERY    (10 * MINUTE)
#define CREDITS_MAX     6
#define REPRICE_GAP_MIN (10 * SECOND)
#define REPRICE_GAP_MAX (10 * MINUTE)

/* This node's neighbours on the link. */
struct tally {
	size_t count, kept, joining;
	uint32_t nearest[NEAR_WANTED]; /* their lowest costs, rising */
	struct neighbour *spare;       /* the dearest that is kept, the ring aside */
	struct neighbour *overdue;     /* kept in vain: it has not become a member */
	bool mispriced;
};

static bool clearly_less(uint32_t a, uint32_t b)
{
	return a + a / 3 + DISTANCE_HOP / 4 < b;
}

static uint32_t cost_of(const struct segment *segment, const struct neighbour *neighbour)
{
	uint32_t cost = DISTANCE_HOP;

	mac_entry_cost(mac_table_find(segment->table, neighbour->mac), &cost);
	return cost;
}

static const struct endpoint *endpoint_after(const struct segment *segment, size_t rank,
                                             size_t steps)
{
	return &segment->endpoints[(rank + steps) % segment->count];
}

static void note_cost(struct tally *tally, uint32_t cost)
{
	for (size_t i = 0; i < NEAR_WANTED; i++) {
		uint32_t displaced = MAX(tally->nearest[i], cost);

		tally->nearest[i] = MIN(tally->nearest[i], cost);
		cost = displaced;
	}
}

static void note_kept(const struct segment *segment, struct tally *tally,
                      const struct adjacency *adjacency)
{
	struct neighbour *neighbour = adjacency->neighbour;
	const struct endpoint *endpoint = segment_endpoint(segment, neighbour->id);

	tally->kept++;
	if (!endpoint) {
		tally->joining++;
		if (hop_now(segment->hop) - adjacency->since >= JOIN_PATIENCE)
			tally->overdue = neighbour;
	} else if (endpoint != endpoint_after(segment, segment->rank, 1) &&
	           (!tally->spare ||
	            cost_of(segment, neighbour) > cost_of(segment, tally->spare))) {
		tally->spare = neighbour;
	}
}

static struct tally count_neighbours(const struct segment *segment)
{
	const struct adjacency *adjacency;
	struct tally tally = { 0 };

	memset(tally.nearest, 0xff, sizeof(tally.nearest));
	TAILQ_FOREACH (adjacency, &segment->hop->adjacencies, entry) {
		if (adjacency->neighbour->link != segment->link)
			continue;

		uint32_t cost = cost_of(segment, adjacency->neighbour);

		tally.count++;
		tally.mispriced |=
			clearly_less(cost, adjacency->cost) || clearly_less(adjacency->cost, cost);
		note_cost(&tally, cost);
		if (adjacency->neighbour->kept)
			note_kept(segment, &tally, adjacency);
	}
	return tally;
}

enum attempt {
	ATTEMPT_KEPT,
	ATTEMPT_PENDING,
	ATTEMPT_FAILED,
};

static enum attempt keep_endpoint(struct segment *segment, const struct endpoint *endpoint)
{
	bool pending;
	struct neighbour *contact = wire_connect(segment->hop->host->wire, segment->link,
	                                         endpoint->mac, endpoint->id, &pending);

	if (!contact) {
		timer_start_within(&segment->review, pending ? RETRY : RETRY_FAILED);
		return pending ? ATTEMPT_PENDING : ATTEMPT_FAILED;
	}
	wire_keep(contact, true);
	return ATTEMPT_KEPT;
}

static void close_ring(struct segment *segment)
{
	for (size_t steps = 1; steps < segment->count && steps <= SUCCESSORS_TRIED; steps++) {
		if (keep_endpoint(segment, endpoint_after(segment, segment->rank, steps)) !=
		    ATTEMPT_FAILED)
			return;
	}
}

/* While it is, no other pair of neighbours is needed to hold the segment together. */
static bool ring_is_closed(const struct segment *segment)
{
	const struct graph *graph = &segment->hop->graph;

	for (size_t rank = 0; rank < segment->count; rank++) {
		slot_t a = segment->endpoints[rank].slot,
		       b = endpoint_after(segment, rank, 1)->slot;

		if (!graph_lists(graph, a, b) || !graph_lists(graph, b, a))
			return false;
	}
	return true;
}

/* The nearest member that is no neighbour. Ties differ from node to node, which spreads them. */
static const struct endpoint *nearest_other(const struct segment *segment, uint32_t *lowest)
{
	const struct endpoint *nearest = NULL;

	for (size_t steps = 1; steps < segment->count; steps++) {
		const struct endpoint *endpoint = endpoint_after(segment, segment->rank, steps);
		const struct mac_entry *entry = mac_table_find(segment->table, endpoint->mac);
		uint32_t cost;

		segment_cost(segment, endpoint, &cost);
		if ((nearest && cost >= *lowest) || (entry && entry->path.lost))
			continue;

		const struct neighbour *contact =
			wire_contact(segment->hop->host->wire, segment->link, endpoint->mac);

		if (!contact || !contact->data) {
			nearest = endpoint;
			*lowest = cost;
		}
	}
	return nearest;
}

/* True if it gained a neighbour. */
static bool add_nearer(struct segment *segment, bool calm)
{
	struct tally tally = count_neighbours(segment);
	usec_t now = hop_now(segment->hop);
	bool needed = tally.count < NEAR_WANTED;
	uint32_t cost = 0;

	if (!needed && (!calm || now - segment->credit_at < CREDIT_EVERY))
		return false;

	const struct endpoint *endpoint = nearest_other(segment, &cost);

	if (!endpoint || !clearly_less(cost, tally.nearest[NEAR_WANTED - 1]) ||
	    keep_endpoint(segment, endpoint) != ATTEMPT_KEPT)
		return false;
	if (!needed)
		segment->credit_at =
			MAX(segment->credit_at, now - CREDITS_MAX * CREDIT_EVERY) + CREDIT_EVERY;
	return true;
}

/* True if it let one go. */
static bool drop_needless(struct segment *segment)
{
	struct tally tally = count_neighbours(segment);
	struct neighbour *needless = tally.overdue;

	if (!needless && tally.kept > KEPT_WANTED &&
	    (tally.kept > KEPT_MAX || (tally.joining == 0 && ring_is_closed(segment))))
		needless = tally.spare;
	if (tally.joining > 0)
		timer_start_within(&segment->review, JOIN_PATIENCE);
	if (needless)
		wire_keep(needless, false);
	return needless != NULL;
}

static void correct_costs(struct segment *segment)
{
	usec_t now = hop_now(segment->hop);

	if (!count_neighbours(segment).mispriced)
		return;
	if (now < segment->reprice_at) {
		timer_start_within(&segment->review, segment->reprice_at - now);
		return;
	}
	overlay_reprice(segment);
	origin_tidied(segment->hop);
	segment->reprice_gap = MIN(segment->reprice_gap * 3, REPRICE_GAP_MAX);
	segment->reprice_at = now + segment->reprice_gap;
}

/* While adverts pour in, the best neighbours of one moment are not those of the next. */
static void review(void *arg)
{
	struct segment *segment = arg;
	usec_t now = hop_now(segment->hop);
	usec_t lag = wire_lag(segment->hop->host->wire);
	usec_t calm_at = segment->hop->graph_changed_at + CALM + lag;
	bool calm = now >= calm_at;

	if (segment->review_by == NEVER)
		segment->review_by =
			now + PATIENCE + 2 * lag + (usec_t)segment->count * PATIENCE_PER_ENDPOINT;
	if (!calm)
		timer_start(&segment->review, calm_at - now);
	if (!calm && now < segment->review_by)
		return;
	segment->review_by = NEVER;
	close_ring(segment);
	for (size_t i = 0; i < NEAR_WANTED && add_nearer(segment, calm); i++)
		continue;
	while (drop_needless(segment))
		continue;
	correct_costs(segment);
}

void overlay_init(struct segment *segment)
{
	usec_t now = hop_now(segment->hop);

	timer_init(&segment->review, segment->hop->host->timers, review, segment);
	segment->review_by = NEVER;
	segment->credit_at = now - CREDITS_MAX * CREDIT_EVERY;
	segment->reprice_gap = REPRICE_GAP_MIN;
	segment->reprice_at = now + REPRICE_GAP_MIN;
}

void overlay_schedule(struct segment *segment)
{
	if (segment->review.due > hop_now(segment->hop) + REVIEW_DELAY_MAX)
		timer_start(&segment->review, rng_between(segment->hop->host->rng, REVIEW_DELAY_MIN,
		                                          REVIEW_DELAY_MAX));
}

void overlay_offer(struct segment *segment, struct neighbour *contact)
{
	if (!contact->data && !segment_endpoint(segment, contact->id) &&
	    count_neighbours(segment).joining < JOINS_MAX)
		wire_keep(contact, true);
}

void overlay_reprice(struct segment *segment)
{
	struct adjacency *adjacency;

	TAILQ_FOREACH (adjacency, &segment->hop->adjacencies, entry) {
		if (adjacency->neighbour->link == segment->link)
			adjacency->cost = cost_of(segment, adjacency->neighbour);
	}
}
