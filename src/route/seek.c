/*
 * Looks for nodes on a routed link by knocking, which costs one unicast and no state. Worth a knock
 * are the addresses that the kernel lists, those that a broadcast came from, and those of members
 * that went missing. Most of the first are routers and their clients that run no dcsd, so the
 * knocks grow rare, and the members share the addresses out: each gets knocks from two of them,
 * however many they are. That also keeps them from all answering a newcomer.
 */
#include "base/hash.h"
#include "base/memory.h"
#include "route/segment.h"

#define KNOCKERS       2
#define KNOCKS_AT_ONCE 3
#define GAP_MIN        (150 * MILLISECOND)
#define GAP_MAX        (350 * MILLISECOND)

#define AGAIN_MIN  (1 * SECOND)
#define AGAIN_MAX  (1 * HOUR)
#define MISSED_FOR (1 * DAY)
#define TRIP_KEPT  (1 * MINUTE) /* in case the node that was timed takes a seat */

/* The sites to knock at in one round, nearest first. */
struct round {
	struct site *sites[KNOCKS_AT_ONCE];
	uint64_t order[KNOCKS_AT_ONCE];
	size_t count;
	usec_t next;
};

static int compare_macs(const void *a, const void *b)
{
	return memcmp(a, b, MAC_SIZE);
}

static uint64_t hash_of(const struct site *site)
{
	return hash_bytes(bytes_of(&site->bearing.mac, MAC_SIZE));
}

static bool is_ours(const struct segment *segment, const struct site *site)
{
	return segment->count <= KNOCKERS ||
	       (hash_of(site) % segment->count + segment->rank) % segment->count < KNOCKERS;
}

/* A partition is noticed to have healed within a quarter of the time that it lasted. */
static void postpone(struct site *site, usec_t now)
{
	usec_t age = now - site->since;
	bool missed = site->hosted && age < MISSED_FOR;

	if (missed || site->bearing.source != SOURCE_NONE)
		site->due = now + MIN(MAX(missed ? age / 4 : age, AGAIN_MIN), AGAIN_MAX);
	else
		site->due = NEVER;
}

static void enrol(const struct segment *segment, struct round *round, struct site *site)
{
	uint32_t cost = BEARING_COST_MAX;

	site_cost(site, &cost);

	uint64_t order =
		(uint64_t)cost << 32 | (uint32_t)hash_add(segment->hop->host->id, hash_of(site));
	size_t at = round->count;

	for (; at > 0 && order < round->order[at - 1]; at--) {
		if (at < KNOCKS_AT_ONCE) {
			round->sites[at] = round->sites[at - 1];
			round->order[at] = round->order[at - 1];
		}
	}
	if (at < KNOCKS_AT_ONCE) {
		round->sites[at] = site;
		round->order[at] = order;
		round->count = MIN(round->count + 1, KNOCKS_AT_ONCE);
	}
}

static void consider(struct segment *segment, struct round *round, struct site *site)
{
	usec_t now = hop_now(segment->hop);
	bool ours = is_ours(segment, site) && !site->bearing.lost;

	if (site->due <= now && ours)
		enrol(segment, round, site);
	else if (site->due <= now)
		postpone(site, now);
	if (ours)
		round->next = MIN(round->next, site->due);
	if (site->due == NEVER && site->bearing.source == SOURCE_NONE &&
	    (site->trips == 0 || now - site->timed_at > TRIP_KEPT))
		survey_remove(segment->survey, site);
}

static void check_silent(const struct segment *segment, struct site *site)
{
	struct neighbour *contact =
		wire_contact(segment->hop->host->wire, segment->link, site->bearing.mac);

	site->fell_silent = false;
	if (contact && contact->data)
		wire_probe(contact);
}

static struct round plan(struct segment *segment)
{
	struct mac *seated = mem_alloc(segment->count * sizeof(*seated));
	struct round round = { .next = NEVER };
	struct site *site, *next;

	for (size_t i = 0; i < segment->count; i++)
		seated[i] = segment->seats[i].mac;
	qsort(seated, segment->count, sizeof(*seated), compare_macs);
	for (site = survey_first(segment->survey); site; site = next) {
		next = survey_next(site);
		if (site->fell_silent)
			check_silent(segment, site);
		if (!bsearch(&site->bearing.mac, seated, segment->count, MAC_SIZE, compare_macs))
			consider(segment, &round, site);
	}
	free(seated);
	return round;
}

static void seek(void *arg)
{
	struct segment *segment = arg;
	struct wire *wire = segment->hop->host->wire;
	usec_t now = hop_now(segment->hop);
	struct round round = plan(segment);

	segment->sought_at = now;
	for (size_t i = 0; i < round.count; i++) {
		struct mac mac = round.sites[i]->bearing.mac;
		struct neighbour *contact = wire_contact(wire, segment->link, mac);

		postpone(round.sites[i], now);
		if (contact)
			overlay_offer(segment, contact);
		else
			wire_knock(wire, segment->link, mac);
	}
	if (round.next != NEVER)
		timer_start(&segment->seek,
		            MAX(round.next - now, 0) +
		                    rng_between(segment->hop->host->rng, GAP_MIN, GAP_MAX));
}

void seek_init(struct segment *segment)
{
	timer_init(&segment->seek, segment->hop->host->timers, seek, segment);
	segment->sought_at = hop_now(segment->hop) - GAP_MIN;
}

void seek_stir(struct segment *segment)
{
	usec_t now = hop_now(segment->hop);
	usec_t soonest = MAX(segment->sought_at + GAP_MIN - now, 0);

	if (segment->seek.due > now + GAP_MAX)
		timer_start(&segment->seek, rng_between(segment->hop->host->rng, soonest, GAP_MAX));
}

void seek_missing(struct segment *segment, struct mac mac)
{
	struct site *site = survey_add(segment->survey, mac);

	if (!site)
		return;
	site->hosted = true;
	site->since = site->due = hop_now(segment->hop);
	seek_stir(segment);
}
