/* list, events and watch. */
#include <inttypes.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/units.h"
#include "ctl/action.h"

static const struct field series_fields[] = {
	{ .key = "name", .label = "name", .type = FIELD_BYTES },
	{ 0 },
};

static const struct field name_fields[] = {
	{ .key = "name", .label = "name", .type = FIELD_BYTES },
	{ .key = "ttl_ms", .type = FIELD_DURATION },
	{ .key = "version", .type = FIELD_TEXT },
	{ 0 },
};

static const struct field value_fields[] = {
	{ .key = "name", .label = "name", .type = FIELD_BYTES },
	{ .key = "value", .label = "value", .type = FIELD_BYTES },
	{ .key = "ttl_ms", .type = FIELD_DURATION },
	{ .key = "version", .type = FIELD_TEXT },
	{ 0 },
};

/* An event is a value without its name. */
static const struct field *const event_fields = value_fields + 1;

static const struct field summary_fields[] = {
	{ .key = "count", .label = "count", .type = FIELD_NUMBER },
	{ .key = "numbers", .label = "numbers", .type = FIELD_NUMBER },
	{ .key = "min", .label = "min", .type = FIELD_REAL },
	{ .key = "max", .label = "max", .type = FIELD_REAL },
	{ .key = "mean", .label = "mean", .type = FIELD_REAL },
	{ .key = "sum", .type = FIELD_REAL },
	{ 0 },
};

static const struct field change_fields[] = {
	{ .key = "kind", .label = "kind", .type = FIELD_TEXT },
	{ .key = "name", .label = "name", .type = FIELD_BYTES },
	{ .key = "value", .label = "value", .type = FIELD_BYTES },
	{ 0 },
};

/* Reads one page after another. Start with the first four members set. */
struct pager {
	struct connection *connection;
	const char *command, *name;
	const char *option; /* or NULL */
	uint64_t wanted;    /* 0 for all */
	uint64_t taken;
	bool ended;
	struct buf next;
	struct buf partial; /* why the first page that failed did */
	struct reply items;
};

/* An item that outlives its page. */
struct kept {
	struct reply item;
	struct bytes name;
};

struct collection {
	struct kept *each;
	size_t count, capacity;
};

static void read_page(struct pager *pager)
{
	struct connection *connection = pager->connection;

	connection_word(connection, pager->command);
	connection_word(connection, pager->name);
	if (pager->option)
		connection_word(connection, pager->option);
	if (pager->next.size > 0) {
		connection_word(connection, "FROM");
		connection_bytes(connection, buf_bytes(&pager->next));
	}
	if (pager->wanted > 0) {
		connection_word(connection, "LIMIT");
		connection_count(connection, pager->wanted - pager->taken);
	}

	struct reply page = connection_ask(connection);
	struct reply partial = reply_field(page, "partial");

	if (partial.type != REPLY_NIL && !pager->partial.data)
		buf_printf(&pager->partial, "%.*s", REPLY_TEXT(partial));
	pager->next.size = 0;
	buf_put(&pager->next, reply_field(page, "next").bytes);
	pager->ended = pager->next.size == 0;
	pager->items = reply_field(page, "items");
}

/* The item is valid until the next call. */
static bool next_item(struct pager *pager, struct reply *item)
{
	if (pager->wanted > 0 && pager->taken == pager->wanted)
		return false;
	while (!reply_next(&pager->items, item)) {
		if (pager->ended)
			return false;
		read_page(pager);
	}
	pager->taken++;
	return true;
}

static enum exit_status end_pages(struct pager *pager, const struct output *output)
{
	bool complete = !pager->partial.data;

	output_end_items(output, complete);
	if (!complete)
		remark("the answer is partial: %s", (const char *)pager->partial.data);
	buf_free(&pager->next);
	buf_free(&pager->partial);
	return complete ? EXIT_DONE : EXIT_UNAVAILABLE;
}

static struct collection collect(struct pager *pager)
{
	struct collection all = { 0 };
	struct reply item;

	while (next_item(pager, &item)) {
		if (all.count == all.capacity) {
			all.capacity = 2 * all.capacity + 1;
			all.each = mem_resize(all.each, all.capacity, sizeof(struct kept));
		}
		item.bytes.data = mem_copy(item.bytes.data, item.bytes.size);
		all.each[all.count++] = (struct kept){ item, reply_field(item, "name").bytes };
	}
	return all;
}

