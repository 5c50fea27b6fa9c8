#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "alfred/alfred.h"
#include "base/clock.h"
#include "base/hash.h"
#include "base/memory.h"

#define RETRY SECOND

#define SEEN_SLOTS 16384

/* Hashes of the value that a record last had. One that loses its slot may be told once too often.
 */
struct seen {
	uint32_t name, value;
};

struct changes {
	struct alfred *alfred;
	struct session session, listing;
	struct seen *seen; /* while a watch is wanted */
	struct event *retry, *tick;
	bool subscribed, watching;
	bool interrupted; /* the next watch must catch up */
	usec_t listed_at;
	bool changed[DATA_TYPES]; /* since the command last ran */
	pid_t running;
};

static void review(struct changes *changes)
{
	bool wanted = changes->subscribed || changes->alfred->command;
	struct buf prefix = { 0 };

	if (wanted && !changes->seen)
		changes->seen = mem_alloc(SEEN_SLOTS * sizeof(struct seen));
	if (wanted && !changes->watching) {
		buf_printf(&prefix, "%s/", changes->alfred->table);
		connection_word(&changes->session.connection, "DCS.WATCH");
		connection_bytes(&changes->session.connection, buf_bytes(&prefix));
		session_send(&changes->session);
		buf_free(&prefix);
	} else if (!wanted) {
		session_hang_up(&changes->session);
		session_hang_up(&changes->listing);
		free(changes->seen);
		changes->seen = NULL;
		changes->interrupted = false;
	}
	changes->watching = wanted;
}

static void on_retry(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	review(arg);
}

static void start_over(struct changes *changes, struct reply error)
{
	struct timeval pause = timeval_of(RETRY);

	connection_report(error);
	session_hang_up(&changes->session);
	session_hang_up(&changes->listing);
	changes->watching = false;
	changes->interrupted = true;
	event_add(changes->retry, &pause);
}

/* A writer's flag tells only whether that write changed what the writer had. */
static void take_item(struct changes *changes, struct reply item, bool listed)
{
	struct publisher *publisher = changes->alfred->publisher;
	struct record record;

	if (!record_from_item(item, &record))
		return;

	uint64_t name = hash_add(record.source, record.type);
	struct seen *last = &changes->seen[name % SEEN_SLOTS];
	struct seen now = { (uint32_t)(name >> 32), (uint32_t)hash_bytes(record.value) };
	bool differs = last->name == now.name ? last->value != now.value : listed;

	*last = now;
	publisher_note_found(publisher, &record, listed ? changes->listed_at : NEVER);
	if ((differs || (record.changed && !listed)) && !publisher_has(publisher, &record))
		changes_note(changes, &record);
}

static void ask_for_page(struct changes *changes, struct bytes from)
{
	struct buf prefix = { 0 };

	buf_printf(&prefix, "%s/", changes->alfred->table);
	changes->listed_at = clock_now();
	session_list(&changes->listing, buf_bytes(&prefix), from);
	buf_free(&prefix);
}

/* What a partial page lacks, the watch reports when it comes within reach. */
static void take_page(void *arg, struct reply page)
{
	struct reply items = reply_field(page, "items"), next = reply_field(page, "next"), item;

	while (reply_next(&items, &item))
		take_item(arg, item, true);
	if (page.type == REPLY_ERROR)
		start_over(arg, page);
	else if (next.bytes.size > 0)
		ask_for_page(arg, next.bytes);
}

/* A feed would catch up by itself, but it blocks while it takes its lease. */
static void take_push(void *arg, struct reply reply)
{
	struct changes *changes = arg;
	struct reply kind = reply_field(reply, "kind");

	if (reply.type == REPLY_ERROR) {
		start_over(changes, reply);
	} else if (reply_is(kind, "put")) {
		take_item(changes, reply, false);
	} else if (reply_is(kind, "gap") || (reply_is(kind, "ready") && changes->interrupted)) {
		if (reply_is(kind, "gap"))
			publisher_note_loss(changes->alfred->publisher);
		session_hang_up(&changes->listing);
		ask_for_page(changes, NO_BYTES);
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
	session_init(&changes->listing, alfred->loop, alfred->daemon_socket, take_page, changes);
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
	session_free(&changes->listing);
	free(changes->seen);
	free(changes);
}
