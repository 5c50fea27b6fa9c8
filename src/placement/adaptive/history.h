/*
 * What a steward has heard of an epoch's traffic. The *window* is the part since it last found the
 * layout good. That may have readings from only some holders, and so from one part of the mesh, so
 * the next epoch is laid out for the *trend*: all of it since the traffic last changed.
 */
#ifndef PLACEMENT_ADAPTIVE_HISTORY_H
#define PLACEMENT_ADAPTIVE_HISTORY_H

#include "core/core.h"
#include "placement/adaptive/reporter.h"

/* Start from a zeroed one, with the two times set. */
struct evidence {
	struct tally window, trend;
	usec_t window_began, trend_began;
	uint64_t window_cost; /* in bytes times hops, when the steward last reckoned it */

	/* Of the closed windows. */
	uint64_t closed_cost, closed_operations;
};

void evidence_take(struct evidence *evidence, struct place *place, const struct reading *reading);

/* Whether the window says enough to overrule a view that was chosen on these rates. */
bool evidence_suffices(const struct evidence *evidence, const struct rates *basis);

/* Whether it also has the share of those among so many holders that are seldom asked. */
bool evidence_is_thorough(const struct evidence *evidence, const struct rates *basis,
                          size_t holders);

void evidence_close_window(struct evidence *evidence, struct place *place);

/* The traffic has changed, so what came before the window says nothing about what is to come. */
void evidence_restart_trend(struct evidence *evidence, struct place *place);

void evidence_free(struct evidence *evidence);

static inline uint64_t evidence_operations(const struct evidence *evidence)
{
	return evidence->closed_operations + tally_operations(&evidence->window);
}

static inline uint64_t evidence_cost(const struct evidence *evidence)
{
	return evidence->closed_cost + evidence->window_cost;
}

#endif
