/*
 * What a planner has heard of an epoch's traffic. The *window* is the part since it last found the
 * layout good. That may have reports from only some holders, and so from one part of the mesh, so
 * the next hashed epoch is laid out for the *trend*: all of it since the traffic last changed.
 */
#ifndef PLACEMENT_ADAPTIVE_HISTORY_H
#define PLACEMENT_ADAPTIVE_HISTORY_H

#include "core/core.h"
#include "placement/adaptive/reporter.h"

/* Start from a zeroed one, with the two times set. */
struct history {
	struct profile window, trend;
	bool precise; /* holders are chosen from the window, and the trend is not kept */
	usec_t window_began, trend_began;
	uint64_t window_cost; /* in bytes times hops, when the planner last estimated it */

	/* Of the closed windows. */
	uint64_t closed_cost, closed_operations;
};

void history_take(struct history *history, struct core *core, const struct stats_report *report);

/* Whether the window says enough to overrule a view that was chosen on these rates. */
bool history_suffices(const struct history *history, const struct rates *basis);

/* Whether it also has the share of those among so many holders that are seldom asked. */
bool history_is_thorough(const struct history *history, const struct rates *basis, size_t holders);

void history_close_window(struct history *history, struct core *core);

/* The traffic has changed, so what came before the window says nothing about what is to come. */
void history_restart_trend(struct history *history, struct core *core);

void history_free(struct history *history);

static inline uint64_t history_operations(const struct history *history)
{
	return history->closed_operations + profile_operations(&history->window);
}

static inline uint64_t history_cost(const struct history *history)
{
	return history->closed_cost + history->window_cost;
}

#endif
