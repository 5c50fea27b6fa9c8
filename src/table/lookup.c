#include "table/lookup.h"

#include "base/memory.h"
#include "table/internal.h"

#define RETRY_DELAY (5 * SECOND)

struct lookup {
	struct task task;
	struct table *table;
	TAILQ_HEAD(, lookup_wait) waits;
	struct timer timer;
	bool again; /* another round is due, though nobody waits for it */
};

void lookup_cancel(struct lookup_wait *wait)
{
	if (wait->table)
		TAILQ_REMOVE(&wait->table->lookup->waits, wait, entry);
	wait->table = NULL;
}

static void free_lookup(void *arg)
{
	struct lookup *lookup = arg;
	struct lookup_wait *wait;

	while ((wait = TAILQ_FIRST(&lookup->waits)))
		lookup_cancel(wait);
	timer_stop(&lookup->timer);

	lookup->table->lookup = NULL;
	table_release(lookup->table);
	task_end(lookup->table->core, &lookup->task);
	free(lookup);
}

void lookup_end_round(struct table *table, enum outcome outcome, const char *reason)
{
	struct lookup *lookup = table->lookup;
	struct lookup_wait *wait;

	if (outcome != OUTCOME_OK && table_has_replicas(table))
		table_refresh(table, RETRY_DELAY);
	if (outcome == OUTCOME_OK)
		table->agreed_by = route_mesh_size(table->core->route);
	if (outcome == OUTCOME_OK && !table_exists(table)) {
		outcome = OUTCOME_NOT_FOUND;
		reason = REASON_NO_TABLE;
	}
	while ((wait = TAILQ_FIRST(&lookup->waits)) && wait->in_round) {
		lookup_cancel(wait);
		wait->done(wait->arg, outcome, reason);
	}
	if (wait || lookup->again)
		timer_start(&lookup->timer, 0);
	else
		free_lookup(lookup);
}

enum creation lookup_creates(const struct table *table)
{
	const struct lookup_wait *wait;
	enum creation create = CREATE_NONE;

	TAILQ_FOREACH (wait, &table->lookup->waits, entry) {
		if (wait->in_round && !table_exists(table))
			create = MAX(create, wait->create);
	}
	return create;
}

static void start_round(void *arg)
{
	struct lookup *lookup = arg;
	struct lookup_wait *wait;

	TAILQ_FOREACH (wait, &lookup->waits, entry)
		wait->in_round = true;
	lookup->again = false;
	if (table_is_meta(lookup->table))
		lookup_end_round(lookup->table, OUTCOME_OK, NULL);
	else
		lookup->table->core->catalog->resolve(lookup->table);
}

static struct lookup *open_lookup(struct table *table)
{
	if (table->lookup)
		return table->lookup;

	struct lookup *lookup = mem_alloc(sizeof(*lookup));

	lookup->table = table_hold(table);
	TAILQ_INIT(&lookup->waits);
	task_begin(table->core, &lookup->task, free_lookup, lookup);
	timer_init(&lookup->timer, table->core->timers, start_round, lookup);
	timer_start(&lookup->timer, 0);
	table->lookup = lookup;
	return lookup;
}

void table_lookup(struct lookup_wait *wait, struct table *table, enum creation create,
                  outcome_done *done, void *arg)
{
	struct lookup *lookup = open_lookup(table);

	*wait = (struct lookup_wait){ .table = table, .create = create, .done = done, .arg = arg };
	TAILQ_INSERT_TAIL(&lookup->waits, wait, entry);
}

void table_refresh(struct table *table, usec_t delay)
{
	usec_t now = core_now(table->core);

	if (table_is_meta(table))
		return;
	table->refresh_until = MAX(table->refresh_until, now + delay);
	table->refresh_due = true;
	timer_start_within(&table->core->catalog->refresh_timer, delay);
}

/* Of many refreshes that are due, only the earliest and the latest are carried out. */
static void refresh_tables(void *arg)
{
	struct core *core = arg;

	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		if (!table->refresh_due)
			continue;
		open_lookup(table)->again = true;
		table->refresh_due = table->refresh_until > core_now(core);
		if (table->refresh_due)
			timer_start_within(&core->catalog->refresh_timer,
			                   table->refresh_until - core_now(core));
	}
}

void lookups_init(struct core *core, table_resolver *resolve)
{
	core->catalog->resolve = resolve;
	timer_init(&core->catalog->refresh_timer, core->timers, refresh_tables, core);
}
