/* table, where and rotate. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "ctl/updates.h"
#include "resp/resp.h"

static const struct output_field dimension_fields[] = {
	{ .key = "name", .label = "dimension", .type = FIELD_TEXT },
	{ .key = "min", .label = "min", .type = FIELD_TEXT },
	{ .key = "max", .label = "max", .type = FIELD_TEXT },
	{ 0 },
};

static const struct output_field holder_fields[] = {
	{ .key = "name", .label = "holder", .type = FIELD_TEXT },
	{ .key = "id", .type = FIELD_TEXT },
	{ .key = "distance", .label = "hops", .type = FIELD_REAL },
	{ .key = "current", .label = "up to date", .type = FIELD_FLAG },
	{ .key = "records", .label = "records", .type = FIELD_NUMBER },
	{ .key = "bytes", .label = "size", .type = FIELD_SIZE },
	{ .key = "messages", .label = "messages", .type = FIELD_NUMBER },
	{ 0 },
};

static const struct output_field shard_fields[] = {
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

static const struct output_field where_fields[] = {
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
	{ .key = "consistency", .label = "consistency", .type = FIELD_TEXT,                        \
	  .placement = "strict" },                                                                 \
	{ .key = "writers", .label = "writers", .type = FIELD_TEXT, .usual = "members" },          \
	{ .key = "copies", .label = "copies", .type = FIELD_NUMBER },                              \
	{ .key = "shards", .label = "shards", .type = FIELD_NUMBER },                              \
	{ .key = "storage", .label = "storage", .type = FIELD_TEXT },                              \
	{ .key = "ttl_ms", .label = "ttl", .type = FIELD_DURATION, .if_zero = "none" },            \
	{ .key = "keep", .label = "keep", .type = FIELD_NUMBER, .if_zero = "all" },                \
	{ .key = "epoch_messages", .label = "epoch-messages", .type = FIELD_NUMBER,                \
	  .if_zero = "auto", .placement = "adaptive" },                                            \
	{ .key = "replicas", .label = "replicas", .type = FIELD_NUMBER, .if_zero = "auto",         \
	  .placement = "adaptive" },                                                               \
	{ .key = "depth", .label = "depth", .type = FIELD_NUMBER, .placement = "fixed" },          \
	{ .key = "cache", .label = "cache", .type = FIELD_NUMBER, .placement = "gossip" },         \
	{ .key = "density", .label = "density", .type = FIELD_TEXT, .placement = "gossip" },        \
	{ .key = "rebalance", .label = "rebalance", .type = FIELD_TEXT, .placement = "range" },    \
	{ .key = "declared", .label = "declared", .type = FIELD_FLAG },                            \
	{ .key = "dimensions", .label = "", .type = FIELD_ROWS, .columns = dimension_fields }
/* clang-format on */

const struct output_field definition_fields[] = {
	DEFINITION_FIELDS,
	{ 0 },
};

static const struct output_field table_fields[] = {
	DEFINITION_FIELDS,
	{ .key = "shard_details", .label = "", .type = FIELD_ROWS, .columns = shard_fields },
	{ 0 },
};

/* Records have yet to reach the new holders, so a count of them would look like a loss. */
static const struct output_field new_holder_fields[] = {
	{ .key = "shard", .label = "shard", .type = FIELD_NUMBER },
	{ .key = "epoch", .label = "epoch", .type = FIELD_NUMBER },
	{ .key = "holders", .label = "holders", .type = FIELD_WORDS },
	{ 0 },
};

static const struct output_field rotated_text_fields[] = {
	{ .key = "shard_details", .label = "", .type = FIELD_ROWS, .columns = new_holder_fields },
	{ 0 },
};

static const struct output_field rotated_fields[] = {
	{ .key = "table", .type = FIELD_TEXT },
	{ .key = "shard_details", .label = "", .type = FIELD_ROWS, .columns = shard_fields },
	{ 0 },
};

static const struct output_field holding_fields[] = {
	{ .key = "name", .label = "holder", .type = FIELD_TEXT },
	{ .key = "shards", .label = "shards", .type = FIELD_NUMBER },
	{ .key = "records", .label = "records", .type = FIELD_NUMBER },
	{ .key = "bytes", .label = "size", .type = FIELD_SIZE },
	{ 0 },
};

static const struct output_field holdings_fields[] = {
	{ .key = "holdings", .label = "", .type = FIELD_ROWS, .columns = holding_fields },
	{ 0 },
};

static const struct output_field list_fields[] = {
	{ .key = "tables", .label = "", .type = FIELD_ROWS, .columns = definition_fields },
	{ 0 },
};

static void start_table_request(struct context *context, const char *verb)
{
	connection_word(&context->connection, "DCS.TABLE");
	connection_word(&context->connection, verb);
	if (context->arguments.count > 0)
		connection_bytes(&context->connection, arguments_table(&context->arguments));
}

static enum exit_status ask_and_print(struct context *context, const struct output_field *fields)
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
	for (size_t i = 0; i < context->arguments.dim_count; i++) {
		connection_word(&context->connection, "DIM");
		connection_word(&context->connection, context->arguments.dims[i]);
	}
	buf_free(&error);
	return options.given != 0 || context->arguments.dim_count > 0;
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

struct reply table_find(struct context *context, struct buf *store)
{
	return table_named(context, arguments_table(&context->arguments), store);
}

struct reply table_named(struct context *context, struct bytes name, struct buf *store)
{
	connection_word(&context->connection, "DCS.TABLE");
	connection_word(&context->connection, "LIST");

	struct reply tables = reply_field(connection_ask(&context->connection), "tables"), table;

	while (reply_next(&tables, &table)) {
		if (bytes_equal(reply_field(table, "table").bytes, name))
			return reply_keep(table, store);
	}
	return (struct reply){ 0 };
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

/* Shards that have no epochs are many and alike, so it is the nodes that are worth a line. */
static void print_holdings(const struct output *output, struct reply table)
{
	struct holdings holdings = holdings_of(table);
	struct buf record = { 0 };

	resp_array(&record, 2);
	resp_text(&record, "holdings");
	resp_array(&record, holdings.count);
	for (size_t i = 0; i < holdings.count; i++) {
		const struct holding *holding = &holdings.each[i];
		struct resp_list fields = resp_list_begin(&record);

		resp_bulk(resp_field(&fields, "name"),
		          holding->name.size ? holding->name : holding->id);
		resp_field_count(&fields, "shards", holding->shards);
		resp_field_count(&fields, "records", holding->records);
		resp_field_count(&fields, "bytes", holding->bytes);
		resp_list_end(&fields);
	}
	putchar('\n');
	output_record(output, record_of(&record), holdings_fields);
	buf_free(&record);
	free(holdings.each);
}

static enum exit_status show_table(struct context *context, const char *verb)
{
	start_table_request(context, verb);

	struct reply table = connection_ask(&context->connection);
	bool by_shard = context->output.json || table_has_placement(table, "adaptive");

	output_record(&context->output, table, by_shard ? table_fields : definition_fields);
	if (!by_shard)
		print_holdings(&context->output, table);
	if (!context->output.json)
		print_explanations(&context->output, reply_field(table, "shard_details"));
	return EXIT_DONE;
}

enum exit_status do_table_show(struct context *context)
{
	return show_table(context, "SHOW");
}

enum exit_status do_table_recover(struct context *context)
{
	return show_table(context, "RECOVER");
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
	connection_bytes(&context->connection, arguments_table(&context->arguments));
	return ask_and_print(context, context->output.json ? rotated_fields : rotated_text_fields);
}
