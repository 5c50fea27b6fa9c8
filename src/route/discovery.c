#include "route/discovery.h"

#define SOLICITS_AT_ONCE 4
#define LAGS_PER_ROUND   4 /* a solicitation leads to a handshake, and maybe to adverts */
#define GAP_MIN          (150 * MILLISECOND)
#define GAP_MAX          (350 * MILLISECOND)

#define JITTER (50 * MILLISECOND)

#define AGAIN_MIN  (1 * SECOND)
#define AGAIN_MAX  (1 * HOUR)
#define MISSED_FOR (1 * DAY)
#define TRIP_KEPT  (1 * MINUTE) /* in case the node that was timed becomes a member */

/* The entries to solicit in one round, nearest first. */
struct round {
	struct mac_entry *entries[SOLICITS_AT_ONCE];
	uint64_t order[SOLICITS_AT_ONCE];
	size_t count;
	usec_t next;
};

static struct mac_table *table_of(const struct discovery *discovery)
{
	return discovery->host->mac_tables[discovery->link];
}

/* A partition is noticed to have healed within a quarter of the time that it lasted. */
static void postpone(struct mac_entry *entry, usec_t now)
{
	usec_t age = now - entry->since;
	bool missed = entry->hosted && age < MISSED_FOR;

	if (missed || entry->path.source != SOURCE_NONE)
		entry->due = now + MIN(MAX(missed ? age / 4 : age, AGAIN_MIN), AGAIN_MAX);
	else
		entry->due = NEVER;
}

static void add_to_round(const struct discovery *discovery, struct round *round,
                         struct mac_entry *entry)
{
	uint32_t cost = PATH_COST_MAX;

	mac_entry_cost(entry, &cost);

	uint64_t order = (uint64_t)cost << 32 |
	                 (uint32_t)hash_add(discovery->host->id, mac_entry_hash(entry));
	size_t at = round->count;

	for (; at > 0 && order < round->order[at - 1]; at--) {
		if (at < SOLICITS_AT_ONCE) {
			round->entries[at] = round->entries[at - 1];
			round->order[at] = round->order[at - 1];
		}
	}
	if (at < SOLICITS_AT_ONCE) {
		round->entries[at] = entry;
		round->order[at] = order;
		round->count = MIN(round->count + 1, SOLICITS_AT_ONCE);
	}
}

static void consider(struct discovery *discovery, struct round *round, struct mac_entry *entry,
                     bool ours, usec_t not_before)
{
	usec_t now = discovery->host->timers->now;
	usec_t due = MAX(entry->due, not_before);

	if (due <= now && ours)
		add_to_round(discovery, round, entry);
	else if (due <= now)
		postpone(entry, now);
	if (ours)
		round->next = MIN(round->next, due);
	if (entry->due == NEVER && entry->path.source == SOURCE_NONE &&
	    (entry->trips == 0 || now - entry->timed_at > TRIP_KEPT))
		mac_table_remove(table_of(discovery), entry);
}

static void check_silent(const struct discovery *discovery, struct mac_entry *entry)
{
	struct neighbour *contact =
		wire_contact(discovery->host->wire, discovery->link, entry->path.mac);

	entry->fell_silent = false;
	if (contact && contact->data)
		wire_probe(contact);
}

static struct round plan(struct discovery *discovery)
{
	struct round round = { .next = NEVER };
	struct mac_entry *entry, *next;

	for (entry = mac_table_first(table_of(discovery)); entry; entry = next) {
		usec_t not_before = 0;
		enum discovery_duty duty =
			discovery->hooks->duty(discovery->arg, entry, &not_before);

		next = mac_table_next(entry);
		if (entry->fell_silent)
			check_silent(discovery, entry);
		if (duty != DISCOVERY_FOUND)
			consider(discovery, &round, entry,
			         duty == DISCOVERY_OURS && !entry->path.lost, not_before);
	}
	return round;
}

static void discover(void *arg)
{
	struct discovery *discovery = arg;
	struct wire *wire = discovery->host->wire;
	usec_t now = discovery->host->timers->now;
	struct round round = plan(discovery);

	discovery->ran_at = now;
	/* Only adjacent addresses are so cheap to try that more is worth it. */
	if (round.count == SOLICITS_AT_ONCE && !round.entries[round.count - 1]->path.adjacent)
		round.count--;
	for (size_t i = 0; i < round.count; i++) {
		struct mac mac = round.entries[i]->path.mac;
		struct neighbour *contact = wire_contact(wire, discovery->link, mac);

		postpone(round.entries[i], now);
		round.entries[i]->solicited = !contact;
		round.entries[i]->heard = false;
		if (contact)
			discovery->hooks->found(discovery->arg, contact);
		else
			wire_solicit(wire, discovery->link, mac);
	}
	if (round.count == 0 && round.next != NEVER)
		timer_start(&discovery->timer,
		            round.next - now + rng_between(discovery->host->rng, 0, JITTER));
	else if (round.next != NEVER)
		timer_start(&discovery->timer,
		            MAX(round.next - now, 0) + LAGS_PER_ROUND * wire_lag(wire) +
		                    rng_between(discovery->host->rng, GAP_MIN, GAP_MAX));
}

void discovery_init(struct discovery *discovery, struct router_host *host, unsigned link,
                    const struct discovery_hooks *hooks, void *arg)
{
	*discovery = (struct discovery){ .host = host, .link = link, .hooks = hooks, .arg = arg };
	timer_init(&discovery->timer, host->timers, discover, discovery);
	discovery->ran_at = discovery->host->timers->now - GAP_MIN;
}

void discovery_stop(struct discovery *discovery)
{
	timer_stop(&discovery->timer);
}

void discovery_schedule(struct discovery *discovery)
{
	usec_t now = discovery->host->timers->now;
	usec_t soonest = MAX(discovery->ran_at + GAP_MIN +
	                             LAGS_PER_ROUND * wire_lag(discovery->host->wire) - now,
	                     0);

	if (discovery->timer.due > now + soonest + GAP_MAX - GAP_MIN)
		timer_start(&discovery->timer,
		            soonest + rng_between(discovery->host->rng, 0, GAP_MAX - GAP_MIN));
}

void discovery_missing(struct discovery *discovery, struct mac mac)
{
	struct mac_entry *entry = mac_table_add(table_of(discovery), mac);

	if (!entry)
		return;
	entry->hosted = true;
	entry->since = entry->due = discovery->host->timers->now;
	discovery_schedule(discovery);
}
