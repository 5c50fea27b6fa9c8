#include "base/cmdline.h"

#include <ctype.h>
#include <stdio.h>

#include "base/suggest.h"

#define NAME_SIZE 64

bool setting_name_matches(const char *typed, const char *name)
{
	for (;; typed++, name++) {
		typed += *typed == '-' || *typed == '_';
		name += *name == '-';
		if (tolower((unsigned char)*typed) != *name)
			return false;
		if (*name == '\0')
			return true;
	}
}

static bool is_option(const char *word)
{
	return word[0] == '-' && (word[1] == '-' || isalpha((unsigned char)word[1]));
}

static int find_long(struct cmdline *line, char *word, struct buf *error)
{
	char typed[NAME_SIZE], *equals = strchr(word, '=');
	struct suggestion suggestion = { .typed = typed };

	snprintf(typed, sizeof(typed), "%.*s", (int)strcspn(word + 2, "="), word + 2);
	line->value = equals ? equals + 1 : NULL;
	for (size_t i = 0; i < line->count; i++) {
		const char *known = line->options[i].name;

		if (!known)
			continue;
		if (line->settings ? setting_name_matches(typed, known) : strcmp(typed, known) == 0)
			return (int)i;
		suggestion_consider(&suggestion, known);
	}
	buf_printf(error, "unknown %s '--%s'", line->settings ? "setting" : "option", typed);
	suggestion_append(&suggestion, "--", line->advice, error);
	return CMDLINE_ERROR;
}

static int find_short(struct cmdline *line, char *word, struct buf *error)
{
	line->value = word[2] ? word + 2 : NULL;
	for (size_t i = 0; i < line->count; i++) {
		if (word[1] == line->options[i].letter &&
		    (!line->value || (line->settings && line->options[i].needs)))
			return (int)i;
	}
	buf_printf(error, "unknown option '%s'; %s", word, line->advice);
	return CMDLINE_ERROR;
}

int cmdline_next(struct cmdline *line, struct buf *error)
{
	if (!line->options_ended && *line->words && strcmp(*line->words, "--") == 0) {
		line->options_ended = true;
		line->words++;
	}
	if (!*line->words)
		return CMDLINE_END;

	char *word = line->value = *line->words++, *next = *line->words;

	if (line->options_ended || !is_option(word))
		return CMDLINE_OPERAND;

	int index = word[1] == '-' ? find_long(line, word, error) : find_short(line, word, error);

	if (index < 0)
		return index;

	const struct cmdline_option *option = &line->options[index];

	if (option->needs && !line->value && next && !(option->optional && is_option(next)))
		line->value = *line->words++;
	if (line->value && !option->needs)
		buf_printf(error, "--%s takes no value", option->name);
	else if (!line->value && option->needs && !option->optional)
		buf_printf(error, "%s needs %s", word, option->needs);
	else
		return index;
	return CMDLINE_ERROR;
}
