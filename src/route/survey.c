#include "route/survey.h"

#include <string.h>

#include "base/memory.h"

#define SITES_MAX (KERNEL_PATHS_MAX + 2048) /* leaves room for members that the kernel omits */

#define TRIPS_WANTED 3
#define TRIP_PER_HOP (2 * MILLISECOND) /* about what a quiet Wi-Fi link takes */

static int compare_sites(const struct site *a, const struct site *b)
{
	return memcmp(&a->path.mac, &b->path.mac, MAC_SIZE);
}

RB_GENERATE_LOCAL(site_tree, site, entry, compare_sites)

struct survey *survey_create(void)
{
	return mem_alloc(sizeof(struct survey));
}

void survey_destroy(struct survey *survey)
{
	struct site *site, *next;

	if (!survey)
		return;
	RB_FOREACH_SAFE (site, site_tree, &survey->sites, next)
		survey_remove(survey, site);
	free(survey);
}

struct site *survey_find(struct survey *survey, struct mac mac)
{
	struct site key = { .path.mac = mac };

	return RB_FIND(site_tree, &survey->sites, &key);
}

struct site *survey_add(struct survey *survey, struct mac mac)
{
	struct site *site = survey_find(survey, mac);

	if (site || survey->count == SITES_MAX)
		return site;
	site = mem_alloc(sizeof(*site));
	site->path.mac = mac;
	site->seen_at = site->due = NEVER;
	RB_INSERT(site_tree, &survey->sites, site);
	survey->count++;
	return site;
}

void survey_remove(struct survey *survey, struct site *site)
{
	RB_REMOVE(site_tree, &survey->sites, site);
	survey->count--;
	free(site);
}

struct site *survey_first(struct survey *survey)
{
	return RB_MIN(site_tree, &survey->sites);
}

struct site *survey_next(struct site *site)
{
	return RB_NEXT(site_tree, NULL, site);
}

static void take_path(struct site *site, struct kernel_path fresh, usec_t now)
{
	const struct kernel_path *old = &site->path;
	bool listed = old->source != SOURCE_NONE;

	fresh.cost = MIN(MAX(fresh.cost, DISTANCE_HOP), PATH_COST_MAX);
	/* Or the nearest of two replicas would change with every flicker. */
	if (listed && MAX(fresh.cost, old->cost) - MIN(fresh.cost, old->cost) < DISTANCE_HOP / 2)
		fresh.cost = old->cost;
	if (!fresh.lost && (!listed || old->lost))
		site->since = site->due = now;
	site->fell_silent |= fresh.lost && !old->lost;
	site->seen_at = fresh.silent == NEVER ? NEVER : now - fresh.silent;
	site->path = fresh;
}

void survey_take(struct survey *survey, const struct kernel_path *paths, size_t count, usec_t now)
{
	struct site *site;

	survey->round++;
	for (size_t i = 0; i < MIN(count, KERNEL_PATHS_MAX); i++) {
		site = survey_add(survey, paths[i].mac);
		if (site) {
			site->round = survey->round;
			take_path(site, paths[i], now);
		}
	}
	RB_FOREACH (site, site_tree, &survey->sites) {
		if (site->round == survey->round || site->path.source == SOURCE_NONE)
			continue;
		/* batman-adv forgets at once what lay behind an interface that went down. */
		site->fell_silent |= !site->path.lost && site->seen_at != NEVER;
		site->path = (struct kernel_path){ .mac = site->path.mac };
		site->seen_at = NEVER;
	}
}

/* Queues only ever add to a trip, so a short one is believed at once and a long one slowly. */
bool site_timed(struct site *site, usec_t trip, usec_t now)
{
	if (site->trips == 0 || trip < site->trip)
		site->trip = trip;
	else if (site->trips == TRIPS_WANTED)
		site->trip += (MIN(trip, 2 * site->trip + TRIP_PER_HOP) - site->trip) / 8;
	if (site->trips < TRIPS_WANTED)
		site->trips++;
	site->timed_at = now;
	return site->trips < TRIPS_WANTED && site->path.source == SOURCE_NONE;
}

enum distance_source site_cost(const struct site *site, uint32_t *cost)
{
	if (site && site->path.source != SOURCE_NONE) {
		*cost = site->path.cost;
		return site->path.source;
	}
	if (!site || site->trips == 0)
		return SOURCE_NONE;
	*cost = (uint32_t)MIN(MAX(site->trip * DISTANCE_HOP / TRIP_PER_HOP, DISTANCE_HOP),
	                      PATH_COST_MAX);
	return SOURCE_ROUND_TRIP;
}
