#include "ctl/arguments.h"

#include <ctype.h>

#include "base/suggest.h"
#include "base/units.h"
#include "ctl/fail.h"

static const struct {
	const char *name;
	char letter;
	bool takes_value;
} flags[FLAG_TABLE_OPTIONS] = {
	[FLAG_SOCKET] = { "socket", 's', true },    [FLAG_JSON] = { "json", 0, false },
	[FLAG_TIMEOUT] = { "timeout", 0, true },    [FLAG_HELP] = { "help", 'h', false },
	[FLAG_VERSION] = { "version", 'V', false }, [FLAG_VALUES] = { "values", 0, false },
	[FLAG_SERIES] = { "series", 0, false },     [FLAG_LAST] = { "last", 0, true },
	[FLAG_COUNT] = { "count", 0, false },       [FLAG_SUMMARY] = { "summary", 0, false },
	[FLAG_HOPS] = { "hops", 0, true },          [FLAG_ALL] = { "all", 0, false },
	[FLAG_COLUMNS] = { "columns", 0, true },    [FLAG_SEPARATOR] = { "separator", 0, true },
	[FLAG_DECIMAL] = { "decimal", 0, true },    [FLAG_ENCODING] = { "encoding", 0, true },
	[FLAG_SOURCE] = { "source", 0, true },      [FLAG_DIM] = { "dim", 0, true },
};

const char *flag_name(enum flag flag)
{
	if (flag < FLAG_TABLE_OPTIONS)
		return flags[flag].name;
	return option_name((enum table_option)(flag - FLAG_TABLE_OPTIONS));
}

/* Readings such as -5 and -.5 are values. */
static bool is_option(const char *word)
{
	return word[0] == '-' && (word[1] == '-' || isalpha((unsigned char)word[1]));
}

static enum flag find_long(const char *name)
{
	struct suggestion suggestion = { .typed = name };
	struct buf advice = { 0 };

	for (enum flag flag = 0; flag < FLAGS; flag++) {
		if (strcmp(name, flag_name(flag)) == 0)
			return flag;
		suggestion_consider(&suggestion, flag_name(flag));
	}
	suggestion_append(&suggestion, "--", "see 'dcsctl help', or put -- before a value",
	                  &advice);
	fail(EXIT_USAGE, "unknown option '--%s'%s", name, (const char *)advice.data);
}

static enum flag find_short(const char *word)
{
	for (enum flag flag = 0; flag < FLAG_TABLE_OPTIONS; flag++) {
		if (word[1] == flags[flag].letter && word[2] == '\0')
			return flag;
	}
	fail(EXIT_USAGE, "unknown option '%s'; see 'dcsctl help', or put -- before a value", word);
}

/* Returns how many words it took. */
static size_t take_option(struct arguments *out, char **words)
{
	char *value = words[0][1] == '-' ? words[0] + 2 : NULL;
	enum flag flag = value ? find_long(strsep(&value, "=")) : find_short(words[0]);

	if (flag < FLAG_TABLE_OPTIONS && !flags[flag].takes_value) {
		if (value)
			fail(EXIT_USAGE, "--%s takes no value", flag_name(flag));
		out->flags[flag] = "";
		return 1;
	}
	out->flags[flag] = value ? value : words[1];
	if (!out->flags[flag])
		fail(EXIT_USAGE, "%s needs a value", words[0]);
	if (flag == FLAG_DIM && out->dim_count == DIM_FLAGS_MAX)
		fail(EXIT_USAGE, "too many dimensions; see 'dcsctl help table'");
	if (flag == FLAG_DIM)
		out->dims[out->dim_count++] = out->flags[flag];
	return value ? 1 : 2;
}

void arguments_parse(struct arguments *out, char **words)
{
	bool options = true;

	*out = (struct arguments){ .words = words };
	while (*words) {
		if (options && strcmp(*words, "--") == 0) {
			options = false;
			words++;
		} else if (options && is_option(*words)) {
			words += take_option(out, words);
		} else {
			out->words[out->count++] = *words++;
		}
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
