/* take and incr, and put and del with a condition. */
#include <inttypes.h>
#include <stdio.h>

#include "base/units.h"
#include "ctl/updates.h"

static const struct output_field written_fields[] = {
	{ .key = "name", .type = FIELD_BYTES },
	{ .key = "ttl_ms", .type = FIELD_DURATION },
	{ .key = "version", .type = FIELD_TEXT },
	{ 0 },
};

static const struct output_field sum_fields[] = {
	{ .key = "name", .type = FIELD_BYTES },
	{ .key = "value", .type = FIELD_NUMBER },
	{ .key = "ttl_ms", .type = FIELD_DURATION },
	{ .key = "version", .type = FIELD_TEXT },
	{ 0 },
};

static void send_version(struct context *context)
{
	connection_word(&context->connection, "IFVERSION");
	connection_word(&context->connection, context->arguments.flags[FLAG_IF_VERSION]);
}

enum exit_status put_if(struct context *context)
{
	const char *const *flags = context->arguments.flags;

	if (flags[FLAG_IF_ABSENT] && flags[FLAG_IF_VERSION])
		fail(EXIT_USAGE, "a name with a version is not absent; leave out one condition");
	send_write(context, "DCS.PUT");
	if (flags[FLAG_IF_ABSENT])
		connection_word(&context->connection, "NX");
	else
		send_version(context);

	struct reply reply = connection_ask(&context->connection);

	if (context->output.json)
		output_record(&context->output, reply, written_fields);
	return EXIT_DONE;
}

static struct reply take(struct context *context)
{
	connection_word(&context->connection, "DCS.TAKE");
	connection_word(&context->connection, context->arguments.words[0]);
	if (context->arguments.flags[FLAG_IF_VERSION])
		send_version(context);
	return connection_ask(&context->connection);
}

enum exit_status del_if(struct context *context)
{
	take(context);
	output_done(&context->output);
	return EXIT_DONE;
}

enum exit_status do_take(struct context *context)
{
	print_value(context, take(context));
	return EXIT_DONE;
}

enum exit_status do_incr(struct context *context)
{
	char **words = context->arguments.words;
	const char *by = words[1] ? words[1] + (words[1][0] == '+') : "1";
	int64_t number;

	if (!parse_integer(bytes_of_string(by), &number))
		fail(EXIT_USAGE, "BY must be a whole number of 64 bits, such as 5 or -1, not '%s'",
		     words[1]);
	connection_word(&context->connection, "DCS.INCR");
	connection_word(&context->connection, words[0]);
	connection_word(&context->connection, by);

	struct reply reply = connection_ask(&context->connection);

	if (context->output.json)
		output_record(&context->output, reply, sum_fields);
	else
		printf("%" PRId64 "\n", reply_field(reply, "value").integer);
	return EXIT_DONE;
}
