/*
 * SharedState's rounds (section 4) and density awareness (section 6), for a table that does not fit
 * its cache.
 *
 * Two countdowns travel with them, and a node takes the larger of its own and a neighbour's. One is
 * renewed by whoever sees more values than a cache holds, so the mesh goes back to keeping the
 * table whole when nobody does. The other is renewed by whoever publishes or looks for something.
 * Without that the rounds slow down, for an idle mesh must be quiet.
 */
#include "base/backoff.h"
#include "base/memory.h"
#include "placement/gossip/internal.h"

#define OVERSIZED_ROUNDS 100
#define OVERSIZED_FAINT  10 /* too little to make a whole table sampled again */

#define ACTIVATE_TIME (5 * MINUTE)
#define HURRY_TIME    MINUTE
#define INTERVAL_MAX  (10 * MINUTE)

static size_t input_size(const struct gossip *gossip)
{
	return MIN(capacity_of(gossip), INPUT_MAX);
}

static size_t output_size(const struct gossip *gossip)
{
	return MAX(input_size(gossip) / 2, 1);
}

static bool is_hurried(const struct gossip *gossip)
{
	return gossip_now(gossip) < MAX(gossip->rounds.active_until, gossip->rounds.hurry_until);
}

static void quicken(struct gossip *gossip)
{
	struct rounds *rounds = &gossip->rounds;

	if (!is_sampled(gossip) || !is_hurried(gossip) ||
	    (rounds->interval == GOSSIP_ROUND && timer_running(&rounds->timer)))
		return;
	rounds->interval = GOSSIP_ROUND;
	timer_start(&rounds->timer, rng_between(gossip->core->rng, 0, GOSSIP_ROUND));
}

void rounds_activate(struct gossip *gossip)
{
	gossip->rounds.active_until = gossip_now(gossip) + ACTIVATE_TIME;
	quicken(gossip);
}

void rounds_hurry(struct gossip *gossip)
{
	gossip->rounds.hurry_until = gossip_now(gossip) + HURRY_TIME;
	quicken(gossip);
}

static void prolong_oversize(struct gossip *gossip, unsigned count)
{
	bool was_whole = !is_sampled(gossip);

	gossip->rounds.oversized_for = MAX(gossip->rounds.oversized_for, count);
	if (!was_whole)
		return;
	log_debug("table %s has outgrown its cache", gossip->table->name);
	sender_stop(gossip);
	items_start_sampling(gossip);
	trickle_restart(gossip);
	sender_advertise(gossip);
	rounds_hurry(gossip);
}

void rounds_note_oversize(struct gossip *gossip)
{
	prolong_oversize(gossip, OVERSIZED_ROUNDS);
}

void rounds_hear(struct gossip *gossip, const struct rumour *rumour)
{
	struct rounds *rounds = &gossip->rounds;

	if (rumour->oversized_for > (is_sampled(gossip) ? 1 : OVERSIZED_FAINT))
		prolong_oversize(gossip, MIN(rumour->oversized_for, OVERSIZED_ROUNDS) - 1);
	if (!is_sampled(gossip))
		return;
	/* A second less at each hop, or its time on the way would keep it alive. */
	rounds->active_until =
		MAX(rounds->active_until,
	            gossip_now(gossip) + MIN(rumour->active_for, ACTIVATE_TIME) - SECOND);
	quicken(gossip);
	if (rumour->flags & RUMOUR_ROUND) {
		rounds->heard++;
		rounds->count_heard++;
		rounds->wasted += rounds->input.count >= input_size(gossip);
		rounds->overload_sum += rumour->overload;
	}
}

static size_t recent_size(const struct gossip *gossip)
{
	return INPUTS_RECALLED * input_size(gossip);
}

static void note_recent(struct gossip *gossip, const struct record_id *id)
{
	struct rounds *rounds = &gossip->rounds;

	rounds->next_recent %= recent_size(gossip);
	rounds->recent[rounds->next_recent++] = (uint32_t)id->slot;
}

static bool was_seen_lately(const struct gossip *gossip, const struct record_id *id)
{
	for (size_t i = recent_size(gossip); i-- > 0;) {
		if (gossip->rounds.recent[i] == (uint32_t)id->slot)
			return true;
	}
	return cache_find(&gossip->items.cache, id) != NULL;
}

