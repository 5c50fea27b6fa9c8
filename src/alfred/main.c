/* dcs-alfred: serves alfred's clients from a table of dcsd. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "alfred/alfred.h"
#include "base/units.h"
#include "socket/options.h"

#define USAGE                                                                                      \
	"usage: dcs-alfred [-u SOCKET] [-i INTERFACE] [-c COMMAND] [OPTION]...\n\n"                \
	"Serves alfred's clients from a table of dcsd.\n\n"                                        \
	"  -u, --unix-path SOCKET          where they connect [" ALFRED_SOCKET "]\n"               \
	"  -i, --interface NAME            whose MAC names this router [dcsd's first]\n"           \
	"  -c, --update-command COMMAND    run after changes, with their types appended\n"         \
	"  -p, --sync-period SECONDS       the least time between its runs [10]\n"                 \
	"  -t, --table TABLE               [alfred]\n"                                             \
	"  -s, --socket SOCKET             dcsd's\n\n"                                             \
	"alfred's -b, -m and -f are accepted. dcs-alfred(8) has more.\n"

#define ALFRED_SOCKET "/var/run/alfred.sock"

const char program_name[] = "dcs-alfred";

enum option {
	OPTION_PATH,
	OPTION_INTERFACE,
	OPTION_COMMAND,
	OPTION_PERIOD,
	OPTION_TABLE,
	OPTION_SOCKET,
	OPTION_BATMAN,
	OPTION_PRIMARY,
	OPTION_FORCE,
	OPTION_HELP,
	OPTION_VERSION,
	OPTIONS,
};

static const struct cmdline_option options[OPTIONS] = {
	[OPTION_PATH] = { "unix-path", "a path", 'u' },
	[OPTION_INTERFACE] = { "interface", "a name", 'i' },
	[OPTION_COMMAND] = { "update-command", "a command", 'c' },
	[OPTION_PERIOD] = { "sync-period", "seconds", 'p' },
	[OPTION_TABLE] = { "table", "a name", 't' },
	[OPTION_SOCKET] = { "socket", "a path", 's' },
	[OPTION_BATMAN] = { NULL, "a name", 'b' },
	[OPTION_PRIMARY] = { "primary", NULL, 'm' },
	[OPTION_FORCE] = { "force", NULL, 'f' },
	[OPTION_HELP] = { "help", NULL, 'h' },
	[OPTION_VERSION] = { "version", NULL, 'V' },
};

static void on_signal(UNUSED evutil_socket_t signal, UNUSED short what, void *loop)
{
	event_base_loopbreak(loop);
}

static void serve(struct alfred *alfred, const char *const values[OPTIONS])
{
	struct event *stops[] = { evsignal_new(alfred->loop, SIGTERM, on_signal, alfred->loop),
		                  evsignal_new(alfred->loop, SIGINT, on_signal, alfred->loop) };

	/* This may wait for dcsd, and so would any client if the socket were there. */
	alfred->identity = identity_create(alfred, values[OPTION_INTERFACE], values[OPTION_BATMAN]);
	alfred->server = server_create(alfred, values[OPTION_PATH]);
	alfred->publisher = publisher_create(alfred);
	alfred->changes = changes_create(alfred);
	for (size_t i = 0; i < COUNT_OF(stops); i++)
		event_add(stops[i], NULL);
	event_base_dispatch(alfred->loop);
	for (size_t i = 0; i < COUNT_OF(stops); i++)
		event_free(stops[i]);
	server_destroy(alfred->server);
	publisher_destroy(alfred->publisher);
	changes_destroy(alfred->changes);
	free(alfred->identity);
}

int main(int argc, char **argv)
{
	const char *values[OPTIONS] = { [OPTION_PATH] = ALFRED_SOCKET,
		                        [OPTION_PERIOD] = "10",
		                        [OPTION_TABLE] = "alfred",
		                        [OPTION_BATMAN] = "bat0" };

	options_read(argv + (argc > 0), options, OPTIONS, values);
	if (values[OPTION_HELP] || values[OPTION_VERSION]) {
		fputs(values[OPTION_HELP] ? USAGE : "dcs-alfred " PACKAGE_VERSION "\n", stdout);
		flush_output();
		return EXIT_DONE;
	}

	struct alfred alfred = { .daemon_socket = values[OPTION_SOCKET],
		                 .table = values[OPTION_TABLE],
		                 .command = values[OPTION_COMMAND] };

	if (!parse_duration(values[OPTION_PERIOD], &alfred.period) || alfred.period < MILLISECOND)
		fail(EXIT_USAGE, "-p needs seconds, such as 10 or 0.5, not '%s'",
		     values[OPTION_PERIOD]);
	if (!alfred.table[0] || strchr(alfred.table, '/'))
		fail(EXIT_USAGE, "-t needs the name of a table, not '%s'", alfred.table);
	alfred.loop = event_base_new();
	if (!alfred.loop)
		fail(EXIT_UNAVAILABLE, "cannot make an event loop");
	serve(&alfred, values);
	event_base_free(alfred.loop);
	return EXIT_DONE;
}
