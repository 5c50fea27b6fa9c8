#include "mqtt/options.h"

#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "base/cmdline.h"
#include "base/memory.h"
#include "base/textfile.h"
#include "base/units.h"
#include "daemon/config/value.h"
#include "output/console.h"

#define DEFAULT_STATE_DIR "/var/lib/dcs-mqtt"

enum {
	RULE_SERIES = MQTT_SETTINGS,
	RULE_SERIES_IN,
	RULE_SERIES_OUT,
	RULE_VALUES,
	RULE_VALUES_IN,
	RULE_VALUES_OUT,
	ONLY_CONFIG, /* from here on, not in the file */
	ONLY_CHECK,
	ONLY_HELP,
	ONLY_VERSION,
	KNOWN,
};

static const struct cmdline_option known[KNOWN] = {
	[MQTT_SOCKET] = { .name = "socket", .letter = 's', .needs = "a path" },
	[MQTT_HOST] = { .name = "host", .needs = "a name or an address" },
	[MQTT_PORT] = { .name = "port", .letter = 'p', .needs = "a number" },
	[MQTT_USER] = { .name = "user", .needs = "a name" },
	[MQTT_PASSWORD_FILE] = { .name = "password-file", .needs = "a file" },
	[MQTT_CA_FILE] = { .name = "ca-file", .needs = "a file" },
	[MQTT_CLIENT_ID] = { .name = "client-id", .needs = "a name" },
	[MQTT_STATE_DIR] = { .name = "state-dir", .needs = "a folder" },
	[RULE_SERIES] = { .name = "series", .needs = "a rule" },
	[RULE_SERIES_IN] = { .name = "series-in", .needs = "a rule" },
	[RULE_SERIES_OUT] = { .name = "series-out", .needs = "a rule" },
	[RULE_VALUES] = { .name = "values", .needs = "a rule" },
	[RULE_VALUES_IN] = { .name = "values-in", .needs = "a rule" },
	[RULE_VALUES_OUT] = { .name = "values-out", .needs = "a rule" },
	[ONLY_CONFIG] = { .name = "config", .letter = 'c', .needs = "a file" },
	[ONLY_CHECK] = { .name = "check" },
	[ONLY_HELP] = { .name = "help", .letter = 'h' },
	[ONLY_VERSION] = { .name = "version", .letter = 'V' },
};

static const char help[] =
	"usage: dcs-mqtt [OPTION]... --series RULE | --values RULE ...\n"
	"\n"
	"Bridges an MQTT 5 broker and the mesh. A RULE is FILTER[=TABLE/[PREFIX]]:\n"
	"\n"
	"  dcs-mqtt --series 'sensors/#' --series-in 'tele/+/SENSOR=plugs/' --values 'doors/#'\n"
	"\n"
	"  --series RULE          each message is an event, and each event a message\n"
	"  --values RULE          each message is a put, and each value a retained message\n"
	"  --series-in, --values-in RULE     only from the broker to the mesh\n"
	"  --series-out, --values-out RULE   only from the mesh to the broker\n"
	"\n"
	"  --host HOST            the broker (localhost)\n"
	"  -p, --port PORT        (1883, or 8883 with --ca-file)\n"
	"  --user NAME, --password-file FILE\n"
	"  --ca-file FILE         use TLS, and trust these certificates\n"
	"  --client-id NAME       of its session at the broker (dcs-mqtt-HOSTNAME)\n"
	"  --state-dir DIR        notes what was published (" DEFAULT_STATE_DIR ")\n"
	"  -s, --socket PATH      dcsd's, as for dcsctl\n"
	"  -c, --config FILE      reads lines of 'option = value'\n"
	"  --check                only checks the options\n";

static void set_text(struct mqtt_options *options, enum mqtt_setting setting, const char *text)
{
	free(options->text[setting]);
	options->text[setting] = mem_copy(text, strlen(text));
}

static bool add_rule(struct mqtt_options *options, int option, const char *text, struct buf *error)
{
	struct rule *rule = APPEND(options->rules, options->rule_count);

	*rule = (struct rule){ .series = option < RULE_VALUES,
		               .in = option != RULE_SERIES_OUT && option != RULE_VALUES_OUT,
		               .out = option != RULE_SERIES_IN && option != RULE_VALUES_IN };
	if (!rule_parse(rule, text, error))
		return false;
	/* A broker may send such a message once or twice, and nothing tells which. */
	for (const struct rule *other = options->rules; other < rule; other++) {
		if (rule->in && other->in && rules_overlap(rule, other))
			return failure(error,
			               "a topic can match both '%s' and '%s'; it may have one rule",
			               other->filter, rule->filter);
	}
	return true;
}

