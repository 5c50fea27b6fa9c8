/* The answer to --every and --by: one line for each group. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "ctl/readings/clauses.h"
#include "ctl/readings/csv_table.h"

#define COUNT_TEXT_MAX sizeof("-9223372036854775808")

static const char *const figures[] = { "min", "max", "mean" };

struct report {
	struct context *context;
	struct collection groups;
	struct csv_table columns; /* of rows; events have one with no name */
	bool of_rows;
	size_t first_figure;
};

/* Events have their figures in the group itself. */
static struct reply figure_of(const struct report *report, struct reply group, struct bytes column,
                              const char *figure)
{
	struct reply columns = reply_field(group, "columns");

	if (!report->of_rows)
		return reply_field(group, figure);
	for (struct reply each; reply_next(&columns, &each);) {
		if (column_names_equal(reply_field(each, "name").bytes, column))
			return reply_field(each, figure);
	}
	return (struct reply){ .type = REPLY_NIL };
}

static void find_columns(struct report *report)
{
	if (!report->of_rows && !report->context->arguments.flags[FLAG_COUNT])
		csv_table_add(&report->columns, NO_BYTES);
	for (size_t i = 0; i < report->groups.count; i++) {
		struct reply columns = reply_field(report->groups.each[i].item, "columns");

		for (struct reply each; reply_next(&columns, &each);)
			csv_table_add(&report->columns, reply_field(each, "name").bytes);
	}
}

/* Such as "temp_mean", or for events just "mean". */
static void name_figure(struct buf *out, struct bytes column, const char *figure)
{
	out->size = 0;
	buf_put(out, column);
	buf_printf(out, "%s%s", column.size > 0 ? "_" : "", figure);
}

/* What --sort names: a column of the CSV or, for its mean, one of the rows. */
static const char *find_figure(const struct report *report, struct bytes wanted,
                               struct bytes *column)
{
	struct buf name = { 0 };
	const char *found = NULL;

	for (size_t i = 0; i < report->columns.count && !found; i++) {
		*column = report->columns.names[i];
		for (size_t f = 0; f < COUNT_OF(figures); f++) {
			name_figure(&name, *column, figures[f]);
			if (column_names_equal(wanted, buf_bytes(&name)) ||
			    column_names_equal(wanted, *column))
				found = figures[f];
		}
	}
	buf_free(&name);
	return found;
}

static void sort_by_field(struct collection *groups, const char *field, bool descending)
{
	for (size_t i = 0; i < groups->count; i++) {
		struct reply reply = reply_field(groups->each[i].item, field);

		/* Whole numbers sort as times do. */
		groups->each[i].key = (struct sort_key){
			.text = reply.type == REPLY_INTEGER ? NO_BYTES : reply.bytes,
			.time = { reply.integer,
			          reply.type == REPLY_INTEGER ? TIME_SURE : TIME_NONE },
			.descending = descending
		};
	}
	collection_sort(groups);
}

static void sort_by_figure(struct report *report, struct ordering ordering)
{
	struct bytes column = NO_BYTES;
	const char *figure = find_figure(report, ordering.column, &column);

	if (!figure)
		fail(EXIT_USAGE,
		     "--sort: the groups have no column '%.*s'; use one from their header",
		     QUOTED_COLUMN(ordering.column));
	for (size_t i = 0; i < report->groups.count; i++) {
		struct kept *group = &report->groups.each[i];

		group->key = (struct sort_key){
			.text = figure_of(report, group->item, column, figure).bytes,
			.descending = ordering.descending
		};
	}
	collection_sort(&report->groups);
}

static void sort_groups(struct report *report)
{
	const struct arguments *arguments = &report->context->arguments;
	struct ordering ordering = clauses_ordering(arguments);
	struct collection *groups = &report->groups;

	sort_by_field(groups, "group", false);
	sort_by_field(groups, "time_ms", false);
	if (ordering.column.size == 0 || groups->count == 0)
		return;
	if (arguments->flags[FLAG_EVERY] && ordering_is(ordering, TIME_COLUMN))
		sort_by_field(groups, "time_ms", ordering.descending);
	else if (arguments->flags[FLAG_BY] && ordering_is(ordering, arguments->flags[FLAG_BY]))
		sort_by_field(groups, "group", ordering.descending);
	else if (ordering_is(ordering, "count"))
		sort_by_field(groups, "count", ordering.descending);
	else
		sort_by_figure(report, ordering);
}

