/*
 * When a shard moves, the placeholders of damaged records move with it, or its new holders would
 * say "not found" where the only copy was damaged. Damage can also make up an id that no record
 * ever had. So only a fresh holder takes placeholders: one that began with no records, and has not
 * been current for long. Once it has caught up with a replica that is not fresh and has none, it
 * drops them and is fresh no more.
 */
#ifndef REPLICA_GAPS_H
#define REPLICA_GAPS_H

#include "table/page.h"

struct partner;
struct replica;

/* Brings `fresh` up to date. It must be called before a replica ceases to be established. */
void gaps_review(struct replica *replica);

/* A part of a sync. */
void gaps_write(struct buf *out, struct replica *replica);
void gaps_read(struct partner *from, struct cursor *in);

/* Whether the partner's records must be listed, because digests leave placeholders out. */
bool gaps_are_wanted(const struct partner *source);

/* Takes the gaps in a page that has been pulled. Returns whether any was new. */
bool gaps_take(struct partner *source, const struct page *page);

void gaps_caught_up(const struct partner *partner);

#endif
