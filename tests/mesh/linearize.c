#include "linearize.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/hash.h"
#include "base/memory.h"

struct state {
	int64_t value;
	uint64_t version; /* the latest that anyone has been told */
	bool told;        /* that is this value's */
	usec_t safe_until;
};

struct search {
	const struct act *acts;
	size_t count;
	bool *placed;

	/* An open hash table of the sets of placed acts, with their states, that have been tried.
	 */
	uint64_t *tried;
	size_t tried_count, capacity;
};

static bool insert(struct search *search, uint64_t hash)
{
	size_t at = (size_t)(hash >> 1) % search->capacity;

	for (; search->tried[at] != 0; at = (at + 1) % search->capacity) {
		if (search->tried[at] == hash)
			return false;
	}
	search->tried[at] = hash;
	return true;
}

static bool is_new(struct search *search, uint64_t set, const struct state *state)
{
	uint64_t hash = hash_add(hash_add(set, (uint64_t)state->value), state->version);

	if (2 * search->tried_count >= search->capacity) {
		uint64_t *old = search->tried;
		size_t size = search->capacity;

		search->capacity = 4 * size + 255;
		search->tried = mem_alloc(search->capacity * sizeof(*old));
		for (size_t i = 0; i < size; i++) {
			if (old[i] != 0)
				insert(search, old[i]);
		}
		free(old);
	}
	if (!insert(search, hash_add(hash + state->told, (uint64_t)state->safe_until) | 1))
		return false;
	search->tried_count++;
	return true;
}

static bool would_write(const struct act *act, int64_t value)
{
	switch (act->verb) {
	case VERB_GET:
		return false;
	case VERB_CLAIM:
		return value == 0;
	case VERB_TAKE:
	case VERB_RENEW:
		return value != 0;
	case VERB_SWAP:
	case VERB_RELEASE:
		return value != 0 && value == act->expected;
	default:
		return true;
	}
}

static bool take_version(struct state *state, uint64_t version)
{
	if (version == 0)
		return true;
	if (state->told ? version != state->version : version <= state->version)
		return false;
	state->version = version;
	state->told = true;
	return true;
}

/* False if the act cannot come next. One whose outcome is unknown is placed only to write. */
static bool apply(const struct act *act, struct state *state)
{
	bool writes = would_write(act, state->value);
	bool deletes = act->verb == VERB_TAKE || act->verb == VERB_RELEASE;

	if (act->ended == NEVER ? !writes
	                        : act->found != state->value || act->wrote != writes ||
	                                  !take_version(state, act->found_version))
		return false;
	if (!writes)
		return true;
	if (act->verb != VERB_INCR || state->value == 0)
		state->safe_until = act->ttl > 0 && !deletes ? act->began + act->ttl : NEVER;
	if (act->verb == VERB_RENEW)
		return true;
	state->value = deletes ? 0 : act->value + (act->verb == VERB_INCR ? state->value : 0);
	state->told = false;
	return take_version(state, act->version);
}

/* NOLINTNEXTLINE(misc-no-recursion): one level for each act or expiry */
static bool extend(struct search *search, uint64_t set, struct state state)
{
	usec_t limit = NEVER; /* the next act must take effect by then */

	for (size_t i = 0; i < search->count && search->acts[i].began <= limit; i++) {
		if (!search->placed[i])
			limit = MIN(limit, search->acts[i].ended);
	}
	if (limit == NEVER)
		return true;
	if (!is_new(search, set, &state))
		return false;
	for (int unknown = 0; unknown <= 1; unknown++) {
		for (size_t i = 0; i < search->count && search->acts[i].began <= limit; i++) {
			struct state next = state;

			if (search->placed[i] || (search->acts[i].ended == NEVER) != unknown ||
			    !apply(&search->acts[i], &next))
				continue;
			search->placed[i] = true;
			if (extend(search, set ^ hash_mix(i + 1), next))
				return true;
			search->placed[i] = false;
		}
		if (!unknown && state.safe_until <= limit &&
		    extend(search, set, (struct state){ 0, state.version, false, NEVER }))
			return true;
	}
	return false;
}

bool is_linearizable(const struct act *acts, size_t count)
{
	struct search search = { .acts = acts, .count = count, .placed = mem_alloc(count + 1) };
	bool found = extend(&search, 0, (struct state){ .safe_until = NEVER });

	free(search.placed);
	free(search.tried);
	return found;
}

void print_acts(const struct act *acts, size_t count)
{
	static const char *const verbs[VERBS] = { "get",  "put",     "take", "claim",
		                                  "swap", "release", "incr", "renew" };

	for (const struct act *act = acts; act < acts + count; act++) {
		printf("  %11.6f n%zu %-7s %" PRId64 " (if %" PRId64 ", for %.3f s): ",
		       (double)act->began / SECOND, act->node, verbs[act->verb], act->value,
		       act->expected, (double)act->ttl / SECOND);
		if (act->ended == NEVER)
			printf("unknown\n");
		else
			printf("found %" PRId64 " v%" PRIu64 ", %s v%" PRIu64 ", at %.6f\n",
			       act->found, act->found_version, act->wrote ? "wrote" : "no write",
			       act->version, (double)act->ended / SECOND);
	}
}
