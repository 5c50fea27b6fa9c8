#include "daemon/settings.h"

#include <bsd/string.h>
#include <ctype.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#include "base/escape.h"
#include "base/units.h"
#include "daemon/confline.h"
#include "daemon/resp.h"
#include "daemon/spelling.h"

#define DEFAULT_STATE_DIR    "/var/lib/dcsd"
#define DEFAULT_STOP_TIMEOUT (4 * SECOND) /* OpenWrt's procd kills after five */
#define DEFAULT_ETHERTYPE    0x88b5
#define ETHERTYPE_MIN        0x0600 /* below it the field is a length */

/* Where a value goes. */
struct slot {
	void *at;
	size_t size;
};

struct setting {
	const char *name;
	const char *placeholder;
	bool (*parse)(struct slot slot, char *value, struct buf *error);
	size_t offset, size;
	enum {
		RELOADS,
		FIXED
	} change;
	const char *help;
};

/* The index of `value` among `words`, which end with NULL, or -1. */
static int choose(const char *value, const char *const *words, const char *advice,
                  struct buf *error)
{
	struct spelling spelling = { .typed = value };

	for (int i = 0; words[i]; i++) {
		if (strcasecmp(value, words[i]) == 0)
			return i;
		spelling_offer(&spelling, words[i]);
	}
	buf_printf(error, "'%s' is not a choice", value);
	spelling_suggest(&spelling, "", advice, error);
	return -1;
}

static bool parse_text(struct slot slot, char *value, struct buf *error)
{
	if (strlcpy(slot.at, value, slot.size) < slot.size)
		return true;
	buf_printf(error, "it is longer than %zu bytes", slot.size - 1);
	return false;
}

static bool parse_name(struct slot slot, char *value, struct buf *error)
{
	char shown[ESCAPED_SIZE(NODE_NAME_MAX)];

	if (!parse_text(slot, value, error))
		return false;
	if (strcmp(escape(shown, sizeof(shown), bytes_of_string(value)), value) == 0)
		return true;
	buf_printf(error, "'%s' is not printable UTF-8; save the file as UTF-8", shown);
	return false;
}

/* Takes NAME or NAME:KIND. */
static bool add_interface(struct interface_names *list, char *text, struct buf *error)
{
	static const char *const kinds[] = { "auto", "direct", "routed", NULL };
	const char *name = strsep(&text, ":");
	int kind = text ? choose(text, kinds, "after the colon, use auto, direct or routed", error)
	                : LINK_GUESSED;
	unsigned at = 0;

	if (kind < 0)
		return false;
	if (!*name || strlen(name) > LINK_NAME_MAX || strchr(name, '/')) {
		buf_printf(error, "'%s' cannot be an interface's name; 'ip link' lists them", name);
		return false;
	}
	while (at < list->count && strcmp(list->names[at], name) != 0)
		at++;
	if (at == LINKS_MAX) {
		buf_printf(error, "there may be at most %d", LINKS_MAX);
		return false;
	}
	strlcpy(list->names[at], name, sizeof(list->names[0]));
	list->kinds[at] = (enum link_kind)kind;
	list->count = MAX(list->count, at + 1);
	return true;
}

static bool parse_interfaces(struct slot slot, char *value, struct buf *error)
{
	while (value) {
		char *name = strsep(&value, ", \t");

		if (*name && !add_interface(slot.at, name, error))
			return false;
	}
	return true;
}

static bool parse_routing(struct slot slot, char *value, struct buf *error)
{
	static const char *const words[] = { "hop", "geo", "cord", NULL };
	int choice = choose(value, words, "use hop, geo or cord", error);

	if (choice < 0)
		return false;
	if (route_parse_routing(words[choice], slot.at))
		return true;
	buf_printf(error, "this version has no routing '%s'; use 'hop'", value);
	return false;
}

static bool parse_switch(struct slot slot, char *value, struct buf *error)
{
	static const char *const words[] = { "no", "yes", "false", "true", "off",
		                             "on", "0",   "1",     NULL };
	int choice = choose(value, words, "use yes or no", error);

	*(bool *)slot.at = choice % 2 == 1;
	return choice >= 0;
}

static bool parse_quota(struct slot slot, char *value, struct buf *error)
{
	if (parse_size(value, slot.at))
		return true;
	buf_printf(error, "'%s' is not a size such as 64K, 1.5M or 2G", value);
	return false;
}

static bool parse_span(struct slot slot, char *value, struct buf *error)
{
	if (parse_duration(value, slot.at))
		return true;
	buf_printf(error, "'%s' is not a time such as 0, 30s or 5m", value);
	return false;
}

