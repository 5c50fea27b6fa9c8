/*
 * A turn of the loop hands the node all that has arrived, from the mesh and from clients, then
 * runs it once, so that all of it shares one commit, and then sends the clients their replies.
 */
#include "daemon/daemon.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <sodium.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "daemon/clock.h"
#include "daemon/listener.h"
#include "daemon/server.h"

#define STATE_DIR_MODE 0700
#define FILE_MASK      0077

static const int signals[] = { SIGTERM, SIGINT, SIGHUP };

struct daemon {
	struct event_base *base;
	struct event *signals[COUNT_OF(signals)];
	struct event *alarm;
	usec_t alarm_due;
	usec_t stop_timeout;
	usec_t stop_by; /* NEVER until it is told to stop */

	struct listener listener;
	struct interfaces *interfaces;
	struct node *node;
	struct health *health;
	struct server *server;
};

static void on_signal(evutil_socket_t number, short what, void *arg)
{
	struct daemon *daemon = arg;

	(void)what;
	if (number == SIGHUP) {
		log_info("SIGHUP is ignored: restart dcsd to change its settings");
		return;
	}
	/* A second signal means now. */
	daemon->stop_by = clock_now() + (daemon->stop_by == NEVER ? daemon->stop_timeout : 0);
}

static void on_alarm(evutil_socket_t fd, short what, void *arg)
{
	struct daemon *daemon = arg;

	(void)fd, (void)what;
	daemon->alarm_due = NEVER;
}

