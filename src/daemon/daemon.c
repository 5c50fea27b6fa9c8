/*
 * A turn of the loop hands the node all that has arrived, from the mesh and from clients, then
 * runs it once, so that all of it shares one commit, and then sends the clients their replies.
 */
#include <errno.h>
#include <signal.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "daemon/instance.h"
#include "daemon/reach_log.h"
#include "daemon/statedir.h"

#define FILE_MASK            0077
#define CLASH_CHECK_INTERVAL SECOND
#define NEW_ID_INTERVAL      (10 * SECOND)

static const int signals[] = { SIGTERM, SIGINT, SIGHUP };

struct daemon {
	struct instance instance;
	struct notifier *notifier;
	struct event *signals[COUNT_OF(signals)];
	struct event *timer;
	usec_t timer_due;
	usec_t stop_by; /* NEVER until it is told to stop */
	usec_t check_clash_at;
	struct reach_log reach_log;
};

static usec_t stop_timeout(const struct daemon *daemon)
{
	return daemon->instance.config->settings.stop_timeout;
}

static void on_signal(evutil_socket_t number, UNUSED short what, void *arg)
{
	struct daemon *daemon = arg;

	if (number != SIGHUP) {
		notify_stopping(daemon->notifier);
		/* A second signal means now. */
		daemon->stop_by =
			clock_now() + (daemon->stop_by == NEVER ? stop_timeout(daemon) : 0);
	} else if (daemon->stop_by == NEVER) {
		notify_reloading(daemon->notifier);
		node_set_time(daemon->instance.node, clock_now());
		instance_reload(&daemon->instance);
		notify_ready(daemon->notifier);
	}
}

static void on_timer(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct daemon *daemon = arg;

	daemon->timer_due = NEVER;
}

static bool open_loop(struct daemon *daemon, struct buf *error)
{
	struct event_config *options = event_config_new();

	if (options) {
		event_config_set_flag(options,
		                      EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NOLOCK);
		daemon->instance.base = event_base_new_with_config(options);
		event_config_free(options);
	}
	if (!daemon->instance.base)
		return failure(error, "cannot start the event loop: %s", strerror(errno));
	daemon->notifier = notifier_create(daemon->instance.base);
	daemon->timer = evtimer_new(daemon->instance.base, on_timer, daemon);
	daemon->timer_due = NEVER;
	for (size_t i = 0; i < COUNT_OF(signals); i++) {
		daemon->signals[i] =
			evsignal_new(daemon->instance.base, signals[i], on_signal, daemon);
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
	event_free(daemon->timer);
	notifier_destroy(daemon->notifier);
	event_base_free(daemon->instance.base);
}

/* Does all that may need root, and gives it up. */
static bool open_and_drop_root(struct instance *instance, struct buf *error)
{
	const struct settings *settings = &instance->config->settings;
	const struct account *account = &instance->config->account;

	umask(FILE_MASK);
	if (!interfaces_change(instance->interfaces, settings, instance->config->keyed, error) ||
	    !listener_open(&instance->listener, settings->socket, account, error))
		return false;
	if (!account_make_folder(account, settings->state_dir, STATEDIR_MODE, error))
		return failure(error, "; set 'state-dir' to a folder that you may write");
	statedir_reclaim(settings->state_dir, account);
	return account_enter(account, interfaces_need_admin(instance->interfaces), error) &&
	       statedir_check(settings->state_dir, error);
}

/* Waits for input or for the node's next timer, and hands the input in. */
static bool take_input(struct daemon *daemon)
{
	usec_t due = MIN(node_next_run(daemon->instance.node), daemon->stop_by);
	usec_t now = clock_now();

	if (due <= now)
		return event_base_loop(daemon->instance.base, EVLOOP_ONCE | EVLOOP_NONBLOCK) == 0;
	/* A timer that is too early costs one empty turn, which is less than moving it often. */
	if (due < daemon->timer_due) {
		struct timeval delay = timeval_of(MIN(due - now, HOUR));

		evtimer_add(daemon->timer, &delay);
		daemon->timer_due = due;
	}
	return event_base_loop(daemon->instance.base, EVLOOP_ONCE) == 0;
}

/* Once it is told to stop, it hands its shards over, and serves on until that is done. */
static bool ready_to_stop(struct daemon *daemon)
{
	struct node_status status;

	if (daemon->stop_by == NEVER)
		return false;
	if (stop_timeout(daemon) == 0)
		return true;
	node_drain(daemon->instance.node, DRAIN_TO_STOP);
	status = node_get_status(daemon->instance.node);
	if (status.shards_owed > 0 && clock_now() < daemon->stop_by)
		return false;
	if (status.shards_owed > 0)
		log_warning(
			"shards not handed over in time: %zu; their other holders will repair them",
			status.shards_owed);
	return true;
}

static bool id_clashes(struct daemon *daemon)
{
	struct route_status status;

	if (clock_now() < daemon->check_clash_at)
		return false;
	status = route_get_status(node_route(daemon->instance.node));
	daemon->check_clash_at =
		clock_now() + (status.id_clashes > 0 ? NEW_ID_INTERVAL : CLASH_CHECK_INTERVAL);
	return status.id_clashes > 0;
}

/* Neither fault can be mended in a node that runs, so another takes its place. */
static bool restart_node_if_needed(struct daemon *daemon, struct buf *error)
{
	bool clash = id_clashes(daemon);

	if ((!clash && !daemon->instance.damaged) || daemon->stop_by != NEVER)
		return true;
	if (clash)
		log_warning("taking a new id, because another node has this one; the records stay");
	instance_stop_node(&daemon->instance);
	daemon->reach_log = (struct reach_log){ .limit = daemon->reach_log.limit };
	return instance_start_node(&daemon->instance, clash, error);
}

static bool serve(struct daemon *daemon, struct buf *error)
{
	struct instance *instance = &daemon->instance;

	notify_ready(daemon->notifier);
	while (take_input(daemon)) {
		node_set_time(instance->node, clock_now());
		node_run(instance->node);
		instance_keep_drain(instance);
		server_flush(instance->server);
		reach_log_follow(&daemon->reach_log, instance->node, clock_now());
		if (ready_to_stop(daemon)) {
			log_info("stopping");
			return true;
		}
		if (!restart_node_if_needed(daemon, error))
			return false;
	}
	return failure(error, "the event loop failed: %s", strerror(errno));
}

bool daemon_run(struct config *config, struct buf *error)
{
	struct daemon daemon = { .instance.config = config, .stop_by = NEVER };
	struct instance *instance = &daemon.instance;

	if (!open_loop(&daemon, error))
		return false;
	instance->interfaces = interfaces_create(instance->base, config->settings.ethertype);
	instance->position = position_source_create(instance->base);
	instance->health = health_create(instance->base, instance->interfaces, instance->position,
	                                 config->settings.state_dir);

	bool ran = open_and_drop_root(instance, error) &&
	           instance_start_node(instance, false, error) && serve(&daemon, error);

	instance_stop_node(instance);
	health_destroy(instance->health);
	position_source_destroy(instance->position);
	interfaces_destroy(instance->interfaces);
	/* Last: whoever sees the socket gone may start the next daemon on the same database. */
	listener_close(&instance->listener);
	close_loop(&daemon);
	return ran;
}
