/* Reading one page of a name's events, however its shard is laid out. */
#ifndef CLIENT_SERIES_H
#define CLIENT_SERIES_H

#include "client/read.h"

/* As read_start(), for a query that selects all of a range of one name's events. */
void series_read(struct core *core, const char *table, const struct query *query, usec_t deadline,
                 read_done *done, void *arg);

#endif
