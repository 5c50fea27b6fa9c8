#include "ctl/commands.h"

#include <stdio.h>

#include "daemon/resp.h"
#include "daemon/spelling.h"

#define NAME_TEXT_MAX 64

#define TTL_HELP "  --ttl TIME   forget it after a time such as 90s, 10m or 1d\n"

#define TABLE_OPTIONS_HELP                                                                         \
	"  --placement adaptive    where records live\n"                                           \
	"  --copies N              nodes that hold each record (3)\n"                              \
	"  --shards N              parts that are placed and move on their own (8)\n"              \
	"  --storage disk|memory   memory spares the flash, and dies with the last copy\n"         \
	"  --ttl TIME              for writes that name none (0, for ever)\n"                      \
	"  --keep N                events kept in each series (0, all)\n"                          \
	"  --epoch-messages N      move a shard after so many messages (0, when it pays)\n"        \
	"  --replicas N            pin the number of holders (0, not pinned)\n"

static const struct ctl_command commands[] = {
	{ "put", "NAME [VALUE] [--ttl TIME]", do_put, 1, 2, FLAG_BIT(FLAG_TTL), "store a value",
	  "Without VALUE it is read from standard input: any bytes, up to 256 KiB.\n\n" TTL_HELP },
	{ "get", "NAME", do_get, 1, 1, 0, "print a value",
	  "It prints the exact bytes, and adds a newline only on a terminal.\n" },
	{ "del", "NAME", do_del, 1, 1, 0, "delete a value",
	  "If there was none it exits 1, and the delete is recorded all the same.\n" },
	{ "list", "TABLE/[PREFIX] [--values | --series]", do_list, 1, 1,
	  FLAG_BIT(FLAG_VALUES) | FLAG_BIT(FLAG_SERIES), "list names, sorted",
	  "Names that were put without a table are in default/.\n\n"
	  "  --values   add a tab and the value\n"
	  "  --series   list the names that have events instead\n" },
	{ "watch", "TABLE/[PREFIX]", do_watch, 1, 1, 0, "print changes as they happen",
	  "Each line has put, del or add, the name and the value, with tabs between.\n" },
	{ "add", "NAME [VALUE] [--ttl TIME]", do_add, 1, 2, FLAG_BIT(FLAG_TTL),
	  "add an event to a series",
	  "Without VALUE it is read from standard input.\n\n" TTL_HELP },
	{ "events", "NAME [--last N] [--count | --summary]", do_events, 1, 1,
	  FLAG_BIT(FLAG_LAST) | FLAG_BIT(FLAG_COUNT) | FLAG_BIT(FLAG_SUMMARY),
	  "print a series, oldest first",
	  "  --last N    only the newest N\n"
	  "  --count     only how many there are\n"
	  "  --summary   count, min, max and mean, worked out in the mesh\n" },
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
	{ "where", "NAME", do_where, 1, 1, 0, "show which nodes hold a name",
	  "The name need not have a value. The counts are of its whole shard.\n" },
	{ "rotate", "TABLE", do_rotate, 1, 1, 0, "start the next epoch now",
	  "It returns when the epoch has begun, and prints the new holders.\n" },
	{ "drain", "[off]", do_drain, 0, 1, 0, "hand this node's shards over",
	  "It returns when others have them. The node goes on serving and forwarding, and\n"
	  "holds nothing until 'dcsctl drain off' or a restart.\n" },
	{ "status", "", do_status, 0, 0, 0, "show how this node is doing",
	  "It exits 0 whenever the daemon answers; --json has \"healthy\" for scripts.\n" },
	{ "peers", "", do_peers, 0, 0, 0, "list the other nodes in reach",
	  "VIA is the neighbour that the path to a node starts with.\n" },
	{ "keygen", "", do_keygen, 0, 0, 0, "print a new mesh key",
	  "It needs no daemon. A file that it is redirected to is made private:\n\n"
	  "  dcsctl keygen > /etc/dcsd/key\n" },
};

static bool is_group(const struct arguments *arguments)
{
	return strcmp(arguments->words[0], "table") == 0;
}

static const struct ctl_command *find(const struct arguments *arguments)
{
	char typed[NAME_TEXT_MAX];
	struct spelling spelling = { .typed = typed };
	struct buf advice = { 0 };

	if (!is_group(arguments))
		snprintf(typed, sizeof(typed), "%s", arguments->words[0]);
	else if (arguments->count > 1)
		snprintf(typed, sizeof(typed), "table %s", arguments->words[1]);
	else
		fail(EXIT_USAGE, "usage: dcsctl table create|list|show|set|drop ...");
	for (size_t i = 0; i < COUNT_OF(commands); i++) {
		if (strcmp(typed, commands[i].name) == 0)
			return &commands[i];
		spelling_offer(&spelling, commands[i].name);
	}
	/* One letter from "get", but whoever types it is used to Redis. */
	if (strcmp(typed, "set") == 0)
		spelling.nearest = "put";
	spelling_suggest(&spelling, "", "'dcsctl help' lists them", &advice);
	fail(EXIT_USAGE, "unknown command '%s'%s", typed, (const char *)advice.data);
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
	if (arguments->count < command->least || arguments->count > command->most)
		fail(EXIT_USAGE, "usage: dcsctl %s %s%s", command->name, command->usage,
		     command->most == 2 && arguments->count > 2 ? " (quote a value with spaces)"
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
	     "answer or not in full, 4 no daemon, 5 no room.\n"
	     "See 'dcsctl help COMMAND' and dcsctl(1).");
}

void commands_help(const struct arguments *arguments)
{
	if (arguments->count == 0 || strcmp(arguments->words[0], "help") == 0) {
		print_overview();
	} else if (arguments->count == 1 && is_group(arguments)) {
		list_commands("table ");
		fputs("\nOptions of create and set:\n" TABLE_OPTIONS_HELP, stdout);
	} else {
		const struct ctl_command *command = find(arguments);

		printf("Usage: dcsctl %s%s%s\n       %s\n\n%s", command->name,
		       *command->usage ? " " : "", command->usage, command->summary,
		       command->detail);
	}
}
