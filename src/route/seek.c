#include "route/seek.h"

#define KNOCKS_AT_ONCE 3
#define LAGS_PER_ROUND 4 /* a knock leads to a handshake, and maybe to adverts */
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

static struct survey *survey_of(const struct seeker *seeker)
{
	return seeker->host->surveys[seeker->link];
}

static usec_t now_of(const struct seeker *seeker)
{
	return seeker->host->timers->now;
}

/* A partition is noticed to have healed within a quarter of the time that it lasted. */
static void postpone(struct site *site, usec_t now)
{
	usec_t age = now - site->since;
	bool missed = site->hosted && age < MISSED_FOR;

	if (missed || site->path.source != SOURCE_NONE)
		site->due = now + MIN(MAX(missed ? age / 4 : age, AGAIN_MIN), AGAIN_MAX);
	else
		site->due = NEVER;
}

static void enrol(const struct seeker *seeker, struct round *round, struct site *site)
{
	uint32_t cost = PATH_COST_MAX;

	site_cost(site, &cost);

	uint64_t order =
		(uint64_t)cost << 32 | (uint32_t)hash_add(seeker->host->id, site_hash(site));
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

static void consider(struct seeker *seeker, struct round *round, struct site *site, bool ours)
{
	usec_t now = now_of(seeker);

	if (site->due <= now && ours)
		enrol(seeker, round, site);
	else if (site->due <= now)
		postpone(site, now);
	if (ours)
		round->next = MIN(round->next, site->due);
	if (site->due == NEVER && site->path.source == SOURCE_NONE &&
	    (site->trips == 0 || now - site->timed_at > TRIP_KEPT))
		survey_remove(survey_of(seeker), site);
}

static void check_silent(const struct seeker *seeker, struct site *site)
{
	struct neighbour *contact = wire_contact(seeker->host->wire, seeker->link, site->path.mac);

	site->fell_silent = false;
	if (contact && contact->data)
		wire_probe(contact);
}

static struct round plan(struct seeker *seeker)
{
	struct round round = { .next = NEVER };
	struct site *site, *next;

	for (site = survey_first(survey_of(seeker)); site; site = next) {
		enum seek_duty duty = seeker->hooks->duty(seeker->arg, site);

		next = survey_next(site);
		if (site->fell_silent)
			check_silent(seeker, site);
		if (duty != SEEK_FOUND)
			consider(seeker, &round, site, duty == SEEK_OURS && !site->path.lost);
	}
	return round;
}

static void seek(void *arg)
{
	struct seeker *seeker = arg;
	struct wire *wire = seeker->host->wire;
	usec_t now = now_of(seeker);
	struct round round = plan(seeker);

	seeker->sought_at = now;
	for (size_t i = 0; i < round.count; i++) {
		struct mac mac = round.sites[i]->path.mac;
		struct neighbour *contact = wire_contact(wire, seeker->link, mac);

		postpone(round.sites[i], now);
		if (contact)
			seeker->hooks->found(seeker->arg, contact);
		else
			wire_knock(wire, seeker->link, mac);
	}
	if (round.next != NEVER)
		timer_start(&seeker->timer,
		            MAX(round.next - now, 0) + LAGS_PER_ROUND * wire_lag(wire) +
		                    rng_between(seeker->host->rng, GAP_MIN, GAP_MAX));
}

void seek_init(struct seeker *seeker, struct router_host *host, unsigned link,
               const struct seek_hooks *hooks, void *arg)
{
	*seeker = (struct seeker){ .host = host, .link = link, .hooks = hooks, .arg = arg };
	timer_init(&seeker->timer, host->timers, seek, seeker);
	seeker->sought_at = now_of(seeker) - GAP_MIN;
}

void seek_stop(struct seeker *seeker)
{
	timer_stop(&seeker->timer);
}

void seek_stir(struct seeker *seeker)
{
	usec_t now = now_of(seeker);
	usec_t soonest = MAX(seeker->sought_at + GAP_MIN +
	                             LAGS_PER_ROUND * wire_lag(seeker->host->wire) - now,
	                     0);

	if (seeker->timer.due > now + soonest + GAP_MAX - GAP_MIN)
		timer_start(&seeker->timer,
		            soonest + rng_between(seeker->host->rng, 0, GAP_MAX - GAP_MIN));
}

void seek_missing(struct seeker *seeker, struct mac mac)
{
	struct site *site = survey_add(survey_of(seeker), mac);

	if (!site)
		return;
	site->hosted = true;
	site->since = site->due = now_of(seeker);
	seek_stir(seeker);
}
