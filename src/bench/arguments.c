#include "bench/arguments.h"

#include <stdlib.h>

#include "base/cmdline.h"
#include "base/units.h"
#include "output/console.h"
#include "placement/list.h"
#include "store/record.h"

#define NAME_SIZE 32
#define MILLION   1000000

struct option;

/* False, with what it needs in `wanted`, if the text is bad. */
typedef bool option_parser(const struct option *option, const char *text, void *field,
                           struct buf *wanted);

struct option {
	const char *name;
	const char *value; /* its name in the help, or the words to choose from; NULL for a flag */
	unsigned group;
	option_parser *parse;
	size_t offset;
	const char *standard;
	double least, most;
	const char *help;
};

static bool within(const struct option *option, double number)
{
	return number >= option->least && number <= option->most;
}

static bool take_count(const struct option *option, const char *text, void *field,
                       struct buf *wanted)
{
	buf_printf(wanted, "a whole number from %.0f to %.0f", option->least, option->most);
	return parse_count(text, field) && within(option, (double)*(uint64_t *)field);
}

static bool take_size(const struct option *option, const char *text, void *field,
                      struct buf *wanted)
{
	char most[UNITS_TEXT_MAX];

	buf_printf(wanted, "a size such as 200 or 4K, up to %s",
	           format_size(most, (uint64_t)option->most));
	return parse_size(text, field) && within(option, (double)*(uint64_t *)field);
}

static bool take_span(const struct option *option, const char *text, void *field,
                      struct buf *wanted)
{
	char most[UNITS_TEXT_MAX];

	buf_printf(wanted, "a duration such as 5ms, 30s or 2m, up to %s",
	           format_duration(most, (usec_t)option->most));
	return parse_duration(text, field) && within(option, (double)*(usec_t *)field);
}

static bool take_real(const struct option *option, const char *text, void *field,
                      struct buf *wanted)
{
	char *end;

	buf_printf(wanted, "a number from %g to %g", option->least, option->most);
	*(double *)field = strtod(text, &end);
	return end > text && !*end && within(option, *(double *)field);
}

static bool take_share(const struct option *option, const char *text, void *field,
                       struct buf *wanted)
{
	char *end;
	double number = strtod(text, &end);
	bool percent = strcmp(end, "%") == 0;

	buf_printf(wanted, "a share such as 0.2 or 20%%");
	*(double *)field = percent ? number / 100 : number;
	return end > text && (percent || !*end) && within(option, *(double *)field);
}

static bool take_choice(const struct option *option, const char *text, void *field,
                        struct buf *wanted)
{
	const char *word = option->value;

	buf_printf(wanted, "one of %s", word);
	for (*(uint64_t *)field = 0; *word; ++*(uint64_t *)field) {
		size_t size = strcspn(word, "|");

		if (bytes_equal(bytes_of(word, size), bytes_of_string(text)))
			return true;
		word += size + (word[size] == '|');
	}
	return false;
}

static bool take_routing(const struct option *option, const char *text, void *field,
                         struct buf *wanted)
{
	buf_printf(wanted, "one of %s", option->value);
	return route_parse_routing(text, field);
}

static bool take_text(const struct option *option, const char *text, void *field,
                      struct buf *wanted)
{
	buf_printf(wanted, "its %s", option->value);
	*(const char **)field = text;
	return *text;
}

/* Copies the text up to a separator, and moves past it. False if it does not fit. */
static bool cut(const char **text, char separator, char out[NAME_SIZE])
{
	size_t size = strcspn(*text, (char[]){ separator, '\0' });

	snprintf(out, NAME_SIZE, "%.*s", (int)size, *text);
	*text += size + ((*text)[size] != '\0');
	return size < NAME_SIZE;
}

static bool take_ratios(const struct option *option, const char *text, void *field,
                        struct buf *wanted)
{
	struct ratios *ratios = field;
	char reads[NAME_SIZE], writes[NAME_SIZE];

