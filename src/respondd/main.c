/* dcs-respondd: publishes a Gluon node's respondd documents, or collects every node's. */
#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/replace.h"
#include "base/units.h"
#include "output/json.h"
#include "respondd/respondd.h"
#include "socket/address.h"
#include "socket/options.h"
#include "socket/sleep.h"

#define USAGE                                                                                      \
	"usage: dcs-respondd [--respondd HOST:PORT] [OPTION]...\n"                                 \
	"       dcs-respondd [--meshviewer FILE] [--yanic HOST:PORT] [OPTION]...\n\n"              \
	"On a node, publishes what its respondd says. On a server, collects that.\n\n"             \
	"  --respondd HOST:PORT   where to ask [[::1]:1001]\n"                                     \
	"  --meshviewer FILE      write the map's data\n"                                          \
	"  --yanic HOST:PORT      send each node's documents there\n"                              \
	"  --state FILE           where nodes are remembered [FILE.state]\n"                       \
	"  --interval TIME        between rounds [1m]\n"                                           \
	"  --offline-after TIME   of silence [10m]\n"                                              \
	"  --forget-after TIME    [7d]\n"                                                          \
	"  --once                 one round\n"                                                     \
	"  --table TABLE          [respondd]\n"                                                    \
	"  -s, --socket SOCKET    dcsd's\n"

/* After a failure, as dcsd or respondd may just be starting. */
#define RETRY (5 * SECOND)

const char program_name[] = "dcs-respondd";

enum option {
	OPTION_RESPONDD,
	OPTION_MESHVIEWER,
	OPTION_YANIC,
	OPTION_STATE,
	OPTION_INTERVAL,
	OPTION_OFFLINE,
	OPTION_FORGET,
	OPTION_ONCE,
	OPTION_TABLE,
	OPTION_SOCKET,
	OPTION_HELP,
	OPTION_VERSION,
	OPTIONS,
};

static const struct cmdline_option options[OPTIONS] = {
	[OPTION_RESPONDD] = { "respondd", "HOST:PORT" },
	[OPTION_MESHVIEWER] = { "meshviewer", "a file" },
	[OPTION_YANIC] = { "yanic", "HOST:PORT" },
	[OPTION_STATE] = { "state", "a file" },
	[OPTION_INTERVAL] = { "interval", "a time" },
	[OPTION_OFFLINE] = { "offline-after", "a time" },
	[OPTION_FORGET] = { "forget-after", "a time" },
	[OPTION_ONCE] = { "once" },
	[OPTION_TABLE] = { "table", "a name" },
	[OPTION_SOCKET] = { "socket", "a path", 's' },
	[OPTION_HELP] = { "help", NULL, 'h' },
	[OPTION_VERSION] = { "version", NULL, 'V' },
};

struct collector {
	const char *map;     /* may be NULL */
	struct buf state;    /* a path; may be empty */
	struct remote yanic; /* may have no address */
	json_object *nodes;
};

static usec_t time_option(const char *const values[OPTIONS], enum option option)
{
	usec_t time;

	if (!parse_duration(values[option], &time) || time < MILLISECOND)
		fail(EXIT_USAGE, "--%s needs a time, such as 30s or 10m, not '%s'",
		     options[option].name, values[option]);
	return time;
}

static struct remote connect_to(const char *const values[OPTIONS], enum option option)
{
	struct addrinfo *found =
		address_resolve(options[option].name, values[option], SOCK_DGRAM, 0);
	int fd = socket(found->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0 || connect(fd, found->ai_addr, found->ai_addrlen) != 0)
		fail(EXIT_USAGE, "cannot reach %s: %s", values[option], strerror(errno));
	freeaddrinfo(found);
	return (struct remote){ fd, values[option] };
}

/* A web server never sees half of it. */
static bool save(const char *path, unsigned mode, json_object *content)
{
	struct buf text = { 0 };

	json_write(&text, content, false);

	bool good = file_replace(path, mode, buf_bytes(&text));

	if (!good)
		remark("cannot write %s: %s", path, strerror(errno));
	buf_free(&text);
	return good;
}