static bool open_loop(struct daemon *daemon, struct buf *error)
{
	struct event_config *config = event_config_new();

	if (config) {
		event_config_set_flag(config,
		                      EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NOLOCK);
		daemon->base = event_base_new_with_config(config);
		event_config_free(config);
	}
	if (!daemon->base) {
		buf_printf(error, "cannot start the event loop: %s", strerror(errno));
		return false;
	}
	daemon->alarm = evtimer_new(daemon->base, on_alarm, daemon);
	daemon->alarm_due = NEVER;
	for (size_t i = 0; i < COUNT_OF(signals); i++) {
		daemon->signals[i] = evsignal_new(daemon->base, signals[i], on_signal, daemon);
		evsignal_add(daemon->signals[i], NULL);
	}
	/* A closed log pipe and a file size limit are errors to live with. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	return true;
}

static void close_loop(struct daemon *daemon)
{
	for (size_t i = 0; i < COUNT_OF(signals); i++)
		event_free(daemon->signals[i]);
	event_free(daemon->alarm);
	event_base_free(daemon->base);
}

/* Does all that may need root, and gives it up. */
static bool claim_resources(struct daemon *daemon, const struct setup *setup, struct buf *error)
{
	const struct settings *settings = &setup->settings;

	umask(FILE_MASK);
	daemon->interfaces = interfaces_open(daemon->base, settings, setup->keyed, error);
	if (!daemon->interfaces ||
	    !listener_open(&daemon->listener, settings->socket, &setup->account, error))
		return false;
	if (!account_make_folder(&setup->account, settings->state_dir, STATE_DIR_MODE, error)) {
		buf_printf(error, "; set 'state-dir' to a folder that you may write");
		return false;
	}
	if (!account_enter(&setup->account, interfaces_need_admin(daemon->interfaces), error))
		return false;
	if (faccessat(AT_FDCWD, settings->state_dir, W_OK | X_OK, AT_EACCESS) == 0)
		return true;
	buf_printf(error, "cannot write in %s: %s; %s, or set 'state-dir'", settings->state_dir,
	           strerror(errno),
	           errno == EROFS ? "mount it read-write"
	                          : "give it to dcsd's user with 'chown -R'");
	return false;
}

static uint64_t free_space(const char *path)
{
	struct statvfs disk;

	/* A file system with no fixed size, such as ramfs, reports no blocks at all. */
	if (statvfs(path, &disk) != 0 || disk.f_blocks == 0)
		return UINT64_MAX;
	return (uint64_t)disk.f_bavail * disk.f_frsize;
}

static bool create_node(struct daemon *daemon, const struct setup *setup, struct buf *error)
{
	const struct settings *settings = &setup->settings;
	struct buf database = { 0 };

	/* SQLite would take a relative path that starts with "file:" for a URI. */
	buf_printf(&database, "%s%s/dcsd.db", settings->state_dir[0] == '/' ? "" : "./",
	           settings->state_dir);

	struct node_config config = {
		.name = settings->name,
		.routing = settings->routing,
		.database = (const char *)database.data,
		.quota = settings->quota,
		.memory_quota = settings->memory_quota,
		.free_space = free_space,
		.expect_peers = setup->keyed && settings->interfaces.count > 0,
		.boot_id = clock_boot_id(),
		.arg = daemon->interfaces,
		.transmit = interfaces_transmit,
	};

	memcpy(config.key, setup->key, sizeof(config.key));
	randombytes_buf(config.seed, sizeof(config.seed));
	daemon->node = node_create(&config, clock_now(), error);
	sodium_memzero(&config, sizeof(config));
	buf_free(&database);
	return daemon->node != NULL;
}

/* Waits for input or for the node's next timer, and hands the input in. */
static bool take_input(struct daemon *daemon)
{
	usec_t due = MIN(node_next_run(daemon->node), daemon->stop_by);
	usec_t now = clock_now();

	if (due <= now)
		return event_base_loop(daemon->base, EVLOOP_ONCE | EVLOOP_NONBLOCK) == 0;
	/* An alarm that is too early costs one empty turn, which is less than moving it often. */
	if (due < daemon->alarm_due) {
		struct timeval delay = timeval_of(MIN(due - now, HOUR));

		evtimer_add(daemon->alarm, &delay);
		daemon->alarm_due = due;
	}
	return event_base_loop(daemon->base, EVLOOP_ONCE) == 0;
}

/* Once it is told to stop, it hands its shards over, and serves on until that is done. */
static bool ready_to_stop(struct daemon *daemon)
{
	struct node_status status;

	if (daemon->stop_by == NEVER)
		return false;
	if (daemon->stop_timeout == 0)
		return true;
	node_drain(daemon->node, DRAIN_TO_STOP);
	node_get_status(daemon->node, &status);
	if (status.shards_owed > 0 && clock_now() < daemon->stop_by)
		return false;
	if (status.shards_owed > 0)
		log_warning(
			"shards not handed over in time: %zu; their other holders will repair them",
			status.shards_owed);
	return true;
}

static bool serve(struct daemon *daemon, struct buf *error)
{
	struct node_status status;
	bool stopped = false;

	daemon->health = health_create(daemon->base, daemon->node, daemon->interfaces);
	daemon->server = server_create(daemon->base, daemon->listener.fd, daemon->node,
	                               daemon->interfaces, daemon->health);
	node_get_status(daemon->node, &status);
	log_info("version %s, node %s (%016" PRIx64 "), listening on %s", PACKAGE_VERSION,
	         status.name, status.id, daemon->listener.path);
	interfaces_start(daemon->interfaces, daemon->node);

	while (!stopped && take_input(daemon)) {
		node_set_time(daemon->node, clock_now());
		node_run(daemon->node);
		server_flush(daemon->server);
		stopped = ready_to_stop(daemon);
	}
	if (stopped)
		log_info("stopping");
	else
		buf_printf(error, "the event loop failed: %s", strerror(errno));

	server_destroy(daemon->server);
	health_destroy(daemon->health);
	node_leave(daemon->node);
	return stopped;
}

bool daemon_run(const struct setup *setup, struct buf *error)
{
	struct daemon daemon = { .stop_timeout = setup->settings.stop_timeout, .stop_by = NEVER };

	if (!open_loop(&daemon, error))
		return false;

	bool ran = claim_resources(&daemon, setup, error) && create_node(&daemon, setup, error) &&
	           serve(&daemon, error);

	if (daemon.node)
		node_destroy(daemon.node);
	if (daemon.interfaces)
		interfaces_close(daemon.interfaces);
	/* Last: whoever sees the socket gone may start the next daemon on the same database. */
	listener_close(&daemon.listener);
	close_loop(&daemon);
	return ran;
}
