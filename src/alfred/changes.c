#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "alfred/alfred.h"
#include "base/clock.h"
#include "base/memory.h"

#define RETRY SECOND

struct changes {
	struct alfred *alfred;
	struct session session;
	struct event *retry, *tick;
	bool subscribed, watching;
	bool changed[DATA_TYPES]; /* since the command last ran */
	pid_t running;
};

static void review(struct changes *changes)
{
	bool wanted = changes->subscribed || changes->alfred->command;
	struct buf prefix = { 0 };

	if (wanted && !changes->watching) {
		buf_printf(&prefix, "%s/", changes->alfred->table);
		connection_word(&changes->session.connection, "DCS.WATCH");
		connection_bytes(&changes->session.connection, buf_bytes(&prefix));
		session_send(&changes->session);
		buf_free(&prefix);
	} else if (!wanted) {
		session_hang_up(&changes->session);
	}
	changes->watching = wanted;
}

static void on_retry(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	review(arg);
}

static void take_push(void *arg, struct reply reply)
{
	struct changes *changes = arg;
	struct timeval pause = timeval_of(RETRY);
	struct record record;

	if (reply.type == REPLY_ERROR) {
		connection_report(reply);
		session_hang_up(&changes->session);
		changes->watching = false;
		event_add(changes->retry, &pause);
	} else if (reply_is(reply_field(reply, "kind"), "put") &&
	           record_from_item(reply, &record) && record.changed &&
	           !publisher_has(changes->alfred->publisher, &record)) {
		changes_note(changes, &record);
	}
}

static void run(struct changes *changes, char *command)
{
	char *const words[] = { (char[]){ "sh" }, (char[]){ "-c" }, command, NULL };
	int error = posix_spawn(&changes->running, "/bin/sh", NULL, NULL, words, environ);

	if (error != 0) {
		remark("cannot run the change command: %s", strerror(error));
		changes->running = 0;
	}
}

/* A slow command is not run twice at once. The changes wait for it. */
static void on_tick(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct changes *changes = arg;
	struct buf command = { 0 };

	if (changes->running && waitpid(changes->running, NULL, WNOHANG) == 0)
		return;
	changes->running = 0;
	for (unsigned type = 0; type < DATA_TYPES; type++) {
		if (changes->changed[type])
			buf_printf(&command, "%s %u", command.size ? "" : changes->alfred->command,
			           type);
		changes->changed[type] = false;
	}
	if (command.size > 0)
		run(changes, (char *)command.data);
	buf_free(&command);
}

void changes_note(struct changes *changes, const struct record *record)
{
	changes->changed[record->type] = true;
	if (changes->alfred->server)
		server_notify(changes->alfred->server, record);
}

/* Later, as this may be called while a push is being handled. */
void changes_set_subscribed(struct changes *changes, bool any)
{
	changes->subscribed = any;
	event_active(changes->retry, EV_TIMEOUT, 0);
}

struct changes *changes_create(struct alfred *alfred)
{
	struct changes *changes = mem_alloc(sizeof(*changes));
	struct timeval period = timeval_of(alfred->period);

	changes->alfred = alfred;
	session_init(&changes->session, alfred->loop, alfred->daemon_socket, take_push, changes);
	changes->retry = event_new(alfred->loop, -1, 0, on_retry, changes);
	changes->tick = event_new(alfred->loop, -1, EV_PERSIST, on_tick, changes);
	if (alfred->command)
		event_add(changes->tick, &period);
	review(changes);
	return changes;
}

void changes_destroy(struct changes *changes)
{
	event_free(changes->retry);
	event_free(changes->tick);
	session_free(&changes->session);
	free(changes);
}
