/*
 * Starting a shard's next epoch at a client's request, from any node: it publishes the new view,
 * then probes the shard, which tells the new holders and, through them, the old.
 */
#ifndef PLACE_ROTATE_H
#define PLACE_ROTATE_H

#include "place/probe.h"

struct table;

/* Of the shard that `slot` is in, which keeps its count and mode. Reports its new holders. */
void rotate_start(struct table *table, uint64_t slot, usec_t deadline, probe_done *done, void *arg);

#endif