	buf_printf(wanted, "up to %d of READS:WRITES, such as 40:1 or 40:1,1:40", RATIOS_MAX);
	for (ratios->count = 0; *text && ratios->count < RATIOS_MAX;) {
		struct ratio *ratio = &ratios->each[ratios->count++];

		if (!cut(&text, ':', reads) || !cut(&text, ',', writes) ||
		    !parse_count(reads, &ratio->reads) || !parse_count(writes, &ratio->writes) ||
		    !within(option, (double)ratio->reads + (double)ratio->writes))
			return false;
	}
	return ratios->count > 0 && !*text;
}

static bool take_outage(const struct option *option, const char *text, void *field,
                        struct buf *wanted)
{
	struct outage *outage = field;
	char start[NAME_SIZE];

	buf_printf(wanted, "%s, such as 1m+30s", option->value);
	return cut(&text, '+', start) && parse_duration(start, &outage->start) &&
	       parse_duration(text, &outage->length);
}

#define AT(field) offsetof(struct scenario, field)

/* clang-format off */
static const struct option options[] = {
	{ "routing", "hop|geo|cord", 0, take_routing, AT(routing), "hop", 0, 0,
	  "how points find their owners" },
	{ "link", "direct|routed", TAKES_MESH, take_choice, AT(link), "direct", 0, 0,
	  "who forwards: dcsd, or the kernel" },
	{ "quality", NULL, TAKES_MESH, NULL, AT(recorded_quality), NULL, 0, 0,
	  "links lose what the file says they do" },
	{ "loss", "SHARE", TAKES_MESH, take_share, AT(loss), "0", 0, 1,
	  "of frames, on every link" },
	{ "delay", "TIME", TAKES_MESH, take_span, AT(delay), "1ms", 0, MINUTE, "on every link" },
	{ "jitter", "TIME", TAKES_MESH, take_span, AT(jitter), "0", 0, MINUTE,
	  "up to this much more" },
	{ "bit-rate", "N", TAKES_MESH, take_count, AT(bit_rate), "20000000", 1000, 1e12,
	  "bits a second that a node can send" },
	{ "medium", "separate|shared", TAKES_MESH, take_choice, AT(medium), "separate", 0, 0,
	  "whether neighbours contend for the air, as on Wi-Fi" },
	{ "retries", NULL, TAKES_MESH, NULL, AT(retries), NULL, 0, 0,
	  "unicasts have Wi-Fi's retries, as on a shared medium" },
	{ "base-rate", "N", TAKES_MESH, take_count, AT(base_rate), NULL, 1000, 1e12,
	  "of a shared medium's broadcasts (--bit-rate, up to 6000000)" },
	{ "wire-rate", "N", TAKES_MESH, take_count, AT(wire_rate), "100000000", 1000, 1e12,
	  "of cables and tunnels beside a shared medium" },
	{ "flood-copies", "N", TAKES_MESH, take_count, AT(flood_copies), NULL, 1, 10,
	  "of a routed broadcast from each radio (3 if shared, or 1)" },
	{ "queue", "TIME", TAKES_MESH, take_span, AT(queue), "500ms", 0, HOUR,
	  "of frames that a radio or a wire holds" },
	{ "fifo", NULL, TAKES_MESH, NULL, AT(fifo), NULL, 0, 0,
	  "a shared medium's queues have no CoDel" },
	{ "start-limit", "TIME", TAKES_MESH, take_span, AT(start_limit), "3m", 0, DAY,
	  "the longest wait for the mesh to form" },
	{ "quota", "SIZE", TAKES_MESH, take_size, AT(quota), NULL, 0, 0x1p40,
	  "record bytes on each node" },

	{ "data", "values|events", TAKES_WORKLOAD, take_choice, AT(data), "values", 0, 0,
	  "puts and gets, or adds and reads of events" },
	{ "size", "SIZE", TAKES_SIZE, take_size, AT(size), "200", 0, VALUE_MAX,
	  "of a value or an event" },
	{ "keys", "N", TAKES_WORKLOAD, take_count, AT(keys), "64", 1, MILLION, "names in use" },
	{ "last", "N", TAKES_WORKLOAD, take_count, AT(last), "3", 1, 1000, "events in a read" },
	{ "readers", "NODES", TAKES_WORKLOAD, take_text, AT(readers), "100%", 0, 0,
	  "a count, a share in %, or name,name,..." },
	{ "writers", "NODES", TAKES_WORKLOAD, take_text, AT(writers), "100%", 0, 0, "the same" },
	{ "rate", "N", TAKES_WORKLOAD, take_real, AT(rate), "50", 0.001, 100000,
	  "operations a second, in all" },
	{ "ratio", "R:W,...", TAKES_RATIOS, take_ratios, AT(ratios), "10:1", 1, MILLION,
	  "reads to writes, each in turn" },
	{ "operations", "N", TAKES_OPERATIONS, take_count, AT(operations), "10000", 1, 1e9,
	  "measured at each ratio" },
	{ "warm-up", "N", TAKES_WARM_UP, take_count, AT(warm_up), "0", 0, 1e9,
	  "operations before measuring" },
	{ "duration", "TIME", TAKES_DURATION, take_span, AT(duration), NULL, SECOND, 30 * DAY,
	  "for which a load is offered" },

	{ "churn", "TIME", TAKES_CHURN, take_span, AT(churn), NULL, 0, 365 * DAY,
	  "some node loses power about this often" },
	{ "downtime", "TIME", TAKES_CHURN, take_span, AT(downtime), "1m", 0, 365 * DAY,
	  "and is back after this long" },
	{ "partition", "START+LENGTH", TAKES_FAULTS, take_outage, AT(partition), NULL, 0, 0,
	  "split the mesh in half" },
	{ "mobile", "SHARE", TAKES_FAULTS, take_share, AT(mobile), NULL, 0, 1,
	  "of the nodes move about" },
	{ "speed", "N", TAKES_FAULTS, take_real, AT(speed), "1.5", 0.01, 1000,
	  "in metres a second" },
	{ "range", "N", TAKES_FAULTS, take_real, AT(range), "112", 1, 100000,
	  "of a moving node's radio, in metres" },
	{ "battery", "N", TAKES_BATTERY, take_count, AT(battery), NULL, 0, 1e15,
	  "a node dies when it has sent and received this much" },
	{ "charge", "frames|unicast|bytes|data", TAKES_BATTERY, take_choice, AT(charge), "frames", 0, 0,
	  "what a battery counts" },
	{ "drain", "SHARE", TAKES_BATTERY, take_share, AT(drain), "0", 0, 1,
	  "a node drains when this much of its battery is left" },

	{ "nodes", "N", TAKES_NODES, take_count, AT(nodes), NULL, 16, 20000, "in the mesh" },
	{ "trials", "N", TAKES_TRIALS, take_count, AT(trials), "1", 1, 1000,
	  "placements to average over" },
	{ "step", "N", TAKES_STEP, take_count, AT(step), "1", 1, 39, "between the ratios tried" },
	{ "static", "tow|hashed|mirrored", TAKES_LIFETIME, take_choice, AT(baseline), "tow", 0, 0,
	  "where static replicas and their successors stand" },
	{ "deaths", "SHARE", TAKES_LIFETIME, take_share, AT(deaths), "100%", 0, 1,
	  "stop when this share of the nodes is dead" },
	{ "pauses", NULL, TAKES_LIFETIME, NULL, AT(pauses), NULL, 0, 0,
	  "clients wait until routing knows of each death" },

	{ "keys-each", "N", TAKES_ROUTES, take_count, AT(keys_each), "100", 0, 10000,
	  "keys for each node" },
	{ "pairs", "N", TAKES_ROUTES, take_count, AT(pairs), "1000", 0, MILLION,
	  "messages to trace at each stage" },
	{ "calm", NULL, TAKES_CALM, NULL, AT(calm), NULL, 0, 0, "stop before the faults" },

	{ "samples", "N", TAKES_FAULTS, take_count, AT(samples), "20", 1, 10000,
	  "rows in the timeline" },
	{ "seed", "N", 0, take_count, AT(seed), "1", 0, 1e15, "the same one gives the same report" },
	{ "json", NULL, 0, NULL, AT(json), NULL, 0, 0, "print JSON instead of text" },
	{ "html", "FILE", 0, take_text, AT(html), NULL, 0, 0, "also write a page with plots" },
	{ "log", NULL, 0, NULL, AT(log), NULL, 0, 0, "show the nodes' logs" },
	{ "quiet", NULL, 0, NULL, AT(quiet), NULL, 0, 0, "show no progress" },
	{ "help", NULL, 0, NULL, AT(help), NULL, 0, 0, "show this" },
};
/* clang-format on */

