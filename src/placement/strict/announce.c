/*
 * A node that is cut off from the meta table, and has not heard of a table, makes it anew at the
 * first put. So each node passes a strict table's definition to its neighbours, and keeps it.
 */
#include "placement/strict/internal.h"

/* A broadcast may be lost, so it is repeated, each time after four times as long. */
#define FIRST_PAUSE (100 * MILLISECOND)
#define LAST_PAUSE  (7 * SECOND)

/* A newcomer has several neighbours, as a rule, and each tells it twice. */
#define MEETING_DELAY (200 * MILLISECOND)
#define MEETING_PAUSE (2 * SECOND)

static void broadcast(struct table *table)
{
	struct buf message = { 0 };

	table_write_definition(&message, table);
	route_broadcast(table->core->route, buf_bytes(&message));
	buf_free(&message);
}

static void repeat(void *table)
{
	struct strict_table *strict = strict_of(table);

	broadcast(table);
	if (strict->pause <= LAST_PAUSE)
		timer_start(&strict->announcement, strict->pause);
	strict->pause *= 4;
}

void announce_init(struct table *table)
{
	timer_init(&strict_of(table)->announcement, table->core->timers, repeat, table);
}

void announce_table(struct table *table)
{
	if (!strict_of(table)) {
		broadcast(table);
		return;
	}
	strict_of(table)->pause = FIRST_PAUSE;
	repeat(table);
}

void announce_met(struct core *core)
{
	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		struct strict_table *strict = strict_of(table);

		if (!strict)
			continue;
		strict->pause = MIN(strict->pause, MEETING_PAUSE);
		timer_start_within(&strict->announcement, MEETING_DELAY);
	}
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
		broadcast(table);
	else if (table)
		table_learn(table, encoded);
	buf_free(&theirs.encoded);
}
