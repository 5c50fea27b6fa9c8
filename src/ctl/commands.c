/* The table of dcsctl's commands, from which they are found, checked and explained. */
#include <stdio.h>

#include "base/suggest.h"
#include "base/units.h"
#include "ctl/readings/clauses.h"
#include "ctl/updates.h"
#include "request/request.h"
#include "resp/resp.h"

#define NAME_TEXT_MAX 64
#define ANY           SIZE_MAX

#define TTL_HELP "  --ttl TIME   forget it after a time such as 90s, 10m or 1d\n"

#define IF_VERSION_HELP "  --if-version V   only if it has the version V, as --json gives it\n"

#define HOPS_HELP "  --hops N     in a gossip table, also ask the nodes within N hops\n"

#define TIME_HELP "A TIME is ISO 8601, seconds since 1970, or an age such as 24h.\n"

#define AT_HELP "  --at TIME    when it was read: ISO 8601, seconds since 1970, or an age\n"

#define SPAN_FLAGS (FLAG_BIT(FLAG_SINCE) | FLAG_BIT(FLAG_UNTIL))
#define SPAN_HELP                                                                                  \
	"  --since TIME    only from this time on\n"                                               \
	"  --until TIME    only before this time\n"

#define READING_FLAGS                                                                              \
	(SPAN_FLAGS | FLAG_BIT(FLAG_TIMES) | FLAG_BIT(FLAG_EVERY) | FLAG_BIT(FLAG_FIELD) |         \
	 FLAG_BIT(FLAG_SORT) | FLAG_BIT(FLAG_REVERSE) | FLAG_BIT(FLAG_LIMIT) |                     \
	 FLAG_BIT(FLAG_COUNT) | FLAG_BIT(FLAG_SUMMARY))

#define RANGES_HELP                                                                                \
	"A RANGE is COLUMN=LOW..HIGH, with both ends included, COLUMN=LOW..,\n"                    \
	"COLUMN=..HIGH or COLUMN=VALUE. The column may be any, and hold text, but only\n"          \
	"dimensions spare the mesh from looking at every row.\n" TIME_HELP "\n" SPAN_HELP

#define IMPORT_FLAGS                                                                               \
	(FLAG_BIT(FLAG_TTL) | FLAG_BIT(FLAG_COLUMNS) | FLAG_BIT(FLAG_SEPARATOR) |                  \
	 FLAG_BIT(FLAG_DECIMAL) | FLAG_BIT(FLAG_ENCODING) | FLAG_BIT(FLAG_SOURCE) |                \
	 FLAG_BIT(FLAG_TIME) | FLAG_BIT(FLAG_ZONE) | FLAG_BIT(FLAG_DATE_ORDER) |                   \
	 FLAG_BIT(FLAG_MISSING))

#define TABLE_OPTIONS_HELP                                                                         \
	"  --placement P           adaptive, fixed, range or gossip (adaptive)\n"                  \
	"  --consistency strict    one winner for each name; needs a majority (eventual)\n"        \
	"  --writers W             members, self, first or admin; see dcsd-trust(7)\n"             \
	"  --copies N              nodes that hold each record (3)\n"                              \
	"  --shards N              parts that are placed and move on their own (8)\n"              \
	"  --storage disk|memory   memory spares the flash, and dies with the last copy\n"         \
	"  --ttl TIME              for writes that name none (0, for ever)\n"                      \
	"  --keep N                events kept in each series (0, all)\n"                          \
	"  --epoch-messages N      move a shard after so many messages (0, when it pays)\n"        \
	"  --replicas N            pin the number of holders (0, not pinned)\n"                    \
	"  --depth D               fixed: 4^D mirrors take events near their source (0)\n"         \
	"  --dim COLUMN:MIN:MAX    range: a column to query by; 1 to 8 of them\n"                  \
	"  --rebalance auto|manual range: whether rows move when load is uneven (auto)\n"          \
	"  --cache N               gossip: items that each node keeps (1024)\n"                    \
	"  --density aware|ignore  gossip: whether crowded nodes skip rounds (aware)\n"

