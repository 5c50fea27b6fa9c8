#include "socket/connection.h"

#include <bsd/string.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/hash.h"
#include "base/units.h"
#include "resp/resp.h"

#define READ_SIZE   (256 * KIB)
#define REPLY_MAX   (64 * MIB)
#define FAILURE_MAX 512

enum exit_status connection_error(struct reply error, struct bytes *text)
{
	static const struct {
		const char *word;
		enum exit_status status;
	} words[] = {
		{ "ERR ", EXIT_USAGE },
		{ "NOTFOUND ", EXIT_NOT_FOUND },
		{ "UNAVAILABLE ", EXIT_UNAVAILABLE },
		{ "NOROOM ", EXIT_NO_ROOM },
		{ "NOPERM ", EXIT_NOT_PERMITTED },
		{ "UNMET ", EXIT_UNMET },
		{ "NODAEMON ", EXIT_NO_DAEMON }, /* made here */
	};
	enum exit_status status = EXIT_UNAVAILABLE;
	size_t skip = 0;

	for (size_t i = 0; i < COUNT_OF(words); i++) {
		if (bytes_start_with(error.bytes, bytes_of_string(words[i].word))) {
			status = words[i].status;
			skip = strlen(words[i].word);
		}
	}
	if (text)
		*text = bytes_of(error.bytes.data + skip, error.bytes.size - skip);
	return status;
}

bool connection_report(struct reply reply)
{
	static uint64_t last;
	uint64_t hash = reply.type == REPLY_ERROR ? hash_bytes(reply.bytes) : 0;
	struct bytes text;

	if (reply.type == REPLY_ERROR && hash != last) {
		connection_error(reply, &text);
		remark("%.*s", (int)text.size, (const char *)text.data);
	}
	last = hash;
	return reply.type != REPLY_ERROR;
}

void connection_fail(struct reply error)
{
	struct bytes text;
	enum exit_status status = connection_error(error, &text);

	fail(status, "%.*s", (int)text.size, (const char *)text.data);
}

static void disconnect(struct connection *connection)
{
	if (connection->connected)
		close(connection->fd);
	connection->connected = false;
	connection->unanswered = 0;
	connection->input.size = connection->taken = 0;
}

static struct reply last_failure(const struct connection *connection)
{
	return (struct reply){ .type = REPLY_ERROR, .bytes = buf_bytes(&connection->failure) };
}

