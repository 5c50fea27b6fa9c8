/* events. */
#include <inttypes.h>
#include <stdio.h>

#include "ctl/readings/clauses.h"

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

static struct pager series_request(struct context *context, const char *command)
{
	struct pager pager = { .connection = &context->connection };

	pager_word(&pager, command);
	pager_word(&pager, context->arguments.words[0]);
	return pager;
}

static struct pager filtered_request(struct context *context, const char *command)
{
	struct pager pager = series_request(context, command);

	clauses_send_span(&pager, &context->arguments);
	clauses_send(&pager, &context->arguments, FLAG_FIELD, "FIELD");
	return pager;
}

/* For an empty answer: a misspelt field must not pass for a time without readings. */
static void check_field(struct context *context)
{
	const char *field = context->arguments.flags[FLAG_FIELD];

	if (!field)
		return;

	struct pager having = series_request(context, "DCS.EVENTS");
	struct pager any = series_request(context, "DCS.EVENTS");

	pager_word(&having, "NEWEST");
	clauses_send(&having, &context->arguments, FLAG_FIELD, "FIELD");

	bool lacking = pager_is_empty(&having);

	if (!pager_is_empty(&any) && lacking)
		fail(EXIT_USAGE,
		     "no event of '%s' is JSON with a field '%s'; for a nested one write a.b",
		     context->arguments.words[0], field);
}

static enum exit_status print_summary(struct context *context)
{
	struct pager pager = filtered_request(context, "DCS.SUMMARY");
	struct reply summary;

	clauses_send(&pager, &context->arguments, FLAG_LAST, "LAST");
	pager_next_page(&pager, &summary);
	if (reply_field(summary, "count").integer == 0)
		check_field(context);
	if (context->arguments.flags[FLAG_SUMMARY])
		output_record(&context->output, summary, summary_fields);
	else
		printf("%" PRId64 "\n", reply_field(summary, "count").integer);
	return pager_end(&pager);
}

static enum exit_status print_groups(struct context *context)
{
	struct pager pager = filtered_request(context, "DCS.EVENTS");

	clauses_send(&pager, &context->arguments, FLAG_EVERY, "EVERY");

	struct collection groups = collect(&pager);

	if (groups.count == 0)
		check_field(context);
	groups_print(context, groups, pager_complete(&pager), false);
	return pager_end(&pager);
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

static void print_collected(struct context *context, struct pager *pager)
{
	struct ordering ordering = clauses_ordering(&context->arguments);
	struct collection all = collect(pager);

	for (size_t i = 0; context->arguments.flags[FLAG_LAST] && i < all.count / 2; i++) {
		struct kept newer = all.each[i];

		all.each[i] = all.each[all.count - 1 - i];
		all.each[all.count - 1 - i] = newer;
	}
	for (struct kept *each = all.each; each && each < all.each + all.count; each++) {
		each->key.descending = ordering.descending;
		if (ordering_is(ordering, TIME_COLUMN))
			each->key.time = item_time(each->item);
		else if (ordering.column.size > 0)
			each->key.text = reply_field(each->item, "value").bytes;
	}
	collection_sort(&all);
	collection_limit(&all, clauses_count(&context->arguments, FLAG_LIMIT));
	for (size_t i = 0; i < all.count; i++)
		event_print(context, all.each[i].item, false);
	collection_free(&all);
}

static enum exit_status print_events(struct context *context)
{
	const struct arguments *arguments = &context->arguments;
	const char *const *flags = arguments->flags;
	struct pager pager = filtered_request(context, "DCS.EVENTS");
	uint64_t limit = clauses_count(arguments, FLAG_LIMIT);

	pager.wanted = clauses_count(arguments, flags[FLAG_LAST] ? FLAG_LAST : FLAG_FIRST);
	if (flags[FLAG_FROM])
		start_at_version(&pager, flags[FLAG_FROM]);
	if (clauses_show_times(context) || flags[FLAG_SORT])
		pager_word(&pager, "TIMES");
	if (flags[FLAG_LAST])
		pager_word(&pager, "NEWEST");
	if (flags[FLAG_LAST] || flags[FLAG_SORT]) {
		print_collected(context, &pager);
	} else {
		if (limit > 0 && (pager.wanted == 0 || limit < pager.wanted))
			pager.wanted = limit;
		for (struct reply item; !ferror(stdout) && pager_next(&pager, &item);)
			event_print(context, item, false);
	}
	if (context->output.items == 0)
		check_field(context);
	output_end_items(&context->output, pager_complete(&pager));
	return pager_end(&pager);
}

enum exit_status do_events(struct context *context)
{
	const char *const *flags = context->arguments.flags;
	struct ordering ordering = clauses_ordering(&context->arguments);

	if ((flags[FLAG_FIRST] || flags[FLAG_FROM]) &&
	    (flags[FLAG_LAST] || flags[FLAG_COUNT] || flags[FLAG_SUMMARY]))
		fail(EXIT_USAGE, "--first and --from do not go with --last, --count or --summary");
	clauses_count(&context->arguments, FLAG_LAST);
	if (flags[FLAG_EVERY] && (flags[FLAG_FIRST] || flags[FLAG_FROM] || flags[FLAG_LAST]))
		fail(EXIT_USAGE, "--every does not go with --first, --from or --last; use --since");
	if (flags[FLAG_EVERY])
		return print_groups(context);
	if (flags[FLAG_SORT] && !ordering_is(ordering, TIME_COLUMN) &&
	    !ordering_is(ordering, "value") &&
	    !(flags[FLAG_FIELD] && ordering_is(ordering, flags[FLAG_FIELD])))
		fail(EXIT_USAGE, "events are sorted by time or by value, not by '%s'",
		     flags[FLAG_SORT]);
	return flags[FLAG_COUNT] || flags[FLAG_SUMMARY] ? print_summary(context)
	                                                : print_events(context);
}
