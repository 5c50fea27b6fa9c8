#include "daemon/config/settings.h"

#include <bsd/string.h>
#include <unistd.h>

#include "base/cmdline.h"
#include "base/memory.h"
#include "base/suggest.h"
#include "daemon/config/value.h"
#include "resp/resp.h"
#include "store/store.h"

#define DEFAULT_STATE_DIR    "/var/lib/dcsd"
#define DEFAULT_STOP_TIMEOUT (4 * SECOND) /* OpenWrt's procd kills after five */
#define DEFAULT_ETHERTYPE    0x88b5
#define SEE_HELP             "'dcsd --help' lists them"

struct setting {
	const char *name;
	const char *placeholder;
	value_parser *parse;
	size_t offset, size;
	enum {
		RELOADS,
		FIXED
	} change;
	const char *help;
};

#define FIELD(member) offsetof(struct settings, member), sizeof(((struct settings *)0)->member)

static const struct setting table[] = {
	{ "interface", "NAME", value_parse_interfaces, FIELD(interfaces), RELOADS,
	  "where to find other nodes; repeatable; also -i" },
	{ "listen", "ADDR:PORT", value_parse_listen, FIELD(listen), FIXED,
	  "where other nodes may reach this one over UDP" },
	{ "peer", "HOST:PORT", value_parse_peers, FIELD(peers), RELOADS,
	  "a node to reach over UDP; repeatable" },
	{ "routing", "KIND", value_parse_routing, FIELD(routing), FIXED,
	  "hop, geo or cord, the same on every node (hop)" },
	{ "name", "NAME", value_parse_name, FIELD(name), FIXED,
	  "this node's name (the host name)" },
	{ "socket", "PATH", value_parse_text, FIELD(socket), FIXED,
	  "for clients (" DEFAULT_SOCKET ")" },
	{ "state-dir", "PATH", value_parse_text, FIELD(state_dir), FIXED,
	  "for the database (" DEFAULT_STATE_DIR ")" },
	{ "key-file", "PATH", value_parse_text, FIELD(key_file), RELOADS,
	  "the mesh key, from 'dcsctl keygen'" },
	{ "spare-key-file", "PATH", value_parse_text, FIELD(spare_key_file), RELOADS,
	  "also accepted, while the key is changed" },
	{ "authority", "KEY", value_parse_authority, FIELD(authority), RELOADS,
	  "in place of key-file: the public key that admits nodes" },
	{ "open", "yes|no", value_parse_switch, FIELD(open), RELOADS,
	  "run without a key, open to all (no)" },
	{ "position", "LAT,LON", value_parse_position, FIELD(position), RELOADS,
	  "as pasted from a map, or gpsd" },
	{ "area", "CORNERS", value_parse_area, FIELD(area), RELOADS,
	  "LAT,LON LAT,LON; geo ignores a position outside" },
	{ "hold", "yes|no", value_parse_switch, FIELD(hold), RELOADS,
	  "take a share of the records (yes)" },
	{ "quota", "SIZE", value_parse_quota, FIELD(quota), RELOADS,
	  "record bytes on disk (auto, a quarter of the room)" },
	{ "memory-quota", "SIZE", value_parse_size, FIELD(memory_quota), RELOADS,
	  "record bytes in memory (an eighth of RAM)" },
	{ "overflow", "REACH", value_parse_overflow, FIELD(overflow), RELOADS,
	  "ring, line or off: where a full node turns (ring)" },
	{ "offer", "PERCENT", value_parse_percentage, FIELD(offer), RELOADS,
	  "of each quota, for full nodes' records (100)" },
	{ "stop-timeout", "TIME", value_parse_duration, FIELD(stop_timeout), RELOADS,
	  "for handing shards over before it stops (4s)" },
	{ "user", "NAME", value_parse_text, FIELD(user), FIXED, "give up root for this user" },
	{ "ethertype", "0xNNNN", value_parse_ethertype, FIELD(ethertype), FIXED,
	  "of the frames (0x88b5)" },
	{ "log-level", "LEVEL", value_parse_level, FIELD(log_level), RELOADS,
	  "error, warning, info or debug (info)" },
};

/* One pass over a file, or over the flags. */
struct source {
	struct settings *settings;
	unsigned given_at[COUNT_OF(table)]; /* a line, or 1 for a flag */
};