static const struct ctl_command commands[] = {
	{ "put", "NAME [VALUE] [--ttl TIME]", do_put, 1, 2,
	  FLAG_BIT(FLAG_TTL) | FLAG_BIT(FLAG_IF_ABSENT) | FLAG_BIT(FLAG_IF_VERSION),
	  "store a value",
	  "Without VALUE it is read from standard input: any bytes, up to 256 KiB.\n\n" TTL_HELP
	  "In a strict table, exiting 7 if the condition does not hold:\n"
	  "  --if-absent      only if the name has no value\n" IF_VERSION_HELP },
	{ "get", "NAME [--hops N]", do_get, 1, 1, FLAG_BIT(FLAG_HOPS), "print a value",
	  "It prints the exact bytes. Only a terminal gets a newline, and controls "
	  "escaped.\nIn a guarded table, --json also says who wrote it.\n\n" HOPS_HELP },
	{ "del", "NAME [--events]", do_del, 1, 1, FLAG_BIT(FLAG_EVENTS) | FLAG_BIT(FLAG_IF_VERSION),
	  "delete a value, or a series",
	  "If there was none it exits 1, and the delete is recorded all the same.\n\n"
	  "  --events     delete the name's events instead of its value\n"
	  "In a strict table, exiting 7 if the condition does not hold:\n" IF_VERSION_HELP },
	{ "take", "NAME", do_take, 1, 1, FLAG_BIT(FLAG_IF_VERSION), "get and delete in one step",
	  "The table must be strict. Of all who take a value one gets it; the rest exit "
	  "1.\n\n" IF_VERSION_HELP },
	{ "incr", "NAME [BY]", do_incr, 1, 2, 0, "add to a counter, and print it",
	  "The table must be strict. BY is 1 if it is left out, and may be negative. A name\n"
	  "with no value counts as 0.\n" },
	{ "list", "TABLE/[PREFIX] [--values | --latest]", do_list, 1, 1,
	  FLAG_BIT(FLAG_VALUES) | FLAG_BIT(FLAG_SERIES) | FLAG_BIT(FLAG_HOPS) |
	          FLAG_BIT(FLAG_LATEST) | FLAG_BIT(FLAG_TIMES) | FLAG_BIT(FLAG_FIELD),
	  "list names, sorted",
	  "Names that were put without a table are in default/.\n\n"
	  "  --values     add a tab and the value\n"
	  "  --series     list the names that have events instead\n"
	  "  --latest     the same, each with its last event; takes --times and "
	  "--field\n" HOPS_HELP },
	{ "watch", "TABLE/[PREFIX] [--resume FILE]", do_watch, 1, 1,
	  FLAG_BIT(FLAG_RESUME) | FLAG_BIT(FLAG_EXPIRY) | FLAG_BIT(FLAG_TIMES),
	  "print changes as they happen",
	  "A line has put, del, add or insert, the name and the value, with tabs between.\n"
	  "After an outage it catches up, or prints a line that starts with gap.\n\n"
	  "  --resume FILE  go on where the last watch with this file stopped\n"
	  "  --expiry       also print expire for a value whose time runs out\n"
	  "  --times        print the time of each reading before its value\n" },
	{ "add", "NAME [VALUE] [--at TIME] [--ttl TIME]", do_add, 1, 2,
	  FLAG_BIT(FLAG_TTL) | FLAG_BIT(FLAG_AT), "add an event to a series",
	  "Without VALUE it is read from standard input.\n\n" AT_HELP TTL_HELP },
	{ "events", "NAME [--since TIME] [OPTION]...", do_events, 1, 1,
	  FLAG_BIT(FLAG_FIRST) | FLAG_BIT(FLAG_FROM) | FLAG_BIT(FLAG_LAST) | READING_FLAGS,
	  "print a series, oldest first",
	  "They come in the order in which they were added.\n" TIME_HELP "\n" SPAN_HELP
	  "  --times         print each one's time, and a tab\n"
	  "  --field NAME    of events that are JSON, only this field\n"
	  "  --last N        only the newest N\n"
	  "  --count         only how many there are\n"
	  "  --summary       count, min, max and mean, worked out in the mesh\n"
	  "  --every PERIOD  the same for each period, such as 1h, as CSV\n"
	  "  --sort KEY      by time or value; with --reverse, the highest first\n"
	  "  --limit N       at most N lines\n"
	  "Or, to read a long series in parts:\n"
	  "  --from V        start at the version V, as --json gives it\n"
	  "  --first N       stop after N\n" },
	{ "insert", "TABLE COLUMN=VALUE... [--at TIME]", do_insert, 2, ANY,
	  FLAG_BIT(FLAG_TTL) | FLAG_BIT(FLAG_AT), "add a row to a range table",
	  "A dimension has a number, or is left out. Other columns may hold anything.\n\n" AT_HELP
	          TTL_HELP },
	{ "query", "TABLE [RANGE]... [OPTION]...", do_query, 1, ANY,
	  READING_FLAGS | FLAG_BIT(FLAG_BY), "print rows as CSV",
	  RANGES_HELP
	  "  --times         print each row's time as the first column\n"
	  "  --count         only how many there are\n"
	  "  --summary       each column's count, min, max and mean, worked out in the mesh\n"
	  "  --every PERIOD  the means for each period, such as 1h\n"
	  "  --by COLUMN     the means for each value of this column\n"
	  "  --field COLUMN  sum up only this column\n"
	  "  --sort COLUMN   or time; with --reverse, the highest first\n"
	  "  --limit N       at most N lines\n" },
	{ "delete", "TABLE RANGE... | TABLE --all", do_delete, 1, ANY,
	  FLAG_BIT(FLAG_ALL) | SPAN_FLAGS, "delete rows",
	  RANGES_HELP "  --all           every row\n" },
	{ "import", "TABLE FILE [OPTION]...", do_import, 2, 2, IMPORT_FLAGS,
	  "read rows, or what export wrote",
	  "FILE is a table as a logger or spreadsheet saves it, JSON Lines, InfluxDB's line\n"
	  "protocol, or what export wrote. - is standard input, stored as it arrives.\n"
	  "Importing a file again adds nothing. These are seldom needed:\n\n"
	  "  --time COLUMN           where the readings' times are, or none\n"
	  "  --zone ZONE             such as UTC, +02:00 or Europe/Berlin [this machine's]\n"
	  "  --date-order dmy|mdy    for dates such as 03/04/2024; or ymd\n"
	  "  --missing MARK,...      what stands for a missing reading, such as 99.0\n"
	  "  --columns A,B,...       for a file with no header; - drops a column\n"
	  "  --separator C           a character, tab or space\n"
	  "  --decimal point|comma   for numbers such as 1,234\n"
	  "  --encoding NAME         such as cp1251\n"
	  "  --source NAME           equal rows count as one only within one source\n"
	  "  --ttl TIME              for what has no time to live of its own\n" },
	{ "export", "TABLE", do_export, 1, 1, 0, "print all that it holds",
	  "A range table is printed as CSV. Any other, and with --json that too, is printed\n"
	  "as JSON Lines, with its options and the time that each record has left.\n" },
	{ "backup", "> FILE", do_backup, 0, 0, 0, "print every table, sealed",
	  "The last line says whether the backup is complete. If it is not, as while nodes\n"
	  "are out of reach, the status is 3.\n" },
	{ "restore", "FILE [TABLE]... [--overwrite]", do_restore, 1, ANY, FLAG_BIT(FLAG_OVERWRITE),
	  "bring back what a backup has",
	  "A file that is cut short or damaged is refused before anything is written. What\n"
	  "has been written, deleted or has expired since stays so.\n\n"
	  "  --overwrite   also undo later writes and deletes of the backup's records\n" },
	{ "table create", "TABLE [OPTION]...", do_table_create, 1, 1, TABLE_OPTION_FLAGS,
	  "define a table",
	  "A table that is just used gets the defaults, shown in "
	  "brackets.\n\n" TABLE_OPTIONS_HELP },
	{ "table list", "", do_table_list, 0, 0, 0, "list the tables",
	  "A table is declared if it was created or set, not just used.\n" },
	{ "table show", "TABLE", do_table_show, 1, 1, 0, "explain its options and shards",
	  "The table .meta holds the definitions of all the others.\n" },
	{ "table set", "TABLE OPTION...", do_table_set, 1, 1, TABLE_OPTION_FLAGS,
	  "change its options", TABLE_OPTIONS_HELP },
	{ "table drop", "TABLE", do_table_drop, 1, 1, 0, "delete it and all it holds",
	  "This reaches every node, and cannot be undone.\n" },
	{ "table recover", "TABLE", do_table_recover, 1, 1, 0, "go on without lost holders",
	  "For a strict table most of whose holders are gone for good. Those in reach\n"
	  "become its only holders. Writes that only the others had are lost, and if those\n"
	  "are still running elsewhere, a name can have two winners. A shard that has its\n"
	  "majority is left alone.\n" },
	{ "where", "NAME", do_where, 1, 1, 0, "show which nodes hold a name",
	  "The name need not have a value. The counts are of its whole shard.\n" },
	{ "rotate", "TABLE", do_rotate, 1, 1, 0, "start the next epoch now",
	  "It returns when the epoch has begun, and prints the new holders.\n" },
	{ "rebalance", "TABLE", do_rebalance, 1, 1, 0, "even out a range table now",
	  "It returns when the rows have moved, however long that takes.\n" },
	{ "drain", "[off]", do_drain, 0, 1, 0, "hand this node's shards over",
	  "It returns when others have them. The node goes on serving and forwarding, and\n"
	  "holds nothing until 'dcsctl drain off', also after a restart.\n" },
	{ "give-up", "", do_give_up, 0, 0, 0, "stop waiting for absent nodes",
	  "While all the holders of a shard are out of reach, its names are \"unavailable\"\n"
	  "and its lists partial, for up to an hour. This ends that on every node in reach.\n"
	  "It deletes nothing: nodes that return bring their records back.\n" },
	{ "status", "[--node NODE]", do_status, 0, 0, FLAG_BIT(FLAG_NODE),
	  "show how a node is doing",
	  "It exits 0 whenever the daemon answers; --json has \"healthy\" for scripts.\n\n"
	  "  --node NODE   another node, by name or id\n" },
	{ "check", "", do_check, 0, 0, 0, "find what is wrong in the mesh",
	  "It asks every node for its version and problems, tries every link, and counts\n"
	  "the copies of every shard. It exits 3 if it finds anything.\n" },
	{ "ping", "NODE [COUNT]", do_ping, 1, 2, 0, "time a node's answers",
	  "NODE is a name or an id. It is asked COUNT times (3). Links repeat what they\n"
	  "lose, so loss shows as delay.\n" },
	{ "peers", "", do_peers, 0, 0, 0, "list the other nodes in reach",
	  "VIA is the neighbour that the path to a node starts with. A neighbour has the\n"
	  "share of its link's round trips that failed, their time, and its traffic.\n" },
	{ "topology", "", do_topology, 0, 0, 0, "print the mesh as NetJSON",
	  "It asks every node for its neighbours. dcssim reads the result:\n\n"
	  "  dcsctl topology > mesh.json\n" },
	{ "map", "[TABLE]", do_map, 0, 1, 0, "draw the mesh as a web page",
	  "It shows links, load, storage and the nodes that hold TABLE:\n\n"
	  "  dcsctl map hosts > mesh.html\n" },
	{ "metrics", "[TABLE/]...", do_prometheus, 0, SIZE_MAX, FLAG_BIT(FLAG_LISTEN),
	  "print or serve metrics",
	  "For Prometheus: this node's own, and the latest numbers under each prefix.\n\n"
	  "  --listen ADDRESS:PORT  serve them over HTTP, at /metrics\n" },
	{ "keygen", "", do_keygen, 0, 0, 0, "print a new mesh key",
	  "It needs no daemon. A file that it is redirected to is made private:\n\n"
	  "  dcsctl keygen > /etc/dcsd/key\n" },
	{ "authority create", "FILE", do_authority_create, 1, 1, 0,
	  "make the key that admits nodes",
	  "It writes the secret to FILE and prints the public key, for the 'authority'\n"
	  "setting of every node. It needs no daemon. Keep FILE off the routers.\n" },
	{ "authority show", "FILE", do_authority_show, 1, 1, 0, "print its public key again",
	  "It needs no daemon.\n" },
	{ "authority replace", "NEW --authority FILE", do_authority_replace, 1, 1,
	  FLAG_BIT(FLAG_AUTHORITY), "hand over to another authority",
	  "NEW is a file from 'dcsctl authority create'. Every node follows by itself, and\n"
	  "FILE then admits nobody. Put the key that this prints in new images.\n" },
	{ "identity", "", do_identity, 0, 0, 0, "print this node's public key",
	  "It is what 'dcsctl admit' and 'dcsctl revoke' take.\n" },
	{ "members", "[--pending]", do_members, 0, 0, FLAG_BIT(FLAG_PENDING),
	  "list who is admitted",
	  "  --pending   ask every node for those that wait to be. Anyone may claim any\n"
	  "              name, so compare the key with 'dcsctl identity' on the newcomer\n" },
	{ "admit", "KEY... [--role ROLE] --authority FILE", do_admit, 1, ANY,
	  FLAG_BIT(FLAG_ROLE) | FLAG_BIT(FLAG_AUTHORITY), "let nodes in, or change a role",
	  "Run it on any member, or on the newcomer itself. The first node does so:\n\n"
	  "  dcsctl admit $(dcsctl identity) --role admin --authority FILE\n\n"
	  "  --role ROLE        admin, member (for a new key) or reader\n"
	  "  --authority FILE   the secret, which never reaches the daemon\n" },
	{ "revoke", "KEY... --authority FILE", do_revoke, 1, ANY, FLAG_BIT(FLAG_AUTHORITY),
	  "shut nodes out",
	  "The other nodes change the key of their frames. Those that are off catch up when\n"
	  "they return. What the revoked node wrote before stays.\n" },
};

