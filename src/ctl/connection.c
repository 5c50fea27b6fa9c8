#include "ctl/connection.h"

#include <bsd/string.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/units.h"
#include "output/console.h"
#include "resp/resp.h"

#define READ_SIZE (256 * KIB)
#define REPLY_MAX (64 * MIB)

static _Noreturn void fail_to_connect(const struct connection *connection)
{
	const char *advice = "start dcsd, or name its socket with -s or $DCSD_SOCKET";

	if (errno == EACCES)
		advice = "join the group that owns the socket, or run as root";
	else if (errno == EAGAIN)
		advice = "dcsd is not accepting connections; see its log";
	fail(EXIT_NO_DAEMON, "cannot connect to %s: %s; %s", connection->path, strerror(errno),
	     advice);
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

	if (fd < 0)
		fail_to_connect(connection);
	/* With standard output closed, what is printed must not go to the daemon. */
	connection->fd = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
	if (connection->fd < 0)
		fail_to_connect(connection);
	close(fd);
	setsockopt(connection->fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
	if (connect(connection->fd, (struct sockaddr *)&address, sizeof(address)) != 0)
		fail_to_connect(connection);
	connection->connected = true;
}

static void wait_for(const struct connection *connection, short events, usec_t deadline)
{
	struct pollfd waiting = { .fd = connection->fd, .events = events };
	char span[UNITS_TEXT_MAX];

	for (usec_t now = clock_now(); now < deadline; now = clock_now()) {
		if (poll(&waiting, 1, (int)MIN((deadline - now) / MILLISECOND + 1, INT_MAX)) > 0)
			return;
	}
	fail(EXIT_UNAVAILABLE,
	     "no reply within %s, though a write may still take effect; see "
	     "'dcsctl status', or raise --timeout",
	     format_duration(span, connection->timeout));
}

/* If the daemon has hung up, its last words or the lack of them are found by reading. */
static void send_all(const struct connection *connection, struct bytes rest, usec_t deadline)
{
	while (rest.size > 0) {
		ssize_t sent =
			send(connection->fd, rest.data, rest.size, MSG_NOSIGNAL | MSG_DONTWAIT);

		if (sent >= 0)
			rest = bytes_of(rest.data + sent, rest.size - (size_t)sent);
		else if (errno == EAGAIN)
			wait_for(connection, POLLOUT, deadline);
		else
			return;
	}
}

static void read_more(struct connection *connection, usec_t deadline)
{
	struct buf *input = &connection->input;
	size_t kept = input->size - connection->taken;

	if (connection->taken > 0)
		memmove(input->data, input->data + connection->taken, kept);
	input->size = kept;
	connection->taken = 0;
	wait_for(connection, POLLIN, deadline);

	ssize_t got = recv(connection->fd, buf_extend(input, READ_SIZE), READ_SIZE, 0);

	if (got <= 0)
		fail(EXIT_NO_DAEMON,
		     "dcsd closed the connection: it has stopped, or this client fell "
		     "too far behind; see its log");
	input->size = kept + (size_t)got;
}

static _Noreturn void fail_with(struct reply error)
{
	static const struct {
		const char *word;
		enum exit_status status;
	} words[] = {
		{ "ERR ", EXIT_USAGE },
		{ "NOTFOUND ", EXIT_NOT_FOUND },
		{ "UNAVAILABLE ", EXIT_UNAVAILABLE },
		{ "NOROOM ", EXIT_NO_ROOM },
	};

	for (size_t i = 0; i < COUNT_OF(words); i++) {
		size_t skip = strlen(words[i].word);

		if (bytes_start_with(error.bytes, bytes_of_string(words[i].word)))
			fail(words[i].status, "%.*s", (int)(error.bytes.size - skip),
			     (const char *)error.bytes.data + skip);
	}
	fail(EXIT_UNAVAILABLE, "%.*s", REPLY_TEXT(error));
}

static struct reply receive(struct connection *connection, usec_t deadline)
{
	struct buf *input = &connection->input;

	if (input->size == connection->taken)
		read_more(connection, deadline);
	for (;; read_more(connection, deadline)) {
		struct bytes rest =
			bytes_of(input->data + connection->taken, input->size - connection->taken);
		struct reply reply;
		enum reply_verdict verdict = reply_parse(&rest, &reply);

		if (verdict == REPLY_MALFORMED || (verdict != REPLY_WHOLE && rest.size > REPLY_MAX))
			fail(EXIT_NO_DAEMON,
			     "what answers on %s is not dcsd; check -s and $DCSD_SOCKET",
			     connection->path);
		if (verdict != REPLY_WHOLE)
			continue;
		if (reply.type == REPLY_ERROR)
			fail_with(reply);
		connection->taken = input->size - rest.size;
		return reply;
	}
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
	if (!connection->connected)
		open_socket(connection);
	resp_list_end(&(struct resp_list){ .out = &connection->request,
	                                   .count = connection->word_count });
	send_all(connection, buf_bytes(&connection->request), next_deadline(connection));
	connection->request.size = 0;
	connection->word_count = 0;
	connection->unanswered++;
}

struct reply connection_receive(struct connection *connection)
{
	connection->unanswered--;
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
	if (connection->connected)
		close(connection->fd);
	buf_free(&connection->request);
	buf_free(&connection->input);
}
