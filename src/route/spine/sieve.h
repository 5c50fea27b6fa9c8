/*
 * A Bloom filter of node ids. While few bits are set it is kept as a list of them, so a leaf's
 * takes six bytes, and no filter takes more than SIEVE_SIZE.
 */
#ifndef ROUTE_SPINE_SIEVE_H
#define ROUTE_SPINE_SIEVE_H

#include "base/buf.h"

#define SIEVE_SIZE (2 * KIB)

/* For putting filters together. A zeroed one is empty. */
struct sieve {
	uint8_t bits[SIEVE_SIZE];
};

void sieve_add(struct sieve *sieve, uint64_t id);
void sieve_merge(struct sieve *sieve, struct bytes packed);
void sieve_pack(const struct sieve *sieve, struct buf *out);

/* Any bytes are safe. */
bool sieve_may_have(struct bytes packed, uint64_t id);

#endif
