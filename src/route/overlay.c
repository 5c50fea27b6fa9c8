/*
 * Chooses the neighbours on a routed link. Each member keeps the one with the next higher id, which
 * makes a ring that no single death can break, and its nearest few. Those are cheap to talk to,
 * hold each side of a partition together, and give the graph the shape of the real mesh, so that
 * its paths estimate distances. Every change floods adverts, so improvements are rationed.
 */
#include "route/segment.h"

#define NEAR_WANTED   3
#define KEPT_WANTED   (NEAR_WANTED + 1)
#define KEPT_MAX      10
#define JOINS_MAX     2 /* kept nodes that have no seat yet */
#define JOIN_PATIENCE (15 * SECOND)
#define HEIRS_TRIED   3

#define TEND_DELAY_MIN    (100 * MILLISECOND)
#define TEND_DELAY_MAX    (300 * MILLISECOND)
#define CALM              (500 * MILLISECOND)
#define PATIENCE          (2 * SECOND)
#define PATIENCE_PER_SEAT (10 * MILLISECOND)
#define RETRY             (1 * SECOND)
#define RETRY_FAILED      (1 * MINUTE)

#define CREDIT_EVERY    (10 * MINUTE)
#define CREDITS_MAX     6
#define REPRICE_GAP_MIN (10 * SECOND)
#define REPRICE_GAP_MAX (10 * MINUTE)

/* This node's neighbours on the link. */
struct census {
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

	site_cost(survey_find(segment->survey, neighbour->mac), &cost);
	return cost;
}

static const struct seat *seat_after(const struct segment *segment, size_t rank, size_t steps)
{
	return &segment->seats[(rank + steps) % segment->count];
}

static void note_cost(struct census *census, uint32_t cost)
{
	for (size_t i = 0; i < NEAR_WANTED; i++) {
		uint32_t displaced = MAX(census->nearest[i], cost);

		census->nearest[i] = MIN(census->nearest[i], cost);
		cost = displaced;
	}
}

static void note_kept(const struct segment *segment, struct census *census,
                      const struct adjacency *adjacency)
{
	struct neighbour *neighbour = adjacency->neighbour;
	const struct seat *seat = segment_seat(segment, neighbour->id);

	census->kept++;
	if (!seat) {
		census->joining++;
		if (hop_now(segment->hop) - adjacency->since >= JOIN_PATIENCE)
			census->overdue = neighbour;
	} else if (seat != seat_after(segment, segment->rank, 1) &&
	           (!census->spare ||
	            cost_of(segment, neighbour) > cost_of(segment, census->spare))) {
		census->spare = neighbour;
	}
}

static struct census take_census(const struct segment *segment)
{
	const struct adjacency *adjacency;
	struct census census = { 0 };

	memset(census.nearest, 0xff, sizeof(census.nearest));
	TAILQ_FOREACH (adjacency, &segment->hop->adjacencies, entry) {
		if (adjacency->neighbour->link != segment->link)
			continue;

		uint32_t cost = cost_of(segment, adjacency->neighbour);

		census.count++;
		census.mispriced |=
			clearly_less(cost, adjacency->cost) || clearly_less(adjacency->cost, cost);
		note_cost(&census, cost);
		if (adjacency->neighbour->kept)
			note_kept(segment, &census, adjacency);
	}
	return census;
}

enum attempt {
	ATTEMPT_KEPT,
	ATTEMPT_PENDING,
	ATTEMPT_FAILED,
};

static enum attempt enlist(struct segment *segment, const struct seat *seat)
{
	bool pending;
	struct neighbour *contact =
		wire_call(segment->hop->host->wire, segment->link, seat->mac, seat->id, &pending);

	if (!contact) {
		timer_start_within(&segment->tend, pending ? RETRY : RETRY_FAILED);
		return pending ? ATTEMPT_PENDING : ATTEMPT_FAILED;
	}
	wire_keep(contact, true);
	return ATTEMPT_KEPT;
}

static void close_ring(struct segment *segment)
{
	for (size_t steps = 1; steps < segment->count && steps <= HEIRS_TRIED; steps++) {
		if (enlist(segment, seat_after(segment, segment->rank, steps)) != ATTEMPT_FAILED)
			return;
	}
}

/* While it is, no other pair of neighbours is needed to hold the segment together. */
static bool ring_is_closed(const struct segment *segment)
{
	const struct graph *graph = &segment->hop->graph;

	for (size_t rank = 0; rank < segment->count; rank++) {
		slot_t a = segment->seats[rank].slot, b = seat_after(segment, rank, 1)->slot;

		if (!graph_lists(graph, a, b) || !graph_lists(graph, b, a))
			return false;
	}
	return true;
}

