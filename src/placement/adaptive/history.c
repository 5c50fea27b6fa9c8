#include "placement/adaptive/history.h"

/* Fewer operations than these say too little about the mix, and about where the clients are. */
#define OPERATIONS_FOR_MIX    48
#define OPERATIONS_FOR_PLACES 2048

/* A window may overrule a view that was chosen on this many times as much. */
#define BASIS_DIVISOR 4

static bool mostly_writes(const struct tally *tally)
{
	return tally->writes > tally->reads;
}

void evidence_take(struct evidence *evidence, struct place *place, const struct reading *reading)
{
	if (reading->turned && mostly_writes(&reading->tally) != mostly_writes(&evidence->trend)) {
		evidence_close_window(evidence, place);
		evidence_restart_trend(evidence, place);
	}
	tally_merge(&evidence->window, &reading->tally, place->rng);
	tally_merge(&evidence->trend, &reading->tally, place->rng);
}

static bool has_turned(const struct evidence *evidence, const struct rates *basis)
{
	return mostly_writes(&evidence->window) != (basis->writes > basis->reads);
}

bool evidence_suffices(const struct evidence *evidence, const struct rates *basis)
{
	uint64_t operations = tally_operations(&evidence->window);

	return operations >= OPERATIONS_FOR_MIX &&
	       (has_turned(evidence, basis) || operations >= OPERATIONS_FOR_PLACES ||
	        BASIS_DIVISOR * operations >= basis->reads + basis->writes);
}

/* A holder's readings come half as often each time, up to a limit. */
bool evidence_is_thorough(const struct evidence *evidence, const struct rates *basis,
                          size_t holders)
{
	uint64_t operations = tally_operations(&evidence->window);

	return has_turned(evidence, basis) ||
	       2 * operations >= tally_operations(&evidence->trend) ||
	       2 * operations >= holders * REPORT_EVERY_MAX;
}

void evidence_close_window(struct evidence *evidence, struct place *place)
{
	evidence->closed_cost = evidence_cost(evidence);
	evidence->closed_operations = evidence_operations(evidence);
	tally_free(&evidence->window);
	evidence->window_cost = 0;
	evidence->window_began = place_now(place);
}

void evidence_restart_trend(struct evidence *evidence, struct place *place)
{
	tally_free(&evidence->trend);
	tally_merge(&evidence->trend, &evidence->window, place->rng);
	evidence->trend_began = evidence->window_began;
}

void evidence_free(struct evidence *evidence)
{
	tally_free(&evidence->window);
	tally_free(&evidence->trend);
}
