/* A connection carries one command. No client is waited for, so none can hold up another. */
#include <bsd/string.h>
#include <errno.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "alfred/alfred.h"
#include "base/clock.h"
#include "base/memory.h"

#define CLIENTS_MAX 256

/* So that places are left for sets, and the socket of a dcsd that hangs does not fill. */
#define WAITING_MAX 128

enum client_state {
	CLIENT_SENDING, /* its command */
	CLIENT_WAITING, /* for a page */
	CLIENT_READING,
	CLIENT_SUBSCRIBED,
};

struct client {
	TAILQ_ENTRY(client) entry, waiting;
	struct server *server;
	int fd;
	struct event *event;
	enum client_state state;
	struct buf frames; /* its command, and then the answer */
	size_t written;

	uint8_t type;
	uint16_t id, sequence;
	usec_t asked_at;
	struct buf next;   /* the mark of the next page; empty after the last */
	struct buf served; /* the sources of this router's records that it has had */
	bool partial;
};

struct server {
	struct alfred *alfred;
	const char *path;
	struct stat file; /* that it made there */
	struct event *listener;
	struct session session;
	TAILQ_HEAD(, client) clients; /* the one that has been quiet longest comes first */
	TAILQ_HEAD(, client) waiting; /* in the order of dcsd's replies */
	size_t count, subscribers;
};

static void on_client(evutil_socket_t fd, short what, void *arg);

static void drop(struct client *client)
{
	struct server *server = client->server;

	if (client->state == CLIENT_SUBSCRIBED)
		changes_set_subscribed(server->alfred->changes, --server->subscribers > 0);
	TAILQ_REMOVE(&server->clients, client, entry);
	server->count--;
	event_free(client->event);
	close(client->fd);
	buf_free(&client->frames);
	buf_free(&client->next);
	buf_free(&client->served);
	free(client);
}

static void await(struct client *client, enum client_state state)
{
	client->state = state;
	event_assign(client->event, client->server->alfred->loop, client->fd,
	             state == CLIENT_READING ? EV_WRITE : EV_READ, on_client, client);
	event_add(client->event, NULL);
}

static bool was_served(const struct client *client, source_t source)
{
	for (struct cursor in = cursor_of(buf_bytes(&client->served)); cursor_more(&in);) {
		if (cursor_u64(&in) == source)
			return true;
	}
	return false;
}

/* From this router's memory: first what is pending, and at the end what no page has had. */
static void serve_own(struct client *client, bool pending)
{
	struct publisher *publisher = client->server->alfred->publisher;
	const struct record *record;

	for (size_t place = 0;
	     (record = publisher_next(publisher, client->type, pending, &place));) {
		if (was_served(client, record->source))
			continue;
		frame_write_record(&client->frames, client->id, client->sequence++, record);
		buf_put_u64(&client->served, record->source);
		if (!client->partial)
			publisher_note_missing(publisher, record, client->asked_at);
	}
}

static void take_page(struct client *client, struct reply page)
{
	struct publisher *publisher = client->server->alfred->publisher;
	struct reply items = reply_field(page, "items"), item;
	struct record record;

	while (reply_next(&items, &item)) {
		if (!record_from_item(item, &record) || was_served(client, record.source))
			continue;
		frame_write_record(&client->frames, client->id, client->sequence++, &record);
		if (publisher_note_found(publisher, &record, client->asked_at))
			buf_put_u64(&client->served, record.source);
	}
	client->partial |=
		page.type == REPLY_ERROR || reply_field(page, "partial").type != REPLY_NIL;
	client->next.size = 0;
	buf_put(&client->next, reply_field(page, "next").bytes);
	if (client->next.size == 0)
		serve_own(client, false);
	if (client->next.size == 0 && client->partial)
		frame_write_error(&client->frames, client->id);
	await(client, CLIENT_READING);
}

static void ask_for_page(struct client *client)
{
	struct server *server = client->server;
	struct buf prefix = { 0 };

	if (server->session.connection.unanswered >= WAITING_MAX) {
		take_page(client, (struct reply){ .type = REPLY_ERROR });
		return;
	}
	record_write_prefix(&prefix, server->alfred->table, client->type);
	client->state = CLIENT_WAITING;
	TAILQ_INSERT_TAIL(&server->waiting, client, waiting);
	session_list(&server->session, buf_bytes(&prefix), buf_bytes(&client->next));
	buf_free(&prefix);
}

static void take_reply(void *arg, struct reply reply)
{
	struct server *server = arg;
	struct client *client;

	connection_report(reply);
	while ((client = TAILQ_FIRST(&server->waiting))) {
		TAILQ_REMOVE(&server->waiting, client, waiting);
		take_page(client, reply);
		if (server->session.connection.connected)
			break;
	}
}

static void begin_request(struct client *client, struct bytes body)
{
	struct cursor in = cursor_of(body);

	client->type = cursor_u8(&in);
	client->id = cursor_u16(&in);
	client->asked_at = clock_now();
	serve_own(client, true);
	ask_for_page(client);
}

/* False if that is all for this client. */
static bool obey(struct client *client, uint8_t type, struct bytes body)
{
	struct alfred *alfred = client->server->alfred;
	struct record record;

	switch (type) {
	case FRAME_RECORD:
		if (frame_read_record(body, &record) &&
		    identity_admit(alfred->identity, &record.source))
			publisher_set(alfred->publisher, &record);
		return false;
	case FRAME_REQUEST:
		if (body.size == 3)
			begin_request(client, body);
		return body.size == 3;
	case FRAME_STATUS:
		identity_write_status(alfred->identity, &client->frames);
		await(client, CLIENT_READING);
		return true;
	case FRAME_SUBSCRIBE:
		changes_set_subscribed(alfred->changes, ++client->server->subscribers > 0);
		await(client, CLIENT_SUBSCRIBED);
		return true;
	default:
		identity_configure(alfred->identity, type, body);
		return false;
	}
}

