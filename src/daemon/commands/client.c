#include "daemon/commands/client.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "daemon/commands/dispatch.h"

#define READ_SIZE   (64 * KIB)
#define IDLE_BUFFER (8 * KIB) /* an empty buffer that is larger is given back */

static size_t stream_size(const struct stream *stream)
{
	return stream->buf.size - stream->taken;
}

static struct bytes stream_bytes(const struct stream *stream)
{
	return stream->buf.data ? bytes_of(stream->buf.data + stream->taken, stream_size(stream))
	                        : NO_BYTES;
}

/* Closes up once more is taken than is left, so that no byte is moved often. */
static void stream_compact(struct stream *stream)
{
	struct bytes left = stream_bytes(stream);

	if (stream->taken == 0 || stream->taken < left.size)
		return;
	if (stream->buf.capacity > IDLE_BUFFER) {
		struct buf smaller = { 0 };

		buf_put(&smaller, left);
		buf_free(&stream->buf);
		stream->buf = smaller;
	} else {
		memmove(stream->buf.data, left.data, left.size);
		stream->buf.size = left.size;
	}
	stream->taken = 0;
}

static void stream_wait(struct stream *stream, bool wanted)
{
	if (wanted && !stream->waiting)
		event_add(stream->event, NULL);
	else if (!wanted && stream->waiting)
		event_del(stream->event);
	stream->waiting = wanted;
}

size_t client_backlog(const struct client *client)
{
	return stream_size(&client->output);
}

bool client_has_room(const struct client *client)
{
	bool below_limit = client->server->bytes < SERVER_BYTES_SOFT_MAX;

	return client->command_bytes + client_backlog(client) <
	       (below_limit ? CLIENT_BYTES_SOFT_MAX : CLIENT_BYTES_RESERVED);
}

static void charge(struct client *client, size_t bytes)
{
	client->server->bytes += bytes - client->charged;
	client->charged = bytes;
}

static void update_charge(struct client *client)
{
	charge(client, client->input.buf.size + client->output.buf.size + client->command_bytes);
}

void client_touch(struct client *client)
{
	update_charge(client);
	if (!client->due)
		TAILQ_INSERT_TAIL(&client->server->due, client, due_entry);
	client->due = true;
}

void client_send(struct client *client, struct bytes values)
{
	if (client->resp3)
		buf_put(&client->output.buf, values);
	else
		resp_downgrade(&client->output.buf, values);
	client_touch(client);
}

bool client_only_watches(const struct client *client)
{
	return client->subscription_count > 0 && !client->resp3;
}

void client_drop(struct client *client, const char *reason)
{
	if (log_allowed(&client->server->drops, clock_now()))
		log_warning("dropping client %" PRIu64 ": %s", client->id, reason);
	client->dropped = true;
	client_touch(client);
}

/* Whether anything at all may start. */
static bool may_go_on(const struct client *client)
{
	return client->running[ACCESS_ALONE] == 0 && client_has_room(client);
}

static bool may_start(const struct client *client, enum access access)
{
	bool below_limit = client->server->requests < SERVER_REQUESTS_SOFT_MAX;

	switch (access) {
	case ACCESS_READ:
		return client->running[ACCESS_WRITE] == 0 &&
		       client->requests < (below_limit ? CLIENT_READS_MAX : 1);
	case ACCESS_WRITE:
		return client->running[ACCESS_READ] == 0 &&
		       client->requests < (below_limit ? CLIENT_WRITES_MAX : 1);
	case ACCESS_ALONE:
		return TAILQ_EMPTY(&client->commands);
	default:
		return true;
	}
}

/* False if it must wait. */
static bool start_request(struct client *client, const struct parsed *parsed)
{
	const struct command_spec *spec = dispatch_find(parsed->args[0]);
	enum access access = spec ? spec->access : ACCESS_NONE;

	if (!may_start(client, access))
		return false;
	dispatch_run(spec, command_create(client, access),
	             (struct args){ parsed->args, parsed->count });
	return true;
}

static void fail_protocol(struct client *client, const char *reason)
{
	command_fail(command_create(client, ACCESS_NONE), "Protocol error: %s", reason);
	client->quitting = true;
}

