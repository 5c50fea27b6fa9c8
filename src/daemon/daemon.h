/* Makes an instance and runs its event loop. */
#ifndef DAEMON_DAEMON_H
#define DAEMON_DAEMON_H

#include "daemon/config/config.h"

/*
 * Runs until a signal stops it, and rewrites `config` at each reload. False, with the cause in
 * `error`, if it could not.
 */
bool daemon_run(struct config *config, struct buf *error);

#endif
