/*
 * One page of a list that runs over many small shards. It reads them in waves, each as wide as the
 * shards so far suggest will fill the page, so neither round trips nor wasted pages pile up.
 */
#ifndef CLIENT_LISTING_H
#define CLIENT_LISTING_H

#include "client/read.h"

/* As read_start() with READ_LIST, but the page may reach beyond the shard that it starts in. */
void listing_read(struct core *core, const char *table, const struct query *query, usec_t deadline,
                  read_done *done, void *arg);

#endif
