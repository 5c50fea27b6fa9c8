/*
 * Keeps the node's links in step with the interfaces that the settings name, which may come, go
 * and change at any time, and carries frames both ways. The link over UDP counts as one more.
 */
#ifndef DAEMON_LINKS_INTERFACES_H
#define DAEMON_LINKS_INTERFACES_H

#include <event2/event.h>

#include "daemon/links/udp.h"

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
	const char *mesh; /* "batman-iv", "802.11s" and so on, or NULL for none that is known */
	enum distance_source source;
	const char *note;       /* why the kernel is not the source, or NULL */
	bool misses_broadcasts; /* frames arrive, but for long no beacon has been among them */
};

struct interfaces;

/* With none so far. */
struct interfaces *interfaces_create(struct event_base *base, uint16_t ethertype);
void interfaces_destroy(struct interfaces *interfaces);

/*
 * Follows the settings of links; those that stay are not disturbed. It needs CAP_NET_RAW only to
 * have more open than ever before. Without `keyed` it opens nothing, and only reports that. On
 * failure nothing changes, and `error` has the cause. interfaces_start() follows.
 */
bool interfaces_change(struct interfaces *interfaces, const struct settings *settings, bool keyed,
                       struct buf *error);

/* Whether CAP_NET_ADMIN may be of use later: an interface is a kernel's mesh, or may become one. */
bool interfaces_need_admin(const struct interfaces *interfaces);

/* From now on links and frames go to `node`. */
void interfaces_start(struct interfaces *interfaces, struct node *node);

/* Before the node is destroyed. */
void interfaces_stop(struct interfaces *interfaces);

/* For node_config.transmit; `arg` is the interfaces. */
void interfaces_transmit(void *arg, unsigned link, struct mac to, struct bytes frame);

const struct udp *interfaces_udp(const struct interfaces *interfaces);

/* False once `number` is past the last. The report is valid until the event loop next runs. */
bool interfaces_report(const struct interfaces *interfaces, unsigned number,
                       struct interface_report *out);

#endif