/*
 * The paper drops whatever finds the input buffer full. Where few speak and many listen, the same
 * items then crowd a neighbourhood, so here one that was seen lately makes way for another.
 */
static bool make_way(struct gossip *gossip, const struct record_id *id)
{
	struct cache *input = &gossip->rounds.input;

	if (was_seen_lately(gossip, id))
		return false;
	for (size_t i = 0; i < input->count; i++) {
		if (was_seen_lately(gossip, &input->entries[i]->record.id)) {
			free(cache_take(input, &input->entries[i]->record.id));
			return true;
		}
	}
	return false;
}

void rounds_receive(struct gossip *gossip, const struct record *record)
{
	struct cache *input = &gossip->rounds.input;
	const struct entry *queued = cache_find(input, &record->id);

	if (queued ? record_compare(record, &queued->record) > 0
	           : input->count < input_size(gossip) || make_way(gossip, &record->id))
		cache_put(input, entry_new(record, gossip_now(gossip)));
}

/* Leaves only what is new in the input buffer, and moves what was known already to `repeats`. */
static void sift_input(struct gossip *gossip, struct cache *repeats)
{
	struct cache *input = &gossip->rounds.input;

	for (size_t i = input->count; i-- > 0;) {
		struct record record = entry_record(input->entries[i], gossip_now(gossip));
		struct entry *held = items_find(gossip, &record.id);
		int rank = held ? record_compare(&record, &held->record) : 1;

		if (rank >= 0) {
			discovery_report(gossip, &record, NULL);
			note_recent(gossip, &record.id);
		}
		if (rank == 0)
			cache_put(repeats, cache_take(input, &record.id));
		else if (rank < 0)
			free(cache_take(input, &record.id));
		free(held);
	}
}

/*
 * Entries that a neighbour has just sent again go first, and for good. The paper drops them even
 * when there is room, but then a table just over the limit would seem to fit.
 */
static bool evict(struct gossip *gossip, struct cache *repeats, struct cache *output)
{
	struct cache *cache = &gossip->items.cache;
	struct entry *repeat = cache_take_any(repeats, gossip->core->rng);
	struct entry *evicted = repeat ? cache_take(cache, &repeat->record.id)
	                               : cache_take_any(cache, gossip->core->rng);
	bool any = repeat || evicted;

	if (!repeat && evicted && output->count < output_size(gossip))
		cache_put(output, evicted);
	else
		free(evicted);
	free(repeat);
	return any;
}

/* Phase I. */
static void update_cache(struct gossip *gossip, struct cache *output)
{
	struct cache *cache = &gossip->items.cache, *input = &gossip->rounds.input;
	struct cache repeats = { .used = cache->used };
	struct entry *entry;

	cache_drop_expired(cache, gossip_now(gossip));
	cache_drop_expired(input, gossip_now(gossip));
	sift_input(gossip, &repeats);
	if (items_values(gossip) + input->count > capacity_of(gossip))
		rounds_note_oversize(gossip);

	/* One for each newcomer, if it is the node's budget that leaves no room. */
	size_t most = items_cache_has_room(gossip) ? capacity_of(gossip)
	                                           : MIN(cache->count, capacity_of(gossip));

	while (cache->count + input->count > most && evict(gossip, &repeats, output))
		continue;
	while (cache->count < most && (entry = cache_take_any(input, gossip->core->rng)))
		cache_put(cache, entry);
	cache_clear(input);
	cache_clear(&repeats);
}

/* Returns whether to skip this round's broadcast. */
static bool weigh_overload(struct gossip *gossip)
{
	struct rounds *rounds = &gossip->rounds;

	rounds->overload = rounds->heard ? rounds->wasted * OVERLOAD_FULL / rounds->heard : 0;
	rounds->skip_chance = (rounds->overload_sum + rounds->overload) / (rounds->heard + 1);
	rounds->heard = rounds->wasted = rounds->overload_sum = 0;
	if (table_option(gossip->table, OPTION_DENSITY) == DENSITY_IGNORE)
		rounds->skip_chance = 0;
	return rng_between(gossip->core->rng, 1, OVERLOAD_FULL) <= rounds->skip_chance;
}