static bool parse_ethertype(struct slot slot, char *value, struct buf *error)
{
	char *end;
	unsigned long number = strtoul(value, &end, 16);

	/* Without the 0x, "8800" could be either base. */
	if (strncasecmp(value, "0x", 2) != 0 || *end || number < ETHERTYPE_MIN ||
	    number > UINT16_MAX) {
		buf_printf(error, "'%s' is not a number from 0x0600 to 0xffff, with its 0x", value);
		return false;
	}
	*(uint16_t *)slot.at = (uint16_t)number;
	return true;
}

static bool parse_level(struct slot slot, char *value, struct buf *error)
{
	static const char *const words[] = { "error", "warning", "info", "debug", NULL };
	int choice = choose(value, words, "use error, warning, info or debug", error);

	if (choice >= 0)
		*(enum log_level *)slot.at = (enum log_level)choice;
	return choice >= 0;
}

static bool parse_position(struct slot slot, char *value, struct buf *error)
{
	struct position_setting *position = slot.at;

	position->source = strncasecmp(value, "gpsd", 4) == 0 ? POSITION_GPSD : POSITION_FIXED;
	if (position->source == POSITION_GPSD) {
		if (gpsd_parse_address(value + 4, &position->gpsd))
			return true;
		buf_printf(error, "'%s' is not gpsd, gpsd:PORT or gpsd://IP-ADDRESS:PORT", value);
		return false;
	}
	if (coordinates_parse(value, &position->at, 1, error))
		return true;
	if (!strpbrk(value, "0123456789/"))
		buf_printf(error, ", nor 'gpsd'");
	return false;
}

static bool parse_area(struct slot slot, char *value, struct buf *error)
{
	struct area_setting *area = slot.at;
	struct position corners[2];

	if (!coordinates_parse(value, corners, COUNT_OF(corners), error))
		return false;
	*area = (struct area_setting){ true, area_between(corners[0], corners[1]) };
	if (corners[0].latitude != corners[1].latitude &&
	    corners[0].longitude != corners[1].longitude)
		return true;
	buf_printf(error, "'%s' encloses nothing; give two opposite corners", value);
	return false;
}

#define FIELD(member) offsetof(struct settings, member), sizeof(((struct settings *)0)->member)

static const struct setting table[] = {
	{ "interface", "NAME", parse_interfaces, FIELD(interfaces), RELOADS,
	  "where to find other nodes; repeatable; also -i" },
	{ "routing", "KIND", parse_routing, FIELD(routing), FIXED,
	  "hop, geo or cord, the same on every node (hop)" },
	{ "name", "NAME", parse_name, FIELD(name), FIXED, "this node's name (the host name)" },
	{ "socket", "PATH", parse_text, FIELD(socket), FIXED, "for clients (" DEFAULT_SOCKET ")" },
	{ "state-dir", "PATH", parse_text, FIELD(state_dir), FIXED,
	  "for the database (" DEFAULT_STATE_DIR ")" },
	{ "key-file", "PATH", parse_text, FIELD(key_file), RELOADS,
	  "the mesh key, from 'dcsctl keygen'" },
	{ "spare-key-file", "PATH", parse_text, FIELD(spare_key_file), RELOADS,
	  "also accepted, while the key is changed" },
	{ "open", "yes|no", parse_switch, FIELD(open), RELOADS,
	  "run without a key, open to all (no)" },
	{ "position", "LAT,LON", parse_position, FIELD(position), RELOADS,
	  "as pasted from a map, or gpsd" },
	{ "area", "CORNERS", parse_area, FIELD(area), RELOADS,
	  "LAT,LON LAT,LON; geo ignores a position outside" },
	{ "quota", "SIZE", parse_quota, FIELD(quota), RELOADS,
	  "record bytes on disk (0, no limit)" },
	{ "memory-quota", "SIZE", parse_quota, FIELD(memory_quota), RELOADS,
	  "record bytes in memory (an eighth of RAM)" },
	{ "stop-timeout", "TIME", parse_span, FIELD(stop_timeout), RELOADS,
	  "for handing shards over before it stops (4s)" },
	{ "user", "NAME", parse_text, FIELD(user), FIXED, "give up root for this user" },
	{ "ethertype", "0xNNNN", parse_ethertype, FIELD(ethertype), FIXED,
	  "of the frames (0x88b5)" },
	{ "log-level", "LEVEL", parse_level, FIELD(log_level), RELOADS,
	  "error, warning, info or debug (info)" },
};

/* One pass over a file, or over the flags. */
struct source {
	struct settings *settings;
	unsigned given_at[COUNT_OF(table)]; /* a line or a word, from 1 */
};

