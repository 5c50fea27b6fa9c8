/*
 * A node that is cut off from the meta table, and has not heard of a table, makes it anew at the
 * first put. So each node passes a strict table's definition to its neighbours, and keeps it.
 */
#include "placement/strict/internal.h"

#define ANNOUNCE_DELAY SECOND

void announce_table(struct table *table)
{
	struct buf message = { 0 };

	table_write_definition(&message, table);
	route_broadcast(table->core->route, buf_bytes(&message));
	buf_free(&message);
}

static void announce_all(void *core)
{
	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		if (strict_of(table))
			announce_table(table);
	}
}

void announce_met(struct core *core)
{
	timer_start_within(&strict_node_of(core)->announcement, ANNOUNCE_DELAY);
}

/* A rumour of gossip begins alike, and goes on. */
void announce_hear(struct core *core, UNUSED uint64_t from, struct bytes message)
{
	struct cursor in = cursor_of(message);
	char name[TABLE_NAME_MAX + 1];
	struct definition theirs;

	cursor_string(&in, name, sizeof(name));

	struct bytes encoded = cursor_blob(&in, DEFINITION_SIZE_MAX);

	if (in.failed || cursor_more(&in) || !definition_decode(&theirs, encoded))
		return;

	bool strict = options_are_strict(&theirs.options);
	struct table *table = (strict ? catalog_open : catalog_find)(core, name);

	if (table && version_compare(theirs.version, table->definition.version) < 0)
		announce_table(table);
	else if (table)
		table_learn(table, encoded);
	buf_free(&theirs.encoded);
}

void announce_init(struct core *core)
{
	timer_init(&strict_node_of(core)->announcement, core->timers, announce_all, core);
}
