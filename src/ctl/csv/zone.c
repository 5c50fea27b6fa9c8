#include "ctl/csv/zone.h"

#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <time.h>

#define DAY_SECONDS INT64_C(86400)
#define WORD_MAX    64

/* Those that mean one thing. IST and CST, for example, do not. */
static const struct {
	const char *name;
	int hours;
} abbreviations[] = {
	{ "WET", 0 },   { "WEST", 1 },  { "BST", 1 },   { "CET", 1 },   { "CEST", 2 },
	{ "MEZ", 1 },   { "MESZ", 2 },  { "EET", 2 },   { "EEST", 3 },  { "JST", 9 },
	{ "AEST", 10 }, { "AEDT", 11 }, { "NZST", 12 }, { "NZDT", 13 }, { "EST", -5 },
	{ "EDT", -4 },  { "CDT", -5 },  { "MST", -7 },  { "MDT", -6 },  { "PST", -8 },
	{ "PDT", -7 },
};

/* A logger that names both follows summer time. */
static const char *const seasonal[][2] = {
	{ "GMT/BST", "GMT0BST,M3.5.0/1,M10.5.0" },
	{ "CET/CEST", "CET-1CEST,M3.5.0,M10.5.0/3" },
	{ "MEZ/MESZ", "CET-1CEST,M3.5.0,M10.5.0/3" },
	{ "EET/EEST", "EET-2EEST,M3.5.0/3,M10.5.0/4" },
	{ "EST/EDT", "EST5EDT,M3.2.0,M11.1.0" },
	{ "CST/CDT", "CST6CDT,M3.2.0,M11.1.0" },
	{ "MST/MDT", "MST7MDT,M3.2.0,M11.1.0" },
	{ "PST/PDT", "PST8PDT,M3.2.0,M11.1.0" },
};

static size_t read_signed(const char *text, int *offset)
{
	if (text[0] != '+' && text[0] != '-')
		return 0;

	char *end = NULL;
	size_t digits = strspn(text + 1, "0123456789");
	long hours = digits > 0 ? strtol(text + 1, &end, 10) : 0, minutes = 0;

	if (digits == 0 || digits > 4)
		return 0;
	if (digits > 2) {
		minutes = hours % 100;
		hours /= 100;
	} else if (end[0] == ':' && strspn(end + 1, "0123456789") == 2) {
		minutes = strtol(end + 1, &end, 10);
	}
	if (hours > 14 || minutes > 59)
		return 0;
	*offset = (int)(hours * 60 + minutes) * (text[0] == '-' ? -60 : 60);
	return (size_t)(end - text);
}

size_t zone_read_offset(const char *text, int *offset)
{
	size_t letters = 0;

	*offset = 0;
	while (isalpha((unsigned char)text[letters]))
		letters++;
	if (letters == 0)
		return read_signed(text, offset);
	if (letters == 1)
		return toupper((unsigned char)text[0]) == 'Z';
	if (letters == 3 &&
	    (strncasecmp(text, "UTC", 3) == 0 || strncasecmp(text, "GMT", 3) == 0)) {
		size_t before = letters + strspn(text + letters, " ");
		size_t size = read_signed(text + before, offset);

		return size > 0 ? before + size : letters;
	}
	for (size_t i = 0; i < COUNT_OF(abbreviations); i++) {
		if (strlen(abbreviations[i].name) == letters &&
		    memcmp(text, abbreviations[i].name, letters) == 0) {
			*offset = abbreviations[i].hours * 3600;
			return letters;
		}
	}
	return 0;
}

/* The C library takes a name that it does not know for UTC, and says nothing. */
static bool is_installed(const char *name)
{
	const char *folder = getenv("TZDIR");
	char path[PATH_MAX], magic[4];

	snprintf(path, sizeof(path), "%s/%s", folder ? folder : "/usr/share/zoneinfo", name);

	FILE *file = strstr(name, "..") ? NULL : fopen(path, "re");
	bool found = file && fread(magic, sizeof(magic), 1, file) == 1 &&
	             memcmp(magic, "TZif", sizeof(magic)) == 0;

	if (file)
		fclose(file);
	return found;
}

static bool adopt(struct zone *out, const char *name)
{
	*out = (struct zone){ 0 };
	setenv("TZ", name, 1);
	tzset();
	return true;
}

bool zone_parse(struct zone *out, const char *text)
{
	*out = (struct zone){ 0 };
	if (strcasecmp(text, "local") == 0)
		return true;
	if (text[0] && zone_read_offset(text, &out->offset) == strlen(text))
		return out->fixed = true;
	return (is_installed(text) || strstr(text, ",M")) && adopt(out, text);
}

bool zone_find(struct zone *out, struct bytes text)
{
	for (size_t at = 0; at < text.size; at++) {
		char word[WORD_MAX] = "";
		int offset;
		bool starts = at == 0 || !isalpha(text.data[at - 1]);

		memcpy(word, text.data + at, MIN(text.size - at, sizeof(word) - 1));

		for (size_t i = 0; i < COUNT_OF(seasonal) && starts; i++) {
			if (strncmp(word, seasonal[i][0], strlen(seasonal[i][0])) == 0)
				return adopt(out, seasonal[i][1]);
		}

		/* A dash after a digit is part of a date, and "dateutc" is one word. */
		bool may_start = word[0] == '-' ? at > 0 && text.data[at - 1] == ' '
		                                : starts || strncasecmp(word, "UTC", 3) == 0;

		if (may_start && zone_read_offset(word, &offset) > 2) {
			*out = (struct zone){ true, offset };
			return true;
		}
		word[strcspn(word, " \t\r\n,;\")]")] = '\0';
		if (starts && strchr(word, '/') && is_installed(word))
			return adopt(out, word);
	}
	return false;
}

static int64_t offset_at(int64_t seconds)
{
	time_t at = (time_t)seconds;
	struct tm local;

	return localtime_r(&at, &local) ? local.tm_gmtoff : 0;
}

bool zone_instant(struct zone zone, int64_t wall, int64_t expected, int64_t *out)
{
	bool found = zone.fixed;

	*out = wall - (int64_t)zone.offset * 1000;
	for (int64_t side = -1; side <= 1 && !zone.fixed; side += 2) {
		int64_t offset = offset_at(wall / 1000 + side * DAY_SECONDS);
		int64_t instant = wall - offset * 1000;

		if (offset_at(instant / 1000) != offset ||
		    (found && llabs(instant - expected) >= llabs(*out - expected)))
			continue;
		*out = instant;
		found = true;
	}
	return found;
}