/* An outgoing round. */
struct draft {
	struct cache *evicted;
	size_t own, own_taken;
	size_t next_copy, copies;
};

static struct entry *next_copy(struct gossip *gossip, struct draft *state)
{
	const struct cache *cache = &gossip->items.cache;

	if (state->copies == cache->count)
		return NULL;

	/* Ids are hashes, so a run of them from a random start is as good as random. */
	const struct entry *entry =
		cache->entries[(state->next_copy + state->copies++) % cache->count];

	return entry_new(&entry->record, entry->since);
}

/*
 * In the paper a publisher's item gets only the room that evicted entries leave, which is mostly
 * none. Here its items also get their share of all that the node holds, up to half.
 */
static struct entry *choose(struct gossip *gossip, struct draft *state, bool first)
{
	size_t others = MAX(gossip->items.cache.count, state->own);
	bool has_own = state->own_taken < state->own;
	bool own_turn = has_own &&
	                (size_t)rng_between(gossip->core->rng, 1, (int64_t)(state->own + others)) <=
	                        state->own;
	struct entry *entry = own_turn ? NULL : cache_take_any(state->evicted, gossip->core->rng);

	if (!entry && !own_turn && (!has_own || first || state->own_taken > 0))
		entry = next_copy(gossip, state);
	if (entry || !has_own)
		return entry;
	state->own_taken++;
	return items_next_own(gossip, &gossip->rounds.last_own);
}

/* Phase II. */
static void broadcast_round(struct gossip *gossip, struct cache *evicted)
{
	struct draft state = { .evicted = evicted,
		               .own = digest_stored_values(gossip),
		               .next_copy = (uint16_t)rng_u64(gossip->core->rng) };
	struct buf rumour = { 0 };
	bool fits = true;

	sender_begin(gossip, RUMOUR_ROUND | RUMOUR_ADVERT, &rumour);

	size_t head_size = rumour.size;

	for (size_t i = 0; fits && i < output_size(gossip); i++) {
		struct record_id last_own = gossip->rounds.last_own;
		struct entry *entry = choose(gossip, &state, i == 0);

		if (!entry)
			continue;

		struct part part = { PART_RECORD,
			             .record = entry_record(entry, gossip_now(gossip)) };

		fits = sender_add(&rumour, head_size, &part);
		if (!fits)
			gossip->rounds.last_own = last_own;
		free(entry);
	}
	gossip->rounds.count_sent++;
	sender_broadcast(gossip, &rumour);
}

static void become_whole(struct gossip *gossip)
{
	log_debug("table %s fits its cache again", gossip->table->name);
	rounds_stop(gossip);
	items_stop_sampling(gossip);
	trickle_restart(gossip);
}

static void run_round(void *arg)
{
	struct gossip *gossip = arg;
	struct rounds *rounds = &gossip->rounds;
	struct cache evicted = { .used = gossip->items.cache.used };

	rounds->count++;
	update_cache(gossip, &evicted);
	if (!weigh_overload(gossip) && sender_audience(gossip) > 0)
		broadcast_round(gossip, &evicted);
	cache_clear(&evicted);
	rounds->interval = is_hurried(gossip)
	                           ? GOSSIP_ROUND
	                           : backoff_next(rounds->interval, GOSSIP_ROUND, INTERVAL_MAX);

	/* Uneven, so that the same few neighbours do not always get to fill the input buffer. */
	timer_start(&rounds->timer, rng_between(gossip->core->rng, rounds->interval * 9 / 10,
	                                        rounds->interval * 11 / 10));
	/* A node that hears nobody learns nothing of the table's size. */
	if (sender_audience(gossip) > 0 && --rounds->oversized_for == 0)
		become_whole(gossip);
}

void rounds_init(struct gossip *gossip)
{
	gossip->rounds.input.used = gossip->items.cache.used;
	timer_init(&gossip->rounds.timer, gossip->core->timers, run_round, gossip);
}

void rounds_stop(struct gossip *gossip)
{
	struct rounds *rounds = &gossip->rounds;

	timer_stop(&rounds->timer);
	cache_clear(&rounds->input);
	rounds->oversized_for = rounds->heard = rounds->wasted = rounds->overload_sum = 0;
}
