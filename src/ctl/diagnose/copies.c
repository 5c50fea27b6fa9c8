/* Finds the shards that have fewer copies than their table asks for. */
#include <inttypes.h>
#include <time.h>

#include "ctl/diagnose/findings.h"

/* A holder that is asked for the first time is not current until it has asked the others. */
#define SECOND_LOOK_SECONDS 2

/* Each table whose holders are silent takes as long as a request may. */
#define FAILURES_MAX 2

struct shortage {
	int64_t copies, fewest;
	size_t shards, of;
	int64_t first; /* the number of one of them */
};

static int64_t count_current(struct reply shard)
{
	int64_t count = 0;

	for (struct reply holders = reply_field(shard, "holder_details"), holder;
	     reply_next(&holders, &holder);)
		count += reply_field(holder, "current").integer;
	return count;
}

static struct shortage shortage_of(struct reply table)
{
	struct shortage shortage = { .copies = reply_field(table, "copies").integer,
		                     .fewest = INT64_MAX };

	for (struct reply shards = reply_field(table, "shard_details"), shard;
	     reply_next(&shards, &shard); shortage.of++) {
		int64_t current = count_current(shard);

		if (current >= shortage.copies || reply_field(shard, "records").integer == 0)
			continue;
		if (shortage.shards++ == 0)
			shortage.first = reply_field(shard, "shard").integer;
		shortage.fewest = MIN(shortage.fewest, current);
	}
	return shortage;
}

static struct reply show(struct connection *connection, struct reply name)
{
	connection_word(connection, "DCS.TABLE");
	connection_word(connection, "SHOW");
	connection_bytes(connection, name.bytes);
	return connection_ask(connection);
}

/* False if it failed for another reason than that the table has just been dropped. */
static bool note_failure(struct findings *findings, struct reply error, const char *what,
                         struct reply name)
{
	struct reply text = { .type = REPLY_STRING };

	if (connection_error(error, &text.bytes) == EXIT_NOT_FOUND)
		return true;
	findings_add(findings, FINDING("unchecked", "mend the problems above, and check again"),
	             "%s%.*s could not be checked: %.*s", what, REPLY_TEXT(name), REPLY_TEXT(text));
	return false;
}

/* False if its holders could not be asked. */
static bool check_table(struct connection *connection, struct reply name, bool *waited,
                        struct findings *findings)
{
	struct reply table = show(connection, name);

	if (shortage_of(table).shards > 0) {
		if (!*waited)
			nanosleep(&(struct timespec){ .tv_sec = SECOND_LOOK_SECONDS }, NULL);
		*waited = true;
		table = show(connection, name);
	}
	if (table.type == REPLY_ERROR)
		return note_failure(findings, table, "table ", name);

	struct shortage shortage = shortage_of(table);

	if (shortage.shards > 0)
		findings_add(findings,
		             FINDING("too-few-copies", "see 'dcsctl table show'; if this lasts, "
		                                       "add nodes or room, or lower --copies"),
		             "table %.*s wants %" PRId64
		             " copies, but %zu of its %zu shards, such as shard %" PRId64
		             ", have as few as %" PRId64,
		             REPLY_TEXT(name), shortage.copies, shortage.shards, shortage.of,
		             shortage.first, shortage.fewest);
	return true;
}

void check_copies(struct connection *connection, bool alone, struct findings *findings)
{
	struct buf store = { 0 };
	unsigned failures = 0;
	bool waited = false;

	if (alone)
		return;
	connection->tolerant = true;
	connection_word(connection, "DCS.TABLE");
	connection_word(connection, "LIST");

	struct reply reply = reply_keep(connection_ask(connection), &store), table;

	if (reply.type == REPLY_ERROR)
		note_failure(findings, reply, "the tables", (struct reply){ 0 });
	for (reply = reply_field(reply, "tables");
	     reply_next(&reply, &table) && failures < FAILURES_MAX;) {
		if (!reply_is(reply_field(table, "placement"), "gossip"))
			failures += !check_table(connection, reply_field(table, "table"), &waited,
			                         findings);
	}
	connection->tolerant = false;
	buf_free(&store);
}