#define OPTIONS_END (options + COUNT_OF(options))

static const struct option *find_option(const char *name)
{
	for (const struct option *option = options; option < OPTIONS_END; option++) {
		if (strcmp(option->name, name) == 0)
			return option;
	}
	return NULL;
}

static bool is_taken(const struct syntax *syntax, unsigned group)
{
	return (syntax->groups & group) == group;
}

static void set(struct scenario *scenario, const char *name, const char *value)
{
	const struct option *option = find_option(name);
	struct buf why = { 0 };

	if (!option) {
		if (!options_parse(&scenario->table, name, value, &why))
			fail(EXIT_USAGE, "--%s", (char *)why.data);
	} else if (!option->parse) {
		*((bool *)scenario + option->offset) = true;
	} else if (!option->parse(option, value, (char *)scenario + option->offset, &why)) {
		fail(EXIT_USAGE, "--%s needs %s, not '%s'", name, (char *)why.data, value);
	}
	buf_free(&why);
}

struct scenario arguments_standard(void)
{
	struct scenario scenario = { .table = options_default() };

	scenario.table.given &= ~(1U << OPTION_SHARDS); /* the placement may know better */
	for (const struct option *option = options; option < OPTIONS_END; option++) {
		if (option->standard)
			set(&scenario, option->name, option->standard);
	}
	return scenario;
}

