#include "table/conflict.h"

#include <inttypes.h>
#include <stdio.h>

#include "table/lookup.h"
#include "trust/proof.h"

#define ASIDE_INFIX ".apart-"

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

	if (own->for_watch && table_store_is_empty(table->local))
		return false;
	/* After more drops than it remembers, it may descend from this one all the same. */
	return table_exists(table) && other->state != TABLE_DROPPED && other->birth != own->birth &&
	       is_established(table) && !definition_voids(other, own->birth) &&
	       other->dropped_count < DROPS_REMEMBERED &&
	       (options_are_strict(&own->options) ||
	        !options_equal(&other->options, &own->options));
}

bool conflict_keeps_apart(const struct table *table, const struct definition *other)
{
	const struct definition *own = &table->definition;

	return table_exists(table) && other->state != TABLE_DROPPED && other->birth != own->birth &&
	       !definition_voids(other, own->birth) &&
	       (options_are_strict(&own->options) || options_are_strict(&other->options));
}

void conflict_set_aside(struct table *table)
{
	struct id_range all = range_of_slots(0, UINT64_MAX);
	char name[TABLE_NAME_MAX + 1];
	struct table *aside = NULL;
	uint64_t birth = table->definition.birth;

	snprintf(name, sizeof(name), "%.49s" ASIDE_INFIX "%08" PRIx32, table->name,
	         (uint32_t)birth);
	table_hold(table);
	if (table_store_usage(table->local, &all).records > 0)
		aside = catalog_open(table->core, name);
	table_release(table);
	if (aside && !table_exists(aside)) {
		log_warning("table %s was also made elsewhere; this one goes on as %s", table->name,
		            name);
		struct definition same = table->definition;

		/* Its signatures are for the old name. */
		same.options.value[OPTION_WRITERS] = WRITERS_MEMBERS;
		definition_seal(&same);
		table_store_move(table->local, aside->local);
		table->definition.birth = 0;
		table_learn(aside, buf_bytes(&same.encoded));
		buf_free(&same.encoded);
		table->definition.birth = birth;
		table_refresh(aside, 0);
		/* It has been dropped already. */
		if (!table_exists(aside))
			table_store_clear(aside->local);
	}
	table_store_clear(table->local);
}

bool conflict_is_renamed(const struct table *table, const struct definition *other)
{
	if (!options_are_strict(&other->options) || other->birth == table->definition.birth)
		return false;
	for (struct table *each = catalog_first(table->core); each; each = catalog_next(each)) {
		if (table_exists(each) && each->definition.birth == other->birth)
			return true;
	}
	return false;
}

const struct table *conflicts_find_aside(struct core *core)
{
	struct table *table = catalog_first(core);

	while (table && !(table_exists(table) && strstr(table->name, ASIDE_INFIX)))
		table = catalog_next(table);
	return table;
}

bool conflict_is_won(const struct table *table, const struct definition *other)
{
	/* Release 0.1.0 does not say who declared a table. That may have been this very mesh. */
	if (other->backers == 0 && other->state > table->definition.state)
		return false;
	return table->placement && !conflict_keeps_apart(table, other) &&
	       !table_store_is_empty(table->local) &&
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
