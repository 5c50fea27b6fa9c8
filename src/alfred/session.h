/* A connection to dcsd whose replies come through the event loop, so that nobody waits for them. */
#ifndef ALFRED_SESSION_H
#define ALFRED_SESSION_H

#include <event2/event.h>

#include "socket/connection.h"

/* After an error that leaves it unconnected, no earlier request gets a reply. */
typedef void session_reply(void *arg, struct reply reply);

struct session {
	struct connection connection; /* takes the words of the next request */

	/* private */
	struct event *event;
	session_reply *take;
	void *arg;
	usec_t deadline; /* for the next reply */
};

void session_init(struct session *session, struct event_base *loop, const char *socket,
                  session_reply *take, void *arg);
void session_free(struct session *session);

/* Never calls back before it returns. */
void session_send(struct session *session);

/* Asks for a page of names and values. `from` is empty for the first. */
void session_list(struct session *session, struct bytes prefix, struct bytes from);

/* The next request connects again. */
void session_hang_up(struct session *session);

#endif
