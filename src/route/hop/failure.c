/*
 * Failures on routed links. A node cannot take back an edge that the other end lists, so its advert
 * names the neighbours that have failed. One that is alive after all makes a new advert, which
 * voids that. Where a failure cuts members off, the nodes around it make new edges while those are
 * held.
 */
#include "base/memory.h"
#include "route/hop/segment.h"
#include "wire/field.h"

#define FAILURES_MAX 180

/* Longer than any node keeps the advert of one that is out of reach. */
#define REMEMBER_FOR (FORGET_AFTER_SECONDS * SECOND + 10 * MINUTE)

#define CONFIRM_WITHIN (2 * SECOND) /* an edge that this node has no session for */
#define RETRY          (200 * MILLISECOND)

#define LEADERS_TRIED 4 /* at a time */

/* So many can fill a radio's queue with seconds of frames before any answer tells of it. */
#define LARGE_MESH 50

#define AT_ONCE   (5 * SECOND)
#define QUIET_LAG (100 * MILLISECOND)
#define PROBE_GAP (20 * SECOND)

struct recorded_failure {
	struct failure failure;
	usec_t at;
};

static void record(struct hop *hop, struct failure failure)
{
	struct failures *failures = &hop->failures;
	size_t at = 0;

	if (failures->count == FAILURES_MAX)
		failure_expire(hop);
	while (at < failures->count && failures->all[at].failure.id != failure.id)
		at++;
	if (at == FAILURES_MAX)
		return;
	if (at == failures->count)
		failures->all =
			mem_resize(failures->all, ++failures->count, sizeof(*failures->all));
	failures->all[at] = (struct recorded_failure){ failure, hop_now(hop) };
}

/*
 * Two failures at once may be a partition. Floods find the edges across it only one tree at a time,
 * so all are probed; and briefly, unless queues may be the cause.
 */
static void note_news(struct hop *hop, slot_t slot)
{
	struct failures *failures = &hop->failures;
	uint64_t id = hop->graph.vertices[slot].id;
	const struct adjacency *adjacency;
	usec_t now = hop_now(hop);

	if (!paths_reach(&hop->paths, slot) || edges_suspect(&hop->paths.edges, slot))
		return;
	if (id != failures->latest && now < failures->latest_at + AT_ONCE &&
	    now >= failures->probed_at + PROBE_GAP) {
		failures->probed_at = now;
		TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
			if (adjacency->neighbour->routed && wire_lag(hop->host->wire) < QUIET_LAG)
				wire_confirm(adjacency->neighbour);
			else if (adjacency->pruned)
				wire_probe(adjacency->neighbour);
		}
	}
	failures->latest = id;
	failures->latest_at = now;
}

static void declare_failed(struct hop *hop, slot_t slot)
{
	const struct vertex *vertex = &hop->graph.vertices[slot];
	const struct adjacency *adjacency;

	note_news(hop, slot);
	/* It may be this node that is cut off. */
	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		if (adjacency->neighbour->kept)
			wire_probe(adjacency->neighbour);
	}
	record(hop, (struct failure){ vertex->id, advert_version_hash(vertex->version) });
	origin_neighbours_changed(hop, false);
}

/* A session also ends when the node makes another, or has moved to another address. */
static bool may_live(const struct hop *hop, const struct neighbour *gone, slot_t slot)
{
	struct wire *wire = hop->host->wire;
	const struct neighbour *contact = wire_contact(wire, gone->link, gone->mac);
	struct mac mac;

	return (contact && contact->id == gone->id) || gone->forgot_us ||
	       wire_find(wire, gone->id) ||
	       !advert_find_link(graph_fields(&hop->graph, slot), advert_mac_hash(gone->mac), &mac);
}

void failure_note_down(struct hop *hop, const struct neighbour *neighbour)
{
	slot_t slot = graph_find(&hop->graph, neighbour->id);

	hop->failures.down_at = hop_now(hop);
	failure_schedule(hop);
	if (slot != NO_SLOT && neighbour->level > LEVEL_0_1 && !may_live(hop, neighbour, slot))
		declare_failed(hop, slot);
}

void failure_inherit(struct hop *hop, struct bytes fields)
{
	struct cursor in = advert_failures(fields);
	struct failure failure;

	while (advert_next_failure(&in, &failure))
		record(hop, failure);
	hop->failures.former.size = 0;
	buf_put(&hop->failures.former, fields);
	hop->failures.former_until = hop_now(hop) + CONFIRM_WITHIN;
	failure_schedule(hop);
}

/* The accuser has ended its session, so the answer must not be flooded along that edge. */
static void refute(struct hop *hop, uint64_t accuser)
{
	struct neighbour *neighbour = wire_find(hop->host->wire, accuser);
	const struct adjacency *adjacency = neighbour && neighbour->routed ? neighbour->data : NULL;

	if (adjacency &&
	    hop_now(hop) - adjacency->since > CONFIRM_WITHIN + 8 * wire_lag(hop->host->wire))
		wire_keep(neighbour, false);
	origin_refute(hop);
}

void failure_take(struct hop *hop, const struct advert *advert)
{
	struct cursor in = advert_failures(advert->fields);
	struct failure failure;

	while (advert_next_failure(&in, &failure)) {
		slot_t slot = graph_failed(&hop->graph, failure);

		if (slot == NO_SLOT)
			continue;
		if (slot == SLOT_SELF)
			refute(hop, advert->id);
		note_news(hop, slot);
		learn_probe(hop, slot == SLOT_SELF ? advert->id : failure.id);
	}
}

