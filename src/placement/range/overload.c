#include "placement/range/overload.h"

#include "base/backoff.h"
#include "placement/range/rebalance.h"

/* Fewer rows than this are no burden, however they lie. */
#define LOAD_FLOOR 256

/* A node counts again when it has stored this part of its limit. */
#define RECOUNT_DIVISOR 8

/* Lets a burst of inserts end first. */
#define CHECK_DELAY (10 * SECOND)

#define RETRY_DELAY_MAX (6 * HOUR)

uint64_t overload_limit(const struct zoning *zoning)
{
	const struct table *table = zoning->table;
	uint64_t nodes = MIN(route_mesh_size(table->place->route), ZONES_MAX);

	if (nodes <= table_option(table, OPTION_COPIES))
		return UINT64_MAX;
	return MAX(2 * zoning->rows * table_option(table, OPTION_COPIES) / nodes, LOAD_FLOOR);
}

static void check_after(struct zoning *zoning, usec_t delay)
{
	timer_start_within(&zoning->check_timer,
	                   delay + rng_between(zoning->table->place->rng, 0, CHECK_DELAY / 4));
}

static void take_verdict(void *arg, enum outcome outcome, const char *reason,
                         const struct balance_report *balance)
{
	struct table *table = arg;
	struct zoning *zoning = zoning_of(table);

	if (!zoning)
		return;
	zoning->appealing = false;
	if (outcome != OUTCOME_OK) {
		log_info("cannot rebalance %s: %s", table->name, reason);
		zoning->retry_delay = backoff_next(zoning->retry_delay, MINUTE, RETRY_DELAY_MAX);
	} else {
		zoning->retry_delay = 0;
	}
	if (zoning->retry_delay > 0 || balance->ask_again_in > 0)
		check_after(zoning, zoning->retry_delay + balance->ask_again_in);
	else if (zoning->writes > 0)
		overload_review(table);
}

static void check(void *arg)
{
	struct zoning *zoning = arg;
	struct table *table = zoning->table;
	struct id_range all = range_of_slots(0, UINT64_MAX);

	if (zoning->appealing || table_option(table, OPTION_REBALANCE) != REBALANCE_AUTO)
		return;
	zoning->load = shelf_usage(table->shelf, &all).records;
	zoning->writes = 0;
	zoning->appealing = zoning->load > overload_limit(zoning);
	if (zoning->appealing)
		rebalance_appeal(table, zoning->load, take_verdict, table);
}

void overload_init(struct zoning *zoning)
{
	timer_init(&zoning->check_timer, zoning->table->place->timers, check, zoning);
}

void overload_check_later(struct zoning *zoning)
{
	if (!shelf_is_empty(zoning->table->shelf))
		check_after(zoning, CHECK_DELAY);
}

void overload_review(struct table *table)
{
	struct zoning *zoning = zoning_of(table);

	if (zoning->load + zoning->writes > overload_limit(zoning))
		overload_check_later(zoning);
}

void overload_note_write(struct table *table)
{
	struct zoning *zoning = zoning_of(table);

	if (++zoning->writes % (overload_limit(zoning) / RECOUNT_DIVISOR) == 0)
		overload_review(table);
}
