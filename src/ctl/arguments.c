#include "ctl/arguments.h"

#include "base/cmdline.h"
#include "base/units.h"
#include "output/console.h"

static const struct cmdline_option flags[FLAG_TABLE_OPTIONS] = {
	[FLAG_SOCKET] = { .name = "socket", .letter = 's', .needs = "a value" },
	[FLAG_JSON] = { .name = "json" },
	[FLAG_TIMEOUT] = { .name = "timeout", .needs = "a value" },
	[FLAG_HELP] = { .name = "help", .letter = 'h' },
	[FLAG_VERSION] = { .name = "version", .letter = 'V' },
	[FLAG_VALUES] = { .name = "values" },
	[FLAG_SERIES] = { .name = "series" },
	[FLAG_LAST] = { .name = "last", .needs = "a value" },
	[FLAG_FIRST] = { .name = "first", .needs = "a value" },
	[FLAG_FROM] = { .name = "from", .needs = "a value" },
	[FLAG_COUNT] = { .name = "count" },
	[FLAG_SUMMARY] = { .name = "summary" },
	[FLAG_HOPS] = { .name = "hops", .needs = "a value" },
	[FLAG_RESUME] = { .name = "resume", .needs = "a file" },
	[FLAG_EXPIRY] = { .name = "expiry" },
	[FLAG_LISTEN] = { .name = "listen", .needs = "ADDRESS:PORT" },
	[FLAG_NODE] = { .name = "node", .needs = "a node's name" },
	[FLAG_ALL] = { .name = "all" },
	[FLAG_AT] = { .name = "at", .needs = "a value" },
	[FLAG_SINCE] = { .name = "since", .needs = "a value" },
	[FLAG_UNTIL] = { .name = "until", .needs = "a value" },
	[FLAG_TIMES] = { .name = "times" },
	[FLAG_EVERY] = { .name = "every", .needs = "a value" },
	[FLAG_BY] = { .name = "by", .needs = "a value" },
	[FLAG_SORT] = { .name = "sort", .needs = "a value" },
	[FLAG_REVERSE] = { .name = "reverse" },
	[FLAG_LIMIT] = { .name = "limit", .needs = "a value" },
	[FLAG_FIELD] = { .name = "field", .needs = "a value" },
	[FLAG_LATEST] = { .name = "latest" },
	[FLAG_EVENTS] = { .name = "events" },
	[FLAG_COLUMNS] = { .name = "columns", .needs = "a value" },
	[FLAG_SEPARATOR] = { .name = "separator", .needs = "a value" },
	[FLAG_DECIMAL] = { .name = "decimal", .needs = "a value" },
	[FLAG_ENCODING] = { .name = "encoding", .needs = "a value" },
	[FLAG_SOURCE] = { .name = "source", .needs = "a value" },
	[FLAG_TIME] = { .name = "time", .needs = "a value" },
	[FLAG_ZONE] = { .name = "zone", .needs = "a value" },
	[FLAG_DATE_ORDER] = { .name = "date-order", .needs = "a value" },
	[FLAG_OVERWRITE] = { .name = "overwrite" },
	[FLAG_MISSING] = { .name = "missing", .needs = "a value" },
	[FLAG_IF_ABSENT] = { .name = "if-absent" },
	[FLAG_IF_VERSION] = { .name = "if-version", .needs = "a value" },
	[FLAG_PENDING] = { .name = "pending" },
	[FLAG_ROLE] = { .name = "role", .needs = "a value" },
	[FLAG_AUTHORITY] = { .name = "authority", .needs = "a file" },
	[FLAG_DIM] = { .name = "dim", .needs = "a value" },
};

const char *flag_name(enum flag flag)
{
	if (flag < FLAG_TABLE_OPTIONS)
		return flags[flag].name;
	return option_name((enum table_option)(flag - FLAG_TABLE_OPTIONS));
}

void arguments_parse(struct arguments *out, char **words)
{
	struct cmdline_option known[FLAGS];
	struct cmdline line = { .words = words,
		                .options = known,
		                .count = FLAGS,
		                .advice = "see 'dcsctl help', or put -- before a value" };
	struct buf error = { 0 };

	memcpy(known, flags, sizeof(flags));
	for (enum flag flag = FLAG_TABLE_OPTIONS; flag < FLAGS; flag++)
		known[flag] =
			(struct cmdline_option){ .name = flag_name(flag), .needs = "a value" };
	*out = (struct arguments){ .words = words };
	for (int flag; (flag = cmdline_next(&line, &error)) != CMDLINE_END;) {
		if (flag == CMDLINE_ERROR)
			fail(EXIT_USAGE, "%s", (const char *)error.data);
		if (flag == FLAG_DIM && out->dim_count == DIM_FLAGS_MAX)
			fail(EXIT_USAGE, "too many dimensions; see 'dcsctl help table'");
		if (flag == FLAG_DIM)
			out->dims[out->dim_count++] = line.value;
		if (flag == CMDLINE_OPERAND)
			out->words[out->count++] = line.value;
		else
			out->flags[flag] = line.value ? line.value : "";
	}
	out->words[out->count] = NULL;
}

uint64_t arguments_ttl(const struct arguments *arguments)
{
	const char *text = arguments->flags[FLAG_TTL];
	usec_t ttl = 0;

	if (text && (!parse_duration(text, &ttl) || ttl < MILLISECOND))
		fail(EXIT_USAGE,
		     "--ttl needs a time such as 90s, 10m or 1d, from 1ms to 100 years, not '%s'",
		     text);
	return (uint64_t)(ttl / MILLISECOND);
}

/* `list` takes "sensors/", so people write that elsewhere too. */
struct bytes arguments_table(const struct arguments *arguments)
{
	struct bytes name = bytes_of_string(arguments->words[0]);

	if (name.size > 1 && name.data[name.size - 1] == '/')
		name.size--;
	return name;
}