/* The nearest member that is no neighbour. Ties differ from node to node, which spreads them. */
static const struct seat *nearest_other(const struct segment *segment, uint32_t *lowest)
{
	const struct seat *nearest = NULL;

	for (size_t steps = 1; steps < segment->count; steps++) {
		const struct seat *seat = seat_after(segment, segment->rank, steps);
		const struct site *site = survey_find(segment->survey, seat->mac);
		uint32_t cost;

		segment_cost(segment, seat, &cost);
		if ((nearest && cost >= *lowest) || (site && site->path.lost))
			continue;

		const struct neighbour *contact =
			wire_contact(segment->hop->host->wire, segment->link, seat->mac);

		if (!contact || !contact->data) {
			nearest = seat;
			*lowest = cost;
		}
	}
	return nearest;
}

/* True if it gained a neighbour. */
static bool draw_nearer(struct segment *segment, bool calm)
{
	struct census census = take_census(segment);
	usec_t now = hop_now(segment->hop);
	bool needed = census.count < NEAR_WANTED;
	uint32_t cost = 0;

	if (!needed && (!calm || now - segment->credit_at < CREDIT_EVERY))
		return false;

	const struct seat *seat = nearest_other(segment, &cost);

	if (!seat || !clearly_less(cost, census.nearest[NEAR_WANTED - 1]) ||
	    enlist(segment, seat) != ATTEMPT_KEPT)
		return false;
	if (!needed)
		segment->credit_at =
			MAX(segment->credit_at, now - CREDITS_MAX * CREDIT_EVERY) + CREDIT_EVERY;
	return true;
}

/* True if it let one go. */
static bool let_go(struct segment *segment)
{
	struct census census = take_census(segment);
	struct neighbour *needless = census.overdue;

	if (!needless && census.kept > KEPT_WANTED &&
	    (census.kept > KEPT_MAX || (census.joining == 0 && ring_is_closed(segment))))
		needless = census.spare;
	if (census.joining > 0)
		timer_start_within(&segment->tend, JOIN_PATIENCE);
	if (needless)
		wire_keep(needless, false);
	return needless != NULL;
}

static void correct_costs(struct segment *segment)
{
	usec_t now = hop_now(segment->hop);

	if (!take_census(segment).mispriced)
		return;
	if (now < segment->reprice_at) {
		timer_start_within(&segment->tend, segment->reprice_at - now);
		return;
	}
	overlay_reprice(segment);
	origin_tidied(segment->hop);
	segment->reprice_gap = MIN(segment->reprice_gap * 3, REPRICE_GAP_MAX);
	segment->reprice_at = now + segment->reprice_gap;
}

/* While adverts pour in, the best neighbours of one moment are not those of the next. */
static void tend(void *arg)
{
	struct segment *segment = arg;
	usec_t now = hop_now(segment->hop);
	usec_t lag = wire_lag(segment->hop->host->wire);
	usec_t calm_at = segment->hop->graph_changed_at + CALM + lag;
	bool calm = now >= calm_at;

	if (segment->tend_by == NEVER)
		segment->tend_by =
			now + PATIENCE + 2 * lag + (usec_t)segment->count * PATIENCE_PER_SEAT;
	if (!calm)
		timer_start(&segment->tend, calm_at - now);
	if (!calm && now < segment->tend_by)
		return;
	segment->tend_by = NEVER;
	close_ring(segment);
	for (size_t i = 0; i < NEAR_WANTED && draw_nearer(segment, calm); i++)
		continue;
	while (let_go(segment))
		continue;
	correct_costs(segment);
}

void overlay_init(struct segment *segment)
{
	usec_t now = hop_now(segment->hop);

	timer_init(&segment->tend, segment->hop->host->timers, tend, segment);
	segment->tend_by = NEVER;
	segment->credit_at = now - CREDITS_MAX * CREDIT_EVERY;
	segment->reprice_gap = REPRICE_GAP_MIN;
	segment->reprice_at = now + REPRICE_GAP_MIN;
}

void overlay_stir(struct segment *segment)
{
	if (segment->tend.due > hop_now(segment->hop) + TEND_DELAY_MAX)
		timer_start(&segment->tend,
		            rng_between(segment->hop->host->rng, TEND_DELAY_MIN, TEND_DELAY_MAX));
}

void overlay_offer(struct segment *segment, struct neighbour *contact)
{
	if (!contact->data && !segment_seat(segment, contact->id) &&
	    take_census(segment).joining < JOINS_MAX)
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
