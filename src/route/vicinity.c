#include "route/vicinity.h"

#include "base/memory.h"
#include "route/seek.h"

#define NEAR_WANTED 2
#define KEPT_MAX    32

/* Long enough for the routing to make use of a new neighbour, if it has any. */
#define TRIAL (20 * SECOND)

/* One routed link. */
struct ward {
	struct vicinity *vicinity;
	struct seeker seeker;
	struct timer prune;
	size_t neighbours; /* as last counted */
};

struct vicinity {
	struct router_host *host;
	struct vicinity_hooks hooks;
	struct ward *wards[LINKS_MAX];
};

static struct site *site_of(const struct router_host *host, const struct neighbour *neighbour)
{
	struct survey *survey = host->surveys[neighbour->link];

	return survey ? survey_find(survey, neighbour->mac) : NULL;
}

bool vicinity_is_adjacent(const struct router_host *host, const struct neighbour *neighbour)
{
	const struct site *site = site_of(host, neighbour);

	return !neighbour->routed || (site && site->path.adjacent && !site->path.lost);
}

enum distance_source vicinity_cost(const struct router_host *host,
                                   const struct neighbour *neighbour, uint32_t *cost)
{
	*cost = neighbour->tries * DISTANCE_HOP;
	return neighbour->routed ? site_cost(site_of(host, neighbour), cost) : SOURCE_HOPS;
}

static uint32_t cost_of(const struct ward *ward, const struct neighbour *neighbour)
{
	uint32_t cost;

	vicinity_cost(ward->vicinity->host, neighbour, &cost);
	return cost;
}

/* The neighbours on the link that cost less than `limit`. */
static size_t count_within(const struct ward *ward, uint32_t limit)
{
	struct neighbour *each = wire_first(ward->vicinity->host->wire);
	size_t count = 0;

	for (; each; each = wire_next(each))
		count += each->link == ward->seeker.link && cost_of(ward, each) < limit;
	return count;
}

static bool is_herald(const struct ward *ward)
{
	const struct vicinity_hooks *hooks = &ward->vicinity->hooks;

	return hooks->is_herald(hooks->arg, ward->seeker.link);
}

static enum seek_duty duty_at(void *arg, const struct site *site)
{
	const struct ward *ward = arg;
	const struct neighbour *contact =
		wire_contact(ward->vicinity->host->wire, ward->seeker.link, site->path.mac);

	if (contact && contact->data)
		return SEEK_FOUND;
	if (site->path.adjacent || site->hosted || ward->neighbours == 0 || is_herald(ward))
		return SEEK_OURS;
	return SEEK_THEIRS;
}

static void offer(struct ward *ward, struct neighbour *contact)
{
	const struct vicinity *vicinity = ward->vicinity;
	struct bytes state = bytes_of(contact->state, contact->state_size);
	bool wanted = vicinity_is_adjacent(vicinity->host, contact) ||
	              (!contact->data && vicinity->hooks.is_foreign(vicinity->hooks.arg, state));

	if (wanted && count_within(ward, DISTANCE_UNKNOWN) < KEPT_MAX) {
		wire_keep(contact, true);
		timer_start(&ward->prune, TRIAL);
	}
	ward->neighbours = count_within(ward, DISTANCE_UNKNOWN);
}

/* What the contact last said may be old, so it is asked again for the next time. */
static void take_found(void *arg, struct neighbour *contact)
{
	offer(arg, contact);
	wire_probe(contact);
}

static bool is_needless(const struct ward *ward, const struct neighbour *neighbour)
{
	const struct vicinity *vicinity = ward->vicinity;

	return neighbour->link == ward->seeker.link && neighbour->kept &&
	       !vicinity_is_adjacent(vicinity->host, neighbour) &&
	       count_within(ward, cost_of(ward, neighbour)) >= NEAR_WANTED &&
	       !vicinity->hooks.is_needed(vicinity->hooks.arg, neighbour);
}

/* One at a time, so that the routing can settle in between. */
static void prune(void *arg)
{
	struct ward *ward = arg;
	struct neighbour *each = wire_first(ward->vicinity->host->wire);

	while (each && !is_needless(ward, each))
		each = wire_next(each);
	if (each) {
		wire_keep(each, false);
		timer_start(&ward->prune, SECOND);
	}
}

static struct ward *open_ward(struct vicinity *vicinity, unsigned link)
{
	static const struct seek_hooks hooks = { duty_at, take_found };
	struct ward *ward = mem_alloc(sizeof(*ward));

	ward->vicinity = vicinity;
	seek_init(&ward->seeker, vicinity->host, link, &hooks, ward);
	timer_init(&ward->prune, vicinity->host->timers, prune, ward);
	return ward;
}

static void close_ward(struct vicinity *vicinity, unsigned link)
{
	struct ward *ward = vicinity->wards[link];

	if (!ward)
		return;
	seek_stop(&ward->seeker);
	timer_stop(&ward->prune);
	free(ward);
	vicinity->wards[link] = NULL;
}

struct vicinity *vicinity_create(struct router_host *host, const struct vicinity_hooks *hooks)
{
	struct vicinity *vicinity = mem_alloc(sizeof(*vicinity));

	vicinity->host = host;
	vicinity->hooks = *hooks;
	return vicinity;
}

void vicinity_destroy(struct vicinity *vicinity)
{
	for (unsigned link = 0; link < LINKS_MAX; link++)
		close_ward(vicinity, link);
	free(vicinity);
}

void vicinity_surveyed(struct vicinity *vicinity, unsigned link)
{
	if (!vicinity->host->surveys[link]) {
		close_ward(vicinity, link);
		return;
	}
	if (!vicinity->wards[link])
		vicinity->wards[link] = open_ward(vicinity, link);

	struct ward *ward = vicinity->wards[link];

	ward->neighbours = count_within(ward, DISTANCE_UNKNOWN);
	seek_stir(&ward->seeker);
	timer_start_within(&ward->prune, TRIAL);
}

void vicinity_contact(struct vicinity *vicinity, struct neighbour *contact)
{
	offer(vicinity->wards[contact->link], contact);
}

void vicinity_down(struct vicinity *vicinity, const struct neighbour *neighbour)
{
	struct ward *ward = vicinity->wards[neighbour->link];

	if (!ward)
		return;
	ward->neighbours = count_within(ward, DISTANCE_UNKNOWN);
	if (neighbour->kept)
		seek_missing(&ward->seeker, neighbour->mac);
}

void vicinity_search(struct vicinity *vicinity)
{
	for (unsigned link = 0; link < LINKS_MAX; link++) {
		struct survey *survey = vicinity->host->surveys[link];

		if (!vicinity->wards[link])
			continue;
		for (struct site *site = survey_first(survey); site; site = survey_next(site))
			site->since = site->due = vicinity->host->timers->now;
		seek_stir(&vicinity->wards[link]->seeker);
	}
}