/* False if nothing more can be done for now. */
static bool take_request(struct client *client)
{
	struct parsed *parsed = &client->server->parsed;

	switch (parse_request(&client->parser, stream_bytes(&client->input), parsed)) {
	case PARSE_MORE:
		if (client->ended)
			fail_protocol(client,
			              "the input ended within a request; is a newline missing?");
		return false;
	case PARSE_MALFORMED:
		fail_protocol(client, parsed->error);
		return false;
	case PARSE_REFUSED:
		command_fail(command_create(client, ACCESS_NONE), "%s", parsed->error);
		break;
	case PARSE_REQUEST:
		client->blocked = !start_request(client, parsed);
		if (client->blocked)
			return false;
		break;
	case PARSE_NOTHING:
		break;
	}
	client->input.taken += parsed->used;
	return true;
}

static void start_requests(struct client *client)
{
	client->blocked = false;
	while (stream_size(&client->input) > 0 && !client->quitting && !client->dropped) {
		client->blocked = !may_go_on(client);
		if (client->blocked || !take_request(client))
			break;
	}
	stream_compact(&client->input);
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct client *client = arg;
	uint8_t data[READ_SIZE];
	ssize_t size = recv(fd, data, sizeof(data), 0);

	(void)what;
	if (size > 0)
		buf_put(&client->input.buf, bytes_of(data, (size_t)size));
	else if (size == 0 || (errno != EAGAIN && errno != EINTR))
		client->ended = true;
	node_set_time(client->server->node, clock_now());
	start_requests(client);
	client_touch(client);
}

static void on_writable(evutil_socket_t fd, short what, void *arg)
{
	(void)fd, (void)what;
	client_touch(arg);
}

/* Returns whether the backlog shrank. */
static bool send_replies(struct client *client)
{
	struct bytes replies = stream_bytes(&client->output);
	ssize_t sent = 0;

	if (replies.size == 0)
		return false;
	if (!client->write_closed)
		sent = send(client->fd, replies.data, replies.size, MSG_NOSIGNAL);
	if (sent < 0 && (errno == EAGAIN || errno == EINTR))
		return false;
	client->write_closed = sent <= 0;
	client->output.taken += client->write_closed ? replies.size : (size_t)sent;
	stream_compact(&client->output);
	update_charge(client);
	return true;
}

static bool is_finished(const struct client *client)
{
	bool no_more = client->quitting || (client->ended && !client->blocked) ||
	               (client->write_closed && client->subscription_count > 0);

	return no_more && TAILQ_EMPTY(&client->commands) && client_backlog(client) == 0;
}

/* Many libraries send a whole pipeline before they read, and would wait for ever if it stuck. */
static bool wants_input(const struct client *client)
{
	bool stuck = client_backlog(client) > 0 && !client_has_room(client);
	bool below_limit = client->server->bytes < SERVER_BYTES_SOFT_MAX;

	return !client->ended && !client->quitting &&
	       stream_size(&client->input) <
	               (stuck && below_limit ? CLIENT_PIPELINE_MAX : REQUEST_BYTES_MAX);
}

void client_flush(struct client *client)
{
	bool progress = true;

	while (progress && !client->dropped) {
		if (client->blocked)
			start_requests(client);
		progress = send_replies(client) && client->blocked;
	}
	if (client->dropped || is_finished(client)) {
		client_destroy(client);
		return;
	}
	command_resume(client);
	update_charge(client);
	stream_wait(&client->output, client_backlog(client) > 0);
	stream_wait(&client->input, wants_input(client));
	TAILQ_REMOVE(&client->server->due, client, due_entry);
	client->due = false;
}

void client_create(struct server *server, int fd)
{
	struct client *client = mem_alloc(sizeof(*client));

	client->server = server;
	client->fd = fd;
	client->id = ++server->last_client_id;
	TAILQ_INIT(&client->commands);
	LIST_INIT(&client->subscriptions);
	client->input.event =
		event_new(server->base, fd, EV_READ | EV_PERSIST, on_readable, client);
	client->output.event =
		event_new(server->base, fd, EV_WRITE | EV_PERSIST, on_writable, client);
	stream_wait(&client->input, true);
	LIST_INSERT_HEAD(&server->clients, client, entry);
	server->client_count++;
}

void client_destroy(struct client *client)
{
	struct server *server = client->server;

	subscriptions_end(client);
	command_abandon_all(client);
	charge(client, 0);
	if (client->due)
		TAILQ_REMOVE(&server->due, client, due_entry);
	LIST_REMOVE(client, entry);
	server->client_count--;
	event_free(client->input.event);
	event_free(client->output.event);
	buf_free(&client->input.buf);
	buf_free(&client->output.buf);
	close(client->fd);
	free(client);
}
