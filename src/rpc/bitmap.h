/*
 * A list of the holders behind a relay, and of their answers, would soon outweigh a write. So where
 * both ends know who the holders are, each is named by one bit, in the order of the ids.
 */
#ifndef RPC_BITMAP_H
#define RPC_BITMAP_H

#include "route/address.h"

typedef uint64_t bitmap_t;

#define ALL_BITS UINT64_MAX

/* Of at most 64 holders. */
void bitmap_assign(const struct address *holders, size_t count, bitmap_t *out);

/* It ends a request. Leaves the rest. */
bitmap_t bitmap_read_last(struct cursor *request);

/* Adds the reply of a child in `bit` to `answers`, which has each answer once, with its bits. */
void bitmap_merge_reply(struct buf *answers, bitmap_t bit, bitmap_t behind, struct cursor *reply);

#endif
