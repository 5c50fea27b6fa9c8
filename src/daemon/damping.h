/*
 * Damps a daemon that keeps restarting. Each arrival makes the whole mesh wait for the records that
 * it may bring, so such a daemon stays out until it has outlived its last few runs.
 */
#ifndef DAEMON_DAMPING_H
#define DAEMON_DAMPING_H

#include "base/timer.h"

/* Notes this start in the file, and returns how long to stay out. It is 0 if that fails. */
usec_t damping_note_start(const char *path, uint64_t boot_id, usec_t now);

#endif
