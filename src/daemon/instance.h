/* What a running daemon is made of. */
#ifndef DAEMON_INSTANCE_H
#define DAEMON_INSTANCE_H

#include "daemon/commands/server.h"
#include "daemon/config/config.h"
#include "daemon/position_source.h"

struct listener {
	const char *path; /* NULL unless it is open */
	int fd;
	ino_t inode;
};

/*
 * Listens on `path`, which must outlive it, with mode 0660. A socket that nobody answers on is
 * replaced; a live one, or any other file, is an error.
 */
bool listener_open(struct listener *listener, const char *path, const struct account *owner,
                   struct buf *error);

/* Removes the socket, unless another has taken its place. A zeroed listener is left alone. */
void listener_close(struct listener *listener);

struct instance {
	struct config *config;
	struct event_base *base;
	struct listener listener;
	struct interfaces *interfaces;
	struct position_source *position;
	struct health *health;
	usec_t silent_until; /* see damping.h; 0 until the node has first started */
	bool drained;        /* as the state-dir says */

	/* These are made anew if the node needs another id or database. */
	struct node *node;
	struct server *server;
	bool damaged;
};

/*
 * Opens the database, setting a damaged one aside, and gives the node its links and clients.
 * False, with the cause in `error`, if it cannot.
 */
bool instance_start_node(struct instance *instance, bool new_id, struct buf *error);

/* Closes every client's connection, says goodbye and closes the database, if there is a node. */
void instance_stop_node(struct instance *instance);

/* Tells the node those settings that may change while it runs. */
void instance_apply_settings(struct instance *instance);

/* Has the state-dir follow 'dcsctl drain', so that it outlasts a restart. */
void instance_keep_drain(struct instance *instance);

/* Switches to what the files hold now or, on any mistake, changes nothing. Both are logged. */
void instance_reload(struct instance *instance);

/*
 * Makes an instance, and runs its event loop until a signal stops it. Rewrites `config` at each
 * reload. False, with the cause in `error`, if it could not.
 */
bool daemon_run(struct config *config, struct buf *error);

/* Tells a service manager how the daemon is, as sd_notify(3) describes. Without one it is idle. */
struct notifier;

/* If there is a watchdog, it is fed from the event loop, so a loop that hangs starves it. */
struct notifier *notifier_create(struct event_base *base);
void notifier_destroy(struct notifier *notifier);

void notify_ready(const struct notifier *notifier);
void notify_stopping(const struct notifier *notifier);

/* notify_ready() ends it. */
void notify_reloading(const struct notifier *notifier);

#endif
