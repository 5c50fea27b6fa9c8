/*
 * Chooses the neighbours on a routed link. A node keeps up to four that are near, and any that
 * join it to another overlay. Those are cheap to watch and to flood, and give the graph the shape
 * of the real mesh, so that its paths estimate distances. Each change costs a flood, so a node
 * never replaces a neighbour that serves, and improvements are rationed.
 */
#include "base/backoff.h"
#include "route/hop/segment.h"

#define NEAR_WANTED   4
#define FAR_JOINS_MAX 2 /* kept nodes that have no endpoint yet, unless they are adjacent */

/* A node is not chosen if it has so many neighbours: while there may be others to choose, and ever.
 */
#define BUSY 6
#define FULL 170

#define LEGACY_KEPT_MAX  10
#define JOIN_PATIENCE    (15 * SECOND)
#define SUCCESSORS_TRIED 3

#define REVIEW_DELAY_MIN      (100 * MILLISECOND)
#define REVIEW_DELAY_MAX      (300 * MILLISECOND)
#define CALM                  (500 * MILLISECOND)
#define CALM_FOR_SHORTCUT     (5 * SECOND)
#define PATIENCE              (2 * SECOND)
#define PATIENCE_PER_ENDPOINT (10 * MILLISECOND)
#define RETRY                 (1 * SECOND)
#define RETRY_FAILED          (1 * MINUTE)

#define STALE_AFTER (2 * SECOND)

#define CREDIT_EVERY    (10 * MINUTE)
#define CREDITS_MAX     6
#define REPRICE_GAP_MIN (1 * MINUTE)
#define REPRICE_GAP_MAX (10 * MINUTE)

/* Queues and busy hosts add this much to a round trip, and more. */
#define TRIP_NOISE (4 * DISTANCE_HOP)

/* The neighbours that this node keeps on the link. */
struct tally {
	size_t kept, joining;
	struct neighbour *spare;   /* the dearest that the overlay can do without */
	struct neighbour *overdue; /* kept in vain: it has not become a member */
	bool mispriced;
};

/* The source is that of the figure which this node has just found. */
static bool clearly_less(uint32_t a, uint32_t b, enum distance_source source)
{
	return a + a / 3 + (source == SOURCE_ROUND_TRIP ? TRIP_NOISE : DISTANCE_HOP / 4) < b;
}

uint32_t overlay_cost(const struct segment *segment, const struct neighbour *neighbour)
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

static bool is_spare(const struct segment *segment, const struct endpoint *endpoint)
{
	if (hop_is_legacy(segment->hop))
		return endpoint != endpoint_after(segment, segment->rank, 1);
	return edges_role(&segment->hop->paths.edges, endpoint->slot) == EDGE_SPARE;
}

static void note_kept(const struct segment *segment, struct tally *tally,
                      const struct adjacency *adjacency)
{
	struct neighbour *neighbour = adjacency->neighbour;
	const struct endpoint *endpoint = segment_endpoint(segment, neighbour->id);
	uint32_t cost = adjacency->cost;
	enum distance_source source =
		mac_entry_cost(mac_table_find(segment->table, neighbour->mac), &cost);

	tally->kept++;
	tally->mispriced |= clearly_less(cost, adjacency->cost, source) ||
	                    clearly_less(adjacency->cost, cost, source);
	if (!endpoint) {
		tally->joining++;
		if (hop_now(segment->hop) - adjacency->since >=
		    JOIN_PATIENCE + 8 * wire_lag(segment->hop->host->wire))
			tally->overdue = neighbour;
	} else if (is_spare(segment, endpoint) &&
	           (!tally->spare || cost > overlay_cost(segment, tally->spare))) {
		tally->spare = neighbour;
	}
}

static struct tally count_kept(const struct segment *segment)
{
	const struct adjacency *adjacency;
	struct tally tally = { 0 };

	TAILQ_FOREACH (adjacency, &segment->hop->adjacencies, entry) {
		if (adjacency->neighbour->link == segment->link && adjacency->neighbour->kept)
			note_kept(segment, &tally, adjacency);
	}
	return tally;
}

void overlay_write_state(const struct hop *hop, struct buf *out)
{
	const struct adjacency *adjacency;
	size_t routed = 0;
	bool any = false;

	for (unsigned link = 0; link < LINKS_MAX; link++)
		any |= hop->segments[link] != NULL;
	if (!any || hop->host->level == LEVEL_0_1)
		return;
	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry)
		routed += adjacency->neighbour->routed;
	buf_put_varint(out, hop->paths.member_count);
	buf_put_varint(out, routed);
}

