/*
 * Starting a shard's next epoch. Any node can: it publishes the new view, then probes the shard,
 * which tells the new holders and, through them, the old. The mover does the rest. Two nodes that
 * start the same epoch publish the same record, so no agreement is needed.
 */
#ifndef PLACE_EPOCH_H
#define PLACE_EPOCH_H

#include "place/probe.h"

struct replica;
struct table;

/* Of the shard that `slot` is in. Reports its new holders. */
void epoch_advance(struct table *table, uint64_t slot, usec_t deadline, probe_done *done,
                   void *arg);

/* A replica served a client's message. Ends the epoch if that was enough (STARR-DCS's E_th). */
void epoch_count(struct replica *replica, size_t bytes);

#endif
