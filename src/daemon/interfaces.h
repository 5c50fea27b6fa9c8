/*
 * Keeps the node's links in step with the interfaces that the settings name, which may come, go
 * and change at any time, and carries frames both ways. An interface's link number is its place
 * in the settings.
 */
#ifndef DAEMON_INTERFACES_H
#define DAEMON_INTERFACES_H

#include <event2/event.h>

#include "daemon/settings.h"
#include "node/node.h"

enum interface_state {
	INTERFACE_MISSING,
	INTERFACE_DOWN,
	INTERFACE_NO_CARRIER,
	INTERFACE_UNSUITABLE,
	INTERFACE_NO_KEY,
	INTERFACE_UP,
};

struct interface_report {
	const char *name;
	enum interface_state state;
	const char *state_word;
	const struct link_info *info; /* NULL unless it is up */
	/* These too. */
	const char *medium; /* "batman-iv", "802.11s" and so on, or NULL for none that is known */
	enum distance_source source;
	const char *note; /* why the kernel is not the source, or NULL */
};

struct interfaces;

/*
 * Does all that needs privileges. Without `keyed` it opens nothing, and only reports that.
 * NULL, with the cause in `error`, on failure.
 */
struct interfaces *interfaces_open(struct event_base *base, const struct settings *settings,
                                   bool keyed, struct buf *error);

/* Whether CAP_NET_ADMIN may be of use later: an interface is a kernel's mesh, or may become one. */
bool interfaces_need_admin(const struct interfaces *interfaces);

/* From now on links and frames go to `node`. */
void interfaces_start(struct interfaces *interfaces, struct node *node);
void interfaces_close(struct interfaces *interfaces);

/* For node_config.transmit; `arg` is the interfaces. */
void interfaces_transmit(void *arg, unsigned link, struct mac to, struct bytes frame);

/* False if there is no such link. The report is valid until the event loop next runs. */
bool interfaces_report(const struct interfaces *interfaces, unsigned link,
                       struct interface_report *out);

#endif
