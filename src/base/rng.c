#include "base/rng.h"

#include <assert.h>
#include <sodium.h>

#include "base/cursor.h"

_Static_assert(RNG_SEED_SIZE == randombytes_SEEDBYTES, "the seed is libsodium's");

void rng_init(struct rng *rng, const uint8_t seed[RNG_SEED_SIZE])
{
	memcpy(rng->pool, seed, RNG_SEED_SIZE);
	rng->used = sizeof(rng->pool);
}

static void refill(struct rng *rng)
{
	uint8_t seed[RNG_SEED_SIZE];

	memcpy(seed, rng->pool, sizeof(seed));
	randombytes_buf_deterministic(rng->pool, sizeof(rng->pool), seed);
	rng->used = RNG_SEED_SIZE;
}

void rng_fill(struct rng *rng, void *out, size_t size)
{
	for (uint8_t *byte = out; size > 0; size--) {
		if (rng->used == sizeof(rng->pool))
			refill(rng);
		*byte++ = rng->pool[rng->used++];
	}
}

uint64_t rng_u64(struct rng *rng)
{
	uint8_t bytes[8] = { 0 };
	struct cursor word = cursor_of(bytes_of(bytes, sizeof(bytes)));

	rng_fill(rng, bytes, sizeof(bytes));
	return cursor_u64(&word);
}

int64_t rng_between(struct rng *rng, int64_t low, int64_t high)
{
	assert(low <= high);
	return low + (int64_t)(rng_u64(rng) % ((uint64_t)(high - low) + 1));
}