/* The text begins with a code, as the daemon's errors do. */
PRINTF_LIKE(2, 3)
static void break_off(struct connection *connection, const char *format, ...)
{
	char text[FAILURE_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	connection->failure.size = 0;
	buf_put(&connection->failure, bytes_of_string(text));
	if (!connection->tolerant)
		connection_fail(last_failure(connection));
	connection->failed = true;
	disconnect(connection);
}

static void fail_to_connect(struct connection *connection)
{
	const char *advice = "start dcsd, or name its socket with -s or $DCSD_SOCKET";

	if (errno == EACCES)
		advice = "join the group that owns the socket, or run as root";
	else if (errno == EAGAIN)
		advice = "dcsd is not accepting connections; see its log";
	break_off(connection, "NODAEMON cannot connect to %s: %s; %s", connection->path,
	          strerror(errno), advice);
}

static void open_socket(struct connection *connection)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	struct timeval patience = timeval_of(connection->timeout);

	if (strlcpy(address.sun_path, connection->path, sizeof(address.sun_path)) >=
	    sizeof(address.sun_path))
		fail(EXIT_USAGE, "a socket's path may have %zu bytes",
		     sizeof(address.sun_path) - 1);

	int fd = socket(AF_UNIX, SOCK_STREAM, 0);

	if (fd >= 0) {
		/* With standard output closed, what is printed must not go to the daemon. */
		connection->fd = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
		connection->connected = connection->fd >= 0;
		close(fd);
	}
	if (connection->connected)
		setsockopt(connection->fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
	if (!connection->connected ||
	    connect(connection->fd, (struct sockaddr *)&address, sizeof(address)) != 0)
		fail_to_connect(connection);
}

static bool wait_for(struct connection *connection, short events, usec_t deadline)
{
	struct pollfd waiting = { .fd = connection->fd, .events = events };
	char span[UNITS_TEXT_MAX];

	for (usec_t now = clock_now(); now < deadline; now = clock_now()) {
		if (poll(&waiting, 1, (int)MIN((deadline - now) / MILLISECOND + 1, INT_MAX)) > 0)
			return true;
	}
	break_off(connection,
	          "UNAVAILABLE no reply within %s, though a write may still take effect; see "
	          "'dcsctl status', or raise --timeout",
	          format_duration(span, connection->timeout));
	return false;
}

/* If the daemon has hung up, its last words or the lack of them are found by reading. */
static void send_all(struct connection *connection, struct bytes rest, usec_t deadline)
{
	while (rest.size > 0) {
		ssize_t sent =
			send(connection->fd, rest.data, rest.size, MSG_NOSIGNAL | MSG_DONTWAIT);

		if (sent >= 0)
			rest = bytes_of(rest.data + sent, rest.size - (size_t)sent);
		else if (errno != EAGAIN || !wait_for(connection, POLLOUT, deadline))
			return;
	}
}

/* False if nothing has come. */
static bool read_more(struct connection *connection)
{
	struct buf *input = &connection->input;
	size_t kept = input->size - connection->taken;

	if (connection->taken > 0)
		memmove(input->data, input->data + connection->taken, kept);
	input->size = kept;
	connection->taken = 0;

	ssize_t got = recv(connection->fd, buf_extend(input, READ_SIZE), READ_SIZE, MSG_DONTWAIT);

	input->size = kept + (size_t)MAX(got, 0);
	if (got < 0 && errno == EAGAIN)
		return false;
	if (got <= 0)
		break_off(connection, "NODAEMON dcsd closed the connection: it has stopped, or "
		                      "this client fell too far behind; see its log");
	return true;
}

/* False if no whole reply has been read. */
static bool take_reply(struct connection *connection, struct reply *out)
{
	struct buf *input = &connection->input;

	if (input->size == connection->taken)
		return false;

	struct bytes rest =
		bytes_of(input->data + connection->taken, input->size - connection->taken);
	enum reply_verdict verdict = reply_parse(&rest, out);

	if (verdict == REPLY_MALFORMED || (verdict != REPLY_WHOLE && rest.size > REPLY_MAX))
		break_off(connection,
		          "NODAEMON what answers on %s is not dcsd; check -s and $DCSD_SOCKET",
		          connection->path);
	if (verdict != REPLY_WHOLE)
		return false;
	if (out->type == REPLY_ERROR && !connection->tolerant)
		connection_fail(*out);
	connection->taken = input->size - rest.size;
	if (connection->unanswered > 0)
		connection->unanswered--;
	return true;
}

bool connection_poll(struct connection *connection, struct reply *out)
{
	do {
		if (take_reply(connection, out))
			return true;
		if (!connection->connected) {
			connection->failed = false;
			*out = last_failure(connection);
			return true;
		}
	} while (read_more(connection));
	return false;
}

static struct reply receive(struct connection *connection, usec_t deadline)
{
	struct reply reply;

	while (!connection_poll(connection, &reply))
		wait_for(connection, POLLIN, deadline);
	return reply;
}

struct connection connection_to(const char *path)
{
	if (path && !*path)
		fail(EXIT_USAGE, "the socket's path is empty");
	if (!path)
		path = getenv("DCSD_SOCKET");
	return (struct connection){ .path = path && *path ? path : DEFAULT_SOCKET,
		                    .timeout = CONNECTION_TIMEOUT };
}

void connection_bytes(struct connection *connection, struct bytes word)
{
	resp_bulk(&connection->request, word);
	connection->word_count++;
}

void connection_word(struct connection *connection, const char *word)
{
	connection_bytes(connection, bytes_of_string(word));
}

void connection_count(struct connection *connection, uint64_t count)
{
	char text[UNITS_TEXT_MAX];

	snprintf(text, sizeof(text), "%" PRIu64, count);
	connection_word(connection, text);
}

void connection_ttl(struct connection *connection, uint64_t milliseconds)
{
	if (milliseconds == 0)
		return;
	connection_word(connection, "PX");
	connection_count(connection, milliseconds);
}

static usec_t next_deadline(const struct connection *connection)
{
	return connection->timeout > 0 ? clock_now() + connection->timeout : NEVER;
}

void connection_send(struct connection *connection)
{
	/* Until a failure is returned, a new conversation's replies would pass for the old one's.
	 */
	if (!connection->connected && !connection->failed)
		open_socket(connection);
	resp_list_end(&(struct resp_list){ .out = &connection->request,
	                                   .count = connection->word_count });
	if (connection->connected)
		send_all(connection, buf_bytes(&connection->request), next_deadline(connection));
	connection->request.size = 0;
	connection->word_count = 0;
	connection->unanswered += connection->connected;
}

struct reply connection_receive(struct connection *connection)
{
	return receive(connection, next_deadline(connection));
}

struct reply connection_ask(struct connection *connection)
{
	connection_send(connection);
	return connection_receive(connection);
}

struct reply connection_listen(struct connection *connection)
{
	return receive(connection, NEVER);
}

void connection_close(struct connection *connection)
{
	disconnect(connection);
	connection->failed = false;
	connection->word_count = 0;
	buf_free(&connection->request);
	buf_free(&connection->input);
	buf_free(&connection->failure);
}
