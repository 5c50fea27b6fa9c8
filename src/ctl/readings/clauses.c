#include "ctl/readings/clauses.h"

#include "base/units.h"
#include "ctl/csv/zone.h"
#include "resp/resp.h"
#include "route/level.h"

/* As the socket takes it, where a time that names no zone would be in UTC. */
static const char *time_word(const struct arguments *arguments, enum flag flag,
                             char out[TIME_TEXT_MAX])
{
	const char *text = arguments->flags[flag];
	msec_t time;
	enum time_form form = parse_time(text, &time);

	if (form == TIME_MALFORMED)
		fail(EXIT_USAGE, "--%s needs a time, not '%s'; use " TIME_FORMS, flag_name(flag),
		     text);
	/* The node may know the time when this machine's clock does not. */
	if (form == TIME_AGE)
		return text;
	if (form == TIME_ZONELESS && !zone_instant((struct zone){ 0 }, time, TIME_FIRST, &time))
		fail(EXIT_USAGE,
		     "--%s: this machine's time zone skips '%s'; add a zone such as Z or +01:00",
		     flag_name(flag), text);
	return format_time(out, time);
}

uint64_t clauses_count(const struct arguments *arguments, enum flag flag)
{
	const char *text = arguments->flags[flag];
	uint64_t count = 0;

	if (text && (!parse_count(text, &count) || count == 0))
		fail(EXIT_USAGE, "--%s needs a whole number above 0, not '%s'", flag_name(flag),
		     text);
	return count;
}

void clauses_check(const struct arguments *arguments)
{
	static const enum flag times[] = { FLAG_AT, FLAG_SINCE, FLAG_UNTIL };
	static const enum flag names[] = { FLAG_BY, FLAG_SORT, FLAG_FIELD };
	const char *const *flags = arguments->flags;
	char text[TIME_TEXT_MAX];
	usec_t every;

	for (size_t i = 0; i < COUNT_OF(times); i++) {
		if (flags[times[i]])
			time_word(arguments, times[i], text);
	}
	for (size_t i = 0; i < COUNT_OF(names); i++) {
		const char *name = flags[names[i]];

		if (name && (!*name || strlen(name) > COLUMN_NAME_MAX || strcmp(name, "-") == 0))
			fail(EXIT_USAGE, "--%s needs a name of 1 to %d bytes, not '%s'",
			     flag_name(names[i]), COLUMN_NAME_MAX, name);
	}
	if (flags[FLAG_EVERY] &&
	    (!parse_duration(flags[FLAG_EVERY], &every) || every < MILLISECOND))
		fail(EXIT_USAGE, "--every needs a period such as 10m, 1h or 1d, not '%s'",
		     flags[FLAG_EVERY]);
	if (flags[FLAG_REVERSE] && !flags[FLAG_SORT])
		fail(EXIT_USAGE, "--reverse goes with --sort");
	clauses_count(arguments, FLAG_LIMIT);
	if ((flags[FLAG_SORT] || flags[FLAG_LIMIT]) && (flags[FLAG_COUNT] || flags[FLAG_SUMMARY]) &&
	    !flags[FLAG_EVERY] && !flags[FLAG_BY])
		fail(EXIT_USAGE,
		     "--count and --summary give one answer, which needs no --sort or --limit");
}

enum time_support time_support(struct connection *connection)
{
	connection_word(connection, "DCS.STATUS");

	struct reply level = reply_field(connection_ask(connection), "mesh_level");

	if (level.type == REPLY_NIL)
		return TIMES_UNKNOWN;
	return level.integer >= LEVEL_0_2 ? TIMES_KEPT : TIMES_UNCERTAIN;
}

void clauses_check_at(struct context *context)
{
	if (context->arguments.flags[FLAG_AT] && time_support(&context->connection) != TIMES_KEPT)
		fail(EXIT_USAGE,
		     "a node of release 0.1.0 is in the mesh, and would lose the time of "
		     "--at; upgrade it first");
}

void clauses_send_at(struct context *context)
{
	char text[TIME_TEXT_MAX];

	if (!context->arguments.flags[FLAG_AT])
		return;
	connection_word(&context->connection, "AT");
	connection_word(&context->connection, time_word(&context->arguments, FLAG_AT, text));
}

void clauses_send_span(struct pager *pager, const struct arguments *arguments)
{
	char text[TIME_TEXT_MAX];

	for (enum flag flag = FLAG_SINCE; flag <= FLAG_UNTIL; flag++) {
		if (arguments->flags[flag]) {
			pager_word(pager, flag_name(flag));
			pager_word(pager, time_word(arguments, flag, text));
		}
	}
}

void clauses_send(struct pager *pager, const struct arguments *arguments, enum flag flag,
                  const char *keyword)
{
	if (!arguments->flags[flag])
		return;
	pager_word(pager, keyword);
	pager_word(pager, arguments->flags[flag]);
}

struct ordering clauses_ordering(const struct arguments *arguments)
{
	const char *column = arguments->flags[FLAG_SORT] ? arguments->flags[FLAG_SORT] : "";

	return (struct ordering){ bytes_of_string(column + (*column == '-')),
		                  *column == '-' || arguments->flags[FLAG_REVERSE] };
}

bool clauses_show_times(const struct context *context)
{
	const char *const *flags = context->arguments.flags;

	return flags[FLAG_TIMES] ||
	       (context->output.json &&
	        (flags[FLAG_SINCE] || flags[FLAG_UNTIL] || flags[FLAG_LATEST] ||
	         ordering_is(clauses_ordering(&context->arguments), TIME_COLUMN)));
}

struct timestamp item_time(struct reply item)
{
	struct reply ms = reply_field(item, "time_ms");

	if (ms.type == REPLY_NIL)
		return (struct timestamp){ 0 };
	return (struct timestamp){ ms.integer, reply_field(item, "time_unsure").integer
		                                       ? TIME_UNSURE
		                                       : TIME_SURE };
}

void item_time_format(struct buf *out, struct reply item)
{
	buf_put(out, reply_field(item, "time").bytes);
	if (item_time(item).kind == TIME_UNSURE)
		buf_put(out, bytes_of_string(" (unsure)"));
}

void event_print(struct context *context, struct reply event, bool named)
{
	static const struct output_field line_fields[] = {
		{ .key = "name", .label = "name", .type = FIELD_BYTES },
		{ .key = "when", .label = "time", .type = FIELD_TEXT },
		{ .key = "value", .label = "value", .type = FIELD_BYTES },
		{ 0 },
	};
	const struct output_field *fields = !clauses_show_times(context) ? record_fields
	                                    : context->output.json       ? timed_record_fields
	                                                                 : line_fields;
	struct buf when = { 0 }, longer = { 0 };

	if (fields == line_fields) {
		item_time_format(&when, event);
		resp_text(&longer, "when");
		resp_bulk(&longer, when.size > 0 ? buf_bytes(&when) : bytes_of_string("-"));
		buf_put(&longer, event.bytes);
		event.bytes = buf_bytes(&longer);
	}
	output_item(&context->output, event, named ? fields : fields + 1);
	buf_free(&when);
	buf_free(&longer);
}
