/* Sleeping in a client that runs until it is stopped, and must finish a step before it does. */
#ifndef SOCKET_SLEEP_H
#define SOCKET_SLEEP_H

#include <poll.h>

#include "base/timer.h"

/* From now on SIGINT, SIGTERM and SIGHUP only end a sleep. A second one ends the program. */
void catch_stop_signals(void);

/* The one that has come, or 0. */
int stop_signal(void);

/* Until one of them is ready, a stop signal has come, or clock_now() reaches `deadline`. */
void sleep_until(struct pollfd *fds, size_t count, usec_t deadline);

#endif
