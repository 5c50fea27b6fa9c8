/*
 * A get on a node that is a current holder and has the value. A read would ask that node first and
 * believe it, so this comes to the same answer without the calls, timers and copies.
 */
#ifndef CLIENT_LOCAL_READ_H
#define CLIENT_LOCAL_READ_H

#include "client/read.h"

/* The query is for one value. Calls `done` at once, or returns false and leaves it to a read. */
bool local_read(struct core *core, const char *table, const struct query *query, read_done *done,
                void *arg);

#endif
