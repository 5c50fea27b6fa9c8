/*
 * A client's conversation with the daemon (dcsd-socket(7)). Whatever goes wrong, an error reply
 * included, ends the program with the fitting exit status, unless the connection is `tolerant`.
 */
#ifndef SOCKET_CONNECTION_H
#define SOCKET_CONNECTION_H

#include "base/buf.h"
#include "base/timer.h"
#include "output/console.h"
#include "resp/reply.h"

#define CONNECTION_TIMEOUT (30 * SECOND)

struct connection {
	const char *path;
	usec_t timeout; /* for each reply; 0 is none */

	/*
	 * For programs that outlive the daemon: a failure is returned as a REPLY_ERROR. If the
	 * conversation itself broke, `connected` is false, the requests that were under way get no
	 * further replies, and the next request connects again.
	 */
	bool tolerant;

	bool connected;
	int fd; /* while connected; may be polled for connection_poll() */
	size_t unanswered;

	/* private */
	struct buf request;
	size_t word_count;
	struct buf input;
	size_t taken;
	struct buf failure; /* an error that has not been returned yet, or was the last */
	bool failed;
};

/*
 * To the socket `path`, or if that is NULL to $DCSD_SOCKET, or else to the default. It connects
 * when it first has something to send.
 */
struct connection connection_to(const char *path);

/* These add one word to the next request. */
void connection_word(struct connection *connection, const char *word);
void connection_bytes(struct connection *connection, struct bytes word);
void connection_count(struct connection *connection, uint64_t count);

/* Adds PX and the time, unless that is 0. */
void connection_ttl(struct connection *connection, uint64_t milliseconds);

/* Sends the request. The reply is valid until the next one is read. */
struct reply connection_ask(struct connection *connection);

/* The same in two steps, so that several requests can be under way. Replies come in order. */
void connection_send(struct connection *connection);
struct reply connection_receive(struct connection *connection);

/* Waits, with no time limit, for what the daemon sends unasked. */
struct reply connection_listen(struct connection *connection);

/*
 * Takes a reply or a push if a whole one has come, and never waits. Call it until it is false
 * before polling `fd` again. Only for a connection that has sent something.
 */
bool connection_poll(struct connection *connection, struct reply *out);

/* The connection may be used again. */
void connection_close(struct connection *connection);

/* What a REPLY_ERROR means. `text`, unless NULL, gets its words without the code. */
enum exit_status connection_error(struct reply error, struct bytes *text);

/* Whether it is no error. One is logged, unless the last reply given here was the same. */
bool connection_report(struct reply reply);

/* Ends the program as a connection that is not tolerant would have. */
_Noreturn void connection_fail(struct reply error);

#endif