static struct scenario defaults_for(const struct syntax *syntax)
{
	struct scenario scenario = arguments_standard();
	char name[NAME_SIZE];

	for (const char *const *each = syntax->defaults; *each; each++) {
		const char *value = *each;

		cut(&value, '=', name);
		set(&scenario, name, value);
	}
	return scenario;
}

static void take_words(struct scenario *scenario, const struct syntax *syntax, char *const *words)
{
	struct cmdline_option known[OPTION_COUNT + COUNT_OF(options)], *each = known;
	struct cmdline line = { .words = words,
		                .options = known,
		                .count = COUNT_OF(known),
		                .advice = "--help lists them" };
	struct buf error = { 0 };

	for (enum table_option option = 0; option < OPTION_COUNT; option++)
		*each++ =
			(struct cmdline_option){ .name = option_name(option), .needs = "a value" };
	for (const struct option *option = options; option < OPTIONS_END; option++)
		*each++ =
			(struct cmdline_option){ .name = option->name,
			                         .letter = option->offset == AT(help) ? 'h' : '\0',
			                         .needs = option->parse ? "a value" : NULL };
	for (int i; (i = cmdline_next(&line, &error)) != CMDLINE_END;) {
		if (i == CMDLINE_ERROR)
			fail(EXIT_USAGE, "%s", (char *)error.data);
		if (i == CMDLINE_OPERAND && (scenario->mesh || !is_taken(syntax, TAKES_MESH)))
			fail(EXIT_USAGE, "'%s' has no use for '%s'", syntax->name, line.value);
		if (i == CMDLINE_OPERAND)
			scenario->mesh = line.value;
		else if (is_taken(syntax,
		                  i < OPTION_COUNT ? TAKES_TABLE : options[i - OPTION_COUNT].group))
			set(scenario, known[i].name, line.value);
		else
			fail(EXIT_USAGE, "'%s' does not take --%s; see its --help", syntax->name,
			     known[i].name);
	}
}

