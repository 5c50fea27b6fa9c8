/* What a running daemon is made of. */
#ifndef DAEMON_PARTS_H
#define DAEMON_PARTS_H

#include "daemon/listener.h"
#include "daemon/locator.h"
#include "daemon/server.h"
#include "daemon/setup.h"

struct parts {
	struct setup *setup;
	struct event_base *base;
	struct listener listener;
	struct interfaces *interfaces;
	struct locator *locator;
	struct health *health;

	/* These are made anew if the node needs another id or database. */
	struct node *node;
	struct server *server;
	bool damaged;
};

/*
 * Opens the database, setting a damaged one aside, and gives the node its links and clients.
 * False, with the cause in `error`, if it cannot.
 */
bool parts_start_node(struct parts *parts, bool new_id, struct buf *error);

/* Closes every client's connection, says goodbye and closes the database, if there is a node. */
void parts_stop_node(struct parts *parts);

/* Tells the node those settings that may change while it runs. */
void parts_apply_settings(struct parts *parts);

#endif
