/* query. */
#include <inttypes.h>
#include <stdio.h>

#include "ctl/readings/clauses.h"
#include "ctl/readings/csv_table.h"

/* More would seldom fit in one answer, so they are sorted here. */
#define SORTED_BY_HOLDERS_MAX 2000

const struct output_field column_fields[] = {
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

static struct reply summarise(struct pager *pager, const char *keyword)
{
	struct reply summary;

	pager_word(pager, keyword);
	pager_next_page(pager, &summary);
	return summary;
}

static struct pager timed_request(struct context *context)
{
	struct pager pager = rows_request(context, "DCS.QUERY");

	if (clauses_show_times(context) || context->arguments.flags[FLAG_SORT])
		pager_word(&pager, "TIMES");
	return pager;
}

static void print_cells(const struct context *context, struct bytes time, const struct bytes *cells,
                        size_t count)
{
	bool timed = context->arguments.flags[FLAG_TIMES];
	struct buf line = { 0 };

	if (timed)
		csv_line_put(&line, time, true, &context->output);
	for (size_t i = 0; i < count; i++)
		csv_line_put(&line, cells[i], i == 0 && !timed, &context->output);
	csv_line_print(&line);
}

static void print_header(const struct context *context, const struct csv_table *table)
{
	bool taken = csv_table_find(table, bytes_of_string(TIME_COLUMN), 0) < table->count;

	print_cells(context, bytes_of_string(taken ? "_" TIME_COLUMN : TIME_COLUMN), table->names,
	            table->count);
}

/* False if the row has a column that the header lacks. */
static bool print_row(const struct context *context, struct csv_table *table, struct reply row)
{
	struct reply pairs = reply_field(row, "columns");
	struct buf time = { 0 };
	bool whole = true;
	size_t at = 0;

	for (size_t i = 0; i < table->count; i++)
		table->cells[i] = NO_BYTES;
	for (struct reply name, value; reply_next(&pairs, &name) && reply_next(&pairs, &value);
	     at++) {
		/* Mostly they are in order already. */
		at = csv_table_find(table, name.bytes, at);
		if (at < table->count)
			table->cells[at] = value.bytes;
		else
			whole = false;
	}
	item_time_format(&time, row);
	print_cells(context, buf_bytes(&time), table->cells, table->count);
	buf_free(&time);
	return whole;
}

static void add_names(struct csv_table *table, struct reply columns)
{
	for (struct reply column; reply_next(&columns, &column);)
		csv_table_add(table, reply_field(column, "name").bytes);
}

static void print_no_rows(struct context *context)
{
	struct csv_table table = { 0 };
	struct buf definition = { 0 };

	rows_check_conditions(context);
	add_names(&table, reply_field(table_find(context, &definition), "dimensions"));
	print_header(context, &table);
	csv_table_free(&table);
	buf_free(&definition);
}

static enum exit_status print_rows(struct context *context, struct reply columns)
{
	struct pager pager = timed_request(context);
	struct csv_table table = { 0 };
	bool whole = true;

	add_names(&table, columns);
	print_header(context, &table);
	for (struct reply row; !ferror(stdout) && pager_next(&pager, &row);)
		whole &= print_row(context, &table, row);
	csv_table_free(&table);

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
	enum exit_status status = EXIT_DONE;

	if (columns.bytes.size == 0) {
		print_no_rows(context);
	} else {
		status = print_rows(context, columns);
		buf_free(&first.partial);
	}
	return pager_end(&first) == EXIT_DONE ? status : EXIT_UNAVAILABLE;
}

static void print_item(struct context *context, struct reply row)
{
	output_item(&context->output, row,
	            clauses_show_times(context) ? timed_row_fields : row_fields);
}

static enum exit_status end_items(struct context *context, struct pager *pager)
{
	if (context->output.items == 0)
		rows_check_conditions(context);
	output_end_items(&context->output, pager_complete(pager));
	return pager_end(pager);
}

static enum exit_status print_json(struct context *context)
{
	struct pager pager = timed_request(context);

	for (struct reply row; !ferror(stdout) && pager_next(&pager, &row);)
		print_item(context, row);
	return end_items(context, &pager);
}

static struct sort_key key_of(struct reply row, struct ordering ordering)
{
	struct reply pairs = reply_field(row, "columns");
	struct sort_key key = { .descending = ordering.descending };

	for (struct reply name, value; reply_next(&pairs, &name) && reply_next(&pairs, &value);) {
		if (column_names_equal(name.bytes, ordering.column)) {
			key.text = value.bytes;
			return key;
		}
	}
	if (ordering_is(ordering, TIME_COLUMN))
		key.time = item_time(row);
	return key;
}

/* False if the holders had no room for as many. */
static bool ask_first_rows(struct pager *pager, struct ordering ordering, uint64_t limit,
                           struct collection *rows)
{
	struct reply page;

	pager_word(pager, "SORT");
	pager_bytes(pager, ordering.column);
	if (ordering.descending)
		pager_word(pager, "DESC");
	pager->wanted = limit;
	pager_next_page(pager, &page);
	*rows = collect(pager);
	return rows->count >= MIN(limit, (uint64_t)reply_field(page, "count").integer);
}

/* For --sort and --limit. */
static struct collection choose_rows(struct context *context, struct pager *pager)
{
	struct ordering ordering = clauses_ordering(&context->arguments);
	uint64_t limit = clauses_count(&context->arguments, FLAG_LIMIT);
	struct collection rows = { 0 };

	*pager = timed_request(context);
	if (ordering.column.size == 0) {
		pager->wanted = limit;
		return collect(pager);
	}
	if (limit > 0 && limit <= SORTED_BY_HOLDERS_MAX) {
		if (ask_first_rows(pager, ordering, limit, &rows))
			return rows;
		collection_free(&rows);
		buf_free(&pager->partial);
		pager_end(pager);
		*pager = timed_request(context);
	}
	rows = collect(pager);
	for (size_t i = 0; i < rows.count; i++)
		rows.each[i].key = key_of(rows.each[i].item, ordering);
	collection_sort(&rows);
	collection_limit(&rows, limit);
	return rows;
}

static void print_collected(const struct context *context, struct collection rows)
{
	struct csv_table table = { 0 };

	for (size_t i = 0; i < rows.count; i++) {
		struct reply pairs = reply_field(rows.each[i].item, "columns");

		for (struct reply name, value;
		     reply_next(&pairs, &name) && reply_next(&pairs, &value);)
			csv_table_add(&table, name.bytes);
	}
	print_header(context, &table);
	for (size_t i = 0; i < rows.count; i++)
		print_row(context, &table, rows.each[i].item);
	csv_table_free(&table);
}

static enum exit_status print_chosen(struct context *context)
{
	struct ordering ordering = clauses_ordering(&context->arguments);
	struct pager pager;
	struct collection rows = choose_rows(context, &pager);

	/* Rows that lack the column come last. */
	if (ordering.column.size > 0 && !ordering_is(ordering, TIME_COLUMN) &&
	    (rows.count == 0 || key_of(rows.each[0].item, ordering).text.size == 0))
		rows_check_column(context, ordering.column);
	if (context->output.json) {
		for (size_t i = 0; i < rows.count; i++)
			print_item(context, rows.each[i].item);
	} else if (rows.count > 0) {
		print_collected(context, rows);
	} else {
		print_no_rows(context);
	}
	collection_free(&rows);
	return context->output.json ? end_items(context, &pager) : pager_end(&pager);
}

/* Whether any of the groups has something in this field. */
static bool any_has(struct collection groups, const char *field)
{
	for (size_t i = 0; i < groups.count; i++) {
		if (reply_field(groups.each[i].item, field).bytes.size > 0)
			return true;
	}
	return false;
}

static enum exit_status print_groups(struct context *context)
{
	const char *const *flags = context->arguments.flags;
	struct pager pager = rows_request(context, "DCS.QUERY");

	pager_word(&pager, flags[FLAG_COUNT] ? "COUNT" : "SUMMARY");
	clauses_send(&pager, &context->arguments, FLAG_EVERY, "EVERY");
	clauses_send(&pager, &context->arguments, FLAG_BY, "BY");
	clauses_send(&pager, &context->arguments, FLAG_FIELD, "FIELD");

	struct collection groups = collect(&pager);

	if (groups.count == 0)
		rows_check_conditions(context);
	if (flags[FLAG_BY] && !any_has(groups, "group"))
		rows_check_column(context, bytes_of_string(flags[FLAG_BY]));
	if (flags[FLAG_FIELD] && !any_has(groups, "columns"))
		rows_check_column(context, bytes_of_string(flags[FLAG_FIELD]));
	groups_print(context, groups, pager_complete(&pager), true);
	return pager_end(&pager);
}

static enum exit_status print_summary(struct context *context)
{
	const char *const *flags = context->arguments.flags;
	struct pager pager = rows_request(context, "DCS.QUERY");

	clauses_send(&pager, &context->arguments, FLAG_FIELD, "FIELD");

	struct reply summary = summarise(&pager, flags[FLAG_COUNT] ? "COUNT" : "SUMMARY");

	if (reply_field(summary, "count").integer == 0)
		rows_check_conditions(context);
	if (flags[FLAG_FIELD] && reply_field(summary, "columns").bytes.size == 0)
		rows_check_column(context, bytes_of_string(flags[FLAG_FIELD]));
	if (flags[FLAG_COUNT])
		printf("%" PRId64 "\n", reply_field(summary, "count").integer);
	else
		output_record(&context->output, summary, summary_fields);
	return pager_end(&pager);
}

enum exit_status do_query(struct context *context)
{
	const char *const *flags = context->arguments.flags;
	bool grouped = flags[FLAG_EVERY] || flags[FLAG_BY];

	if (flags[FLAG_FIELD] && (flags[FLAG_COUNT] || !(grouped || flags[FLAG_SUMMARY])))
		fail(EXIT_USAGE,
		     "--field names the column for --summary, --every or --by to sum up");
	if (grouped)
		return print_groups(context);
	if (flags[FLAG_COUNT] || flags[FLAG_SUMMARY])
		return print_summary(context);
	if (flags[FLAG_SORT] || flags[FLAG_LIMIT])
		return print_chosen(context);
	return context->output.json ? print_json(context) : rows_print_csv(context);
}
