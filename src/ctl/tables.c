/* table, where and rotate. */
#include <inttypes.h>
#include <stdio.h>

#include "ctl/action.h"

static const struct field holder_fields[] = {
	{ .key = "name", .label = "holder", .type = FIELD_TEXT },
	{ .key = "id", .type = FIELD_TEXT },
	{ .key = "distance", .label = "hops", .type = FIELD_REAL },
	{ .key = "current", .label = "up to date", .type = FIELD_FLAG },
	{ .key = "records", .label = "records", .type = FIELD_NUMBER },
	{ .key = "bytes", .label = "size", .type = FIELD_SIZE },
	{ .key = "messages", .label = "messages", .type = FIELD_NUMBER },
	{ 0 },
};

static const struct field shard_fields[] = {
	{ .key = "shard", .label = "shard", .type = FIELD_NUMBER },
	{ .key = "epoch", .label = "epoch", .type = FIELD_NUMBER },
	{ .key = "revision", .type = FIELD_NUMBER },
	{ .key = "mode", .label = "mode", .type = FIELD_TEXT },
	{ .key = "replicas", .type = FIELD_NUMBER },
	{ .key = "reads_per_second", .label = "reads/s", .type = FIELD_REAL },
	{ .key = "writes_per_second", .label = "writes/s", .type = FIELD_REAL },
	{ .key = "explanation", .type = FIELD_TEXT },
	{ .key = "records", .label = "records", .type = FIELD_NUMBER },
	{ .key = "bytes", .label = "size", .type = FIELD_SIZE },
	{ .key = "holders", .label = "holders", .type = FIELD_WORDS },
	{ .key = "holder_details", .type = FIELD_ROWS, .columns = holder_fields },
	{ 0 },
};

static const struct field where_fields[] = {
	{ .key = "name", .label = "name", .type = FIELD_BYTES },
	{ .key = "table", .type = FIELD_TEXT },
	{ .key = "shard", .label = "shard", .type = FIELD_NUMBER },
	{ .key = "epoch", .label = "epoch", .type = FIELD_NUMBER },
	{ .key = "mode", .label = "mode", .type = FIELD_TEXT },
	{ .key = "holders", .type = FIELD_WORDS },
	{ .key = "holder_details", .label = "", .type = FIELD_ROWS, .columns = holder_fields },
	{ 0 },
};

/* clang-format off */
#define DEFINITION_FIELDS                                                                          \
	{ .key = "table", .label = "table", .type = FIELD_TEXT },                                  \
	{ .key = "placement", .label = "placement", .type = FIELD_TEXT },                          \
	{ .key = "copies", .label = "copies", .type = FIELD_NUMBER },                              \
	{ .key = "shards", .label = "shards", .type = FIELD_NUMBER },                              \
	{ .key = "storage", .label = "storage", .type = FIELD_TEXT },                              \
	{ .key = "ttl_ms", .label = "ttl", .type = FIELD_DURATION, .if_zero = "none" },            \
	{ .key = "keep", .label = "keep", .type = FIELD_NUMBER, .if_zero = "all" },                \
	{ .key = "epoch_messages", .label = "epoch-messages", .type = FIELD_NUMBER,                \
	  .if_zero = "auto" },                                                                     \
	{ .key = "replicas", .label = "replicas", .type = FIELD_NUMBER, .if_zero = "auto" },       \
	{ .key = "declared", .label = "declared", .type = FIELD_FLAG }
/* clang-format on */

static const struct field definition_fields[] = {
	DEFINITION_FIELDS,
	{ 0 },
};

static const struct field table_fields[] = {
	DEFINITION_FIELDS,
	{ .key = "shard_details", .label = "", .type = FIELD_ROWS, .columns = shard_fields },
	{ 0 },
};

/* Records have yet to reach the new holders, so a count of them would look like a loss. */
static const struct field new_holder_fields[] = {
	{ .key = "shard", .label = "shard", .type = FIELD_NUMBER },
	{ .key = "epoch", .label = "epoch", .type = FIELD_NUMBER },
	{ .key = "holders", .label = "holders", .type = FIELD_WORDS },
	{ 0 },
};

static const struct field rotated_text_fields[] = {
	{ .key = "shard_details", .label = "", .type = FIELD_ROWS, .columns = new_holder_fields },
	{ 0 },
};

