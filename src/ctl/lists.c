/* list, events and watch. */
#include <inttypes.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/units.h"
#include "ctl/action.h"
#include "ctl/pager.h"

static const struct output_field series_fields[] = {
	{ .key = "name", .label = "name", .type = FIELD_BYTES },
	{ 0 },
};

static const struct output_field name_fields[] = {
	{ .key = "name", .label = "name", .type = FIELD_BYTES },
	{ .key = "ttl_ms", .type = FIELD_DURATION },
	{ .key = "version", .type = FIELD_TEXT },
	{ 0 },
};

/* An event is a value without its name. */
static const struct output_field *const event_fields = record_fields + 1;

static const struct output_field summary_fields[] = {
	{ .key = "count", .label = "count", .type = FIELD_NUMBER },
	{ .key = "numbers", .label = "numbers", .type = FIELD_NUMBER },
	{ .key = "min", .label = "min", .type = FIELD_REAL },
	{ .key = "max", .label = "max", .type = FIELD_REAL },
	{ .key = "mean", .label = "mean", .type = FIELD_REAL },
	{ .key = "sum", .type = FIELD_REAL },
	{ .key = "partial", .type = FIELD_TEXT },
	{ 0 },
};

static const struct output_field change_fields[] = {
	{ .key = "kind", .label = "kind", .type = FIELD_TEXT },
	{ .key = "name", .label = "name", .type = FIELD_BYTES },
	{ .key = "value", .label = "value", .type = FIELD_BYTES },
	{ 0 },
};

/* An item that outlives its page. */
struct kept {
	struct reply item;
	struct bytes name;
};

struct collection {
	struct kept *each;
	size_t count;
};

static enum exit_status end_pages(struct pager *pager, const struct output *output)
{
	output_end_items(output, pager_complete(pager));
	return pager_end(pager);
}

static struct collection collect(struct pager *pager)
{
	struct collection all = { 0 };
	struct reply item;

	while (pager_next(pager, &item)) {
		item.bytes.data = mem_copy(item.bytes.data, item.bytes.size);
		*APPEND(all.each, all.count) =
			(struct kept){ item, reply_field(item, "name").bytes };
	}
	return all;
}

static void print_and_free(struct output *output, struct collection all,
                           const struct output_field *fields, bool backwards)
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
	struct pager pager = { .connection = &context->connection };

	if (values && series)
		fail(EXIT_USAGE, "--series lists only names; read one with 'dcsctl events NAME'");
	pager_word(&pager, "DCS.LIST");
	pager_word(&pager, make_prefix(&prefix, context->arguments.words[0]));
	if (values || series)
		pager_word(&pager, values ? "VALUES" : "SERIES");
	if (context->arguments.flags[FLAG_HOPS]) {
		pager_word(&pager, "HOPS");
		pager_word(&pager, context->arguments.flags[FLAG_HOPS]);
	}

	struct collection all = collect(&pager);

	if (all.count > 0)
		qsort(all.each, all.count, sizeof(struct kept), compare_names);
	print_and_free(&context->output, all,
	               values   ? record_fields
	               : series ? series_fields
	                        : name_fields,
	               false);
	buf_free(&prefix);
	return end_pages(&pager, &context->output);
}

static enum exit_status summarise(struct context *context, uint64_t last)
{
	struct pager pager = { .connection = &context->connection };
	char count[sizeof("18446744073709551615")];
	struct reply summary;

	pager_word(&pager, "DCS.SUMMARY");
	pager_word(&pager, context->arguments.words[0]);
	if (last > 0) {
		snprintf(count, sizeof(count), "%" PRIu64, last);
		pager_word(&pager, "LAST");
		pager_word(&pager, count);
	}
	pager_next_page(&pager, &summary);
	if (context->arguments.flags[FLAG_SUMMARY])
		output_record(&context->output, summary, summary_fields);
	else
		printf("%" PRId64 "\n", reply_field(summary, "count").integer);
	return pager_end(&pager);
}

static void take_wanted(struct pager *pager, const char *const *flags, enum flag flag)
{
	if (flags[flag] && (!parse_count(flags[flag], &pager->wanted) || pager->wanted == 0))
		fail(EXIT_USAGE, "--%s needs a whole number above 0, not '%s'", flag_name(flag),
		     flags[flag]);
}

/* In a series, a page's mark is a version without its dash. */
static void start_at_version(struct pager *pager, const char *version)
{
	char clock[17], node[17];
	int end = 0;

	if (sscanf(version, "%16[0-9a-f]-%16[0-9a-f]%n", clock, node, &end) != 2 ||
	    end != 16 + 1 + 16 || version[end])
		fail(EXIT_USAGE, "--from needs a version as --json gives it, not '%s'", version);
	buf_put(&pager->next, bytes_of_string(clock));
	buf_put(&pager->next, bytes_of_string(node));
}

enum exit_status do_events(struct context *context)
{
	const char *const *flags = context->arguments.flags;
	struct pager pager = { .connection = &context->connection };
	struct reply item;

	if ((flags[FLAG_FIRST] || flags[FLAG_FROM]) &&
	    (flags[FLAG_LAST] || flags[FLAG_COUNT] || flags[FLAG_SUMMARY]))
		fail(EXIT_USAGE, "--first and --from do not go with --last, --count or --summary");
	take_wanted(&pager, flags, FLAG_FIRST);
	take_wanted(&pager, flags, FLAG_LAST);
	if (flags[FLAG_FROM])
		start_at_version(&pager, flags[FLAG_FROM]);
	if (flags[FLAG_COUNT] || flags[FLAG_SUMMARY])
		return summarise(context, pager.wanted);

	pager_word(&pager, "DCS.EVENTS");
	pager_word(&pager, context->arguments.words[0]);
	if (flags[FLAG_LAST]) {
		pager_word(&pager, "NEWEST");
		print_and_free(&context->output, collect(&pager), event_fields, true);
	} else {
		while (!ferror(stdout) && pager_next(&pager, &item))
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