static void print_and_free(struct output *output, struct collection all, const struct field *fields,
                           bool backwards)
{
	for (size_t i = 0; i < all.count; i++) {
		struct reply item = all.each[backwards ? all.count - 1 - i : i].item;

		output_item(output, item, fields);
		free((void *)item.bytes.data);
	}
	free(all.each);
}

static int compare_names(const void *left, const void *right)
{
	struct bytes a = ((const struct kept *)left)->name, b = ((const struct kept *)right)->name;
	size_t common = MIN(a.size, b.size);
	int order = common > 0 ? memcmp(a.data, b.data, common) : 0;

	return order != 0 ? order : COMPARE(a.size, b.size);
}

/* Whoever leaves the slash out means a whole table. */
static const char *make_prefix(struct buf *prefix, const char *word)
{
	buf_printf(prefix, "%s%s", word, strchr(word, '/') ? "" : "/");
	return (const char *)prefix->data;
}

enum exit_status do_list(struct context *context)
{
	bool values = context->arguments.flags[FLAG_VALUES];
	bool series = context->arguments.flags[FLAG_SERIES];
	struct buf prefix = { 0 };
	struct pager pager = {
		.connection = &context->connection,
		.command = "DCS.LIST",
		.name = make_prefix(&prefix, context->arguments.words[0]),
		.option = values   ? "VALUES"
		          : series ? "SERIES"
		                   : NULL,
	};

	if (values && series)
		fail(EXIT_USAGE, "--series lists only names; read one with 'dcsctl events NAME'");

	struct collection all = collect(&pager);

	if (all.count > 0)
		qsort(all.each, all.count, sizeof(struct kept), compare_names);
	print_and_free(&context->output, all,
	               values   ? value_fields
	               : series ? series_fields
	                        : name_fields,
	               false);
	buf_free(&prefix);
	return end_pages(&pager, &context->output);
}

static enum exit_status summarise(struct context *context, uint64_t last)
{
	struct connection *connection = &context->connection;

	connection_word(connection, "DCS.SUMMARY");
	connection_word(connection, context->arguments.words[0]);
	if (last > 0) {
		connection_word(connection, "LAST");
		connection_count(connection, last);
	}

	struct reply summary = connection_ask(connection);

	if (context->arguments.flags[FLAG_SUMMARY])
		output_record(&context->output, summary, summary_fields);
	else
		printf("%" PRId64 "\n", reply_field(summary, "count").integer);
	return EXIT_DONE;
}

enum exit_status do_events(struct context *context)
{
	const char *const *flags = context->arguments.flags;
	struct pager pager = {
		.connection = &context->connection,
		.command = "DCS.EVENTS",
		.name = context->arguments.words[0],
		.option = flags[FLAG_LAST] ? "NEWEST" : NULL,
	};
	struct reply item;

	if (flags[FLAG_LAST] &&
	    (!parse_count(flags[FLAG_LAST], &pager.wanted) || pager.wanted == 0))
		fail(EXIT_USAGE, "--last needs a whole number above 0, not '%s'", flags[FLAG_LAST]);
	if (flags[FLAG_COUNT] && flags[FLAG_SUMMARY])
		fail(EXIT_USAGE, "--summary includes the count; leave out one of the two");
	if (flags[FLAG_COUNT] || flags[FLAG_SUMMARY])
		return summarise(context, pager.wanted);

	if (flags[FLAG_LAST]) {
		print_and_free(&context->output, collect(&pager), event_fields, true);
	} else {
		while (!ferror(stdout) && next_item(&pager, &item))
			output_item(&context->output, item, event_fields);
	}
	return end_pages(&pager, &context->output);
}

enum exit_status do_watch(struct context *context)
{
	struct buf prefix = { 0 };

	connection_word(&context->connection, "DCS.WATCH");
	connection_word(&context->connection, make_prefix(&prefix, context->arguments.words[0]));
	connection_ask(&context->connection);
	remark("watching %s", (const char *)prefix.data);
	buf_free(&prefix);
	for (;;) {
		output_line(&context->output, connection_listen(&context->connection),
		            change_fields);
		flush_output();
	}
}
