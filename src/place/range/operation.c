#include "place/range/operation.h"

static void begin(struct operation *operation)
{
	struct table *table = operation->table;

	if (!table) {
		operation->kind->fail(operation, OUTCOME_NO_ROOM, REASON_TOO_MANY_TABLES);
		return;
	}
	operation->version = table->definition.version;
	if (table->zoning)
		operation->kind->begin(operation);
	else if (!operation->looked_up)
		operation_look_up(operation, begin);
	else if (!table_exists(table))
		operation->kind->fail(operation, OUTCOME_NOT_FOUND, REASON_NO_TABLE);
	else
		operation_refuse(operation,
		                 table->definition.too_new ? REASON_TOO_NEW : REASON_NOT_RANGE);
}

static void run_next(void *arg)
{
	struct operation *operation = arg;
	const struct table *table = operation->table;

	if (table && version_compare(table->definition.version, operation->version) == 0)
		operation->next(operation);
	else
		begin(operation);
}

void operation_schedule(struct operation *operation, operation_step *next, usec_t delay)
{
	operation->next = next;
	timer_start(&operation->timer, delay);
}

static void take_lookup(void *arg, enum outcome outcome, const char *reason)
{
	struct operation *operation = arg;

	operation->looked_up = true;
	if (outcome == OUTCOME_OK || outcome == OUTCOME_NOT_FOUND)
		timer_start(&operation->timer, 0);
	else
		operation->kind->fail(operation, outcome, reason);
}

void operation_look_up(struct operation *operation, operation_step *next)
{
	operation->next = next;
	meta_lookup(&operation->lookup, operation->table, false, take_lookup, operation);
}

void operation_refuse(struct operation *operation, const char *reason)
{
	if (operation->looked_up)
		operation->kind->fail(operation, OUTCOME_INVALID, reason);
	else
		operation_look_up(operation, begin);
}

void operation_start(struct operation *operation, const struct operation_kind *kind,
                     struct place *place, const char *table)
{
	operation->kind = kind;
	operation->place = place;
	operation->table = catalog_open(place, table);
	if (operation->table)
		table_hold(operation->table);
	task_begin(place, &operation->task, kind->destroy, operation);
	timer_init(&operation->timer, place->timers, run_next, operation);
	operation_schedule(operation, begin, 0);
}

void operation_end(struct operation *operation)
{
	meta_cancel(&operation->lookup);
	timer_stop(&operation->timer);
	task_end(operation->place, &operation->task);
	if (operation->table)
		table_release(operation->table);
}
