#include "alfred/session.h"

#include "base/clock.h"

#define PAGE_ITEMS 256

static void on_event(evutil_socket_t fd, short what, void *arg);

static void listen_again(struct session *session)
{
	struct connection *connection = &session->connection;
	struct timeval patience = timeval_of(MAX(session->deadline - clock_now(), 0));

	event_del(session->event);
	if (!connection->connected)
		return;
	event_assign(session->event, event_get_base(session->event), connection->fd, EV_READ,
	             on_event, session);
	event_add(session->event, connection->unanswered > 0 ? &patience : NULL);
}

static void on_event(UNUSED evutil_socket_t fd, short what, void *arg)
{
	struct session *session = arg;
	struct reply reply = { REPLY_ERROR, 0,
		               bytes_of_string("UNAVAILABLE dcsd does not answer") };

	if (what == EV_TIMEOUT) {
		session_hang_up(session);
		session->take(session->arg, reply);
		return;
	}
	while (connection_poll(&session->connection, &reply)) {
		session->deadline = clock_now() + session->connection.timeout;
		session->take(session->arg, reply);
		if (!session->connection.connected)
			return;
	}
	listen_again(session);
}

void session_init(struct session *session, struct event_base *loop, const char *socket,
                  session_reply *take, void *arg)
{
	*session = (struct session){ connection_to(socket),
		                     event_new(loop, -1, 0, on_event, session), take, arg, 0 };
	session->connection.tolerant = true;
}

void session_free(struct session *session)
{
	event_free(session->event);
	connection_close(&session->connection);
}

void session_send(struct session *session)
{
	if (session->connection.unanswered == 0)
		session->deadline = clock_now() + session->connection.timeout;
	connection_send(&session->connection);
	listen_again(session);
	if (!session->connection.connected)
		event_active(session->event, EV_READ, 0);
}

void session_list(struct session *session, struct bytes prefix, struct bytes from)
{
	struct connection *connection = &session->connection;

	connection_word(connection, "DCS.LIST");
	connection_bytes(connection, prefix);
	connection_word(connection, "VALUES");
	connection_word(connection, "LIMIT");
	connection_count(connection, PAGE_ITEMS);
	if (from.size > 0) {
		connection_word(connection, "FROM");
		connection_bytes(connection, from);
	}
	session_send(session);
}

void session_hang_up(struct session *session)
{
	event_del(session->event);
	connection_close(&session->connection);
}
