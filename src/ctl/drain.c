/* drain. */
#include <inttypes.h>
#include <time.h>

#include "base/clock.h"
#include "ctl/action.h"

#define POLL_INTERVAL (100 * MILLISECOND)

static const struct output_field drain_fields[] = {
	{ .key = "draining", .type = FIELD_FLAG },
	{ .key = "shards_held", .type = FIELD_NUMBER },
	{ .key = "shards_owed", .type = FIELD_NUMBER },
	{ 0 },
};

static struct reply ask(struct context *context, const char *word)
{
	connection_word(&context->connection, "DCS.DRAIN");
	if (word)
		connection_word(&context->connection, word);
	return connection_ask(&context->connection);
}

/* A large shard takes as long as it takes, unless the user has set a limit. */
static struct reply await_hand_over(struct context *context)
{
	usec_t limit = context->arguments.flags[FLAG_TIMEOUT] ? context->connection.timeout : 0;
	usec_t deadline = limit > 0 ? clock_now() + limit : NEVER;
	struct reply reply = ask(context, "ON");

	while (reply_field(reply, "shards_owed").integer > 0 && clock_now() < deadline) {
		nanosleep(&(struct timespec){ .tv_nsec = POLL_INTERVAL * 1000 }, NULL);
		reply = ask(context, NULL);
	}
	return reply;
}

enum exit_status do_drain(struct context *context)
{
	bool off = context->arguments.count > 0;

	if (off && strcmp(context->arguments.words[0], "off") != 0)
		fail(EXIT_USAGE, "usage: dcsctl drain [off]");

	struct reply reply = off ? ask(context, "OFF") : await_hand_over(context);
	int64_t owed = reply_field(reply, "shards_owed").integer;
	int64_t held = reply_field(reply, "shards_held").integer;

	if (context->output.json)
		output_record(&context->output, reply, drain_fields);
	if (!off && owed > 0)
		fail(EXIT_UNAVAILABLE,
		     "shards still being handed over: %" PRId64
		     "; run 'dcsctl drain' again to wait",
		     owed);
	if (!off && held > 0)
		fail(EXIT_UNAVAILABLE,
		     "shards that too few other nodes could take: %" PRId64
		     "; add a node, or lower --copies with 'dcsctl table set'. This node goes on "
		     "draining until 'dcsctl drain off'",
		     held);
	return EXIT_DONE;
}