/* What the contact last said it has; 0 if it does not say. */
struct counts {
	size_t members, neighbours;
};

static struct counts read_state(const struct neighbour *contact)
{
	struct cursor in = cursor_of(bytes_of(contact->state, contact->state_size));
	struct counts counts;

	cursor_u64(&in);
	counts.members = cursor_bounded(&in, UINT32_MAX);
	counts.neighbours = cursor_bounded(&in, UINT32_MAX);
	return counts;
}

size_t overlay_members_of(const struct neighbour *contact)
{
	return read_state(contact).members;
}

/* False if either end has no room. */
static bool keep(const struct hop *hop, struct neighbour *contact)
{
	const struct adjacency *adjacency;
	size_t kept = 0;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry)
		kept += adjacency->neighbour->kept;
	if (kept < KEPT_MAX && (read_state(contact).neighbours < FULL || contact->data))
		wire_keep(contact, true);
	return contact->kept;
}

enum attempt overlay_join(struct segment *segment, const struct endpoint *endpoint)
{
	const struct mac_entry *entry = mac_table_find(segment->table, endpoint->mac);
	bool pending;

	if (entry && entry->path.lost)
		return ATTEMPT_FAILED;

	struct neighbour *contact = wire_connect(segment->hop->host->wire, segment->link,
	                                         endpoint->mac, endpoint->id, &pending);

	if (!contact)
		return pending ? ATTEMPT_PENDING : ATTEMPT_FAILED;
	return (contact->data && !hop_is_legacy(segment->hop)) || keep(segment->hop, contact)
	               ? ATTEMPT_KEPT
	               : ATTEMPT_FAILED;
}

static enum attempt join_or_retry(struct segment *segment, const struct endpoint *endpoint)
{
	enum attempt attempt = overlay_join(segment, endpoint);

	if (attempt != ATTEMPT_KEPT)
		timer_start_within(&segment->review,
		                   attempt == ATTEMPT_PENDING ? RETRY : RETRY_FAILED);
	return attempt;
}

