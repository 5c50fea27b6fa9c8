/*
 * The core's only source of chance: libsodium's ChaCha20 stream from an injected seed. With a
 * secret seed it is fit for nonces and challenges; with a known one a run repeats exactly.
 */
#ifndef BASE_RNG_H
#define BASE_RNG_H

#include "base/util.h"

#define RNG_SEED_SIZE 32

struct rng {
	uint8_t pool[RNG_SEED_SIZE + 96]; /* the next seed, then output */
	size_t used;
};

void rng_init(struct rng *rng, const uint8_t seed[RNG_SEED_SIZE]);
void rng_fill(struct rng *rng, void *out, size_t size);
uint64_t rng_u64(struct rng *rng);

/* From `low` to `high`, both included. */
int64_t rng_between(struct rng *rng, int64_t low, int64_t high);

#endif