static bool take_option(struct mqtt_options *options, int option, const char *value,
                        struct buf *error)
{
	uint64_t port = 0;

	if (!*value)
		return failure(error, "%s needs %s", known[option].name, known[option].needs);
	if (option >= MQTT_SETTINGS)
		return add_rule(options, option, value, error);
	if (option == MQTT_PORT && (!parse_count(value, &port) || port == 0 || port > UINT16_MAX))
		return failure(error, "port needs a number from 1 to 65535, not '%s'", value);
	if (option == MQTT_PORT)
		options->port = (int)port;
	set_text(options, (enum mqtt_setting)option, value);
	return true;
}

static bool take_line(struct mqtt_options *options, char *text, struct buf *error)
{
	struct config_line line;

	if (!config_line_parse(text, &line, error))
		return false;
	for (int option = 0; line.name && option < ONLY_CONFIG; option++) {
		if (setting_name_matches(line.name, known[option].name))
			return take_option(options, option, line.value, error);
	}
	return !line.name || failure(error, "there is no option '%s'; see dcs-mqtt(1)", line.name);
}

/* The caller frees it. */
static char *read_text(const char *path)
{
	struct buf text = { 0 }, error = { 0 };
	unsigned mode;

	if (!text_read(path, &text, &mode, &error))
		fail(EXIT_USAGE, "%s", (const char *)error.data);
	return (char *)text.data;
}

static void read_file(struct mqtt_options *options, const char *path)
{
	char *text = read_text(path), *rest = text;
	struct buf error = { 0 };

	for (unsigned number = 1; rest; number++) {
		if (!take_line(options, strsep(&rest, "\n"), &error))
			fail(EXIT_USAGE, "%s:%u: %s", path, number, (const char *)error.data);
	}
	free(text);
}

static void fill_in(struct mqtt_options *options)
{
	char *const *text = options->text;
	char id[sizeof("dcs-mqtt-") + HOST_NAME_MAX] = "dcs-mqtt-";

	if (options->rule_count == 0)
		fail(EXIT_USAGE, "there is nothing to bridge; give a rule such as --series "
		                 "'sensors/#', or see 'dcs-mqtt --help'");
	if (text[MQTT_PASSWORD_FILE] && !text[MQTT_USER])
		fail(EXIT_USAGE, "password-file needs a user");
	if (text[MQTT_PASSWORD_FILE]) {
		options->password = read_text(text[MQTT_PASSWORD_FILE]);
		options->password[strcspn(options->password, "\n")] = '\0';
	}
	gethostname(id + strlen(id), HOST_NAME_MAX);
	if (!text[MQTT_CLIENT_ID])
		set_text(options, MQTT_CLIENT_ID, id);
	if (!text[MQTT_HOST])
		set_text(options, MQTT_HOST, "localhost");
	if (!text[MQTT_STATE_DIR])
		set_text(options, MQTT_STATE_DIR, DEFAULT_STATE_DIR);
	if (!text[MQTT_PORT])
		options->port = text[MQTT_CA_FILE] ? 8883 : 1883;
}

static _Noreturn void leave(struct mqtt_options *options, const char *text)
{
	fputs(text, stdout);
	flush_output();
	mqtt_options_free(options);
	exit(EXIT_DONE);
}

void mqtt_options_read(struct mqtt_options *options, char **words)
{
	struct cmdline line = {
		.words = words, .options = known, .count = KNOWN, .advice = "see 'dcs-mqtt --help'"
	};
	struct buf error = { 0 };
	bool check = false;

	*options = (struct mqtt_options){ 0 };
	for (int option; (option = cmdline_next(&line, &error)) != CMDLINE_END;) {
		if (option == CMDLINE_OPERAND)
			fail(EXIT_USAGE, "'%s' needs an option before it, such as --series",
			     line.value);
		if (option == ONLY_HELP || option == ONLY_VERSION)
			leave(options,
			      option == ONLY_HELP ? help : "dcs-mqtt " PACKAGE_VERSION "\n");
		check |= option == ONLY_CHECK;
		if (option == ONLY_CONFIG)
			read_file(options, line.value);
		else if (option == CMDLINE_ERROR ||
		         (option < ONLY_CONFIG &&
		          !take_option(options, option, line.value, &error)))
			fail(EXIT_USAGE, "%s", (const char *)error.data);
	}
	fill_in(options);
	if (check)
		leave(options, "");
}

void mqtt_options_free(struct mqtt_options *options)
{
	for (size_t i = 0; i < MQTT_SETTINGS; i++)
		free(options->text[i]);
	for (size_t i = 0; i < options->rule_count; i++)
		rule_free(&options->rules[i]);
	free(options->rules);
	free(options->password);
}
