/* The machine's wall clock, and how far it can be believed. */
#ifndef DAEMON_WALL_CLOCK_H
#define DAEMON_WALL_CLOCK_H

#include "core/wall.h"

/* For node_config. */
struct wall_reading wall_clock_read(void *arg);

#endif
