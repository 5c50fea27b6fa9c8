/* dcsctl: the command line of the store. It uses nothing but the socket of dcsd-socket(7). */
#include <stdio.h>
#include <unistd.h>

#include "base/units.h"
#include "ctl/readings/clauses.h"

const char program_name[] = "dcsctl";

static struct connection plan_connection(const struct arguments *arguments)
{
	struct connection connection = connection_to(arguments->flags[FLAG_SOCKET]);
	const char *timeout = arguments->flags[FLAG_TIMEOUT];

	if (timeout && !parse_duration(timeout, &connection.timeout))
		fail(EXIT_USAGE, "--timeout needs seconds, such as 5 or 0.5, not '%s'", timeout);
	return connection;
}

static enum exit_status run(struct arguments arguments)
{
	const struct ctl_command *command = commands_take(&arguments);
	struct context context = {
		.arguments = arguments,
		.connection = plan_connection(&arguments),
		.output = { .json = arguments.flags[FLAG_JSON], .terminal = isatty(STDOUT_FILENO) },
	};

	clauses_check_at(&context);

	enum exit_status status = command->run(&context);

	connection_close(&context.connection);
	return status;
}

int main(int argc, char **argv)
{
	enum exit_status status = EXIT_DONE;
	struct arguments arguments;

	arguments_parse(&arguments, argv + (argc > 0));
	if (arguments.count > 0 && strcmp(arguments.words[0], "help") == 0) {
		arguments.words++;
		arguments.count--;
		commands_help(&arguments);
	} else if (arguments.flags[FLAG_HELP]) {
		commands_help(&arguments);
	} else if (arguments.flags[FLAG_VERSION]) {
		puts("dcsctl " PACKAGE_VERSION);
	} else if (arguments.count == 0) {
		fail(EXIT_USAGE, "usage: dcsctl [-s SOCKET] [--json] [--timeout SECONDS] COMMAND; "
		                 "'dcsctl help' lists the commands");
	} else {
		status = run(arguments);
	}
	flush_output();
	return (int)status;
}
