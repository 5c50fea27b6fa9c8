/* The conversation with the daemon. Whatever goes wrong, an error reply included, ends dcsctl. */
#ifndef CTL_CONNECTION_H
#define CTL_CONNECTION_H

#include "base/buf.h"
#include "base/timer.h"
#include "resp/reply.h"

/* Start with `path` and `timeout` set. It connects when it first has something to send. */
struct connection {
	const char *path;
	usec_t timeout; /* for each reply; 0 is none */
	bool connected;
	int fd;
	struct buf request;
	size_t word_count;
	size_t unanswered;
	struct buf input;
	size_t taken;
};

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

void connection_close(struct connection *connection);

#endif
