/* Tells a service manager how the daemon is, as sd_notify(3) describes. Without one it is idle. */
#ifndef DAEMON_NOTIFY_H
#define DAEMON_NOTIFY_H

#include <event2/event.h>

struct notifier;

/* If there is a watchdog, it is fed from the event loop, so a loop that hangs starves it. */
struct notifier *notifier_create(struct event_base *base);
void notifier_destroy(struct notifier *notifier);

void notify_ready(const struct notifier *notifier);
void notify_stopping(const struct notifier *notifier);

/* notify_ready() ends it. */
void notify_reloading(const struct notifier *notifier);

#endif
