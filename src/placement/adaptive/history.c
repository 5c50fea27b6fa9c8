#include "placement/adaptive/history.h"

/* Fewer operations than these say too little about the mix, and about where the clients are. */
#define OPERATIONS_FOR_MIX    48
#define OPERATIONS_FOR_PLACES 2048

/* A window may overrule a view that was chosen on this many times as much. */
#define BASIS_DIVISOR 4

static bool mostly_writes(const struct profile *profile)
{
	return profile->writes > profile->reads;
}

void history_take(struct history *history, struct core *core, const struct stats_report *report)
{
	if (report->turned && mostly_writes(&report->profile) != mostly_writes(&history->trend)) {
		history_close_window(history, core);
		history_restart_trend(history, core);
	}
	profile_merge(&history->window, &report->profile, history->precise, core->rng);
	if (!history->precise)
		profile_merge(&history->trend, &report->profile, false, core->rng);
}

static bool has_turned(const struct history *history, const struct rates *basis)
{
	return mostly_writes(&history->window) != (basis->writes > basis->reads);
}

bool history_suffices(const struct history *history, const struct rates *basis)
{
	uint64_t operations = profile_operations(&history->window);

	return operations >= OPERATIONS_FOR_MIX &&
	       (has_turned(history, basis) || operations >= OPERATIONS_FOR_PLACES ||
	        BASIS_DIVISOR * operations >= basis->reads + basis->writes);
}

/* A holder's reports come half as often each time, up to a limit. */
bool history_is_thorough(const struct history *history, const struct rates *basis, size_t holders)
{
	uint64_t operations = profile_operations(&history->window);

	return has_turned(history, basis) ||
	       2 * operations >= profile_operations(&history->trend) ||
	       2 * operations >= holders * REPORT_EVERY_MAX;
}

void history_close_window(struct history *history, struct core *core)
{
	history->closed_cost = history_cost(history);
	history->closed_operations = history_operations(history);
	profile_free(&history->window);
	history->window_cost = 0;
	history->window_began = core_now(core);
}

void history_restart_trend(struct history *history, struct core *core)
{
	profile_free(&history->trend);
	profile_merge(&history->trend, &history->window, false, core->rng);
	history->trend_began = history->window_began;
}

void history_free(struct history *history)
{
	profile_free(&history->window);
	profile_free(&history->trend);
}