void settings_default(struct settings *settings)
{
	*settings = (struct settings){
		.routing = ROUTING_HOP,
		.socket = DEFAULT_SOCKET,
		.state_dir = DEFAULT_STATE_DIR,
		.quota = QUOTA_AUTO,
		.hold = true,
		.offer = 100,
		.memory_quota =
			(uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE) / 8,
		.stop_timeout = DEFAULT_STOP_TIMEOUT,
		.ethertype = DEFAULT_ETHERTYPE,
		.log_level = LEVEL_INFO,
	};
	if (gethostname(settings->name, NODE_NAME_MAX) != 0 || !settings->name[0])
		strlcpy(settings->name, "dcsd", sizeof(settings->name));
}

static const struct setting *find(const char *name, struct buf *error)
{
	struct suggestion suggestion = { .typed = name };

	for (size_t i = 0; i < COUNT_OF(table); i++) {
		if (setting_name_matches(name, table[i].name))
			return &table[i];
		suggestion_consider(&suggestion, table[i].name);
	}
	buf_printf(error, "unknown setting '%s'", name);
	suggestion_append(&suggestion, "", SEE_HELP, error);
	return NULL;
}

static bool apply(struct source *source, const struct setting *setting, unsigned place, char *value,
                  struct buf *error)
{
	struct field field = { (char *)source->settings + setting->offset, setting->size };
	unsigned *given_at = &source->given_at[setting - table];
	size_t start = error->size;

	if (!value || !*value)
		return failure(error, "%s needs a value (%s)", setting->name, setting->placeholder);
	if (*given_at == 0)
		memset(field.at, 0, field.size);
	*given_at = place;
	buf_printf(error, "%s: ", setting->name);
	if (!setting->parse(field, value, error))
		return false;
	error->size = start;
	return true;
}

static bool is_list(const struct setting *setting)
{
	return setting->parse == value_parse_interfaces || setting->parse == value_parse_listen ||
	       setting->parse == value_parse_peers;
}

static bool parse_line(struct source *source, unsigned number, char *text, struct buf *error)
{
	struct config_line line;

	if (!config_line_parse(text, &line, error))
		return false;
	if (!line.name)
		return true;

	const struct setting *setting = find(line.name, error);

	if (!setting)
		return false;

	unsigned earlier = source->given_at[setting - table];

	if (earlier > 0 && !is_list(setting))
		return failure(error, "%s is already set on line %u", setting->name, earlier);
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

/* The options that follow the settings. */
enum {
	FLAG_FILE = COUNT_OF(table),
	FLAG_CHECK,
	FLAG_HELP,
	FLAG_VERSION,
	FLAGS
};

static struct cmdline scan(char *const *words)
{
	static struct cmdline_option known[FLAGS] = {
		[FLAG_FILE] = { .letter = 'c', .needs = "a file" },
		[FLAG_CHECK] = { .name = "check" },
		[FLAG_HELP] = { .name = "help", .letter = 'h' },
		[FLAG_VERSION] = { .name = "version", .letter = 'V' },
	};

	for (size_t i = 0; i < COUNT_OF(table); i++)
		known[i] = (struct cmdline_option){
			.name = table[i].name,
			.needs = "a value",
			.letter = table[i].parse == value_parse_interfaces ? 'i' : '\0',
			.optional = true
		};
	return (struct cmdline){ .words = words,
		                 .options = known,
		                 .count = FLAGS,
		                 .advice = SEE_HELP,
		                 .settings = true };
}

struct invocation invocation_parse(char *const *words)
{
	struct invocation invocation = { .words = words };
	struct cmdline line = scan(words);
	struct buf ignored = { 0 };

	for (int flag; (flag = cmdline_next(&line, &ignored)) != CMDLINE_END;) {
		invocation.file = flag == FLAG_FILE ? line.value : invocation.file;
		invocation.check |= flag == FLAG_CHECK;
		invocation.help |= flag == FLAG_HELP;
		invocation.version |= flag == FLAG_VERSION;
	}
	buf_free(&ignored);
	return invocation;
}

bool settings_parse_flags(struct settings *settings, char *const *words, struct buf *error)
{
	struct source source = { .settings = settings };
	struct cmdline line = scan(words);
	bool good = true;

	for (int flag; good && (flag = cmdline_next(&line, error)) != CMDLINE_END;) {
		if (flag == CMDLINE_OPERAND)
			buf_printf(error, "unexpected argument '%s'; see 'dcsd --help'",
			           line.value);
		if (flag < 0)
			return false;
		if (flag >= FLAG_FILE)
			continue;

		const char *bare = table[flag].parse == value_parse_switch ? "yes" : "";
		const char *value = line.value ? line.value : bare;
		/* Parsing cuts it up, and a reload needs it again. */
		char *copy = mem_copy(value, strlen(value));

		good = apply(&source, &table[flag], 1, copy, error);
		free(copy);
	}
	return good;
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