static bool is_chosen(const struct table_options *chosen, enum table_option option)
{
	return chosen->given & 1U << option;
}

static void give_way(uint64_t *value, const struct table_options *chosen)
{
	static const enum table_option adaptive_only[] = { OPTION_REPLICAS, OPTION_EPOCH_MESSAGES };

	for (size_t i = 0; i < COUNT_OF(adaptive_only); i++) {
		if (chosen->value[adaptive_only[i]] != 0 && !is_chosen(chosen, OPTION_PLACEMENT))
			value[OPTION_PLACEMENT] = PLACEMENT_ADAPTIVE;
		if (value[OPTION_PLACEMENT] != PLACEMENT_ADAPTIVE)
			value[adaptive_only[i]] = chosen->value[adaptive_only[i]];
	}
	if (value[OPTION_REPLICAS] != 0 && !is_chosen(chosen, OPTION_REPLICAS))
		value[OPTION_REPLICAS] = MAX(value[OPTION_REPLICAS], value[OPTION_COPIES]);
}

static void check_placement(const struct scenario *scenario, const struct syntax *syntax)
{
	uint64_t placement = scenario->table.value[OPTION_PLACEMENT];

	if (placement != PLACEMENT_ADAPTIVE && !(syntax->groups & TAKES_ANY_PLACEMENT))
		fail(EXIT_USAGE, "'%s' compares adaptive tables, so leave out --placement",
		     syntax->name);
	if (placement == PLACEMENT_RANGE)
		fail(EXIT_USAGE, "'%s' writes no readings for a range table; 'paper dim' does",
		     syntax->name);
	if (placement == PLACEMENT_GOSSIP && scenario->data == DATA_EVENTS)
		fail(EXIT_USAGE, "a gossip table holds no events; change --data or --placement");
}

/*
 * Completes the scenario's table, which names only what the user chose. A default that does not go
 * with that gives way. Quits if the command cannot simulate the result.
 */
static void table_choose(struct scenario *scenario, const struct syntax *syntax,
                         struct table_options defaults)
{
	struct buf error = { 0 };

	options_apply(&defaults, &scenario->table);
	give_way(defaults.value, &scenario->table);
	scenario->table = defaults;
	check_placement(scenario, syntax);
	if (!options_check(&scenario->table, &error))
		fail(EXIT_USAGE, "%s", (char *)error.data);
}

struct scenario arguments_parse(const struct syntax *syntax, char *const *words)
{
	struct scenario scenario = defaults_for(syntax);
	struct table_options defaults = scenario.table;

	scenario.table = (struct table_options){ 0 };
	take_words(&scenario, syntax, words);
	table_choose(&scenario, syntax, defaults);
	return scenario;
}

static const char *default_of(const struct syntax *syntax, const char *name, const char *otherwise)
{
	size_t size = strlen(name);

	for (const char *const *each = syntax->defaults; *each; each++) {
		if (strncmp(*each, name, size) == 0 && (*each)[size] == '=')
			return *each + size + 1;
	}
	return otherwise;
}

static void describe(const char *name, const char *value, const char *help, const char *standard,
                     FILE *out)
{
	int width = fprintf(out, "  --%s %s", name, value ? value : "");

	fprintf(out, "%*s%s", MAX(28 - width, 2), "", help);
	if (standard)
		fprintf(out, " (%s)", standard);
	fputc('\n', out);
}

void arguments_describe(const struct syntax *syntax, FILE *out)
{
	for (enum table_option option = 0; is_taken(syntax, TAKES_TABLE) && option < OPTION_COUNT;
	     option++)
		describe(option_name(option), "VALUE", "as for dcsctl table create",
		         default_of(syntax, option_name(option), NULL), out);
	for (const struct option *option = options; option < OPTIONS_END; option++) {
		if (is_taken(syntax, option->group))
			describe(option->name, option->value, option->help,
			         default_of(syntax, option->name, option->standard), out);
	}
}
