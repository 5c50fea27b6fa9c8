/*
 * A Bloom filter of node ids. While few bits are set it is kept as a list of them, so a leaf's
 * takes six bytes, and no filter takes more than BLOOM_SIZE.
 */
#ifndef ROUTE_TREE_BLOOM_H
#define ROUTE_TREE_BLOOM_H

#include "base/buf.h"

#define BLOOM_SIZE (2 * KIB)

/* For putting filters together. A zeroed one is empty. */
struct bloom {
	uint8_t bits[BLOOM_SIZE];
};

void bloom_add(struct bloom *bloom, uint64_t id);
void bloom_merge(struct bloom *bloom, struct bytes packed);
void bloom_pack(const struct bloom *bloom, struct buf *out);

/* Any bytes are safe. */
bool bloom_may_have(struct bytes packed, uint64_t id);

#endif