void settings_default(struct settings *settings)
{
	*settings = (struct settings){
		.routing = ROUTING_HOP,
		.socket = DEFAULT_SOCKET,
		.state_dir = DEFAULT_STATE_DIR,
		.memory_quota =
			(uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE) / 8,
		.stop_timeout = DEFAULT_STOP_TIMEOUT,
		.ethertype = DEFAULT_ETHERTYPE,
		.log_level = LEVEL_INFO,
	};
	if (gethostname(settings->name, NODE_NAME_MAX) != 0 || !settings->name[0])
		strlcpy(settings->name, "dcsd", sizeof(settings->name));
}

/* "State_Dir" and "statedir" are both "state-dir". */
static bool same_name(const char *typed, const char *name)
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

static const struct setting *find(const char *name, const char *dashes, struct buf *error)
{
	struct spelling spelling = { .typed = name };

	for (size_t i = 0; i < COUNT_OF(table); i++) {
		if (same_name(name, table[i].name))
			return &table[i];
		spelling_offer(&spelling, table[i].name);
	}
	if (*dashes)
		spelling_offer(&spelling, "check");
	buf_printf(error, "unknown setting '%s%s'", dashes, name);
	spelling_suggest(&spelling, dashes, "'dcsd --help' lists them", error);
	return NULL;
}

static bool apply(struct source *source, const struct setting *setting, unsigned place, char *value,
                  struct buf *error)
{
	struct slot slot = { (char *)source->settings + setting->offset, setting->size };
	unsigned *given_at = &source->given_at[setting - table];
	size_t start = error->size;

	if (!value || !*value) {
		buf_printf(error, "%s needs a value (%s)", setting->name, setting->placeholder);
		return false;
	}
	if (*given_at == 0)
		memset(slot.at, 0, slot.size);
	*given_at = place;
	buf_printf(error, "%s: ", setting->name);
	if (!setting->parse(slot, value, error))
		return false;
	error->size = start;
	return true;
}

static bool parse_line(struct source *source, unsigned number, char *text, struct buf *error)
{
	struct confline line;

	if (!confline_parse(text, &line, error))
		return false;
	if (!line.name)
		return true;

	const struct setting *setting = find(line.name, "", error);

	if (!setting)
		return false;

	unsigned earlier = source->given_at[setting - table];

	if (earlier > 0 && setting->parse != parse_interfaces) {
		buf_printf(error, "%s is already set on line %u", setting->name, earlier);
		return false;
	}
	return apply(source, setting, number, line.value, error);
}

bool settings_parse_text(struct settings *settings, const char *path, char *text, struct buf *error)
{
	struct source source = { .settings = settings };
	size_t start = error->size;

	for (unsigned number = 1; text; number++) {
		buf_printf(error, "%s:%u: ", path, number);
		if (!parse_line(&source, number, strsep(&text, "\n"), error))
			return false;
		error->size = start;
	}
	return true;
}

/* Sets `value` if the word holds that too. */
static const struct setting *find_flag(char *word, char **value, struct buf *error)
{
	if (strncmp(word, "-i", 2) == 0) {
		*value = word[2] ? word + 2 : NULL;
		return find("interface", "--", error);
	}
	if (strncmp(word, "--", 2) == 0) {
		*value = word + 2;
		return find(strsep(value, "="), "--", error);
	}
	buf_printf(error, "unexpected argument '%s'; see 'dcsd --help'", word);
	return NULL;
}

/* A southern latitude starts with a dash too. */
static bool is_flag(const char *word)
{
	return word[0] == '-' && !isdigit((unsigned char)word[1]);
}

bool settings_parse_flags(struct settings *settings, char **words, size_t count, struct buf *error)
{
	struct source source = { .settings = settings };

	for (unsigned i = 0; i < count; i++) {
		char yes[] = "yes";
		char *value;
		const struct setting *setting = find_flag(words[i], &value, error);

		if (!setting)
			return false;
		if (!value && i + 1 < count && !is_flag(words[i + 1]))
			value = words[++i];
		if (!value && setting->parse == parse_switch)
			value = yes;
		if (!apply(&source, setting, i + 1, value, error))
			return false;
	}
	return true;
}

void settings_keep_fixed(struct settings *fresh, const struct settings *running, struct buf *names)
{
	for (const struct setting *setting = table; setting < table + COUNT_OF(table); setting++) {
		char *new = (char *)fresh + setting->offset;
		const char *old = (const char *)running + setting->offset;

		if (setting->change == FIXED && memcmp(new, old, setting->size) != 0) {
			memcpy(new, old, setting->size);
			buf_printf(names, "%s'%s'", names->size > 0 ? ", " : "", setting->name);
		}
	}
}

void settings_print_help(FILE *out)
{
	for (size_t i = 0; i < COUNT_OF(table); i++) {
		fprintf(out, "  --%s %-*s %s\n", table[i].name, 19 - (int)strlen(table[i].name),
		        table[i].placeholder, table[i].help);
	}
}
