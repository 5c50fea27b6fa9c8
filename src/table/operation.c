#include "table/operation.h"

#include "rpc/call.h"

#define REASON_UNDECLARED "there is no such range table; one is created with --dim"

void operation_begin(struct operation *operation)
{
	struct table *table = operation->table;

	if (!table) {
		operation->kind->fail(operation, OUTCOME_NO_ROOM, REASON_TOO_MANY_TABLES);
		return;
	}
	operation->version = table->definition.version;
	if (!table_exists(table)) {
		if (operation->creates || !operation->looked_up)
			operation_look_up(operation, operation_begin);
		else if (table->last_lookup == LOOKUP_PARTIAL &&
		         table->definition.encoded.size == 0)
			operation->kind->fail(operation, OUTCOME_UNAVAILABLE, REASON_ABSENT);
		else
			operation->kind->fail(operation, OUTCOME_NOT_FOUND, REASON_NO_TABLE);
		return;
	}

	const char *reason = table->placement ? operation->kind->refuse(operation) : REASON_TOO_NEW;

	if (reason)
		operation_refuse(operation, reason);
	else
		operation->kind->begin(operation);
}

static void take_step(void *arg)
{
	struct operation *operation = arg;
	const struct table *table = operation->table;

	if (table && operation->kind->follows_definition &&
	    version_compare(table->definition.version, operation->version) != 0)
		operation_begin(operation);
	else
		operation->next(operation);
}

NEVER_INLINE void operation_schedule(struct operation *operation, operation_step *next,
                                     usec_t delay)
{
	operation->next = next;
	timer_start(&operation->timer, delay);
}

void operation_await_routing(struct operation *operation, operation_step *next, usec_t limit)
{
	operation->next = next;
	timer_await(&operation->timer, &operation->core->routing, limit);
}

static void take_lookup(void *arg, enum outcome outcome, const char *reason)
{
	struct operation *operation = arg;

	operation->looked_up = true;
	if (outcome == OUTCOME_OK || outcome == OUTCOME_NOT_FOUND)
		take_step(operation);
	else
		operation->kind->fail(operation, outcome, reason);
}

void operation_look_up(struct operation *operation, operation_step *next)
{
	operation->next = next;
	timer_stop(&operation->timer);
	table_lookup(&operation->lookup, operation->table, operation->creates, take_lookup,
	             operation);
}

void operation_refuse(struct operation *operation, const char *reason)
{
	const struct table *table = operation->table;

	if (!operation->looked_up)
		operation_look_up(operation, operation_begin);
	else if (table->last_lookup == LOOKUP_PARTIAL && table->definition.state == TABLE_IMPLICIT)
		operation->kind->fail(operation, OUTCOME_UNAVAILABLE, REASON_ABSENT);
	else if (table->definition.for_watch && strcmp(reason, REASON_NO_ROWS) == 0)
		operation->kind->fail(operation, OUTCOME_NOT_FOUND, REASON_UNDECLARED);
	else
		operation->kind->fail(operation, OUTCOME_INVALID, reason);
}

static void time_out(void *arg)
{
	struct operation *operation = arg;
	struct core *core = operation->core;
	/* Time for one call to fail, and another. */
	usec_t left = operation->due + 2 * calls_queueing(core) - core_now(core);

	if (left > 0)
		timer_start(&operation->deadline, left);
	else
		operation->kind->fail(operation, OUTCOME_UNAVAILABLE, REASON_TIMEOUT);
}

void operation_limit(struct operation *operation, usec_t deadline)
{
	operation->due = deadline;
	timer_start(&operation->deadline, deadline - core_now(operation->core));
}

void operation_start(struct operation *operation, const struct operation_kind *kind,
                     struct core *core, const char *table, usec_t deadline)
{
	operation->kind = kind;
	operation->core = core;
	operation->table = catalog_open(core, table);
	if (operation->table)
		table_hold(operation->table);
	task_begin(core, &operation->task, kind->destroy, operation);
	timer_init(&operation->timer, core->timers, take_step, operation);
	timer_init(&operation->deadline, core->timers, time_out, operation);
	operation_schedule(operation, operation_begin, 0);
	if (deadline != NEVER)
		operation_limit(operation, deadline);
}

void operation_end(struct operation *operation)
{
	lookup_cancel(&operation->lookup);
	timer_stop(&operation->timer);
	timer_stop(&operation->deadline);
	task_end(operation->core, &operation->task);
	if (operation->table)
		table_release(operation->table);
}
