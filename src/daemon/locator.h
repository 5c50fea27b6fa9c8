/* Tells the node where it is: at a fixed place, or wherever gpsd last had a fix. */
#ifndef DAEMON_LOCATOR_H
#define DAEMON_LOCATOR_H

#include "daemon/settings.h"
#include "node/node.h"

struct locator;

struct locator *locator_create(struct event_base *base);

/* Keeps the last fix in the state-dir, for a start with no view of the sky. */
void locator_destroy(struct locator *locator);

/* Again whenever either has changed. Both must last until then, or while the event loop runs. */
void locator_apply(struct locator *locator, const struct settings *settings, struct node *node);

bool locator_is_outside(const struct locator *locator);

/* NULL unless the position comes from gpsd. */
const struct gpsd *locator_gpsd(const struct locator *locator);

#endif