static bool receive(struct client *client)
{
	struct buf *frame = &client->frames;
	uint8_t block[FRAME_MAX];
	ssize_t got = recv(client->fd, block, FRAME_MAX - frame->size, 0);

	if (got == 0 || (got < 0 && errno != EAGAIN))
		return false;
	buf_put(frame, bytes_of(block, (size_t)MAX(got, 0)));

	size_t size = frame_size(buf_bytes(frame));

	if (size > FRAME_MAX || (size > 0 && frame->data[1] != 0))
		return false;
	if (size == 0 || frame->size < size) {
		await(client, CLIENT_SENDING);
		return true;
	}

	struct buf command = *frame;

	*frame = (struct buf){ 0 };

	bool goes_on = obey(client, command.data[0],
	                    bytes_of(command.data + FRAME_HEAD, size - FRAME_HEAD));

	buf_free(&command);
	return goes_on;
}

/*
 * alfred's clients give up at a short read, so a frame must not go in two parts. A socket that is
 * writable has room for the largest.
 */
static bool transmit(struct client *client)
{
	struct buf *frames = &client->frames;
	size_t size = 0;

	for (size_t next; client->written + size < frames->size; size += next) {
		next = frame_size(bytes_of(frames->data + client->written + size, FRAME_HEAD));
		if (size + next > FRAME_MAX)
			break;
	}
	if (size > 0 &&
	    send(client->fd, frames->data + client->written, size, MSG_NOSIGNAL) != (ssize_t)size)
		return false;
	client->written += size;
	if (client->written < frames->size) {
		await(client, CLIENT_READING);
		return true;
	}
	frames->size = client->written = 0;
	if (client->next.size == 0)
		return false;
	ask_for_page(client);
	return true;
}

static void on_client(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct client *client = arg;

	TAILQ_REMOVE(&client->server->clients, client, entry);
	TAILQ_INSERT_TAIL(&client->server->clients, client, entry);
	if (client->state == CLIENT_SUBSCRIBED ||
	    !(client->state == CLIENT_SENDING ? receive(client) : transmit(client)))
		drop(client);
}

/* A client may take any time over its command, so none is timed out until its place is needed. */
static bool make_room(struct server *server)
{
	struct client *client;

	if (server->count < CLIENTS_MAX)
		return true;
	TAILQ_FOREACH (client, &server->clients, entry) {
		if (client->state == CLIENT_SENDING || client->state == CLIENT_READING) {
			drop(client);
			return true;
		}
	}
	return false;
}

static void on_connection(evutil_socket_t listener, UNUSED short what, void *arg)
{
	struct server *server = arg;
	int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	int room = 4 * FRAME_MAX;

	if (fd < 0)
		return;
	if (!make_room(server)) {
		close(fd);
		return;
	}

	struct client *client = mem_alloc(sizeof(*client));

	setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &room, sizeof(room));
	*client = (struct client){ .server = server, .fd = fd };
	client->event = event_new(server->alfred->loop, fd, EV_READ, on_client, client);
	TAILQ_INSERT_TAIL(&server->clients, client, entry);
	server->count++;
	/* At once, so that a set is taken before a request that connected after it. */
	on_client(fd, EV_READ, client);
}

void server_notify(struct server *server, const struct record *record)
{
	struct client *client, *next;
	struct buf frame = { 0 };

	frame_write_change(&frame, record);
	TAILQ_FOREACH_SAFE (client, &server->clients, entry, next) {
		if (client->state == CLIENT_SUBSCRIBED &&
		    send(client->fd, frame.data, frame.size, MSG_NOSIGNAL) != (ssize_t)frame.size)
			drop(client);
	}
	buf_free(&frame);
}

static int open_listener(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	struct stat about;

	if (strlcpy(address.sun_path, path, sizeof(address.sun_path)) >= sizeof(address.sun_path))
		fail(EXIT_USAGE, "a socket's path may have %zu bytes",
		     sizeof(address.sun_path) - 1);
	if (lstat(path, &about) == 0 && S_ISSOCK(about.st_mode))
		unlink(path);
	if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof(address)) != 0 ||
	    listen(fd, CLIENTS_MAX) != 0)
		fail(EXIT_USAGE, "cannot listen on %s: %s", path, strerror(errno));
	return fd;
}

struct server *server_create(struct alfred *alfred, const char *path)
{
	struct server *server = mem_alloc(sizeof(*server));

	server->alfred = alfred;
	server->path = path;
	TAILQ_INIT(&server->clients);
	TAILQ_INIT(&server->waiting);
	session_init(&server->session, alfred->loop, alfred->daemon_socket, take_reply, server);
	server->listener = event_new(alfred->loop, open_listener(path), EV_READ | EV_PERSIST,
	                             on_connection, server);
	lstat(path, &server->file);
	event_add(server->listener, NULL);
	return server;
}

void server_destroy(struct server *server)
{
	struct client *client, *next;
	int fd = event_get_fd(server->listener);
	struct stat file;

	/* Another server may have taken the path. */
	if (lstat(server->path, &file) == 0 && file.st_dev == server->file.st_dev &&
	    file.st_ino == server->file.st_ino)
		unlink(server->path);
	TAILQ_FOREACH_SAFE (client, &server->clients, entry, next)
		drop(client);
	event_free(server->listener);
	close(fd);
	session_free(&server->session);
	server->alfred->server = NULL;
	free(server);
}
