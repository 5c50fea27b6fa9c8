/* Takes adverts into the graph, brings paths up to date, and forgets nodes that are long gone. */
#include "route/hop/segment.h"

/* Updates are spaced in step with their cost. */
#define UPDATE_GAP          (10 * MILLISECOND)
#define UPDATE_GAP_PER_SLOT (MILLISECOND / 5)

#define WITHDRAWN_MAX 4

#define GRACE         (1200 * MILLISECOND) /* see edges.h */
#define HOLD          (2 * SECOND)         /* see paths.h */
#define UNSETTLED_GAP (200 * MILLISECOND)

#define LEGACY_LINGERS (10 * MINUTE)

#define EXPIRY_INTERVAL  (5 * MINUTE)
#define EXPIRY_WHEN_FULL (2 * SECOND)

static unsigned lowest_level(const struct hop *hop)
{
	unsigned level = hop->host->level;

	for (size_t i = 1; i < hop->paths.member_count; i++)
		level = MIN(level, hop->graph.vertices[hop->paths.members[i]].level);
	return level;
}

static void update(void *arg)
{
	struct hop *hop = arg;
	usec_t slack = 8 * wire_lag(hop->host->wire);
	struct edge_times times = { hop_now(hop), GRACE + slack, HOLD + slack / 2 };
	unsigned changes = hop->changes | paths_update(&hop->paths, &hop->graph, times);

	hop->changes = 0;
	hop->updated_at = hop_now(hop);
	hop->digest = sync_digest(hop);
	hop->level = lowest_level(hop);
	if (hop->level == LEVEL_0_1)
		hop->legacy_until = NEVER;
	else
		hop->legacy_until = MIN(hop->legacy_until, hop_now(hop) + LEGACY_LINGERS);
	segments_update(hop);
	flood_prune(hop);
	sync_graph_changed(hop);
	if (hop->paths.edges.unsettled)
		timer_start_within(&hop->release, UNSETTLED_GAP);
	if (hop->paths.member_count < hop->graph.count)
		timer_start_within(&hop->expiry, EXPIRY_INTERVAL);

	hop->host->changed(hop->host, changes | ROUTE_MOVED);
}

static void expire(void *arg)
{
	struct hop *hop = arg;
	struct graph *graph = &hop->graph;

	/* With an update due, a node may be in reach without our knowing. */
	if (timer_running(&hop->update)) {
		timer_stop(&hop->update);
		update(hop);
	}
	for (size_t i = 0; i < graph->count; i++) {
		slot_t slot = (slot_t)i;
		const struct vertex *vertex = &graph->vertices[slot];

		if (vertex->version.serial == 0 || paths_reach(&hop->paths, slot))
			continue;
		if (hop->full || hop_seconds(hop) - vertex->news_at >= FORGET_AFTER_SECONDS)
			graph_forget(graph, slot);
		else
			timer_start_within(&hop->expiry, EXPIRY_INTERVAL);
	}
	graph_sweep(graph);
	hop->full = false;
}

void learn_init(struct hop *hop)
{
	graph_init(&hop->graph, hop->host->id);
	paths_update(&hop->paths, &hop->graph, (struct edge_times){ 0 });
	hop->digest = sync_digest(hop);
	hop->level = hop->host->level;
	hop->legacy_until = hop->level == LEVEL_0_1 ? NEVER : 0;
	hop->graph_changed_at = hop_now(hop);
	timer_init(&hop->update, hop->host->timers, update, hop);
	timer_init(&hop->release, hop->host->timers, update, hop);
	timer_init(&hop->expiry, hop->host->timers, expire, hop);
}

void learn_free(struct hop *hop)
{
	timer_stop(&hop->update);
	timer_stop(&hop->release);
	timer_stop(&hop->expiry);
	paths_free(&hop->paths);
	graph_free(&hop->graph);
}

bool learn_store(struct hop *hop, const struct advert *advert)
{
	slot_t slot = graph_store(&hop->graph, advert);
	usec_t gap = UPDATE_GAP + (usec_t)hop->graph.count * UPDATE_GAP_PER_SLOT;
	usec_t now = hop_now(hop);

	if (slot == NO_SLOT) {
		if (log_allowed(&hop->log, now))
			log_warning(
				"the mesh is too large for hop routing; some nodes are left out");
		hop->full = true;
		timer_start_within(&hop->expiry, EXPIRY_WHEN_FULL);
		return false;
	}
	hop->graph.vertices[slot].news_at = hop_seconds(hop);
	hop->graph_changed_at = now;
	/* Any change soon reaches this node's own advert, so none is missed for long. */
	if (slot == SLOT_SELF || graph_lists(&hop->graph, SLOT_SELF, slot))
		flood_forget_covers(hop);
	flood_owe(hop, slot);
	timer_start_within(&hop->update, hop->updated_at + gap - now);
	if (slot != SLOT_SELF)
		failure_take(hop, advert);
	return true;
}