static bool is_group(const struct arguments *arguments)
{
	return strcmp(arguments->words[0], "table") == 0 ||
	       strcmp(arguments->words[0], "authority") == 0;
}

static const struct ctl_command *find(const struct arguments *arguments)
{
	char typed[NAME_TEXT_MAX];
	struct suggestion suggestion = { .typed = typed };
	struct buf advice = { 0 };

	if (!is_group(arguments))
		snprintf(typed, sizeof(typed), "%s", arguments->words[0]);
	else if (arguments->count > 1)
		snprintf(typed, sizeof(typed), "%s %s", arguments->words[0], arguments->words[1]);
	else
		fail(EXIT_USAGE, "usage: dcsctl %s %s ...", arguments->words[0],
		     arguments->words[0][0] == 't' ? "create|list|show|set|drop|recover"
		                                   : "create|show|replace");
	for (size_t i = 0; i < COUNT_OF(commands); i++) {
		if (strcmp(typed, commands[i].name) == 0)
			return &commands[i];
		suggestion_consider(&suggestion, commands[i].name);
	}
	/* One letter from "get", but whoever types it is used to Redis. */
	if (strcmp(typed, "set") == 0)
		suggestion.nearest = "put";
	if (strcmp(typed, "tables") == 0)
		suggestion.nearest = "table list";
	suggestion_append(&suggestion, "", "'dcsctl help' lists them", &advice);
	fail(EXIT_USAGE, "unknown command '%s'%s", typed, (const char *)advice.data);
}

