/* insert, query, delete and rebalance. */
#include <inttypes.h>
#include <stdio.h>

#include "base/memory.h"
#include "ctl/action.h"
#include "ctl/csv/row.h"
#include "resp/resp.h"
#include "row/tuple.h"

const struct output_field row_fields[] = {
	{ .key = "columns", .type = FIELD_PAIRS },
	{ .key = "ttl_ms", .type = FIELD_DURATION },
	{ 0 },
};

static const struct output_field column_fields[] = {
	{ .key = "name", .label = "column", .type = FIELD_TEXT },
	{ .key = "count", .label = "count", .type = FIELD_NUMBER },
	{ .key = "numbers", .label = "numbers", .type = FIELD_NUMBER },
	{ .key = "min", .label = "min", .type = FIELD_REAL },
	{ .key = "max", .label = "max", .type = FIELD_REAL },
	{ .key = "mean", .label = "mean", .type = FIELD_REAL },
	{ .key = "sum", .type = FIELD_REAL },
	{ 0 },
};

static const struct output_field summary_fields[] = {
	{ .key = "count", .label = "count", .type = FIELD_NUMBER },
	{ .key = "partial", .type = FIELD_TEXT },
	{ .key = "columns", .label = "", .type = FIELD_ROWS, .columns = column_fields },
	{ 0 },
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

/* The columns of the CSV, and the cells of the line that is printed next. */
struct csv_table {
	struct bytes *names, *cells;
	size_t count;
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
	return pager;
}

static struct reply summarise(struct pager *pager, const char *keyword)
{
	struct reply summary;

	pager_word(pager, keyword);
	pager_next_page(pager, &summary);
	return summary;
}

static struct csv_table take_names(struct reply columns)
{
	struct csv_table table = { 0 };

	for (struct reply column; reply_next(&columns, &column);)
		*APPEND(table.names, table.count) = reply_field(column, "name").bytes;
	table.cells = mem_resize(NULL, table.count + 1, sizeof(*table.cells));
	return table;
}

static void print_cells(const struct output *output, const struct bytes *cells, size_t count)
{
	struct buf line = { 0 }, cell = { 0 };

	for (size_t i = 0; i < count; i++, cell.size = 0) {
		if (i > 0)
			buf_put_u8(&line, ',');
		csv_put(&cell, cells[i]);
		text_format(&line, buf_bytes(&cell), output->terminal);
	}
	buf_put_u8(&line, '\n');
	fwrite(line.data, 1, line.size, stdout);
	buf_free(&line);
	buf_free(&cell);
}

/* False if the row has a column that the header lacks. */
static bool sort_cells(struct csv_table *table, struct reply pairs)
{
	bool whole = true;
	size_t at = 0;

	memset(table->cells, 0, table->count * sizeof(*table->cells));
	for (struct reply name, value; reply_next(&pairs, &name) && reply_next(&pairs, &value);) {
		size_t tried = 0;

		/* Mostly they are in order already. */
		while (tried < table->count &&
		       !column_names_equal(table->names[at % table->count], name.bytes)) {
			tried++;
			at++;
		}
		if (tried < table->count)
			table->cells[at++ % table->count] = value.bytes;
		else
			whole = false;
	}
	return whole;
}

static enum exit_status print_rows(struct context *context, struct csv_table *table)
{
	struct pager pager = rows_request(context, "DCS.QUERY");
	bool whole = true;

	for (struct reply row; !ferror(stdout) && pager_next(&pager, &row);) {
		whole &= sort_cells(table, reply_field(row, "columns"));
		print_cells(&context->output, table->cells, table->count);
	}

	enum exit_status status = pager_end(&pager);

	if (whole)
		return status;
	remark("the answer is partial: some rows have columns that the header lacks; run it "
	       "again, or with --json");
	return EXIT_UNAVAILABLE;
}

/* Rows may differ in their columns. A summary names them all, so the rows need not be kept. */
enum exit_status rows_print_csv(struct context *context)
{
	struct pager first = rows_request(context, "DCS.QUERY");
	struct reply columns = reply_field(summarise(&first, "SUMMARY"), "columns");
	bool none = columns.bytes.size == 0;
	struct buf definition = { 0 };
	struct csv_table table = take_names(
		none ? reply_field(table_find(context, &definition), "dimensions") : columns);

	print_cells(&context->output, table.names, table.count);

	enum exit_status status = none ? EXIT_DONE : print_rows(context, &table);

	if (!none)
		buf_free(&first.partial);
	free(table.names);
	free(table.cells);
	buf_free(&definition);
	return pager_end(&first) == EXIT_DONE ? status : EXIT_UNAVAILABLE;
}

enum exit_status do_query(struct context *context)
{
	const char *const *flags = context->arguments.flags;

	if (!flags[FLAG_COUNT] && !flags[FLAG_SUMMARY] && !context->output.json)
		return rows_print_csv(context);

	struct pager pager = rows_request(context, "DCS.QUERY");

	if (flags[FLAG_COUNT]) {
		printf("%" PRId64 "\n", reply_field(summarise(&pager, "COUNT"), "count").integer);
	} else if (flags[FLAG_SUMMARY]) {
		output_record(&context->output, summarise(&pager, "SUMMARY"), summary_fields);
	} else {
		for (struct reply row; !ferror(stdout) && pager_next(&pager, &row);)
			output_item(&context->output, row, row_fields);
		output_end_items(&context->output, pager_complete(&pager));
	}
	return pager_end(&pager);
}

enum exit_status do_delete(struct context *context)
{
	bool all = context->arguments.flags[FLAG_ALL];
	struct buf result = { 0 };
	int64_t deleted = 0;

	if (all == (context->arguments.count > 1))
		fail(EXIT_USAGE, "name the rows, as in temp=30..40, or else give --all; "
		                 "'dcsctl del' deletes a value");

	struct pager pager = rows_request(context, "DCS.DELETE");
	struct resp_list fields = resp_list_begin(&result);

	for (struct reply page; pager_next_page(&pager, &page);)
		deleted += reply_field(page, "deleted").integer;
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