static const struct field rotated_fields[] = {
	{ .key = "table", .type = FIELD_TEXT },
	{ .key = "shard_details", .label = "", .type = FIELD_ROWS, .columns = shard_fields },
	{ 0 },
};

static const struct field list_fields[] = {
	{ .key = "tables", .label = "", .type = FIELD_ROWS, .columns = definition_fields },
	{ 0 },
};

/* `list` takes "sensors/", so people write that here too. */
static void send_table_name(struct context *context)
{
	struct bytes name = bytes_of_string(context->arguments.words[0]);

	if (name.size > 1 && name.data[name.size - 1] == '/')
		name.size--;
	connection_bytes(&context->connection, name);
}

static void start_table_request(struct context *context, const char *verb)
{
	connection_word(&context->connection, "DCS.TABLE");
	connection_word(&context->connection, verb);
	if (context->arguments.count > 0)
		send_table_name(context);
}

static enum exit_status ask_and_print(struct context *context, const struct field *fields)
{
	output_record(&context->output, connection_ask(&context->connection), fields);
	return EXIT_DONE;
}

/* Returns whether there were any. */
static bool send_options(struct context *context)
{
	struct table_options options = { 0 };
	struct buf error = { 0 };

	for (enum table_option option = 0; option < OPTION_COUNT; option++) {
		const char *value = context->arguments.flags[FLAG_TABLE_OPTIONS + option];

		if (!value)
			continue;
		if (!options_parse(&options, option_name(option), value, &error))
			fail(EXIT_USAGE, "%s", (const char *)error.data);
		connection_word(&context->connection, option_name(option));
		connection_word(&context->connection, value);
	}
	buf_free(&error);
	return options.given != 0;
}

enum exit_status do_table_create(struct context *context)
{
	start_table_request(context, "CREATE");
	send_options(context);
	return ask_and_print(context, definition_fields);
}

enum exit_status do_table_set(struct context *context)
{
	start_table_request(context, "SET");
	if (!send_options(context))
		fail(EXIT_USAGE,
		     "say what to change, such as --copies 5; see 'dcsctl help table set'");
	return ask_and_print(context, definition_fields);
}

enum exit_status do_table_list(struct context *context)
{
	start_table_request(context, "LIST");
	return ask_and_print(context, list_fields);
}

/* Shards in a row that have the same explanation share a line. */
static void print_explanations(const struct output *output, struct reply shards)
{
	struct buf text = { 0 };
	struct reply shard, next;
	int64_t first = 0;

	for (bool more = reply_next(&shards, &next); more;) {
		shard = next;
		more = reply_next(&shards, &next);

		struct bytes explanation = reply_field(shard, "explanation").bytes;
		int64_t last = reply_field(shard, "shard").integer;

		if (more && bytes_equal(explanation, reply_field(next, "explanation").bytes))
			continue;
		if (first == last)
			buf_printf(&text, "Shard %" PRId64, last);
		else
			buf_printf(&text, "Shards %" PRId64 "-%" PRId64, first, last);
		buf_printf(&text, ": ");
		buf_put(&text, explanation);
		output_paragraph(output, buf_bytes(&text));
		buf_free(&text);
		first = last + 1;
	}
}

enum exit_status do_table_show(struct context *context)
{
	start_table_request(context, "SHOW");

	struct reply table = connection_ask(&context->connection);

	output_record(&context->output, table, table_fields);
	if (!context->output.json)
		print_explanations(&context->output, reply_field(table, "shard_details"));
	return EXIT_DONE;
}

enum exit_status do_table_drop(struct context *context)
{
	start_table_request(context, "DROP");
	connection_ask(&context->connection);
	output_done(&context->output);
	return EXIT_DONE;
}

enum exit_status do_where(struct context *context)
{
	connection_word(&context->connection, "DCS.WHERE");
	connection_word(&context->connection, context->arguments.words[0]);
	return ask_and_print(context, where_fields);
}

enum exit_status do_rotate(struct context *context)
{
	connection_word(&context->connection, "DCS.ROTATE");
	send_table_name(context);
	return ask_and_print(context, context->output.json ? rotated_fields : rotated_text_fields);
}
