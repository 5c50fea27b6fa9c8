/* Puts the parts together and runs the event loop. */
#ifndef DAEMON_DAEMON_H
#define DAEMON_DAEMON_H

#include "daemon/setup.h"

/*
 * Runs until a signal stops it, and rewrites `setup` at each reload. False, with the cause in
 * `error`, if it could not.
 */
bool daemon_run(struct setup *setup, struct buf *error);

#endif