static json_object *load(const char *path)
{
	FILE *file = path ? fopen(path, "re") : NULL;
	json_object *nodes = NULL;
	json_object_iter each;

	if (!path || (!file && errno == ENOENT))
		return json_object_new_object();
	if (!file)
		fail(EXIT_USAGE, "cannot read %s: %s", path, strerror(errno));
	nodes = json_object_from_fd_ex(fileno(file), 2 * JSON_TOKENER_DEFAULT_DEPTH);
	fclose(file);
	if (!json_object_is_type(nodes, json_type_object))
		fail(EXIT_USAGE, "%s is damaged; remove it to forget the nodes that are offline",
		     path);
	json_object_object_foreachC(nodes, each)
	{
		if (!json_object_is_type(each.val, json_type_object))
			fail(EXIT_USAGE, "%s is not the state of dcs-respondd", path);
	}
	return nodes;
}

static struct collector open_collector(const char *const values[OPTIONS])
{
	struct collector collector = { .map = values[OPTION_MESHVIEWER] };

	if (values[OPTION_STATE])
		buf_printf(&collector.state, "%s", values[OPTION_STATE]);
	else if (collector.map)
		buf_printf(&collector.state, "%s.state", collector.map);
	if (values[OPTION_YANIC])
		collector.yanic = connect_to(values, OPTION_YANIC);
	collector.nodes = load((const char *)collector.state.data);
	return collector;
}

static enum exit_status run_collector(struct respondd *respondd, struct collector *collector)
{
	msec_t now = clock_wall();
	enum exit_status status = collect(respondd, collector->nodes, now);

	if (collector->yanic.address && !yanic_feed(collector->yanic, collector->nodes))
		status = EXIT_UNAVAILABLE;
	if (collector->map && !save(collector->map, 0666, meshviewer_make(collector->nodes, now)))
		status = EXIT_NO_ROOM;
	/* It has the owners' contacts, and lies beside the map. */
	if (collector->state.data &&
	    !save((const char *)collector->state.data, 0600, json_object_get(collector->nodes)))
		status = EXIT_NO_ROOM;
	return status;
}

static enum exit_status run(struct respondd *respondd, const char *const values[OPTIONS])
{
	bool collects = values[OPTION_MESHVIEWER] || values[OPTION_YANIC];
	usec_t interval = time_option(values, OPTION_INTERVAL);
	struct collector collector = open_collector(values);
	struct publisher publisher = { 0 };
	enum exit_status status = EXIT_DONE;

	if (!collects)
		publisher.source = connect_to(values, OPTION_RESPONDD);
	catch_stop_signals();
	while (!stop_signal()) {
		usec_t began = clock_now();

		status = collects ? run_collector(respondd, &collector)
		                  : publish(respondd, &publisher);
		if (values[OPTION_ONCE])
			break;
		sleep_until(NULL, 0,
		            began + (respondd->prepared ? interval : MIN(interval, RETRY)));
	}
	json_object_put(collector.nodes);
	buf_free(&collector.state);
	return values[OPTION_ONCE] ? status : EXIT_DONE;
}

int main(int argc, char **argv)
{
	const char *values[OPTIONS] = { [OPTION_RESPONDD] = "[::1]:1001",
		                        [OPTION_INTERVAL] = "1m",
		                        [OPTION_OFFLINE] = "10m",
		                        [OPTION_FORGET] = "7d",
		                        [OPTION_TABLE] = "respondd" };

	options_read(argv + (argc > 0), options, OPTIONS, values);
	if (values[OPTION_HELP] || values[OPTION_VERSION]) {
		fputs(values[OPTION_HELP] ? USAGE : "dcs-respondd " PACKAGE_VERSION "\n", stdout);
		flush_output();
		return EXIT_DONE;
	}

	struct respondd respondd = { connection_to(values[OPTION_SOCKET]), values[OPTION_TABLE],
		                     .offline_after = time_option(values, OPTION_OFFLINE),
		                     .forget_after = time_option(values, OPTION_FORGET) };

	if (!respondd.table[0] || strchr(respondd.table, '/'))
		fail(EXIT_USAGE, "--table needs the name of a table, not '%s'", respondd.table);
	respondd.connection.tolerant = true;

	enum exit_status status = run(&respondd, values);

	connection_close(&respondd.connection);
	return (int)status;
}
