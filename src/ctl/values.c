/* put, get, del and add. */
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "ctl/readings/clauses.h"
#include "ctl/updates.h"
#include "store/record.h"

const struct output_field record_fields[] = {
	{ .key = "name", .label = "name", .type = FIELD_BYTES },
	{ .key = "value", .label = "value", .type = FIELD_BYTES },
	{ .key = "ttl_ms", .type = FIELD_DURATION },
	{ .key = "version", .type = FIELD_TEXT },
	{ .key = "writer", .type = FIELD_TEXT, .rare = true },
	{ .key = "writer_name", .type = FIELD_TEXT, .rare = true },
	{ 0 },
};

const struct output_field timed_record_fields[] = {
	{ .key = "name", .type = FIELD_BYTES },
	{ .key = "value", .type = FIELD_BYTES },
	{ .key = "ttl_ms", .type = FIELD_DURATION },
	{ .key = "version", .type = FIELD_TEXT },
	{ .key = "time", .type = FIELD_TEXT },
	{ .key = "time_ms", .type = FIELD_NUMBER },
	{ .key = "time_unsure", .type = FIELD_FLAG },
	{ .key = "writer", .type = FIELD_TEXT, .rare = true },
	{ .key = "writer_name", .type = FIELD_TEXT, .rare = true },
	{ 0 },
};

static void send_standard_input(struct connection *connection)
{
	struct buf value = { 0 };

	if (isatty(STDIN_FILENO))
		remark("reading the value from the terminal; end it with Ctrl-D");
	value.size = fread(buf_extend(&value, VALUE_MAX + 1), 1, VALUE_MAX + 1, stdin);
	if (ferror(stdin))
		fail(EXIT_USAGE, "cannot read standard input: %s", strerror(errno));
	if (value.size > VALUE_MAX)
		fail(EXIT_USAGE,
		     "the value is too large: the limit is 256 KiB (%zu bytes); compress "
		     "it, or split it over several names",
		     VALUE_MAX);
	connection_bytes(connection, buf_bytes(&value));
	buf_free(&value);
}

void send_write(struct context *context, const char *command)
{
	struct connection *connection = &context->connection;
	char **words = context->arguments.words;
	uint64_t ttl = arguments_ttl(&context->arguments);

	connection_word(connection, command);
	connection_word(connection, words[0]);
	if (words[1])
		connection_word(connection, words[1]);
	else
		send_standard_input(connection);
	connection_ttl(connection, ttl);
	clauses_send_at(context);
}

static enum exit_status write_value(struct context *context, const char *command)
{
	send_write(context, command);
	connection_ask(&context->connection);
	output_done(&context->output);
	return EXIT_DONE;
}

enum exit_status do_put(struct context *context)
{
	if (context->arguments.flags[FLAG_IF_ABSENT] || context->arguments.flags[FLAG_IF_VERSION])
		return put_if(context);
	return write_value(context, "SET");
}

enum exit_status do_add(struct context *context)
{
	return write_value(context, "DCS.ADD");
}

/* Anyone in the mesh may have written it, so only its lines and tabs may move the cursor. */
static void show_value(const struct output *output, struct bytes value)
{
	struct buf shown = { 0 };

	for (size_t start = 0, end = 0; start < value.size; start = ++end) {
		while (end < value.size && value.data[end] != '\n' && value.data[end] != '\t')
			end++;
		text_format(&shown, bytes_of(value.data + start, end - start), output->terminal);
		buf_put_u8(&shown, end < value.size ? value.data[end] : '\n');
	}
	if (shown.size > 0)
		fwrite(shown.data, 1, shown.size, stdout);
	buf_free(&shown);
}

void print_value(const struct context *context, struct reply record)
{
	struct bytes value = reply_field(record, "value").bytes;

	if (context->output.json)
		output_record(&context->output, record, record_fields);
	else if (context->output.terminal)
		show_value(&context->output, value);
	else if (value.size > 0)
		fwrite(value.data, 1, value.size, stdout);
}

enum exit_status do_get(struct context *context)
{
	connection_word(&context->connection, "DCS.GET");
	connection_word(&context->connection, context->arguments.words[0]);
	if (context->arguments.flags[FLAG_HOPS]) {
		connection_word(&context->connection, "HOPS");
		connection_word(&context->connection, context->arguments.flags[FLAG_HOPS]);
	}
	print_value(context, connection_ask(&context->connection));
	return EXIT_DONE;
}

static enum exit_status delete_events(struct context *context, const char *name)
{
	/* A long series takes as long as it takes, unless the user has set a limit. */
	if (!context->arguments.flags[FLAG_TIMEOUT])
		context->connection.timeout = 0;
	connection_word(&context->connection, "DCS.DELEVENTS");
	connection_word(&context->connection, name);
	if (connection_ask(&context->connection).integer == 0)
		fail(EXIT_NOT_FOUND, "'%s' had no events", name);
	output_done(&context->output);
	return EXIT_DONE;
}

enum exit_status do_del(struct context *context)
{
	const char *name = context->arguments.words[0];

	if (context->arguments.flags[FLAG_EVENTS] && context->arguments.flags[FLAG_IF_VERSION])
		fail(EXIT_USAGE, "--if-version is for a value, not for events");
	if (context->arguments.flags[FLAG_EVENTS])
		return delete_events(context, name);
	if (context->arguments.flags[FLAG_IF_VERSION])
		return del_if(context);
	connection_word(&context->connection, "DEL");
	connection_word(&context->connection, name);
	if (connection_ask(&context->connection).integer == 0)
		fail(EXIT_NOT_FOUND, "'%s' had no value; the delete is recorded all the same",
		     name);
	output_done(&context->output);
	return EXIT_DONE;
}