/* Nodes of level 0 hold no members, so they need an overlay that no single death can cut. */
static void close_ring(struct segment *segment)
{
	for (size_t steps = 1; steps < segment->count && steps <= SUCCESSORS_TRIED; steps++) {
		if (join_or_retry(segment, endpoint_after(segment, segment->rank, steps)) !=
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

/* This node's own figure for a member; SOURCE_NONE if it has none, or the kernel has lost it. */
static enum distance_source measured_cost(const struct segment *segment,
                                          const struct endpoint *endpoint, uint32_t *cost)
{
	const struct mac_entry *entry = mac_table_find(segment->table, endpoint->mac);

	return entry && entry->path.lost ? SOURCE_NONE : mac_entry_cost(entry, cost);
}

/* The cost within which the nearest few members lie. */
static uint32_t near_limit(const struct segment *segment)
{
	uint32_t nearest[NEAR_WANTED];

	memset(nearest, 0xff, sizeof(nearest));
	for (size_t steps = 1; steps < segment->count; steps++) {
		uint32_t cost = DISTANCE_UNKNOWN;

		measured_cost(segment, endpoint_after(segment, segment->rank, steps), &cost);
		for (size_t i = 0; i < NEAR_WANTED; i++) {
			uint32_t displaced = MAX(nearest[i], cost);

			nearest[i] = MIN(nearest[i], cost);
			cost = displaced;
		}
	}
	return nearest[NEAR_WANTED - 1];
}

/*
 * The nearest member that the graph makes seem much further, if it is one of the nearest of all.
 * Ties differ from node to node, which spreads them.
 */
static const struct endpoint *find_shortcut(const struct segment *segment,
                                            const struct tally *tally)
{
	const struct hop *hop = segment->hop;
	const struct endpoint *best = NULL;
	uint32_t limit = near_limit(segment);

	for (size_t steps = 1; steps < segment->count; steps++) {
		const struct endpoint *endpoint = endpoint_after(segment, segment->rank, steps);
		uint32_t cost;
		enum distance_source source = measured_cost(segment, endpoint, &cost);

		if (source == SOURCE_NONE || cost > limit ||
		    !clearly_less(cost, hop->paths.own.distance[endpoint->slot], source) ||
		    wire_find(hop->host->wire, endpoint->id))
			continue;
		if (tally->kept < NEAR_WANTED ||
		    (tally->spare &&
		     clearly_less(cost, overlay_cost(segment, tally->spare), source))) {
			best = endpoint;
			limit = cost - 1;
		}
	}
	return best;
}

/* True if it gained a neighbour. */
static bool add_shortcut(struct segment *segment)
{
	struct tally tally = count_kept(segment);
	usec_t now = hop_now(segment->hop);

	if (now - segment->credit_at < CREDIT_EVERY || segment->hop->paths.held)
		return false;

	const struct endpoint *endpoint = find_shortcut(segment, &tally);

	if (!endpoint || join_or_retry(segment, endpoint) != ATTEMPT_KEPT)
		return false;
	segment->credit_at =
		MAX(segment->credit_at, now - CREDITS_MAX * CREDIT_EVERY) + CREDIT_EVERY;
	return true;
}

/* True if it let one go. No edge of the spanning tree goes, so many nodes may do this at once. */
static bool drop_needless(struct segment *segment)
{
	struct tally tally = count_kept(segment);
	struct neighbour *needless = tally.overdue;
	bool legacy = hop_is_legacy(segment->hop);
	bool safe = tally.joining == 0 && (!legacy || ring_is_closed(segment));

	if (!needless && tally.kept > (size_t)NEAR_WANTED + legacy &&
	    (safe || (legacy && tally.kept > LEGACY_KEPT_MAX)))
		needless = tally.spare;
	if (tally.joining > 0)
		timer_start_within(&segment->review, JOIN_PATIENCE);
	if (needless) {
		wire_keep(needless, false);
		origin_tidied(segment->hop);
	}
	return needless != NULL;
}

static void correct_costs(struct segment *segment)
{
	usec_t now = hop_now(segment->hop);

	if (!count_kept(segment).mispriced)
		return;
	if (now < segment->reprice_at) {
		timer_start_within(&segment->review, segment->reprice_at - now);
		return;
	}
	overlay_reprice(segment->hop);
	origin_tidied(segment->hop);
	segment->reprice_gap = backoff_next(segment->reprice_gap, REPRICE_GAP_MIN, REPRICE_GAP_MAX);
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
	if (hop_is_legacy(segment->hop))
		close_ring(segment);
	calm_at = hop_calm_at(segment->hop, CALM_FOR_SHORTCUT);
	if (now < calm_at)
		timer_start_within(&segment->review, calm_at - now);
	for (size_t i = 0; i < NEAR_WANTED && now >= calm_at && add_shortcut(segment); i++)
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
	segment->reprice_at = now + REPRICE_GAP_MIN;
}

void overlay_schedule(struct segment *segment)
{
	if (segment->review.due > hop_now(segment->hop) + REVIEW_DELAY_MAX)
		timer_start(&segment->review, rng_between(segment->hop->host->rng, REVIEW_DELAY_MIN,
		                                          REVIEW_DELAY_MAX));
}

static void offer_later(struct segment *segment, struct mac_entry *entry, usec_t delay)
{
	entry->due = hop_now(segment->hop) + delay;
	discovery_schedule(&segment->discovery);
}

/*
 * The end that keeps the other must make an advert. So that is the one with the smaller overlay,
 * which is a newcomer above all, or else the one that asked.
 */
void overlay_offer(struct segment *segment, struct neighbour *contact, bool overdue)
{
	const struct hop *hop = segment->hop;
	struct mac_entry *entry = mac_table_find(segment->table, contact->mac);
	bool asked = entry && entry->solicited, adjacent = entry && entry->path.adjacent;
	size_t theirs = read_state(contact).members, ours = hop->paths.member_count;

	if (entry)
		entry->solicited = false;
	if (contact->data || segment_endpoint(segment, contact->id) ||
	    count_kept(segment).joining >= (adjacent ? NEAR_WANTED : FAR_JOINS_MAX))
		return;
	/* A session can outlast a partition, and an edge by it would bring the lost side back. */
	if (entry &&
	    hop_now(hop) - contact->heard_at > STALE_AFTER + 4 * wire_lag(hop->host->wire)) {
		wire_probe(contact);
		offer_later(segment, entry, REVIEW_DELAY_MIN);
		return;
	}
	/* Or all that start together would keep the one whose beacon came first. */
	if (!overdue && entry && !adjacent && read_state(contact).neighbours >= BUSY) {
		offer_later(segment, entry, RETRY);
		return;
	}
	if (overdue || (asked && hop->origin.version.serial == 0) || theirs == 0 || ours < theirs ||
	    (ours == theirs && asked))
		keep(hop, contact);
}

void overlay_reprice(struct hop *hop)
{
	struct adjacency *adjacency;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		const struct segment *segment = hop->segments[adjacency->neighbour->link];

		if (segment)
			adjacency->cost = overlay_cost(segment, adjacency->neighbour);
	}
}