void failure_expire(struct hop *hop)
{
	struct failures *failures = &hop->failures;
	size_t count = 0;

	for (size_t i = 0; i < failures->count; i++) {
		struct failure failure = failures->all[i].failure;
		bool voided = graph_failed(&hop->graph, failure) == NO_SLOT &&
		              paths_reach(&hop->paths, graph_find(&hop->graph, failure.id));

		if (!voided && hop_now(hop) - failures->all[i].at < REMEMBER_FOR)
			failures->all[count++] = failures->all[i];
	}
	failures->count = count;
}

void failure_write(const struct hop *hop, struct buf *fields)
{
	if (hop->failures.count == 0)
		return;

	size_t start = field_begin(fields, ADVERT_FAILED);

	for (size_t i = 0; i < hop->failures.count; i++)
		advert_write_failure(fields, hop->failures.all[i].failure);
	buf_wrap_blob(fields, start);
}

/* Others may list this node from before it restarted, or from before they died. */
static void confirm_edges(struct segment *segment)
{
	struct hop *hop = segment->hop;
	struct wire *wire = hop->host->wire;
	usec_t patience = CONFIRM_WITHIN + 8 * wire_lag(wire);
	const struct edge *edge;

	EDGE_FOREACH (edge, &hop->paths.edges, SLOT_SELF) {
		unsigned far = edge_far(edge, SLOT_SELF);
		bool pending;

		if (!edge->live ||
		    !mac_equal(edge->macs[!far], wire_link_info(wire, segment->link)->mac))
			continue;

		const struct neighbour *contact =
			wire_connect(wire, segment->link, edge->macs[far],
		                     hop->graph.vertices[edge->ends[far]].id, &pending);

		if (contact && contact->data)
			continue;
		if (hop_now(hop) - MAX(edge->changed_at, hop->failures.down_at) >= patience)
			declare_failed(hop, edge->ends[far]);
		else
			timer_start_within(&hop->failures.timer, RETRY);
	}
}

static enum attempt join(struct segment *segment, const struct endpoint *endpoint)
{
	struct neighbour *old =
		wire_contact(segment->hop->host->wire, segment->link, endpoint->mac);
	bool idle = old && !old->data;
	enum attempt attempt = overlay_join(segment, endpoint);

	/* A session from before the failure does not show that it is still in reach. */
	if (idle && attempt == ATTEMPT_KEPT)
		wire_confirm(old);
	if (attempt == ATTEMPT_PENDING)
		timer_start_within(&segment->hop->failures.timer, RETRY);
	return attempt;
}

/* What lay behind this node's own edges is cut off as soon as its new advert omits them. */
static void restore_former(struct segment *segment)
{
	struct hop *hop = segment->hop;
	struct cursor fields = cursor_of(buf_bytes(&hop->failures.former)), in;
	struct mac own;
	struct kept kept;

	while (advert_next_link(&fields, &own, &in)) {
		while (advert_next_kept(&in, &kept)) {
			struct endpoint other = { .id = kept.id,
				                  .slot = graph_find(&hop->graph, kept.id) };

			if (other.slot != NO_SLOT && !paths_reach(&hop->paths, other.slot) &&
			    advert_find_link(graph_fields(&hop->graph, other.slot), kept.mac_hash,
			                     &other.mac))
				join(segment, &other);
		}
	}
}

static bool borders_failure(const struct edges *edges, slot_t slot)
{
	const struct edge *edge;

	EDGE_FOREACH (edge, edges, slot) {
		if (!edge->live || edges_suspect(edges, edge->ends[edge_far(edge, slot)]))
			break;
	}
	return edge && !edges_suspect(edges, slot);
}

/*
 * Of the nodes that border on a failure, the lowest id that answers leads. The others join it, and
 * it joins those that have not, as they may know of no failure.
 */
static void bypass(struct segment *segment)
{
	const struct paths *paths = &segment->hop->paths;
	size_t pending = 0;

	if (!paths->held || !borders_failure(&paths->edges, SLOT_SELF))
		return;
	for (size_t rank = 0; rank < segment->count; rank++) {
		const struct endpoint *other = &segment->endpoints[rank];

		if (rank == segment->rank && pending > 0)
			return;
		if (rank == segment->rank || !borders_failure(&paths->edges, other->slot))
			continue;

		enum attempt attempt =
			paths_hold(paths, other->slot) ? join(segment, other) : ATTEMPT_KEPT;

		pending += attempt == ATTEMPT_PENDING;
		if (rank < segment->rank && (attempt == ATTEMPT_KEPT || pending == LEADERS_TRIED))
			return;
	}
}

static void on_timer(void *arg)
{
	struct hop *hop = arg;

	wire_set_patient(hop->host->wire, hop->paths.member_count >= LARGE_MESH);
	if (hop_now(hop) > hop->failures.former_until)
		buf_free(&hop->failures.former);
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		if (!hop->segments[link])
			continue;
		confirm_edges(hop->segments[link]);
		restore_former(hop->segments[link]);
		bypass(hop->segments[link]);
	}
}

void failure_schedule(struct hop *hop)
{
	timer_start_within(&hop->failures.timer, 0);
}

void failure_init(struct hop *hop)
{
	hop->failures.latest_at = hop->failures.probed_at = hop_now(hop) - PROBE_GAP;
	timer_init(&hop->failures.timer, hop->host->timers, on_timer, hop);
}

void failure_free(struct hop *hop)
{
	timer_stop(&hop->failures.timer);
	buf_free(&hop->failures.former);
	free(hop->failures.all);
}