static void put_figure(const struct report *report, struct buf *line, const struct reply *group,
                       struct bytes column, const char *figure)
{
	struct bytes number = group ? figure_of(report, *group, column, figure).bytes : NO_BYTES;
	struct buf text = { 0 };

	if (!group)
		name_figure(&text, column, figure);
	else
		buf_printf(&text, "%.*s", QUOTED_COLUMN(number));

	/* A mean's last digits depend on the order in which the mesh added it up. */
	if (group && text.size > 0 && strcmp(figure, "mean") == 0)
		buf_printf(line, ",%.12g", strtod((const char *)text.data, NULL));
	else if (group || column.size == 0)
		buf_printf(line, ",%s", (const char *)text.data);
	else
		csv_line_put(line, buf_bytes(&text), false, &report->context->output);
	buf_free(&text);
}

/* Prints the header if `group` is NULL. */
static void print_line(const struct report *report, const struct reply *group)
{
	const char *const *flags = report->context->arguments.flags;
	const struct output *output = &report->context->output;
	struct buf line = { 0 };
	char count[COUNT_TEXT_MAX] = "count";

	if (flags[FLAG_EVERY])
		csv_line_put(&line,
		             group ? reply_field(*group, "time").bytes : bytes_of_string("time"),
		             true, output);
	if (flags[FLAG_BY])
		csv_line_put(&line,
		             group ? reply_field(*group, "group").bytes
		                   : bytes_of_string(flags[FLAG_BY]),
		             !flags[FLAG_EVERY], output);
	if (group)
		snprintf(count, sizeof(count), "%" PRId64, reply_field(*group, "count").integer);
	csv_line_put(&line, bytes_of_string(count), false, output);
	for (size_t i = 0; i < report->columns.count; i++) {
		for (size_t f = report->first_figure; f < COUNT_OF(figures); f++)
			put_figure(report, &line, group, report->columns.names[i], figures[f]);
	}
	csv_line_print(&line);
}

static void print_json(struct report *report, bool complete)
{
	struct context *context = report->context;
	struct output_field fields[16] = { 0 }, *next = fields;

	if (context->arguments.flags[FLAG_EVERY]) {
		*next++ = (struct output_field){ .key = "time", .type = FIELD_TEXT };
		*next++ = (struct output_field){ .key = "time_ms", .type = FIELD_NUMBER };
	}
	if (context->arguments.flags[FLAG_BY])
		*next++ = (struct output_field){ .key = "group", .type = FIELD_BYTES };
	if (report->of_rows) {
		*next++ = (struct output_field){ .key = "count", .type = FIELD_NUMBER };
		*next = (struct output_field){ .key = "columns",
			                       .type = FIELD_ROWS,
			                       .columns = column_fields };
	} else {
		for (const struct output_field *field = column_fields + 1; field->key; field++)
			*next++ = *field;
	}
	for (size_t i = 0; i < report->groups.count; i++)
		output_item(&context->output, report->groups.each[i].item, fields);
	output_end_items(&context->output, complete);
}

void groups_print(struct context *context, struct collection groups, bool complete, bool of_rows)
{
	const char *const *flags = context->arguments.flags;
	bool only_means = of_rows && !flags[FLAG_SUMMARY] && !flags[FLAG_FIELD];
	struct report report = { .context = context,
		                 .groups = groups,
		                 .of_rows = of_rows,
		                 .first_figure = only_means ? COUNT_OF(figures) - 1 : 0 };
	uint64_t limit = clauses_count(&context->arguments, FLAG_LIMIT);

	find_columns(&report);
	sort_groups(&report);
	/* The names of the columns are in the groups, so those that are not shown must stay. */
	if (limit > 0)
		report.groups.count = (size_t)MIN(limit, groups.count);
	if (context->output.json) {
		print_json(&report, complete);
	} else {
		print_line(&report, NULL);
		for (size_t i = 0; i < report.groups.count; i++)
			print_line(&report, &report.groups.each[i].item);
	}
	csv_table_free(&report.columns);
	collection_free(&groups);
}
