/*
 * A list of the holders behind a relay, and of their answers, would soon outweigh a write. So where
 * both ends know who the holders are, each is named by its *seat*: one bit, in the order of the
 * ids.
 */
#ifndef RPC_BITMAP_H
#define RPC_BITMAP_H

#include "route/address.h"

typedef uint64_t seats_t;

#define ALL_SEATS UINT64_MAX

/* Of at most 64 holders. */
void seats_assign(const struct address *holders, size_t count, seats_t *out);

/* They end a request, where a release that knows no seats overlooks them. Leaves the rest. */
seats_t seats_read_last(struct cursor *request);

/* Adds the reply of a child in `seat` to `answers`, which has each answer once, with its seats. */
void seats_merge_reply(struct buf *answers, seats_t seat, seats_t behind, struct cursor *reply);

#endif
