/* The syntax of one line of dcsd.conf(5). What the names and values mean is in settings.c. */
#include <ctype.h>

#include "daemon/config/value.h"

#define NO_BREAK_SPACE "\xc2\xa0"

/* The curly ones come from word processors and web pages. */
static const struct quotes {
	const char *open, *close;
} all_quotes[] = {
	{ "\"", "\"" },
	{ "'", "'" },
	{ "\xe2\x80\x9c", "\xe2\x80\x9d" },
	{ "\xe2\x80\x98", "\xe2\x80\x99" },
};

static size_t space_length(const char *text)
{
	if (strncmp(text, NO_BREAK_SPACE, 2) == 0)
		return 2;
	return isspace((unsigned char)*text) ? 1 : 0;
}

static char *skip_spaces(char *text)
{
	while (space_length(text) > 0)
		text += space_length(text);
	return text;
}

static bool is_end(const char *text)
{
	return *text == '\0' || *text == '#' || *text == ';';
}

/* A comment starts only after a space, so a bare value may hold '#' or ';'. */
static void cut_bare(char *value)
{
	char *end = value;

	for (char *word = value; !is_end(word); word = skip_spaces(end)) {
		for (end = word; *end && space_length(end) == 0;)
			end++;
	}
	*end = '\0';
}

static bool cut_quoted(struct config_line *out, const struct quotes *quotes, struct buf *error)
{
	out->value += strlen(quotes->open);

	char *end = strstr(out->value, quotes->close);

	if (!end)
		return failure(error, "the closing %s is missing", quotes->close);
	if (!is_end(skip_spaces(end + strlen(quotes->close))))
		return failure(error, "only a comment may follow the closing %s", quotes->close);
	*end = '\0';
	return true;
}

bool config_line_parse(char *line, struct config_line *out, struct buf *error)
{
	char *name = skip_spaces(line);
	char *name_end = name;

	*out = (struct config_line){ 0 };
	if (is_end(name))
		return true;
	while (*name_end && *name_end != '=' && space_length(name_end) == 0)
		name_end++;

	char *sign = skip_spaces(name_end);

	if (name_end == name || *sign != '=')
		return failure(error, "expected 'name = value', not '%.60s'%s", name,
		               *name == '[' ? ": this file has no sections" : "");
	*out = (struct config_line){ name, skip_spaces(sign + 1) };
	*name_end = '\0';
	for (size_t i = 0; i < COUNT_OF(all_quotes); i++) {
		if (strncmp(out->value, all_quotes[i].open, strlen(all_quotes[i].open)) == 0)
			return cut_quoted(out, &all_quotes[i], error);
	}
	cut_bare(out->value);
	return true;
}