/* Lists change little, so the search starts a little before where the id stood last time. */
static bool advert_lists(const struct advert *advert, uint64_t id, size_t last_position)
{
	size_t count = advert->neighbours.size / sizeof(id);
	size_t start = last_position - MIN(last_position, WITHDRAWN_MAX);

	for (size_t i = 0; i < count; i++) {
		const uint8_t *entry = advert->neighbours.data + (start + i) % count * sizeof(id);
		struct cursor in = cursor_of(bytes_of(entry, sizeof(id)));

		if (cursor_u64(&in) == id)
			return true;
	}
	return false;
}

void learn_probe(const struct hop *hop, uint64_t id)
{
	const struct adjacency *adjacency;

	TAILQ_FOREACH (adjacency, &hop->adjacencies, entry) {
		if (adjacency->neighbour->id == id)
			wire_confirm(adjacency->neighbour);
	}
}

/*
 * A node that one neighbour gave up is probably dead, so the others need not wait to find out. But
 * when many are given up at once the fault is the author's, and all would probe all for nothing.
 */
static void probe_withdrawn(const struct hop *hop, slot_t slot, const struct advert *advert)
{
	const struct vertex *old = &hop->graph.vertices[slot];
	uint64_t withdrawn[WITHDRAWN_MAX];
	size_t count = 0;

	for (size_t i = 0; i < old->degree; i++) {
		uint64_t id = hop->graph.vertices[old->listed[i]].id;

		if (advert_lists(advert, id, i))
			continue;
		if (count == WITHDRAWN_MAX)
			return;
		withdrawn[count++] = id == hop->host->id ? advert->id : id;
	}
	for (size_t i = 0; i < count; i++)
		learn_probe(hop, withdrawn[i]);
}

/* Returns how the advert compares with the one we had. */
static int consider(struct hop *hop, const struct advert *advert)
{
	slot_t slot = graph_find(&hop->graph, advert->id);

	if (slot == NO_SLOT) {
		learn_store(hop, advert);
		return 1;
	}

	struct advert_version known = hop->graph.vertices[slot].version;
	int order = advert_compare(advert->version, known);

	if (slot == SLOT_SELF) {
		origin_heard(hop, advert);
	} else if (order > 0) {
		bool member = paths_reach(&hop->paths, slot);
		bool restarted = advert->version.boot != known.boot;

		if (member && !restarted)
			probe_withdrawn(hop, slot, advert);
		if (learn_store(hop, advert) && member && restarted)
			hop->changes |=
				hop->paths.observer[slot] && advert_is_observer(advert->fields)
					? ROUTE_OBSERVERS
					: ROUTE_GAINED;
	}
	return order;
}

static bool well_formed(struct bytes adverts)
{
	struct cursor in = cursor_of(adverts);
	struct advert advert;

	while (advert_next(&in, &advert))
		continue;
	return !in.failed;
}

void learn_input(struct hop *hop, struct neighbour *from, struct bytes adverts, bool repair)
{
	struct cursor in = cursor_of(adverts);
	struct buf corrections = { 0 };
	struct advert advert;

	if (!well_formed(adverts))
		return;
	while (advert_next(&in, &advert)) {
		int order = consider(hop, &advert);
		slot_t slot = graph_find(&hop->graph, advert.id);

		if (order >= 0 && slot != SLOT_SELF && flood_owes(hop, slot)) {
			struct cover cover = flood_cover(hop, from);

			flood_settle(hop, slot, order > 0 ? cover.first : cover.again);
		}
		if (order >= 0 && slot != NO_SLOT && from->data)
			backlog_remove(from->data, slot);
		/* A stale flood has merely crossed ours, unless its author sent it. */
		if (order < 0 && (repair || advert.id == from->id) && corrections.size < HOP_BATCH)
			graph_write_advert(&hop->graph, slot, &corrections);
	}
	hop_send_adverts(from, HOP_FLOOD, &corrections);
	buf_free(&corrections);
}
