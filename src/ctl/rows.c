/* insert, delete and rebalance, and what they share with query. */
#include "ctl/readings/clauses.h"
#include "resp/resp.h"
#include "row/tuple.h"

const struct output_field row_fields[] = {
	{ .key = "columns", .type = FIELD_PAIRS },
	{ .key = "ttl_ms", .type = FIELD_DURATION },
	{ 0 },
};

const struct output_field timed_row_fields[] = {
	{ .key = "columns", .type = FIELD_PAIRS },    { .key = "ttl_ms", .type = FIELD_DURATION },
	{ .key = "time", .type = FIELD_TEXT },        { .key = "time_ms", .type = FIELD_NUMBER },
	{ .key = "time_unsure", .type = FIELD_FLAG }, { 0 },
};

static const struct output_field deleted_fields[] = {
	{ .key = "deleted", .label = "deleted", .type = FIELD_NUMBER },
	{ .key = "complete", .type = FIELD_FLAG },
	{ 0 },
};

static const struct output_field rebalanced_fields[] = {
	{ .key = "table", .label = "table", .type = FIELD_TEXT },
	{ .key = "changed", .label = "changed", .type = FIELD_FLAG },
	{ .key = "rows", .label = "rows", .type = FIELD_NUMBER },
	{ .key = "zones", .label = "zones", .type = FIELD_NUMBER },
	{ .key = "nodes", .label = "nodes", .type = FIELD_NUMBER },
	{ .key = "mean", .label = "  mean rows", .type = FIELD_NUMBER },
	{ .key = "fullest", .label = "  fullest", .type = FIELD_NUMBER },
	{ .key = "fullest_before", .label = "  before", .type = FIELD_NUMBER },
	{ 0 },
};

/* The socket would take a word without "=" for a keyword. */
static void check_words(const struct arguments *arguments, const char *form)
{
	for (size_t i = 1; i < arguments->count; i++) {
		if (!strchr(arguments->words[i], '='))
			fail(EXIT_USAGE, "'%s' is not of the form %s", arguments->words[i], form);
	}
}

enum exit_status do_insert(struct context *context)
{
	struct connection *connection = &context->connection;

	check_words(&context->arguments, "COLUMN=VALUE");
	connection_word(connection, "DCS.INSERT");
	connection_bytes(connection, arguments_table(&context->arguments));
	connection_ttl(connection, arguments_ttl(&context->arguments));
	clauses_send_at(context);
	for (size_t i = 1; i < context->arguments.count; i++)
		connection_word(connection, context->arguments.words[i]);
	connection_ask(connection);
	output_done(&context->output);
	return EXIT_DONE;
}

struct pager rows_request(struct context *context, const char *command)
{
	struct pager pager = { .connection = &context->connection };

	check_words(&context->arguments, "COLUMN=LOW..HIGH");
	pager_word(&pager, command);
	pager_bytes(&pager, arguments_table(&context->arguments));
	for (size_t i = 1; i < context->arguments.count; i++)
		pager_word(&pager, context->arguments.words[i]);
	clauses_send_span(&pager, &context->arguments);
	return pager;
}

/* `column` may be empty. */
static bool no_row_has(struct context *context, struct bytes column)
{
	struct pager pager = { .connection = &context->connection };
	struct buf condition = { 0 };

	pager_word(&pager, "DCS.QUERY");
	pager_bytes(&pager, arguments_table(&context->arguments));
	buf_put(&condition, column);
	buf_printf(&condition, "=..");
	if (column.size > 0)
		pager_bytes(&pager, buf_bytes(&condition));
	buf_free(&condition);
	return pager_is_empty(&pager);
}

static void check_column(struct context *context, struct reply definition, struct bytes column)
{
	struct reply dimensions = reply_field(definition, "dimensions");
	struct buf names = { 0 };
	bool is_dimension = false;

	for (struct reply each; reply_next(&dimensions, &each);) {
		struct bytes name = reply_field(each, "name").bytes;

		is_dimension |= column_names_equal(name, column);
		buf_printf(&names, "%s%.*s", names.size > 0 ? ", " : "", QUOTED_COLUMN(name));
	}
	if (!is_dimension && no_row_has(context, column) && !no_row_has(context, NO_BYTES))
		fail(EXIT_USAGE,
		     "no row has a column '%.*s', and it is not a dimension of this table, which "
		     "has "
		     "%s; --summary lists the other columns",
		     QUOTED_COLUMN(column), names.data ? (const char *)names.data : "none");
	buf_free(&names);
}

void rows_check_column(struct context *context, struct bytes column)
{
	struct buf definition = { 0 };

	check_column(context, table_find(context, &definition), column);
	buf_free(&definition);
}

void rows_check_conditions(struct context *context)
{
	struct buf store = { 0 };

	if (context->arguments.count == 1)
		return;

	struct reply definition = table_find(context, &store);

	for (size_t i = 1; i < context->arguments.count; i++) {
		const char *word = context->arguments.words[i];

		check_column(context, definition, bytes_of(word, strcspn(word, "=")));
	}
	buf_free(&store);
}

enum exit_status do_delete(struct context *context)
{
	const char *const *flags = context->arguments.flags;
	bool all = flags[FLAG_ALL];
	struct buf result = { 0 };
	int64_t deleted = 0;

	if (all == (context->arguments.count > 1 || flags[FLAG_SINCE] || flags[FLAG_UNTIL]))
		fail(EXIT_USAGE, "name the rows, as in temp=30..40, or else give --all; "
		                 "'dcsctl del' deletes a value");

	struct pager pager = rows_request(context, "DCS.DELETE");
	struct resp_list fields = resp_list_begin(&result);

	for (struct reply page; pager_next_page(&pager, &page);)
		deleted += reply_field(page, "deleted").integer;
	if (deleted == 0)
		rows_check_conditions(context);
	resp_integer(resp_field(&fields, "deleted"), deleted);
	resp_field_count(&fields, "complete", pager_complete(&pager));
	resp_list_end(&fields);
	output_record(&context->output, record_of(&result), deleted_fields);
	buf_free(&result);
	return pager_end(&pager);
}

enum exit_status do_rebalance(struct context *context)
{
	/* Moving rows takes as long as it takes, unless the user has set a limit. */
	if (!context->arguments.flags[FLAG_TIMEOUT])
		context->connection.timeout = 0;
	connection_word(&context->connection, "DCS.REBALANCE");
	connection_bytes(&context->connection, arguments_table(&context->arguments));
	output_record(&context->output, connection_ask(&context->connection), rebalanced_fields);
	return EXIT_DONE;
}
