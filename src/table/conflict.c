#include "table/conflict.h"

#include "table/lookup.h"

/* A mesh that has gained no node for this long has settled any earlier conflict. */
#define AGREEMENT_TIME (10 * SECOND)

/* A node that has no records of the table would not hear that it has been set. */
#define REPORT_TIME HOUR

/* Two that were made at once in one mesh are no conflict: their order decides. */
static bool is_established(const struct table *table)
{
	return table->known_since < MAX(table->core->gained_at, table->core->met_at) ||
	       core_now(table->core) >= table->known_since + SETTLE_TIME;
}

bool conflict_exists(const struct table *table, const struct definition *other)
{
	const struct definition *own = &table->definition;

	/* After more drops than it remembers, it may descend from this one all the same. */
	return table_exists(table) && other->state != TABLE_DROPPED && other->birth != own->birth &&
	       is_established(table) && !definition_voids(other, own->birth) &&
	       other->dropped_count < DROPS_REMEMBERED &&
	       !options_equal(&other->options, &own->options);
}

bool conflict_is_won(const struct table *table, const struct definition *other)
{
	/* Release 0.1.0 does not say who declared a table. That may have been this very mesh. */
	if (other->backers == 0 && other->state > table->definition.state)
		return false;
	return table->placement && !table_store_is_empty(table->local) &&
	       table->agreed_by / 2 >= MAX(other->backers, 1) &&
	       2 * table->agreed_by > route_mesh_size(table->core->route);
}

void conflict_note(struct table *table, const struct definition *next)
{
	usec_t now = core_now(table->core);

	table->conflict_until = 0;
	if (conflict_exists(table, next)) {
		log_warning("table %s was also made elsewhere, and takes those options",
		            table->name);
		table->conflict_until = now + REPORT_TIME;
	}
	if (next->birth != table->definition.birth) {
		table->known_since = now;
		table->agreed_by = 0;
	}
}

void conflicts_expect(struct core *core, size_t members)
{
	bool agreed = core_now(core) >= core->gained_at + AGREEMENT_TIME;

	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		if (agreed)
			table->agreed_by = members;
		/* This node is the newcomer, and should hear if its definition is overruled. */
		if (members == 1 && table->definition.state == TABLE_DECLARED &&
		    table->known_since > core->gained_at)
			table_refresh(table, SETTLE_TIME);
	}
}

bool conflict_is_open(const struct table *table)
{
	return core_now(table->core) < table->conflict_until || table->definition.upheld;
}

const struct table *conflicts_find(struct core *core)
{
	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		if (core_now(core) < table->conflict_until ||
		    (table->definition.upheld && !table_store_is_empty(table->local)))
			return table;
	}
	return NULL;
}