static void check_shared_flags(const char *const *flags)
{
	uint64_t hops;

	if (flags[FLAG_COUNT] && flags[FLAG_SUMMARY])
		fail(EXIT_USAGE, "--summary includes the count; leave out one of the two");
	if (flags[FLAG_HOPS] && (!parse_count(flags[FLAG_HOPS], &hops) || hops > REQUEST_HOPS_MAX))
		fail(EXIT_USAGE, "--hops needs a whole number from 0 to %d, not '%s'",
		     REQUEST_HOPS_MAX, flags[FLAG_HOPS]);
}

const struct ctl_command *commands_take(struct arguments *arguments)
{
	const struct ctl_command *command = find(arguments);
	size_t name_words = is_group(arguments) ? 2 : 1;

	arguments->words += name_words;
	arguments->count -= name_words;
	for (enum flag flag = 0; flag < FLAGS; flag++) {
		if (arguments->flags[flag] && !((command->flags | GLOBAL_FLAGS) & FLAG_BIT(flag)))
			fail(EXIT_USAGE, "%s has no option --%s; see 'dcsctl help %s'",
			     command->name, flag_name(flag), command->name);
	}
	check_shared_flags(arguments->flags);
	clauses_check(arguments);
	if (command->run == do_del && arguments->count > 1 && strchr(arguments->words[1], '='))
		fail(EXIT_USAGE, "del takes one name; 'dcsctl delete' removes rows by range");
	if (arguments->count < command->least || arguments->count > command->most)
		fail(EXIT_USAGE, "usage: dcsctl %s %s%s", command->name, command->usage,
		     command->least == 1 && command->most == 2 && arguments->count > 2
		             ? " (quote a value with spaces)"
		             : "");
	return command;
}

