#include "route/tree/peering.h"

#include "base/memory.h"
#include "route/discovery.h"

#define NEAR_WANTED 2
#define KEPT_MAX    32

/* Long enough for the routing to make use of a new neighbour, if it has any. */
#define TRIAL (20 * SECOND)

/* One routed link. */
struct routed_link {
	struct peering *peering;
	struct discovery discovery;
	struct timer prune;
	size_t neighbours; /* as last counted */
};

struct peering {
	struct router_host *host;
	struct peering_hooks hooks;
	struct routed_link *links[LINKS_MAX];
};

static struct mac_entry *entry_of(const struct router_host *host, const struct neighbour *neighbour)
{
	struct mac_table *table = host->mac_tables[neighbour->link];

	return table ? mac_table_find(table, neighbour->mac) : NULL;
}

bool peering_is_adjacent(const struct router_host *host, const struct neighbour *neighbour)
{
	const struct mac_entry *entry = entry_of(host, neighbour);

	return !neighbour->routed || (entry && entry->path.adjacent && !entry->path.lost);
}

enum distance_source peering_cost(const struct router_host *host, const struct neighbour *neighbour,
                                  uint32_t *cost)
{
	*cost = neighbour->tries * DISTANCE_HOP;
	return neighbour->routed ? mac_entry_cost(entry_of(host, neighbour), cost) : SOURCE_HOPS;
}

static uint32_t cost_of(const struct routed_link *state, const struct neighbour *neighbour)
{
	uint32_t cost;

	peering_cost(state->peering->host, neighbour, &cost);
	return cost;
}

/* The neighbours on the link that cost less than `limit`. */
static size_t count_within(const struct routed_link *state, uint32_t limit)
{
	struct neighbour *each = wire_first(state->peering->host->wire);
	size_t count = 0;

	for (; each; each = wire_next(each))
		count += each->link == state->discovery.link && cost_of(state, each) < limit;
	return count;
}

static bool sends_beacons(const struct routed_link *state)
{
	const struct peering_hooks *hooks = &state->peering->hooks;

	return hooks->sends_beacons(hooks->arg, state->discovery.link);
}

static enum discovery_duty duty_at(void *arg, const struct mac_entry *entry,
                                   UNUSED usec_t *not_before)
{
	const struct routed_link *state = arg;
	const struct neighbour *contact =
		wire_contact(state->peering->host->wire, state->discovery.link, entry->path.mac);

	if (contact && contact->data)
		return DISCOVERY_FOUND;
	if (entry->path.adjacent || entry->hosted || state->neighbours == 0 || sends_beacons(state))
		return DISCOVERY_OURS;
	return DISCOVERY_THEIRS;
}

static void offer(struct routed_link *state, struct neighbour *contact)
{
	const struct peering *peering = state->peering;
	struct bytes told = bytes_of(contact->state, contact->state_size);
	bool wanted = peering_is_adjacent(peering->host, contact) ||
	              (!contact->data && peering->hooks.is_foreign(peering->hooks.arg, told));

	if (wanted && count_within(state, DISTANCE_UNKNOWN) < KEPT_MAX) {
		wire_keep(contact, true);
		timer_start(&state->prune, TRIAL);
	}
	state->neighbours = count_within(state, DISTANCE_UNKNOWN);
}

/* What the contact last said may be old, so it is asked again for the next time. */
static void take_found(void *arg, struct neighbour *contact)
{
	offer(arg, contact);
	wire_probe(contact);
}

static bool is_needless(const struct routed_link *state, const struct neighbour *neighbour)
{
	const struct peering *peering = state->peering;

	return neighbour->link == state->discovery.link && neighbour->kept &&
	       !peering_is_adjacent(peering->host, neighbour) &&
	       count_within(state, cost_of(state, neighbour)) >= NEAR_WANTED &&
	       !peering->hooks.is_needed(peering->hooks.arg, neighbour);
}

/* One at a time, so that the routing can settle in between. */
static void prune(void *arg)
{
	struct routed_link *state = arg;
	struct neighbour *each = wire_first(state->peering->host->wire);

	while (each && !is_needless(state, each))
		each = wire_next(each);
	if (each) {
		wire_keep(each, false);
		timer_start(&state->prune, SECOND);
	}
}

static struct routed_link *open_link(struct peering *peering, unsigned link)
{
	static const struct discovery_hooks hooks = { duty_at, take_found };
	struct routed_link *state = mem_alloc(sizeof(*state));

	state->peering = peering;
	discovery_init(&state->discovery, peering->host, link, &hooks, state);
	timer_init(&state->prune, peering->host->timers, prune, state);
	return state;
}

static void close_link(struct peering *peering, unsigned link)
{
	struct routed_link *state = peering->links[link];

	if (!state)
		return;
	discovery_stop(&state->discovery);
	timer_stop(&state->prune);
	free(state);
	peering->links[link] = NULL;
}

struct peering *peering_create(struct router_host *host, const struct peering_hooks *hooks)
{
	struct peering *peering = mem_alloc(sizeof(*peering));

	peering->host = host;
	peering->hooks = *hooks;
	return peering;
}

void peering_destroy(struct peering *peering)
{
	for (unsigned link = 0; link < LINKS_MAX; link++)
		close_link(peering, link);
	free(peering);
}

void peering_table_changed(struct peering *peering, unsigned link)
{
	if (!peering->host->mac_tables[link]) {
		close_link(peering, link);
		return;
	}
	if (!peering->links[link])
		peering->links[link] = open_link(peering, link);

	struct routed_link *state = peering->links[link];

	state->neighbours = count_within(state, DISTANCE_UNKNOWN);
	discovery_schedule(&state->discovery);
	timer_start_within(&state->prune, TRIAL);
}

void peering_contact(struct peering *peering, struct neighbour *contact)
{
	offer(peering->links[contact->link], contact);
}

void peering_down(struct peering *peering, const struct neighbour *neighbour)
{
	struct routed_link *state = peering->links[neighbour->link];

	if (!state)
		return;
	state->neighbours = count_within(state, DISTANCE_UNKNOWN);
	if (neighbour->kept)
		discovery_missing(&state->discovery, neighbour->mac);
}

void peering_search(struct peering *peering)
{
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		struct mac_table *table = peering->host->mac_tables[link];

		if (!peering->links[link])
			continue;
		for (struct mac_entry *entry = mac_table_first(table); entry;
		     entry = mac_table_next(entry))
			entry->since = entry->due = peering->host->timers->now;
		discovery_schedule(&peering->links[link]->discovery);
	}
}
