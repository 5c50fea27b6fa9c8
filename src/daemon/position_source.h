/* Tells the node where it is: at a fixed place, or wherever gpsd last had a fix. */
#ifndef DAEMON_POSITION_SOURCE_H
#define DAEMON_POSITION_SOURCE_H

#include "daemon/config/settings.h"
#include "node/node.h"

struct position_source;

struct position_source *position_source_create(struct event_base *base);

/* Keeps the last fix in the state-dir, for a start with no view of the sky. */
void position_source_destroy(struct position_source *source);

/* Again whenever either has changed. Both must last until then, or while the event loop runs. */
void position_source_apply(struct position_source *source, const struct settings *settings,
                           struct node *node);

bool position_source_is_outside(const struct position_source *source);

/* NULL unless the position comes from gpsd. */
const struct gpsd *position_source_gpsd(const struct position_source *source);

#endif
