/*
 * Rebalancing that starts by itself, from the most loaded nodes (DIM, section 3.1). A node counts
 * its rows when it has stored many, or the mesh has grown. A table that is left alone causes no
 * work.
 */
#include "base/backoff.h"
#include "placement/range/range.h"
#include "placement/range/rebalance.h"

/* Fewer rows than this are no burden, however they lie. */
#define LOAD_FLOOR 256

/* A node counts again when it has stored this part of its limit. */
#define RECOUNT_DIVISOR 8

/* Lets a burst of inserts end first. */
#define CHECK_DELAY (10 * SECOND)

#define RETRY_DELAY_MAX (6 * HOUR)

uint64_t overload_limit(const struct range_table *state)
{
	const struct table *table = state->table;
	uint64_t nodes = MIN(route_mesh_size(table->core->route), ZONES_MAX);

	if (nodes <= table_option(table, OPTION_COPIES))
		return UINT64_MAX;
	return MAX(2 * state->rows * table_option(table, OPTION_COPIES) / nodes, LOAD_FLOOR);
}

static void check_after(struct range_table *state, usec_t delay)
{
	timer_start_within(&state->check_timer,
	                   delay + rng_between(state->table->core->rng, 0, CHECK_DELAY / 4));
}

static void take_verdict(void *arg, enum outcome outcome, const char *reason,
                         const struct balance_report *balance)
{
	struct table *table = arg;
	struct range_table *state = range_table_of(table);

	if (!state)
		return;
	state->appealing = false;
	if (outcome != OUTCOME_OK) {
		log_info("cannot rebalance %s: %s", table->name, reason);
		state->retry_delay = backoff_next(state->retry_delay, MINUTE, RETRY_DELAY_MAX);
	} else {
		state->retry_delay = 0;
	}
	if (state->retry_delay > 0 || balance->ask_again_in > 0)
		check_after(state, state->retry_delay + balance->ask_again_in);
	else if (state->writes > 0)
		overload_review(table);
}

static void check(void *arg)
{
	struct range_table *state = arg;
	struct table *table = state->table;
	struct id_range all = range_of_slots(0, UINT64_MAX);

	if (state->appealing || table_option(table, OPTION_REBALANCE) != REBALANCE_AUTO)
		return;
	state->load = table_store_usage(table->local, &all).records;
	state->writes = 0;
	state->appealing = state->load > overload_limit(state);
	if (state->appealing)
		rebalance_appeal(table, state->load, take_verdict, table);
}

void overload_init(struct range_table *state)
{
	timer_init(&state->check_timer, state->table->core->timers, check, state);
}

void overload_check_later(struct range_table *state)
{
	if (!table_store_is_empty(state->table->local))
		check_after(state, CHECK_DELAY);
}

void overload_review(struct table *table)
{
	struct range_table *state = range_table_of(table);

	if (state->load + state->writes > overload_limit(state))
		overload_check_later(state);
}

void overload_note_write(struct table *table)
{
	struct range_table *state = range_table_of(table);

	if (++state->writes % (overload_limit(state) / RECOUNT_DIVISOR) == 0)
		overload_review(table);
}