static void list_commands(const char *prefix)
{
	for (size_t i = 0; i < COUNT_OF(commands); i++) {
		const struct ctl_command *command = &commands[i];

		if (strncmp(command->name, prefix, strlen(prefix)) == 0)
			printf("  %s %-*s %s\n", command->name, 44 - (int)strlen(command->name),
			       command->usage, command->summary);
	}
}

static void print_overview(void)
{
	puts("Usage: dcsctl [-s SOCKET] [--json] [--timeout SECONDS] COMMAND\n"
	     "Reads and writes the mesh's key-value store. A NAME is TABLE/KEY, or just KEY.\n");
	list_commands("");
	puts("\n"
	     "  -s SOCKET           the daemon's ($DCSD_SOCKET, or " DEFAULT_SOCKET ")\n"
	     "  --json              print JSON\n"
	     "  --timeout SECONDS   for each reply (30; 0 is none)\n"
	     "\n"
	     "Exit status: 0 done, 1 not found, 2 bad usage or input, 3 the mesh could not\n"
	     "answer or not in full, 4 no daemon, 5 no room, 6 not permitted, 7 the condition\n"
	     "did not hold.\n"
	     "See 'dcsctl help COMMAND' and dcsctl(1).");
}

void commands_help(const struct arguments *arguments)
{
	if (arguments->count == 0 || strcmp(arguments->words[0], "help") == 0) {
		print_overview();
	} else if (arguments->count == 1 && is_group(arguments)) {
		list_commands(arguments->words[0]);
		if (strcmp(arguments->words[0], "table") == 0)
			fputs("\nOptions of create and set:\n" TABLE_OPTIONS_HELP, stdout);
	} else {
		const struct ctl_command *command = find(arguments);

		printf("Usage: dcsctl %s%s%s\n       %s\n\n%s", command->name,
		       *command->usage ? " " : "", command->usage, command->summary,
		       command->detail);
	}
}
